"""The parts of a page that show a trace and its trips, for any report that has them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellwarden.replaying.trace import per_cell
from cellwarden.replaying.trips import FaultHistory, Trip
from cellwarden.report import Badge, Band, Line, Mark, Page, duration

_MOST_TRIPS_LISTED = 50


def add_soc_plots(
    page: Page, trace: pd.DataFrame, reference_pct: np.ndarray | None, trips: Sequence[Trip]
) -> None:
    """`reference_pct` has a value for each row of the trace."""
    time_s, soc, reach = trace["time_s"], trace["soc_pct"], 2 * trace["soc_sigma_pct"]
    series: list[Line | Band] = [
        Line("Estimate", soc),
        Band("±2σ", (soc - reach).clip(lower=0), (soc + reach).clip(upper=100)),
    ]
    if reference_pct is not None:
        series.append(Line("Reference", reference_pct, reference=True))
    marks = [Mark(trip.time_s, trip.fault.replace("_", " ")) for trip in trips]
    page.plot("State of charge", time_s, series, "SOC / %", marks=marks, tall=True)
    if reference_pct is None:
        return
    error = soc - reference_pct
    extent = np.maximum(error.abs(), reach)
    limit = max(1.3 * extent.quantile(0.95), 0.5)
    page.plot(
        "Error of the estimate",
        time_s,
        [Line("Estimate less reference", error), Band("±2σ", -reach, reach)],
        "Points",
        y_range=(-limit, limit),
        caption=f"The largest error, {error.abs().max():.1f} points, is off the scale."
        * bool(error.abs().max() > limit),
    )


def add_load_plots(page: Page, trace: pd.DataFrame) -> None:
    time_s = trace["time_s"]
    voltages = [
        Line("Measured", trace["voltage_v"]),
        Line("Predicted a step before", trace["voltage_pred_v"]),
    ]
    page.plot("Pack voltage", time_s, voltages, "V")
    miss_mv = 1000 * (trace["voltage_pred_v"] - trace["voltage_v"])
    miss_mv.iloc[0] = np.nan  # nothing came before the first step
    page.plot("Predicted less measured voltage", time_s, [Line("Error", miss_mv)], "mV")
    page.plot("Current, charge positive", time_s, [Line("Current", trace["current_a"])], "A")
    _add_known(page, trace, "Temperature", {"Hottest sensor": "temp_c"}, "°C")
    minutes = trace.filter(like="time_left") / 60
    if minutes["time_left_s"].notna().any():
        # Under a light load the time left is days, which would flatten the part that matters.
        top = max(min(1.05 * minutes["time_left_s"].max(), 3 * minutes["time_left_s"].median()), 1)
        labels = {"Expected": "time_left_s", "Cautious": "time_left_low_s"}
        lines = [Line(label, minutes[name]) for label, name in labels.items() if name in minutes]
        page.plot("Time left under the recent load", time_s, lines, "min", y_range=(0, top))


def add_parameter_plots(page: Page, trace: pd.DataFrame) -> None:
    resistances = {"Ohmic": "resistance_mohm", "Polarisation": "polarisation_mohm"}
    _add_known(page, trace, "Pack resistance", resistances, "mΩ")
    _add_known(page, trace, "Capacity", {"Capacity": "capacity_ah"}, "Ah")
    _add_known(page, trace, "Offset of the current sensor", {"Offset": "current_offset_a"}, "A")


def add_cell_spread(page: Page, trace: pd.DataFrame) -> None:
    """For a firmware trace of a pack whose cells were each measured."""
    soc = per_cell(trace, "soc_pct")
    lines = [Line(f"Cell {cell + 1}", gap) for cell, gap in enumerate(soc.T - soc.mean(axis=1))]
    page.plot("Each cell's SOC less the mean", trace["time_s"], lines, "Points")
    page.plot(
        "Voltage spread",
        trace["time_s"],
        [Line("Spread", 100 * np.sqrt(trace["sob"]))],
        "√SOB / %",
        caption="The cells' standard deviation as a share of their mean voltage: the root of SOB.",
    )
    last = trace.iloc[-1:]
    sigma = per_cell(last, "soc_sigma_pct")[0]
    capacity = per_cell(last, "capacity_ah")[0]
    resistance = per_cell(last, "resistance_mohm")[0]
    weak = last["weak_cell"].item()
    page.table(
        ["Cell at the end", "SOC / %", "±2σ", "Capacity / Ah", "Resistance / mΩ"],
        [
            [
                Badge(f"Cell {cell + 1}: weak", "warn") if cell + 1 == weak else f"Cell {cell + 1}",
                f"{soc[-1, cell]:.1f}",
                f"{2 * sigma[cell]:.1f}",
                f"{capacity[cell]:.2f}",
                f"{resistance[cell]:.2f}",
            ]
            for cell in range(soc.shape[1])
        ],
    )


def add_fault_table(page: Page, faults: FaultHistory) -> None:
    rows = []
    for trip in faults.trips[:_MOST_TRIPS_LISTED]:
        lasted = "to the end" if trip.cleared_s is None else duration(trip.cleared_s - trip.time_s)
        rows.append((trip.time_s, Badge("trip", "bad"), trip.description, lasted))
    for caution in faults.cautions:
        lasted = f"{duration(caution.total_s)} in all"
        rows.append(
            (caution.first_s, Badge("caution", "warn"), f"{caution.description} (warning level)", lasted)
        )
    if not rows:
        page.notice("Nothing tripped, and nothing passed a warning level.", "good")
        return
    unlisted = len(faults.trips) - _MOST_TRIPS_LISTED
    page.table(
        ["Time / s", "Level", "What happened", "Lasted"],
        [[f"{time_s:.1f}", *rest] for time_s, *rest in sorted(rows, key=lambda row: row[0])],
        caption=f"{unlisted:,} later trips are not listed." if unlisted > 0 else "",
    )


def _add_known(page: Page, trace: pd.DataFrame, title: str, columns: dict[str, str], unit: str) -> None:
    """Plot those of the columns that this method gives and this log could fill."""
    known = {label: name for label, name in columns.items() if name in trace and trace[name].notna().any()}
    if known:
        page.plot(title, trace["time_s"], [Line(label, trace[name]) for label, name in known.items()], unit)
