"""Measure the logbook, and rewrite the tables of docs/logbook.md."""

from tools.logbook import capacity, costs
from tools.refreshing import run_parts

run_parts(
    "logbook",
    __doc__,
    {"capacity": (capacity.measure, capacity.tabulate), "costs": (costs.measure, costs.tabulate)},
)
