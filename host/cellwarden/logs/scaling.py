"""Units that the file does not state, worked out from what a battery can do."""

from dataclasses import replace

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.facts import from_unix
from cellwarden.logs.log import Floats
from cellwarden.logs.samples import Samples
from cellwarden.logs.units import size_of, to_standard, unit_names

MOST_AH = 300  # the largest supported pack, and half as much again
_MOST_AMPS = 600
_IMPOSSIBLE_AMPS = 5000
_UNIX_S = (5e8, 5e9)


def scale_voltages(samples: Samples) -> None:
    for roles in (samples.cells, ["voltage"] if "voltage" in samples else []):
        if roles:
            unit = _voltage_unit(samples, roles[0])
            for role in roles:
                own = samples.units[role] if samples.units[role] != samples.units[roles[0]] else None
                samples[role] = to_standard(samples[role], "voltage", own or unit)
            samples.units[roles[0]] = unit


def _voltage_unit(samples: Samples, role: str) -> str:
    stated, name = samples.units[role], samples.names[role]
    live = samples[role][np.nan_to_num(samples[role]) != 0]
    if not len(live):
        raise InputError(f"column {name!r} is zero throughout: no voltage was measured")
    middle, top = np.percentile(live, [50, 99])
    if stated == "V" and middle > 1000 and "voltage" not in samples.given:
        samples.warnings.append(f"column {name!r} says volts but holds values near {middle:.0f}; read as mV")
        return "mV"
    if stated and (stated == "V" or top * size_of("voltage", stated) > 0.08):
        return stated
    if stated is None:
        samples.guessed.add(role)
        if middle < 80:
            return "V"
        if top >= 2800:  # below this, hundredths of a volt from a small pack are as likely
            return "uV" if middle > 1e6 else "mV"
    elif "voltage" in samples.given:
        return stated
    raise _ask("voltage", f"column {name!r} holds values near {middle:g}, which leaves its unit in doubt")


def scale_time_and_current(samples: Samples) -> None:
    """The two are settled together, since only their product shows in the charge that flowed."""
    time, current = samples["time"], samples["current"]
    samples.guessed |= {role for role in ("time", "current") if samples.units[role] is None}
    steps = np.diff(time)
    step = float(np.median(np.abs(steps[steps != 0]))) if steps.any() else 0.0
    usual_steps = np.where((steps > 0) & (steps < 100 * step), steps, 0)
    swing = float(np.ptp(np.cumsum(np.append(0, current[1:] * usual_steps)))) / 3600
    peak = float(np.percentile(np.abs(current), 99.9))

    time_unit = samples.units["time"] or _calendar_unit(samples, step)
    current_unit = samples.units["current"]
    if current_unit is None and peak > _MOST_AMPS:
        current_unit = "mA" if peak < _MOST_AMPS * 1000 else "uA"
    if time_unit is None:
        time_unit = _elapsed_unit(
            samples, step, swing * size_of("current", current_unit or "A"), current_unit
        )
    if current_unit is None:
        current_unit = _small_current_unit(samples, peak, swing * size_of("time", time_unit))
    if peak * size_of("current", current_unit) > _IMPOSSIBLE_AMPS and "current" not in samples.given:
        raise _ask("current", f"column {samples.names['current']!r} reaches {peak:g} {current_unit}")

    samples.units.update(time=time_unit, current=current_unit)
    if time[0] * size_of("time", time_unit) > _UNIX_S[0]:
        if not samples.written_dates:
            start = samples.facts.start or from_unix(time[0] * size_of("time", time_unit))
            samples.facts = replace(samples.facts, start=start)
        time = time - time[0]
        samples.notes.append("time counted from the first row")
    samples["time"] = np.round(to_standard(time, "time", time_unit), 6)
    samples["current"] = to_standard(current, "current", current_unit)


def _calendar_unit(samples: Samples, step: float) -> str | None:
    time = samples["time"]
    if "wall" in samples:
        both = np.flatnonzero(np.isfinite(samples["wall"]))
        steps, wall_steps = np.diff(time[both]), np.diff(samples["wall"][both])
        ratio = wall_steps[steps > 0].sum() / max(steps[steps > 0].sum(), 1e-12)
        for unit in unit_names("time"):
            if 0.7 < ratio / size_of("time", unit) < 3:
                return unit
    start = float(np.median(time[:5]))
    for unit in ("s", "ms", "us", "ns"):
        # An autopilot that has been on for twenty minutes counts 1e9 microseconds, but in large steps.
        if _UNIX_S[0] < start * size_of("time", unit) < _UNIX_S[1] and step * size_of("time", unit) < 100:
            return unit
    spreadsheet_or_matlab_day = 3e4 < start < 6e4 or 7.2e5 < start < 7.6e5
    return "d" if spreadsheet_or_matlab_day and step < 9e-4 else None


def _elapsed_unit(samples: Samples, step: float, swing_ah: float, current_unit: str | None) -> str:
    name = samples.names["time"]
    doubt = _ask("time", f"column {name!r} names no unit, and its steps of {step:g} leave it in doubt")
    if swing_ah > MOST_AH:
        if current_unit is None and step < 100 and np.abs(samples["current"]).max() > 50:
            raise doubt  # as likely seconds and mA
        for unit in ("ms", "us", "ns"):
            if swing_ah * size_of("time", unit) <= MOST_AH and step * size_of("time", unit) < 100:
                return unit
        raise doubt
    slow_swing_v, duration = _slow_voltage_swing(samples), np.ptp(samples["time"])
    drained = slow_swing_v > 0.4
    if step >= 100 and not (drained and swing_ah < 30):
        raise doubt
    too_little = (
        swing_ah < 0.1 and np.abs(samples["current"]).max() * size_of("current", current_unit or "A") > 0.05
    )
    if (drained and (duration < 100 or too_little)) or (slow_swing_v > 0.1 and duration < 20):
        raise doubt  # no cell empties this fast: minutes or hours
    return "s"


def _small_current_unit(samples: Samples, peak: float, swing_ah: float) -> str:
    if swing_ah > MOST_AH:
        return "mA"
    current = samples["current"]
    in_millivolts = "mV" in (samples.units.get("voltage"), samples.units.get("cell_1"))
    whole = bool((current == np.round(current)).all())
    if peak > 0 and (
        (in_millivolts and (whole or peak > 50)) or (peak > 100 and samples.rough_series() == 1)
    ):
        raise _ask(
            "current", f"column {samples.names['current']!r} names no unit, and {peak:g} may be A or mA"
        )
    return "A"


def _slow_voltage_swing(samples: Samples) -> float:
    """Volts a cell that follow the charge drawn, once the part that follows the current is taken out."""
    stride = max(1, len(samples["time"]) // 5000)
    charge: Floats = np.cumsum(samples.charge_steps())[::stride]
    current = samples["current"][::stride]
    if len(charge) < 10 or np.ptp(charge) == 0:
        return 0.0
    terms = np.column_stack(
        [charge / np.ptp(charge), current / np.abs(current).max(initial=1e-12), charge * 0 + 1]
    )
    slope = np.linalg.lstsq(terms, samples["voltage"][::stride], rcond=None)[0][0]
    return abs(float(slope)) / samples.rough_series()


def _ask(quantity: str, cause: str) -> InputError:
    return InputError(f"{cause}; give --unit {quantity}={'|'.join(unit_names(quantity))}")
