"""The far end of the pack's buses: recordings, the DBC file, and listeners that we did not write."""
