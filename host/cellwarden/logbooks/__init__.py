"""Follow packs through their life: from folders of logs to a row for each, and a verdict on each pack."""

from cellwarden.logbooks.keeping import keep_logbook
from cellwarden.logbooks.options import Options
from cellwarden.logbooks.result import Logbook

__all__ = ["Logbook", "Options", "keep_logbook"]
