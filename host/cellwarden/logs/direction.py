"""Which sign of the current is charge. The voltage rises with the charge current, at once and slowly."""

import numpy as np
from scipy.ndimage import binary_opening, maximum_filter1d

from cellwarden.errors import InputError
from cellwarden.logs.samples import Samples

_SIGN = {"charge": 1, "discharge": -1}
_MEANING = {1: "charge", -1: "discharge"}
_LONGEST_LAG_S = 5
_FAINT_DRIFT_V = 0.01
_STEADY_ROWS = 8
_LEAST_EVIDENCE_S = 20  # a shorter log cannot overrule its format
_PLAIN_DRIFT_V = 0.35  # a cell, under steady load: more than warming up or settling can give


def make_charge_positive(samples: Samples, given: str | None, convention: str | None) -> None:
    """`given` is the user's word on what a positive current is, and `convention` the format's."""
    if not samples["current"].any():
        samples.notes.append("no current flows")
        return
    if given is None and _signed_by_state(samples):
        samples.notes.append(f"charge or discharge from column {samples.names['state']!r}")
        if _response_to_steps(samples) < 0:
            raise InputError(
                f"the voltage contradicts the states in column {samples.names['state']!r}; "
                "give --positive charge or --positive discharge to go by the current's own sign"
            )
        return
    # An aircraft does not charge its battery, whatever a late or noisy voltage seems to show.
    only_draws = samples.facts.activity == "flight" and _never_negative(samples)
    if given is None and not only_draws:
        _refuse_if_unsigned(samples)
    at_steps, drift_v = _response_to_steps(samples), _drift_under_load(samples)
    plain = at_steps or int(np.sign(drift_v)) * (abs(drift_v) > _PLAIN_DRIFT_V)
    stated = given or convention or _meaning_by_state(samples)
    if given:
        sign, why = _SIGN[given], "as given"
        if plain == -sign:
            samples.warnings.append(f"the voltage moves as if --positive {given} were the wrong way round")
    elif stated and (
        only_draws
        or np.ptp(samples["time"]) < _LEAST_EVIDENCE_S
        or plain != -_SIGN[stated]
        or drift_v * _SIGN[stated] > _PLAIN_DRIFT_V
    ):
        sign, why = _SIGN[stated], "as the file states"
    elif plain or (abs(drift_v) > _FAINT_DRIFT_V and drift_v * _gain_from_end_to_end(samples) >= 0):
        sign, why = plain or int(np.sign(drift_v)), "from how the voltage moves"
        if stated:
            samples.warnings.append(
                f"this format has {stated} positive, but the voltage shows the opposite, so the sign was "
                f"taken from the voltage; --positive {stated} overrules that"
            )
    else:
        raise InputError(
            f"the voltage moves too little to show the sign of column {samples.names['current']!r}; "
            "give --positive charge or --positive discharge"
        )
    samples["current"] = sign * samples["current"] + 0.0  # adding zero turns -0.0 into 0.0
    samples.notes.append(f"{_MEANING[sign]} is positive in the file ({why})")


def _never_negative(samples: Samples) -> bool:
    """But for a sensor's noise."""
    return bool(-samples["current"].min() <= 0.01 * samples["current"].max())


def _signed_by_state(samples: Samples) -> bool:
    """Maccor and others may log the size of the current, and its direction in a column of states."""
    if "state" not in samples or not _never_negative(samples):
        return False
    current, state = samples["current"], samples["state"]
    loaded = np.abs(current) > 0.01 * np.abs(current).max()
    if not (state[loaded] < 0).any() and (state[loaded] > 0).mean() < 0.9:
        return False
    # Rows that end a step or a test have a state of their own, and the current of the step before.
    last_known = np.maximum.accumulate(np.where(state != 0, np.arange(len(state)), np.argmax(state != 0)))
    samples["current"] = np.abs(current) * state[last_known] + 0.0
    return True


def _meaning_by_state(samples: Samples) -> str | None:
    agreement = (samples["state"] * samples["current"]).sum() if "state" in samples else 0
    return _MEANING.get(int(np.sign(agreement)))


def _steady_voltage_steps(samples: Samples) -> np.ndarray:
    """Each row's change in volts a cell where the load is on and unchanged, and zero elsewhere."""
    current = samples["current"]
    size = np.abs(current[1:])
    steady = (size > 0.05 * size.max()) & (np.abs(np.diff(current)) <= 0.03 * size)
    steady = binary_opening(steady, np.ones(_STEADY_ROWS))  # a flight's current holds still only by chance
    return np.where(steady, np.diff(samples["voltage"]) / samples.rough_series(), 0)


