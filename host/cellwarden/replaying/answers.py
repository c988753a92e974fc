"""A pilot's questions, answered in plain words and with their doubt."""

import numpy as np

from cellwarden.replaying.failsafe import Failsafe
from cellwarden.replaying.flight import FlightFigures
from cellwarden.replaying.run import SUSPECT_RESISTANCE, Run
from cellwarden.replaying.trace import per_cell
from cellwarden.report import Stat, duration
from cellwarden.report.page import Tone

_LEAST_DEPTH = 0.3  # of the pack; after less, the gauge's capacity is still mostly the one that it was given
_LEAST_TRIAL = 0.02  # of the pack, before it says anything that no cell fell behind
_WORN = 0.8  # of the stated capacity
_NO_TIME_S, _SHORT_S = 5, 60
_SAG_MARGIN_V = 0.3  # above the cut-off
_WARM_C, _HOT_C = 50, 60
_WIDE_SPREAD_V = 0.1
_CANNOT_TELL = "Cannot tell"


def pilot_answers(run: Run, flight: FlightFigures) -> list[Stat]:
    return [
        _time_left(run, flight),
        _capacity(run),
        _weak_cell(run, flight),
        _sag(run, flight),
        _heat(flight),
    ]


def charger_answers(run: Run, figures: FlightFigures) -> list[Stat]:
    return [_capacity(run), _weak_cell(run, figures), _heat(figures)]


def _time_left(run: Run, flight: FlightFigures) -> Stat:
    question = "How much longer could I have flown?"
    if flight.load_a is None:
        return Stat(question, "No flight in this log", "The current never rose to a flying load.")
    if not run.capacity_known:
        return Stat(question, _CANNOT_TELL, "That needs the pack's capacity: give it with --capacity-ah.")
    if flight.time_left_s is None:
        return Stat(question, _CANNOT_TELL, "The load was too brief to judge by.")
    left_s, least_s = flight.time_left_s, flight.time_left_low_s or 0
    since = "landing" if flight.rested_cell_v else "the end of the log"
    if left_s < _NO_TIME_S:
        return Stat(question, "No longer", f"The pack was at its cut-off by {since}.", "bad")
    is_sound = not run.contradicted and run.resistance_ratio < SUSPECT_RESISTANCE
    if not is_sound:
        trust = f"Do not count on it: this does not behave like a sound pack of {run.holds_ah:.3g} Ah."
    elif least_s < _NO_TIME_S:
        trust = "It may have been none at all."
    elif _is_shallow(run) and not run.capacity_doubt:
        trust = f"Count on {_roughly(least_s)}, if the pack does hold {run.holds_ah:.3g} Ah."
    else:
        trust = f"Count on {_roughly(least_s)}."
    note = f"{trust} That is from {since} to an empty pack, flown the same way, with no reserve."
    return Stat(
        question, f"About {_roughly(left_s)}", note, "plain" if is_sound and least_s >= _SHORT_S else "warn"
    )


def _is_shallow(run: Run) -> bool:
    return bool(np.ptp(run.log.charge_ah()) < _LEAST_DEPTH * run.trace["capacity_ah"].iloc[-1])


def _capacity(run: Run) -> Stat:
    question = "What does this pack really hold?"
    moved_ah, last = float(np.ptp(run.log.charge_ah())), run.trace.iloc[-1]
    moved = f"This log moved {_charge(moved_ah)}"
    if not run.capacity_known:
        return Stat(question, _CANNOT_TELL, f"{moved}, too little to show it.")
    held_ah = last["capacity_ah"]
    if run.capacity_doubt:
        is_reported = run.log.facts.smart_battery
        source = "the battery's own percentage" if is_reported else "the voltage alone"
        held_ah = run.rated_ah if is_reported or run.contradicted else max(held_ah, moved_ah)
        span = _likely(held_ah, run.capacity_doubt * run.rated_ah, moved_ah)
        return Stat(question, f"About {_capacity_ah(held_ah)} Ah", f"{span}, judged by {source}. {moved}.")
    if _is_shallow(run):
        note = f"{moved} of a stated {run.rated_ah:g} Ah. It takes about a third of the pack to check that."
        return Stat(question, _CANNOT_TELL, note)
    span = _likely(held_ah, last["capacity_sigma_ah"], moved_ah)
    note = f"{span}, against a stated {run.rated_ah:g} Ah. {moved}."
    tone: Tone = "warn" if held_ah < _WORN * run.rated_ah else "plain"
    return Stat(question, f"About {_capacity_ah(max(held_ah, moved_ah))} Ah", note, tone)


def _likely(capacity_ah: float, sigma_ah: float, moved_ah: float) -> str:
    """Two sigma each way, but a pack holds at least what was taken from it."""
    low, high = (_capacity_ah(max(capacity_ah + reach * sigma_ah, moved_ah)) for reach in (-2, 2))
    return f"Likely {low} to {high} Ah"


def _capacity_ah(ah: float) -> str:
    return f"{ah:.2f}" if ah < 1 else f"{ah:.1f}"


