"""The papers' cell models, their OCV curves, and where their parameters come from."""
