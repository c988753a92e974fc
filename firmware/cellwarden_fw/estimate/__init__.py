"""State of charge, health and the outlook, in fixed point.

Begin at `gauge.estimate`, which lists the steps. `layout` names the state, `formats` says what one count of
each quantity is, and `tuning` holds every figure that was chosen rather than derived.
"""
