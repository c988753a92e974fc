"""Fit cell models from logs and replay logs through the Cellwarden firmware."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("cellwarden")
    raise AttributeError(f"module 'cellwarden' has no attribute {name!r}")