def _refuse_if_unsigned(samples: Samples) -> None:
    if _never_negative(samples) and (_loads_push_both_ways(samples) or _drifts_both_ways(samples)):
        raise InputError(
            f"column {samples.names['current']!r} has one sign, yet the battery charges and discharges; "
            "name the column that tells which with --column state=NAME, or overrule this with --positive"
        )


def _drifts_both_ways(samples: Samples) -> bool:
    if _response_to_steps(samples):
        return False
    path = np.cumsum(np.clip(_steady_voltage_steps(samples), -0.1, 0.1))
    rise, fall = (path - np.minimum.accumulate(path)).max(), (np.maximum.accumulate(path) - path).max()
    return bool(min(rise, fall) > _PLAIN_DRIFT_V)


def _loads_push_both_ways(samples: Samples) -> bool:
    """Some loads lift the voltage above the pauses on both sides of them, and others pull it below."""
    size, voltage = np.abs(samples["current"]), samples["voltage"] / samples.rough_series()
    level = np.percentile(size, 95)
    pauses, loads = np.flatnonzero(size < 0.05 * level), np.flatnonzero(size > 0.25 * level)
    loads = loads[(loads > pauses[0]) & (loads < pauses[-1])] if len(pauses) else loads
    if len(pauses) < 20 or len(loads) < 20:
        return False
    # Three pauses on each side, since a late or filtered reading spoils the nearest.
    around = voltage[
        pauses[np.clip(np.searchsorted(pauses, loads)[:, None] + np.arange(-3, 3), 0, len(pauses) - 1)]
    ]
    # In a fast log, three rows are over before a filtered voltage has come back.
    lag_rows = min(int(_LONGEST_LAG_S / np.median(np.diff(samples["time"]))), len(size))
    rested = maximum_filter1d(np.where(size < 0.05 * level, voltage, -np.inf), 2 * lag_rows + 1)
    above = voltage[loads] > np.maximum(around.max(axis=1), rested[loads]) + 0.02
    below = voltage[loads] < around.min(axis=1) - 0.02
    return bool(min(above.mean(), below.mean()) > 0.03)


def _response_to_steps(samples: Samples) -> int:
    """+1 if the voltage plainly jumps with the current, -1 if against it, 0 if that is not plain."""
    current, voltage = samples["current"], samples["voltage"] / samples.rough_series()
    if np.ptp(current) < 0.05 * np.abs(current).max():
        return 0
    best, usual_step = 0.0, np.median(np.diff(samples["time"]))
    # Longer strides see through a filtered or late voltage reading.
    for stride in (1, 4, 16, 64, 256):
        if stride > 1 and (stride * 8 > len(current) or stride * usual_step > _LONGEST_LAG_S):
            break
        current_steps, voltage_steps = (
            current[stride:] - current[:-stride],
            voltage[stride:] - voltage[:-stride],
        )
        large = np.abs(current_steps) > 0.15 * np.abs(current_steps).max()
        if not large.any():
            continue
        products = current_steps[large] * voltage_steps[large]
        noise_v = max(1.5 * np.median(np.abs(voltage_steps[~large])) if not large.all() else 0, 5e-4)
        significance = abs(products.sum()) / np.linalg.norm(current_steps[large]) / noise_v / np.sqrt(stride)
        if significance > 6:
            best = max(best, products.sum() / np.abs(products).sum(), key=abs)
        if abs(best) > 0.7:
            return int(np.sign(best))
    return 0


def _drift_under_load(samples: Samples) -> float:
    """Volts a cell that the battery gains over its long spells of load, if positive current is charge."""
    current, voltage = samples["current"], samples["voltage"] / samples.rough_series()
    level = np.percentile(np.abs(current[current != 0]), 90)
    side = np.sign(current) * (np.abs(current) > 0.5 * level)
    edges = np.flatnonzero(np.diff(side, prepend=0, append=0))
    drift = 0.0
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        if side[start] and stop - start >= 3:
            end = max(1, (stop - start) // 20)
            change = np.median(voltage[stop - end : stop]) - np.median(voltage[start : start + end])
            if abs(change) > 3 * np.median(np.abs(np.diff(voltage[start:stop]))) or stop - start < 10:
                drift += side[start] * change
    return float(drift)


def _gain_from_end_to_end(samples: Samples) -> float:
    """Above zero if the log as a whole looks like one in which positive current is charge."""
    tenth = max(1, len(samples["voltage"]) // 10)
    rise_v = np.median(samples["voltage"][-tenth:]) - np.median(samples["voltage"][:tenth])
    return float(rise_v * samples.charge_steps().sum())
