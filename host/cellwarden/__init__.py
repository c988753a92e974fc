"""Fit cell models from logs and replay logs through the Cellwarden firmware.

log = cellwarden.read_log("flight.csv")
cell = cellwarden.fit([log], capacity_ah=5.2)
trace = cellwarden.replay(log, cell).trace
flights = cellwarden.logbook("my-logs").flights
"""

from typing import TYPE_CHECKING, Any

from cellwarden.errors import InputError

if TYPE_CHECKING:
    from cellwarden.notebook import fit, logbook, read_log, replay

__all__ = ["InputError", "fit", "logbook", "read_log", "replay"]


def __getattr__(name: str) -> Any:
    """pandas takes most of a second to load, so it waits until a name that needs it is used."""
    if name == "__version__":
        from cellwarden.version import VERSION

        return VERSION
    if name in __all__:
        from cellwarden import notebook

        return getattr(notebook, name)
    raise AttributeError(f"module 'cellwarden' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
