"""The error that the command line turns into one line and exit status 2."""


class InputError(ValueError):
    """Something the user gave is wrong. The message names the file, the place and the cause."""
