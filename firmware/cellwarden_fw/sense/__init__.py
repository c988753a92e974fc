"""From a raw sample to calibrated readings, and doubts about each sensor."""
