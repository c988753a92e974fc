"""The tester's charge counter, turned into one running total of net charge, or left out."""

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.log import Floats
from cellwarden.logs.samples import Samples
from cellwarden.logs.units import size_of, squash

_MOST_DISAGREEMENT = 0.05  # of the charge that flows in the whole log


def settle_counter(samples: Samples) -> None:
    """Leave `charge` in ampere-hours, charge positive, only if it follows the current."""
    role = next((role for role in ("charge", "charged") if role in samples), None)
    if role is None or (role == "charged" and "discharged" not in samples):
        return
    name, unit = samples.names[role], samples.units[role]
    flow = samples.charge_steps()
    sizes = [size_of("charge", unit)] if unit else [1.0, 1e-3]
    readings = [reading for size in sizes for reading in _readings(samples, role, size, flow)]
    total = min(readings, key=lambda reading: _disagreement(reading, flow))
    # A column that calls itself net charge is the reference even where the current sensor is off or dead.
    declared = squash(name).startswith("net") and unit and np.diff(total) @ flow[1:] >= 0
    samples.arrays.pop("charge", None)
    if _disagreement(total, flow) <= _MOST_DISAGREEMENT:
        samples["charge"] = total
        samples.notes.append(f"charge counter from {name!r}")
        return
    ratio = np.abs(np.diff(total)).sum() / max(np.abs(flow).sum(), 1e-12)
    in_doubt = sorted(samples.guessed & {"time", "current"})
    if unit and in_doubt and any(0.9 < ratio / slip < 1.1 for slip in (1e-3, 1e-2, 60, 1e3, 3600)):
        raise InputError(
            f"column {name!r} counts {ratio:.3g} times the charge that the current gives, so a unit is in "
            f"doubt; give {' or '.join(f'--unit {role}=UNIT' for role in in_doubt)}"
        )
    if declared and 0.1 < ratio < 10 and total.any():
        samples["charge"] = total
        samples.warnings.append(f"column {name!r} counts {ratio:.2f} times the charge that the current gives")
    elif np.ptp(total) > 0:
        samples.notes.append(f"column {name!r} does not follow the current and is not used")


def _readings(samples: Samples, role: str, size: float, flow: Floats) -> list[Floats]:
    """The running totals that the counter could mean."""
    counter = samples[role] * size
    if role == "charged":
        discharged = np.abs(samples["discharged"]) * size
        return [counter[0] - discharged[0] + np.cumsum(_growth(counter) - _growth(discharged))]
    signed = [_without_resets(samples, sign * counter + 0.0, flow) for sign in (1, -1)]
    last_flow = np.maximum.accumulate(np.where(flow != 0, np.arange(len(flow)), 0))
    return [*signed, np.cumsum(_growth(np.abs(counter)) * np.sign(flow[last_flow]))]


def _growth(counter: Floats) -> Floats:
    """Each row's gain on a counter that only grows, but may start again at each step or cycle."""
    steps = np.diff(counter, prepend=counter[0])
    return np.where(counter < -steps, counter, np.maximum(steps, 0))


def _without_resets(samples: Samples, counter: Floats, flow: Floats) -> Floats:
    steps = np.diff(counter, prepend=counter[0])
    slack = 1e-3 * np.ptp(counter)
    resets = (np.abs(counter) <= 2 * np.abs(flow) + slack) & (np.abs(steps - flow) > 3 * np.abs(flow) + slack)
    resets &= np.abs(counter) < 0.5 * np.abs(counter - steps)
    # Between two runs the cell may really have been charged to the counter's zero; its voltage shows that.
    voltage = samples["voltage"]
    resets &= ~((voltage > 0.97 * voltage.max()) & (np.diff(voltage, prepend=voltage[0]) > 0.05 * voltage))
    return counter - np.cumsum(np.where(resets, steps - counter, 0))


def _disagreement(total: Floats, flow: Floats) -> float:
    """Pulse tests leave out the discharges between their pulses, so jumps at zero current are not counted."""
    error = np.where(flow[1:] != 0, np.diff(total) - flow[1:], 0)
    return float(np.abs(np.cumsum(error)).max() / max(np.abs(flow).sum(), 1e-12))
