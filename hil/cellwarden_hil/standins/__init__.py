"""A Pyboard and a BQ76952 without the hardware, for running a board's own `main.py`. Start at `rig`."""
