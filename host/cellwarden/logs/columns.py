"""Which columns of a table play which role."""

from dataclasses import dataclass, replace

from cellwarden.errors import InputError
from cellwarden.logs.headers import REQUIRED, Meaning, meanings, stated_unit
from cellwarden.logs.hints import Hints
from cellwarden.logs.units import squash


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    meaning: Meaning


Candidates = dict[str, list[Column]]


def find_candidates(names: list[str], hints: Hints) -> Candidates:
    """For each role that has any, the columns that may hold it, the surest first."""
    chosen = {role: _position(names, str(wanted)) for role, wanted in hints.columns.items()}
    found: Candidates = {}
    for index, name in enumerate(names):
        if index not in chosen.values():
            for meaning in meanings(name):
                if meaning.role not in chosen:
                    found.setdefault(meaning.role, []).append(Column(index, name.strip(), meaning))
    for columns in found.values():
        columns.sort(key=lambda column: column.meaning.rank)
    if "charge" in chosen:
        found.pop("charged", None)
    for role, position in chosen.items():
        if position is not None:
            name = names[position].strip()
            unit = None if role == "state" else stated_unit(role, name)
            found[role] = [Column(position, name, Meaning(role, 0, unit))]
    # A lone "Voltage 1" is the pack's.
    if "voltage" not in found and len(found.get("cell", [])) == 1:
        only = found.pop("cell")[0]
        found["voltage"] = [replace(only, meaning=replace(only.meaning, role="voltage"))]
    return found


def missing_roles(candidates: Candidates) -> list[str]:
    present = set(candidates) | ({"voltage"} if "cell" in candidates else set())
    return [role for role in REQUIRED if role not in present]


def require_roles(names: list[str], hints: Hints) -> Candidates:
    candidates = find_candidates(names, hints)
    shown = [repr(name.strip()[:30]) for name in names if name.strip()]
    listed = ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")
    for role, wanted in hints.columns.items():
        if role not in candidates and str(wanted).lower() != "none":
            raise InputError(f"--column {role}={wanted}: no such column among {listed}")
    if missing := missing_roles(candidates):
        raise InputError(
            f"no {' or '.join(missing)} column among {listed}; if it is there under another name, "
            f"give --column {missing[0]}=NAME"
        )
    return candidates


def _position(names: list[str], wanted: str) -> int | None:
    for same in (str.strip, squash):
        for index, name in enumerate(names):
            if same(wanted) and same(name) == same(wanted):
                return index
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else None
