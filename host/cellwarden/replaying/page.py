"""A replay's report."""

from pathlib import PurePath
from typing import Any

from cellwarden.replaying import charts
from cellwarden.replaying.run import Run
from cellwarden.report import Page, Stat, duration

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


def replay_page(run: Run, summary: dict[str, Any]) -> Page:
    log, cell, trace = run.log, run.cell, run.trace
    pack = f"{log.series}S{run.parallel}P {cell.name}, {run.rated_ah:g} Ah"
    where = _TARGETS.get(run.target, f"on the board at {run.target}")
    method = f"{run.method.label} {where if run.method.in_firmware else 'as a float reference'}"
    page = Page(
        f"Replay of {PurePath(log.source).name}",
        f"{pack} · {duration(summary['log']['duration_s'])} · {method}",
    )
    page.stats(headline(summary))
    for warning in log.warnings + summary["warnings"]:
        page.notice(f"Note: {warning}.")
    charts.add_soc_plots(page, trace, run.reference_pct, run.faults.trips if run.faults else [])

    page.heading("Trips")
    if run.faults is None:
        page.text("A float reference runs without the rest of the firmware, so nothing can trip.")
    else:
        charts.add_fault_table(page, run.faults)
        if run.faults.trips:
            page.text("A replay is open loop: no switch opens, and the log goes on after a trip.")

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

    page.heading("This run")
    guess = run.initial_soc_pct
    page.facts(
        {
            "Log": f"{log.source}: {len(log.frame):,} rows, {len(trace):,} estimator steps",
            "Read as": "; ".join(log.notes) or "given",
            "Pack": f"{pack}, {cell.chemistry}",
            "Start": "worked out from the first sample" if guess is None else f"a guess of {guess:g}%",
            "Temperature": "from the log" if "temp_c" in log.frame else "not in the log; taken as 25 °C",
            "Reference": "none"
            if run.reference_pct is None
            else "the log's Ah counter, which the estimator never sees",
            "Persistence": "the error of predicting that the voltage stays as it was one step before",
        }
    )
    return page
