"""The figures of a flight that a pilot asks about, from its log and its replay."""

from dataclasses import dataclass

import numpy as np

from cellwarden.replaying.run import Run

_FLYING_SHARE = 0.5  # of the usual load; a descent draws more, and idling motors less
_LEAST_FLYING_C = 0.2  # five hours in the air
_LONGEST_FLIGHT_S = 3 * 3600
_RESTING_SHARE = 0.15


@dataclass(frozen=True)
class FlightFigures:
    """None is what the log cannot show. Times are on the log's clock."""

    used_ah: float
    load_a: float | None  # the mean in flight
    landing_s: float | None  # the last moment under flying load
    time_left_s: float | None  # at landing, to the cut-off
    time_left_low_s: float | None
    lowest_cell_v: float  # of the mean cell, where the cells were not logged
    lowest_at_s: float
    lowest_at_a: float
    rested_cell_v: float | None  # the mean cell at the end, if the load was off by then
    max_temp_c: float | None
    weak_cell: int | None  # from 1; 0 for none


def is_flight(run: Run) -> bool:
    """A plain table does not say what it is of, so one that drains a pack briskly counts as a flight."""
    if run.log.facts.activity:
        return run.log.facts.activity == "flight"
    brief = np.ptp(run.log.frame["time_s"]) < _LONGEST_FLIGHT_S
    return bool(brief and run.log.series > 1 and _flying(run).any())


def flight_figures(run: Run) -> FlightFigures:
    """Of a replay through the firmware, not a float reference."""
    log, frame, trace = run.log, run.log.frame, run.trace
    cells_v = log.cell_voltages()
    lowest = frame.iloc[int(cells_v.min(axis=1).argmin())]
    flown = trace[_flying(run)]
    load_a = -float(flown["current_a"].mean()) if len(flown) else None

    def at_landing(column: str) -> float | None:
        known = flown[column].dropna()
        return float(known.iloc[-1]) if len(known) else None

    left_s = at_landing("time_left_s") if run.capacity_known else None
    sure_share = _sure_share(run, at_landing("usable_ah") or 0)
    least_s = left_s and min(at_landing("time_left_low_s") or 0, left_s * sure_share)
    end = frame.iloc[-1]
    rested = load_a is not None and abs(end["current_a"]) < _RESTING_SHARE * load_a
    has_temperature = "temp_c" in frame and not log.facts.charger_temperature
    # PX4 fills its list of cells with equal shares of the pack's voltage.
    has_cells = bool(np.ptp(cells_v, axis=1).any())
    return FlightFigures(
        used_ah=0.0 - float(log.charge_ah()[-1]),
        load_a=load_a,
        landing_s=at_landing("time_s"),
        time_left_s=left_s,
        time_left_low_s=least_s,
        lowest_cell_v=float(cells_v.min()),
        lowest_at_s=float(lowest["time_s"]),
        lowest_at_a=0.0 - float(lowest["current_a"]),
        rested_cell_v=float(end["voltage_v"]) / log.series if rested else None,
        max_temp_c=float(frame["temp_c"].max()) if has_temperature else None,
        weak_cell=int(trace["weak_cell"].iloc[-1]) if has_cells else None,
    )


def _sure_share(run: Run, left_ah: float) -> float:
    """Of the charge left, at 2 sigma: the gauge does not know how roughly its capacity was worked out.

    What a pack lacks is all missing at the end, unless its own percentage has shown where the end is.
    """
    judged_ah = left_ah if run.log.facts.smart_battery else left_ah + float(np.ptp(run.log.charge_ah()))
    return max(0, 1 - 2 * run.capacity_doubt * judged_ah / left_ah) if left_ah else 0


def _flying(run: Run) -> np.ndarray:
    """For each row of the trace."""
    usual_a = run.log.usual_load_a()
    is_load = usual_a >= _LEAST_FLYING_C * run.rated_ah
    return (-run.trace["current_a"].to_numpy() >= _FLYING_SHARE * usual_a) & is_load
