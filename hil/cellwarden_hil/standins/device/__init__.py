"""The Pyboard's built-in modules, as far as the board uses them. These files run on the device's side.

They pass each call to `pyboard.PyboardHardware` and allocate nothing where the originals do not.
"""
