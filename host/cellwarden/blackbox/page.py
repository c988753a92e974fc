"""The black box's report: the pack's life in figures, every trip, and the seconds before the latest ones."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np

from cellwarden.blackbox.tables import fault_row, sample_table, state_name
from cellwarden.report import Line, Link, Page, Stat, duration
from cellwarden_fw import wording
from cellwarden_hil.storage_image import Image, Trip

_PLOTTED = 10  # moments; a page of hundreds would take minutes to draw


def blackbox_page(image: Image, trips: Mapping[int, Trip], source: str) -> Page:
    page = Page("Black box", f"Read from {source}")
    count = image.counters.get
    page.stats(
        [
            Stat("Trips", f"{count('trips', 0):,}", f"{len(image.trips):,} still stored"),
            Stat("Flights", f"{count('flights', 0):,}", duration(count("flight_s", 0)) + " in the air"),
            Stat(
                "Discharged",
                f"{count('discharged_mah', 0) / 1000:,.1f} Ah",
                f"{count('charged_mah', 0) / 1000:,.1f} Ah charged",
            ),
            Stat("Power-ups", f"{count('power_ups', 0):,}", f"resets: {count('resets', 0):,}"),
            Stat("Powered for", duration(count("uptime_s", 0)), f"flash erases: {image.erases:,}"),
        ]
    )
    page.text("Counters are as of the last write to flash. The pack has no calendar: times are time powered.")
    if count("unrecorded_trips"):
        page.notice(f"Trips lost because the storage was full: {count('unrecorded_trips'):,}.", tone="warn")
    page.heading("Trips")
    if not trips:
        page.text("No trip is stored.")
        return page
    newest_first = list(trips.items())[::-1]
    moments = [dict(group) for _, group in groupby(newest_first, key=lambda item: item[1].rows)]
    anchors = {number: f"trip-{min(moment)}" for moment in moments[:_PLOTTED] for number in moment}
    page.table(
        ["Trip", "Time powered", "State", "SOC", "Reason"],
        [
            [
                Link(str(number), anchor=anchors[number]) if number in anchors else str(number),
                duration(trip.time_s),
                state_name(trip.rows[-1].state),
                f"{trip.rows[-1].soc_pct:.1f} %",
                _reason(trip),
            ]
            for number, trip in newest_first
        ],
        caption="Newest first." + (" Use --trip N to plot an older one." if len(moments) > _PLOTTED else ""),
    )
    for moment in moments[:_PLOTTED]:
        _add_moment(page, dict(sorted(moment.items())))
    return page


def _reason(trip: Trip) -> str:
    return wording.describe_trip(trip.fault, trip.cell, trip.value, trip.limit)


def _add_moment(page: Page, trips: Mapping[int, Trip]) -> None:
    """The trips of one tick, with the samples that they share."""
    number, first = next(iter(trips.items()))
    page.heading(", ".join(f"Trip {n}: {fault_row(t)[0]}" for n, t in trips.items()), anchor=f"trip-{number}")
    for trip in trips.values():
        page.text(_reason(trip) + ".")
    frame = sample_table(trips)
    before_s = frame["time_s"].to_numpy() - first.time_s
    cells = frame.filter(regex="^cell_")
    thermistors = frame.filter(regex="^thermistor_")
    volts = [Line("Pack", frame["voltage_v"])]
    if cells.shape[1]:
        volts = [Line("Highest cell", cells.max(axis=1)), Line("Lowest cell", cells.min(axis=1))]
    temps = [Line(f"Thermistor {name.split('_')[1]}", thermistors[name]) for name in thermistors]
    amps = [Line("Current", frame["current_a"])]
    for trip in trips.values():
        name, unit, scale, _ = fault_row(trip)
        if name in ("over_voltage", "under_voltage", "dead_cell") and cells.shape[1]:
            lines, limit = volts, trip.limit / scale
        elif unit == "°C":
            lines, limit = temps, trip.limit / scale
        elif unit == "A" and trip.limit:
            lines, limit = amps, np.copysign(trip.limit / scale, frame["current_a"].iloc[-1])
        else:
            continue
        lines.append(Line(f"Limit, {name}", np.full(len(frame), limit), reference=True))
    for title, lines, label in (
        ("Voltage", volts, "Voltage / V"),
        ("Current, charge positive", amps, "Current / A"),
        ("Temperature", temps, "Temperature / °C"),
    ):
        if lines and len(frame) > 1:
            page.plot(title, before_s, lines, label, x_label="Time from the trip / s")
