"""A pack's capacity and resistance through its life, fitted to one whole log at a time."""
