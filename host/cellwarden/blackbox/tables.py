"""The black box as tables: one of trips, and one of samples that `replay` reads."""

from collections.abc import Mapping

import pandas as pd

from cellwarden_fw import wording
from cellwarden_fw.sample import MAX_THERMISTORS
from cellwarden_hil.storage_image import Row, Trip

SWITCHES = ("charge_on", "discharge_on", "precharge_on", "heater_on")


def fault_row(trip: Trip) -> tuple[str, str, int, str]:
    """Name, unit, scale and words, also for a fault that only a later release knows."""
    return (
        wording.FAULTS[trip.fault] if trip.fault < len(wording.FAULTS) else (f"fault_{trip.fault}", "", 1, "")
    )


def state_name(state: int) -> str:
    return wording.STATES[state] if state < len(wording.STATES) else f"state_{state}"


def trip_table(trips: Mapping[int, Trip]) -> pd.DataFrame:
    rows = []
    for number, trip in trips.items():
        name, unit, scale, _ = fault_row(trip)
        words = wording.describe_trip(trip.fault, trip.cell, trip.value, trip.limit)
        rows.append(
            (number, trip.time_s, name, trip.cell, trip.value / scale, trip.limit / scale, unit, words)
        )
    return pd.DataFrame(rows, columns=["trip", "time_s", "fault", "cell", "value", "limit", "unit", "reason"])


def sample_table(trips: Mapping[int, Trip]) -> pd.DataFrame:
    """Every stored sample once, in order of time.

    A row's current belongs to the interval that ends at it. Nothing is known of the time between two
    recordings, so the row that ends such a gap has no current: a replay must not count hours of it.
    """
    records: list[dict[str, object]] = []
    last: Row | None = None
    for trip in trips.values():
        fresh = trip.rows[trip.rows.index(last) + 1 :] if last in trip.rows else trip.rows
        for row in fresh:
            record = _record(row)
            if last is not None and row is trip.rows[0]:
                record["current_a"] = 0.0
            records.append(record)
        last = trip.rows[-1]
    frame = pd.DataFrame(records, columns=None if records else ["time_s", "current_a", "voltage_v"])
    unfitted = [name for name in frame.columns[3:] if frame[name].isna().all()]
    return frame.drop(columns=unfitted)


def _record(row: Row) -> dict[str, object]:
    cells = [mv for mv in row.cell_mv if mv is not None]
    pack_mv = sum(cells) if row.pack_mv is None and len(cells) == len(row.cell_mv) else row.pack_mv
    temps = [cdeg for cdeg in row.temp_cdeg if cdeg is not None]
    return {
        "time_s": row.time_s,
        "current_a": _scaled(row.current_ma, 1000),
        "voltage_v": _scaled(pack_mv, 1000),
        "temp_c": _scaled(max(temps, default=None), 100),
        **{f"cell_{n + 1}_v": _scaled(mv, 1000) for n, mv in enumerate(row.cell_mv)},
        **{f"thermistor_{n + 1}_c": _scaled(row.temp_cdeg[n], 100) for n in range(MAX_THERMISTORS)},
        "soc_pct": row.soc_pct,
        "state": state_name(row.state),
        **{name: row.switches >> bit & 1 for bit, name in enumerate(SWITCHES)},
    }


def _scaled(value: int | None, scale: int) -> float:
    return float("nan") if value is None else value / scale
