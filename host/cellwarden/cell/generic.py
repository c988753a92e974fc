"""Typical cells of each chemistry: for a pack with no file of its own, and where a fit starts from."""

from functools import cache

from cellwarden.cell.file import Cell, load_shipped


@cache
def generic_cell(chemistry: str) -> Cell:
    return load_shipped(f"generic-{chemistry}")
