"""One offline page of figures, tables and plots, for every command that writes a report."""

from cellwarden.report.page import Badge, Link, Page, Stat
from cellwarden.report.plots import Band, Line, Mark
from cellwarden.report.wording import duration

__all__ = ["Badge", "Band", "Line", "Link", "Mark", "Page", "Stat", "duration"]
