"""What the autopilots' logs have in common: numbered batteries, discharge positive, perhaps cell voltages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cellwarden.errors import InputError
from cellwarden.logs.facts import Facts
from cellwarden.logs.formats.parts import pick_part
from cellwarden.logs.limits import check_rows
from cellwarden.logs.table import Table


def battery_table(
    kind: str,
    facts: Facts,
    time_s: ArrayLike,
    voltage_v: ArrayLike,
    current_a: ArrayLike,
    temp_c: ArrayLike = (),
    cells_v: Sequence[ArrayLike] = (),
    used_mah: ArrayLike = (),
    left_pct: ArrayLike = (),
) -> Table:
    """NaN marks what was not measured; so does zero throughout, in the columns that may be left out."""
    check_rows(np.size(time_s))
    columns = {"time (s)": time_s, "voltage (V)": voltage_v, "current (A)": current_a}
    optional = {"temperature (C)": temp_c, "used (mAh)": used_mah, "remaining (%)": left_pct}
    columns |= {name: values for name, values in optional.items() if np.nan_to_num(values).any()}
    columns |= {f"cell {number} (V)": values for number, values in enumerate(cells_v, 1)}
    return replace(Table.of(kind, columns, positive="discharge"), facts=facts)


def pick_battery(batteries: Mapping[str, Table], wanted: str | None, kind: str) -> Table:
    def measured(table: Table, column: int) -> bool:
        return bool(np.nan_to_num(table.columns[column]).any())

    live = {name: table for name, table in sorted(batteries.items()) if measured(table, 1)}
    if not live:
        raise InputError(f"this {kind} has no battery records; was the battery monitor set up?")
    with_current = {name: table for name, table in live.items() if measured(table, 2)}
    if not with_current:
        raise InputError(f"this {kind} has the battery's voltage but no current; it needs a current sensor")
    return pick_part(with_current, wanted, "battery")
