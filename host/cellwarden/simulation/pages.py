"""The report pages of the bench: one scenario, all of them, and the demonstration flight."""

from collections.abc import Sequence
from itertools import pairwise

from cellwarden.replaying import charts
from cellwarden.report import Badge, Line, Link, Mark, Page, Stat, duration
from cellwarden.report.page import Tone
from cellwarden.simulation.history import History
from cellwarden_fw.wording import ALARMS
from cellwarden_hil.scenarios import Evidence, Outcome, Tick
from cellwarden_hil.scenarios.quantities import POWER_MODES
from cellwarden_hil.simulator.chemistry import CHEMISTRIES

_TONES: dict[str, Tone] = {"passed": "good", "failed": "bad", "skipped": "warn"}
_MOST_ACTIONS = 40
_SETTLED_S = 300
_OUTPUTS = {
    "precharge_on": ("precharge off", "precharge on"),
    "discharge_on": ("discharge path open", "discharge path closed"),
    "charge_on": ("charge path open", "charge path closed"),
    "heater_on": ("heater off", "heater on"),
    "fan_on": ("fan off", "fan on"),
    "low_time": ("low-time warning ended", "reserve reached", "half of the reserve used"),
    "power": POWER_MODES,
    "alarm": tuple(f"alarm: {name}" for name in ALARMS),
}


def _where(target: str) -> str:
    return {"host": "CPython", "qemu": "MicroPython on an emulated STM32F405"}.get(
        target, f"the board on {target}"
    )


def index_page(outcomes: Sequence[Outcome], target: str) -> Page:
    page = Page("Scenarios", f"The firmware in {_where(target)}, in a closed loop with a simulated pack")
    results = [outcome.result for outcome in outcomes]
    page.stats(
        Stat(result.capitalize(), str(results.count(result)), tone=tone if result in results else "plain")
        for result, tone in _TONES.items()
    )
    rows = []
    for outcome in sorted(outcomes, key=lambda outcome: outcome.result != "failed"):
        name = outcome.scenario.name
        detail = f" Skipped: {outcome.skipped}." if outcome.skipped else ""
        detail += "".join(f" Failed: {check}." for check in outcome.failures[:1])
        link = name if outcome.skipped else Link(name, f"{name}/report.html")
        rows.append([link, Badge(outcome.result, _TONES[outcome.result]), outcome.scenario.summary + detail])
    page.table(["Scenario", "Result", "What must happen"], rows)
    return page


def scenario_page(outcome: Outcome, evidence: Evidence, history: History, target: str) -> Page:
    page = Page(outcome.scenario.name, outcome.scenario.summary)
    spec, ticks = evidence.spec, evidence.ticks
    passes = f"{len(outcome.checks) - len(outcome.failures)} of {len(outcome.checks)} checks passed"
    page.stats(
        [
            Stat("Result", outcome.result.capitalize(), passes, _TONES[outcome.result]),
            Stat("Target", target, _where(target)),
            Stat(
                "Simulated pack",
                f"{spec.series}S{spec.parallel}P",
                f"{spec.capacity_ah:g} Ah {CHEMISTRIES[spec.chemistry].label}",
            ),
        ]
    )
    _add_checks(page, outcome)
    page.heading(f"The case shown: {evidence.case}" if evidence.case else "What happened")
    charts.add_fault_table(page, history.faults)
    _add_actions(page, ticks)
    marks = [Mark(trip.time_s, trip.fault.replace("_", " ")) for trip in history.faults.trips]
    trace = history.trace
    soc = [Line("Firmware", trace["soc_pct"]), Line("Truth", trace["true_soc_pct"], reference=True)]
    page.plot("State of charge", trace["time_s"], soc, "SOC / %", marks=marks)
    cells = [
        Line(label, [pick(t.true_cell_v) for t in ticks])
        for label, pick in (("Highest", max), ("Lowest", min))
    ]
    for title, lines, unit in (
        ("True cell voltages", cells, "V"),
        ("True current, charge positive", [Line("Current", [t.true_current_a for t in ticks])], "A"),
        ("True temperature", [Line("Hottest cell", [t.true_temp_c for t in ticks])], "°C"),
    ):
        page.plot(title, [tick.time_s for tick in ticks], lines, unit, marks=marks)
    return page


def flight_figures(evidence: Evidence, history: History) -> list[Stat]:
    flown = [tick for tick in evidence.ticks if tick.state_name == "flight" and tick.true_current_a < 0]
    errors = [abs(tick.soc_error_pct) for tick in flown if tick.time_s > _SETTLED_S]
    if not errors:
        return []
    trips = len(history.faults.trips)
    return [
        Stat(
            "Flight", duration(flown[-1].time_s - flown[0].time_s), f"landed at {flown[-1].true_soc_pct:.0f}%"
        ),
        Stat("Mean SOC error", f"{sum(errors) / len(errors):.2f} points", f"after {_SETTLED_S} s"),
        Stat("Largest SOC error", f"{max(errors):.2f} points", f"after {_SETTLED_S} s"),
        Stat("Peak current", f"{-min(tick.true_current_a for tick in flown):.0f} A"),
        Stat("Trips", str(trips), tone="bad" if trips else "good"),
    ]


def demo_page(outcome: Outcome, evidence: Evidence, history: History, target: str) -> Page:
    page = Page("A simulated 6S drone flight", f"The firmware ran in {_where(target)}")
    page.stats(flight_figures(evidence, history))
    page.text(
        f"{outcome.scenario.summary} The first readings put that guess right. "
        "The firmware sees only noisy sensors, and works the pack's switches. "
        "The reference is the simulator's own charge. A simulated cell is kinder than a real one: "
        "replay a log of yours to see how the gauge does on it."
    )
    trace = history.trace
    charts.add_soc_plots(page, trace, trace["true_soc_pct"].to_numpy(), history.faults.trips)
    page.heading("What the firmware did")
    _add_actions(page, evidence.ticks)
    charts.add_fault_table(page, history.faults)
    page.heading("Load")
    charts.add_load_plots(page, trace)
    page.heading("What the firmware learned")
    charts.add_parameter_plots(page, trace)
    charts.add_cell_spread(page, trace)
    _add_checks(page, outcome)
    return page


def _add_checks(page: Page, outcome: Outcome) -> None:
    page.heading("Checks")
    first = 0 if any(check.case for check in outcome.checks) else 1
    rows = [
        [
            check.case,
            check.claim,
            check.measured,
            Badge("pass", "good") if check.passed else Badge("fail", "bad"),
        ]
        for check in outcome.checks
    ]
    page.table(["Case", "Check", "Found", "Result"][first:], [row[first:] for row in rows])


def _add_actions(page: Page, ticks: Sequence[Tick]) -> None:
    rows = []
    for before, tick in pairwise(ticks):
        changes = [
            words[getattr(tick, name)]
            for name, words in _OUTPUTS.items()
            if getattr(tick, name) != getattr(before, name)
        ]
        if changes or tick.state != before.state:
            rows.append([f"{tick.time_s:.1f}", tick.state_name, "; ".join(changes)])
    unlisted = len(rows) - _MOST_ACTIONS
    if rows:
        caption = f"{unlisted:,} later changes are not listed." if unlisted > 0 else ""
        page.table(["Time / s", "State", "Outputs that changed"], rows[:_MOST_ACTIONS], caption=caption)
