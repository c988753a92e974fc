"""The accuracy benchmark: the fixed-point firmware on real cells and real flights."""
