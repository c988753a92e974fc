"""Seeded random missions, each a scenario file's content, and the tally of how they went."""
