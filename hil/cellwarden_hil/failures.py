"""The ways in which a target can fail."""


class TargetError(RuntimeError):
    """A target is missing, hung or crashed. The message carries the device's traceback, if it gave one."""


class Refused(TargetError):
    """The device understood a request and turned it down."""


class PowerCut(Exception):
    """The power cut that a test asked for has happened."""
