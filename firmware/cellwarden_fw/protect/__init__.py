"""From what was sensed to warnings, faults and latches."""
