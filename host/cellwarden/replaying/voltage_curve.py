"""What a log's voltage alone says of the pack: its chemistry, and how much it holds."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from cellwarden.cell import Cell, load_cell
from cellwarden.cell.model import Floats
from cellwarden.logs import Log

_POINTS = 400
_SOC_GRID = np.linspace(0, 1, 101)
_LAG_S = 25  # of the slow part of the sag
_LAG_SHARE = 0.6  # the slow part's size, to the instant part's
_HIGHEST_LIPO_V = 4.27  # full, on a sensor that reads high
_HIGHEST_LFP_V = 3.68
_CLEARLY_BETTER = 0.6  # of the commoner chemistry's error
_CURVE_ERROR_V = 0.01  # no cell follows a typical curve more closely
# One sigma of the share of the pack that was used. Cells differ most in the middle of their curves.
_ENDS_SIGMA, _MIDDLE_SIGMA = 0.03, 0.05
_FLAT_CURVE_FACTOR = 2  # for LFP
_REPORTED_SIGMA = 0.012  # of a difference of whole percentages


@dataclass(frozen=True)
class CurveFit:
    """`depth` is the share of the pack's charge that the log spans, from 0 to 1."""

    depth: float
    depth_sigma: float
    moved_ah: float
    error_v: float

    @property
    def capacity_ah(self) -> float:
        return self.moved_ah / self.depth

    @property
    def relative_sigma(self) -> float:
        return self.depth_sigma / self.depth


def fit_curve(log: Log, cell: Cell) -> CurveFit:
    """Slide and stretch the log along the cell's rest voltage, with any resistance, to where it fits best.

    A smart battery's own percentages say where it lies.
    """
    charge_ah, load_a, volts = _evenly(log)
    moved_ah = float(np.ptp(charge_ah))
    height = (charge_ah - charge_ah.min()) / (moved_ah or 1)
    low, high = (_SOC_GRID[index] for index in np.triu_indices(len(_SOC_GRID), 1))
    is_reported = log.facts.smart_battery and "autopilot_pct" in log.frame
    if is_reported:
        low, high = np.quantile(log.frame["autopilot_pct"] / 100, [[0], [1]])
        high = np.maximum(high, low + _SOC_GRID[1])
    gap_v = volts - np.interp(low[:, None] + np.outer(high - low, height), _SOC_GRID, cell.ocv(_SOC_GRID))
    ohms = np.maximum(gap_v @ load_a, 0) / (load_a @ load_a or 1)
    error_v = np.sqrt(np.mean((gap_v - np.outer(ohms, load_a)) ** 2, axis=1))
    best = error_v.argmin()
    depth = float(high[best] - low[best])
    sigma = _ENDS_SIGMA + _MIDDLE_SIGMA * 4 * depth * (1 - depth)
    sigma *= _FLAT_CURVE_FACTOR if cell.chemistry == "lfp" else 1
    return CurveFit(depth, _REPORTED_SIGMA if is_reported else sigma, moved_ah, float(error_v[best]))


def likeliest_chemistry(log: Log) -> tuple[str, str]:
    """The commonest that the top voltage allows, unless another fits much better; and the reason."""
    top_v = float(np.percentile(log.frame["voltage_v"], 99.5)) / log.series
    if top_v > _HIGHEST_LIPO_V:
        return "lihv", f"the cells reach {top_v:.2f} V"
    others = ("li-ion", "lfp") if top_v < _HIGHEST_LFP_V else ("li-ion",)
    error_v = {
        name: fit_curve(log, load_cell(f"generic-{name}")).error_v + _CURVE_ERROR_V
        for name in ("lipo", *others)
    }
    best = min(others, key=error_v.__getitem__)
    if error_v[best] < _CLEARLY_BETTER * error_v["lipo"]:
        return best, "the voltage follows its curve best"
    return "lipo", f"the commonest kind, and cells that reach {top_v:.2f} V suit it"


def _evenly(log: Log) -> tuple[Floats, Floats, Floats]:
    """Over equal spans of time: the net Ah, the current that the sag follows, and one cell's mean volts."""
    time_s = log.frame["time_s"].to_numpy()
    edges_s = np.linspace(time_s[0], max(time_s[-1], time_s[0] + 1e-3), min(_POINTS, len(time_s)) + 1)
    span_s = edges_s[1] - edges_s[0]

    def integral(column: str) -> Floats:
        return np.interp(edges_s, time_s, np.cumsum(log.frame[column] * np.diff(time_s, prepend=time_s[0])))

    charge_as = integral("current_a")
    current_a = np.diff(charge_as) / span_s
    kept = np.exp(-span_s / _LAG_S)
    lagged_a, _ = lfilter([1 - kept], [1, -kept], current_a, zi=[kept * current_a[0]])
    volts = np.diff(integral("voltage_v")) / span_s / log.series
    return charge_as[1:] / 3600, current_a + _LAG_SHARE * lagged_a, volts
