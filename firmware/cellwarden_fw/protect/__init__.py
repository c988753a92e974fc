"""What keeps the pack safe: checking the readings, and the fault table."""
