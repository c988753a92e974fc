"""Chips and peripherals, and the loop that a board runs. Each is handed its hardware by the board."""
