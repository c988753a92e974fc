"""Files that hold more than one log: several batteries, sheets or variables."""

from cellwarden.errors import InputError
from cellwarden.logs.table import Table


def pick_part(tables: dict[str, Table], wanted: str | None, noun: str) -> Table:
    """The part that the user named, or else the first, with a warning that there are others."""
    listed = ", ".join(list(tables)[:12]) + (", ..." if len(tables) > 12 else "")
    name = next(iter(tables))
    if wanted is not None:
        matches = [name for name in tables if f".{name}".lower().endswith(f".{wanted}".lower())]
        if len(matches) != 1:
            raise InputError(f"--part {wanted}: the file has no one such {noun}; it has {listed}")
        name = matches[0]
    elif len(tables) > 1:
        tables[name].warnings.append(f"read {noun} {name} only; the file has {listed}: pick with --part NAME")
    return tables[name]
