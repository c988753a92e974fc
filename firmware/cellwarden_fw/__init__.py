"""Everything that runs on the device. Time and I/O arrive as arguments."""

VERSION = (0, 1, 0)
