"""Turns the firmware's source into the files that go on a device, real or emulated."""
