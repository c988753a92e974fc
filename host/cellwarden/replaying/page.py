"""A replay's report."""

from pathlib import PurePath
from typing import Any

from cellwarden.replaying import charts
from cellwarden.replaying.answers import charger_answers, failsafe_story, pilot_answers
from cellwarden.replaying.failsafe import find_failsafe
from cellwarden.replaying.flight import flight_figures, is_flight
from cellwarden.replaying.run import Run
from cellwarden.report import Band, Line, Mark, Page, Stat, duration

_TARGETS = {"host": "in CPython", "qemu": "on an emulated STM32F405"}


def headline(summary: dict[str, Any]) -> list[Stat]:
    """The few figures that the page and the command line both lead with."""
    final, soc, voltage, trips = (summary[key] for key in ("final", "soc_error", "voltage_error", "trips"))
    stats = []
    if final["soc_pct"] is not None:
        stats.append(
            Stat("Final SOC", f"{final['soc_pct']:.1f}%", f"±{2 * final['soc_sigma_pct']:.1f} points at 2σ")
        )
    if soc and soc["mae_pct"] is not None:
        note = f"after {soc['after_s']:g} s; max {soc['max_error_pct']:.2f}"
        stats.append(Stat("Mean SOC error", f"{soc['mae_pct']:.2f} points", note))
        stats.append(Stat("Reference within ±2σ", f"{soc['within_2_sigma']:.0%}", "of the time"))
    if voltage and voltage["rmse_mv"] is not None:
        note = f"persistence: {voltage['persistence_rmse_mv']:.1f} mV"
        stats.append(Stat("One-step voltage RMSE", f"{voltage['rmse_mv']:.1f} mV", note))
    if trips is not None:
        names = ", ".join(dict.fromkeys(trip["fault"].replace("_", " ") for trip in trips))
        stats.append(Stat("Trips", f"{len(trips):,}" if trips else "none", names, "bad" if trips else "good"))
    return stats


def answers(run: Run) -> list[Stat]:
    """What a flight's or a charger's report opens with. Other logs have none."""
    if not run.method.in_firmware:
        return []
    if is_flight(run):
        return pilot_answers(run, flight_figures(run))
    return charger_answers(run, flight_figures(run)) if run.log.facts.activity == "charger" else []


def replay_page(run: Run, summary: dict[str, Any]) -> Page:
    log = run.log
    size = f"{run.rated_ah:g} Ah" if run.capacity_known else "capacity unknown"
    about = [f"{log.series}S{run.parallel}P {run.cell.name}, {size}", duration(summary["log"]["duration_s"])]
    if log.facts.start:
        about.append(f"{log.facts.start:%Y-%m-%d %H:%M}")
    page = Page(f"Replay of {PurePath(log.source).name}", " · ".join(about))
    if opening := answers(run):
        page.answers(opening)
    else:
        page.stats(headline(summary))
    for warning in summary["warnings"]:
        page.notice(f"Note: {warning}.")
    if summary["flight"]:
        _add_charge_left(page, run)
    if run.choice:
        page.heading("The pack was taken as")
        page.facts({name.capitalize(): reason for name, reason in run.choice.reasons.items()})
    if opening:
        page.heading("The gauge in detail")
        page.stats(headline(summary))
    for warning in log.warnings:
        page.notice(f"Note: {warning}.")
    if not summary["flight"] or run.reference_pct is not None:
        charts.add_soc_plots(page, run.trace, run.reference_pct, run.faults.trips if run.faults else [])
    _add_details(page, run)
    _add_provenance(page, run)
    return page


def _add_charge_left(page: Page, run: Run) -> None:
    trace, frame = run.trace, run.log.frame
    soc, reach = trace["soc_pct"], 2 * trace["soc_sigma_pct"]
    series: list[Line | Band] = [
        Line("Cellwarden: in the pack", soc),
        Band("its doubt (±2σ)", (soc - reach).clip(lower=0), (soc + reach).clip(upper=100)),
    ]
    marks, story = [], ""
    if run.capacity_known:
        series.append(Line("Cellwarden: usable at this load", 100 * trace["usable_ah"] / run.rated_ah))
        failsafe = find_failsafe(run)
        moments = {
            "Failsafe with Cellwarden": failsafe.by_cellwarden_s,
            "Failsafe by the aircraft's own figure": failsafe.by_own_count_s,
            "Failsafe on voltage": failsafe.by_voltage_s,
        }
        marks = [Mark(time_s, label) for label, time_s in moments.items() if time_s is not None]
        story = failsafe_story(run, failsafe)
    if "autopilot_pct" in frame:
        series.append(
            Line("The aircraft's own figure", frame["autopilot_pct"], reference=True, x=frame["time_s"])
        )
    page.plot(
        "Charge left", trace["time_s"], series, "%", marks=marks, y_range=(0, 102), caption=story, tall=True
    )


def _add_details(page: Page, run: Run) -> None:
    log, trace = run.log, run.trace
    page.heading("Trips")
    if run.faults is None:
        page.text("A float reference runs without the rest of the firmware, so nothing can trip.")
    else:
        charts.add_fault_table(page, run.faults)
        if run.faults.trips:
            page.text(
                "These are what a board would have raised, with limits that a pack file can change. "
                "A replay is open loop: no switch opens, and the log goes on after a trip."
            )

    page.heading("Load")
    charts.add_load_plots(page, trace)
    page.heading("Identified parameters")
    charts.add_parameter_plots(page, trace)

    page.heading("Cell spread")
    if log.series == 1:
        page.text("One cell has no spread.")
    elif not log.cell_columns:
        page.text(
            "The log has the pack's voltage alone, so the cells are taken as equal: a weak one cannot show."
        )
    elif run.method.in_firmware:
        charts.add_cell_spread(page, trace)
    else:
        page.text("A float reference follows the mean cell alone.")


def _add_provenance(page: Page, run: Run) -> None:
    log = run.log
    where = _TARGETS.get(run.target, f"on the board at {run.target}")
    temperature = "the charger's own" if log.facts.charger_temperature else "from the log"
    page.heading("This run")
    guess = run.initial_soc_pct
    page.facts(
        {
            "Log": f"{log.source}: {len(log.frame):,} rows, {len(run.trace):,} estimator steps",
            "Read as": "; ".join(log.notes) or "given",
            "Method": f"{run.method.label} {where if run.method.in_firmware else 'as a float reference'}",
            "Start": "worked out from the first sample" if guess is None else f"a guess of {guess:g}%",
            "Temperature": temperature if "temp_c" in log.frame else "not in the log; taken as 25 °C",
            "Reference": "none"
            if run.reference_pct is None
            else "the log's Ah counter, which the estimator never sees",
            "Persistence": "the error of predicting that the voltage stays as it was one step before",
        }
    )
