"""A board on a USB port: finding it, installing the firmware, and its settings."""
