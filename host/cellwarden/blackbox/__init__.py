"""A pack's stored trips and counters, as tables and a page."""