def _weak_cell(run: Run, flight: FlightFigures) -> Stat:
    question = "Is a cell weak?"
    if run.log.series == 1:
        return Stat(question, "There is only one")
    if flight.weak_cell is None:
        return Stat(question, _CANNOT_TELL, "The log does not have each cell's own voltage.")
    cells_v = run.log.cell_voltages()
    if flight.weak_cell:
        last, cell = run.trace.iloc[-1:], flight.weak_cell - 1
        capacity, resistance = (
            values[cell] / np.delete(values, cell).mean()
            for values in (per_cell(last, "capacity_ah")[0], per_cell(last, "resistance_mohm")[0])
        )
        note = (
            f"It has about {capacity:.0%} of the others' capacity and {resistance:.0%} of their resistance."
        )
        return Stat(question, f"Yes, cell {flight.weak_cell}", note, "bad")
    spread_v = float(np.percentile(np.ptp(cells_v, axis=1), 99))  # cells are not all read at one instant
    if spread_v > _WIDE_SPREAD_V:
        low = int(cells_v.mean(axis=0).argmin()) + 1
        note = f"The cells were up to {1000 * spread_v:.0f} mV apart. Balance it, and look again."
        return Stat(question, f"Watch cell {low}", note, "warn")
    note = f"The cells stayed within {1000 * spread_v:.0f} mV of each other"
    if np.ptp(run.log.charge_ah()) < _LEAST_TRIAL * run.rated_ah:
        return Stat(question, _CANNOT_TELL, f"{note}, but a weak one shows only under load.")
    return Stat(question, "None stood out", f"{note}.", "good")


def _sag(run: Run, flight: FlightFigures) -> Stat:
    question = "How far did it sag?"
    lowest_v, cutoff_v = flight.lowest_cell_v, run.cell.min_v
    if flight.load_a is None:
        return Stat(question, "No load to sag under", f"The lowest reading was {lowest_v:.2f} V a cell.")
    which = (
        f"{lowest_v * run.log.series:.1f} V for the pack" if flight.weak_cell is None else "the lowest cell"
    )
    after_s = flight.lowest_at_s - run.log.frame["time_s"].iloc[0]
    note = f"That was {which}, at {flight.lowest_at_a:.1f} A, {duration(after_s)} into the log."
    if flight.rested_cell_v:
        note += f" With the load off it came back to {flight.rested_cell_v:.2f} V a cell."
    if lowest_v < cutoff_v:
        note += f" Below {cutoff_v:g} V a cell takes harm."
    tone: Tone = "bad" if lowest_v < cutoff_v else "warn" if lowest_v < cutoff_v + _SAG_MARGIN_V else "good"
    return Stat(question, f"To {lowest_v:.2f} V a cell", note, tone)


def _heat(flight: FlightFigures) -> Stat:
    question = "How hot did it get?"
    if flight.max_temp_c is None:
        return Stat(question, _CANNOT_TELL, "The log does not have the pack's temperature.")
    answer = f"{flight.max_temp_c:.0f} °C"
    if flight.max_temp_c >= _HOT_C:
        return Stat(question, answer, f"Above {_HOT_C} °C a pack ages fast and may swell. Check it.", "bad")
    if flight.max_temp_c >= _WARM_C:
        return Stat(question, answer, "Hot. Let it cool before you charge or fly it.", "warn")
    return Stat(question, answer, f"Under {_WARM_C} °C, which does no harm.", "good")


def failsafe_story(run: Run, failsafe: Failsafe) -> str:
    """What was set, when the autopilot's own figures reached it, and when ours did."""
    facts, frame = run.log.facts, run.log.frame

    def when(time_s: float | None) -> str:
        return "never reached that" if time_s is None else f"reached that at {time_s:.0f} s"

    reserve = f"{_charge(failsafe.reserve_ah)} left"
    story = [
        f"The autopilot's failsafe is set at {reserve}."
        if failsafe.reserve_is_set
        else f"The log shows no failsafe on the charge, so suppose one at 20%, which is {reserve}.",
        f"Cellwarden's usable charge {when(failsafe.by_cellwarden_s)}.",
    ]
    if "autopilot_pct" in frame:
        story.append(f"The aircraft's own figure {when(failsafe.by_own_count_s)}.")
    if facts.failsafe_v:
        fired = failsafe.by_voltage_s
        outcome = "never stayed below it" if fired is None else f"had stayed below it by {fired:.0f} s"
        story.append(f"A voltage failsafe is set at {facts.failsafe_v:g} V, and the pack {outcome}.")
    if facts.failsafe_only_warns:
        story.append("As it is set up, the autopilot only warns: it would not land or return.")
    return " ".join(story)


def _roughly(seconds: float) -> str:
    """No finer than it is known."""
    if seconds >= 300:
        return f"{seconds / 60:.0f} min"
    step_s = 5 if seconds < 60 else 10
    return duration(seconds // step_s * step_s).removesuffix(" 00 s")


def _charge(ah: float) -> str:
    return f"{ah:.2f} Ah" if ah >= 1 else f"{1000 * ah:.0f} mAh"
