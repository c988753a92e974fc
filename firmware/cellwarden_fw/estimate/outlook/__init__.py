"""Time and energy left, and the current that the pack can give, all for its emptiest cell.

It reads the filters' state and never writes it. Begin at `looking.look_ahead`.
"""
