"""What is unknown of a pack and of each of its logs, and how far each thing may be from the cell file.

Spreads are standard deviations. They are the same for every cell, but for what its file declares.
"""

from functools import cache

import numpy as np
from scipy.linalg import block_diag

from cellwarden.cell import Cell
from cellwarden.cell.model import Floats

CURVE_SOC = np.array([-4, 0, 3, 6, *range(10, 101, 5)]) / 100
SAG_SOC = np.array([0, 10, 20, 35, 50, 65, 80, 90, 100]) / 100

# A pack's unknowns. The first four are logarithms of a ratio to the cell file's.
CAPACITY = 0
FAST = 1  # the resistance that shows within seconds
SLOW = 2  # what a minute of load adds
LASTING = 3  # what a whole flight adds, which is the hardest to tell from a want of capacity
RESISTANCES = slice(FAST, LASTING + 1)
LEAD = 4  # hours more than the file's `diffusion_h`
COLD = 5  # the logarithm by which the sag grows more than the file's, for each 20 K below 25 °C
CURVE = slice(6, 6 + len(CURVE_SOC))  # volts added to the rest voltage
SAG = slice(CURVE.stop, CURVE.stop + len(SAG_SOC))  # logarithms by which the sag differs along the charge
LEFT = SAG.stop  # the SOC at the end of its last log
OF_PACK = LEFT + 1

# A log's own, which follow the pack's
START = OF_PACK  # the SOC at its first row
HISTORY = OF_PACK + 1  # volts left by the load before its first row
OFFSET = OF_PACK + 2  # of its current sensor, as a C-rate
GAIN = OF_PACK + 3  # the logarithm by which its current reads low, beyond that of the pack's other logs
WARMTH = OF_PACK + 4  # the logarithm of that day's resistance, to what the temperature explains
COUNT = OF_PACK + 5


def unlike_file(cell: Cell) -> Floats:
    """The covariance of a new pack about its cell file. Full is a voltage, so the curve is surest there."""
    curve_v = (1.3 * cell.ocv_sigma_v + 0.003) * (
        1 - 0.7 * _near_full(CURVE_SOC) + 3 * _near_empty(CURVE_SOC / 2)
    )
    rough = cell.resistance_sigma
    return block_diag(
        0.02**2,
        _resistances(2 * rough, 1.5 * rough, 1.5 * rough, correlation=0.6),
        (0.04 * rough) ** 2,
        (0.7 * rough) ** 2,
        _smooth(CURVE_SOC, curve_v, reach=0.25)
        + _smooth(CURVE_SOC, 0.004 + cell.ocv_sigma_v / 2, reach=0.07),
        _smooth(SAG_SOC, rough / 2 * (1 + 2 * _near_empty(SAG_SOC) + _near_full(SAG_SOC)), reach=0.25),
        1.0,
    )


@cache
def change() -> Floats:
    """The covariance of a step in capacity and, not tied to it, in resistance: times its size squared."""
    others = OF_PACK - LEAD
    return block_diag(1.0, _resistances(0.5, 0.5, 0.3, correlation=0.7), np.zeros((others, others)))


@cache
def resizing() -> Floats:
    """Likewise, of a wrong label: a smaller pack has more resistance in proportion."""
    direction = np.zeros(OF_PACK)
    direction[CAPACITY], direction[RESISTANCES] = 1, -1
    return np.outer(direction, direction)


@cache
def reshaping() -> Floats:
    """The covariance of a worn pack's curves about its first: times the share that it has lost, squared.

    The electrodes slip against each other, and resistance grows most at the two ends of the charge.
    """
    return block_diag(
        np.zeros((LEAD, LEAD)),
        0.06**2,
        0.7**2,
        _smooth(CURVE_SOC, 0.03 * (1 - _near_full(CURVE_SOC) + 4 * _near_empty(CURVE_SOC)), reach=0.15),
        _smooth(SAG_SOC, 0.3 + 4 * _near_empty(SAG_SOC) + 5 * _near_full(SAG_SOC), reach=0.3),
        0.0,
    )


def _smooth(knots: Floats, sigma: Floats | float, reach: float) -> Floats:
    """The Matérn 3/2 covariance of a curve whose values are alike over `reach` of SOC."""
    apart = np.sqrt(3) * np.abs(np.subtract.outer(knots, knots)) / reach
    spread = np.broadcast_to(sigma, knots.shape)
    return np.outer(spread, spread) * (1 + apart) * np.exp(-apart)


def _resistances(*sigmas: float, correlation: float) -> Floats:
    return np.outer(sigmas, sigmas) * np.where(np.eye(len(sigmas)), 1, correlation)


def _near_empty(soc: Floats) -> Floats:
    return np.exp(-np.maximum(soc, 0) / 0.1)


def _near_full(soc: Floats) -> Floats:
    return np.exp((soc - 1) / 0.12)
