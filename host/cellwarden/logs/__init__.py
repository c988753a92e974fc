"""Battery logs from cyclers, autopilots and spreadsheets, read into one form."""

from cellwarden.logs.log import Log
from cellwarden.logs.reading import log_from_frame, read_log

__all__ = ["Log", "log_from_frame", "read_log"]
