"""The model's inputs along a log, computed as the firmware computes them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_banded

from cellwarden.cell.model import FIRST_RC, TIME_CONSTANTS_S, Floats, sluggishness

_HYSTERESIS_WIDTH = 0.03  # SOC that moves the hysteresis state by one
_HEAT_TIME_CONSTANT_S = 50


@dataclass(frozen=True)
class Run:
    """One log as one cell saw it, a row a second or slower, with a SOC for each row."""

    source: str
    dt_s: Floats
    c_rate: Floats
    volts: Floats
    temp_c: Floats
    soc: Floats
    usable: Floats  # 1, or 0 where the row's current is not known
    counted: bool = False  # `soc` follows the tester's counter, whose zero may be full charge
    anchored: bool = False  # `soc` is counted from a full charge, and not read off the voltage

    def rows(self, start: int, stop: int) -> "Run":
        arrays = {
            name: value[start:stop] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)  # type: ignore[arg-type]


def lag(dt_s: Floats, signal: Floats, tau_s: float) -> Floats:
    """A first-order lag from rest, for any row spacing."""
    gain = np.minimum(1, dt_s / (tau_s + dt_s / 2))
    bands = np.array([np.ones(len(gain)), np.append(gain[1:] - 1, 0)])
    return solve_banded((1, 0), bands, gain * signal)


def term_inputs(run: Run) -> Floats:
    """[row, term]: what each of the model's tables is multiplied by."""
    c = run.c_rate
    state, hysteresis = (1.0 if run.soc[0] > 0.9 else -1.0), []
    for moved in (c * run.dt_s / 3600 / _HYSTERESIS_WIDTH).tolist():
        state = max(-1.0, min(1.0, state + moved))
        hysteresis.append(state)
    lags = [lag(run.dt_s, c, tau) for tau in TIME_CONSTANTS_S]
    return np.column_stack([np.ones(len(c)), hysteresis, c, c / (1 + np.abs(c)), *lags])


def heat(run: Run) -> Floats:
    """The recent squared C-rate, softened as the overpotential is at high rates."""
    squared = np.minimum(run.c_rate**2 / (1 + np.abs(run.c_rate) / 4), 64)
    return lag(run.dt_s, squared, _HEAT_TIME_CONSTANT_S)


def surface_and_core(
    soc: Floats, temp_c: Floats, inputs: Floats, heat: Floats, diffusion_h: float, heating_k: float
) -> tuple[Floats, Floats]:
    """The SOC and the temperature at which the tables are read."""
    core_c = temp_c + np.minimum(heating_k * heat * sluggishness(temp_c), 20)
    lead = diffusion_h * inputs[:, FIRST_RC + 3] * sluggishness(core_c)
    return soc + np.clip(lead, -0.3, 0.3), core_c


def row_weights(run: Run) -> Floats:
    """Rows count by the charge that they move, so a day of rest does not outvote a flight.

    A whole discharge weighs about 1. Sustained charging counts for a tenth: the gauge matters in the air.
    """
    busy = np.minimum(run.dt_s, 60) * np.minimum(lag(run.dt_s, np.abs(run.c_rate), 60), 3)
    weight = (busy + 0.05 * np.minimum(run.dt_s, 5)) / 3600 * run.usable
    return np.where(lag(run.dt_s, run.c_rate, 300) > 0.015, weight / 10, weight)
