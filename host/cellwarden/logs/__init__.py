"""Battery logs from cyclers, autopilots and spreadsheets, read into one form."""

from cellwarden.logs.facts import Facts
from cellwarden.logs.log import Log
from cellwarden.logs.reading import log_from_frame, read_log

__all__ = ["Facts", "Log", "log_from_frame", "read_log"]
