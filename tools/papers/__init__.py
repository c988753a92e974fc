"""The papers' claims and methods, measured."""
