"""Usable charge, time and energy left, and the current that the pack can give, all for its emptiest cell.

It reads the filters' states and never moves them. Begin at `looking.look_ahead`.
"""
