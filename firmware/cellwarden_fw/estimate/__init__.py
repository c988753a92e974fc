"""State of charge, health and endurance, in fixed point."""
