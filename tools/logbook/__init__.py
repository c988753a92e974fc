"""The logbook's figures: how true its capacities are, and what it costs."""
