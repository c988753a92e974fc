"""Each cell's difference from the mean cell, in SOC, capacity, resistance and sensor offset.

Every cell carries the same current, so one covariance and one gain serve them all. This is also the state
of balance correction (Wang 2018, section 2.3): it hands the mean cell's filter the voltage that imbalance
adds where the OCV bends.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import coefficient, ocv_q10
from cellwarden_fw.estimate.collapse import follow_collapse
from cellwarden_fw.estimate.formats import FULL, SOC_PER_C_MS_Q3, SOC_UNIT, gain_q15, weigh
from cellwarden_fw.estimate.inputs import hysteresis_swing, swing
from cellwarden_fw.estimate.kalman import NOISE, correct, set_sensitivity
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp, mul_q15, saturate
from cellwarden_fw.viper import const, kernel

_SOC_BITS = const(26)  # a whole capacity from the mean
_SPANS_IN_A_UNIT_Q4 = const(round(16 * SOC_UNIT * FULL / (2 * tuning.CELL_REACH)))


@kernel
def follow(s: State, m: Image) -> None:
    """One step of the spread filter, after the mean cell's."""
    mean = _count_cells(s)
    _compare_voltages(s, m)
    _recentre(s, mean)
    if s[at.TRUSTED] and not follow_collapse(s, m):
        _correct_cells(s, m)


@kernel
def _count_cells(s: State) -> int:
    """Count what each cell's own capacity and bleed resistor add. Returns the mean of the differences."""
    moved = s[at.MOVED]
    change = hysteresis_swing(moved)
    total = 0
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        bled = _take_bled(s, cell) if s[at.BLED + cell] >= s[at.CAPACITY_MAH] else 0
        gain = clamp(s[at.CELL_GAIN + own], tuning.LEAST_GAIN, tuning.MOST_GAIN)
        s[at.CELL_GAIN + own] = gain
        soc = s[at.CELL_SOC + own] + mul_q15(moved, gain_q15(gain)) - bled
        s[at.CELL_SOC + own] = saturate(soc, _SOC_BITS)
        total += s[at.CELL_SOC + own]
        swing(s, at.BRANCHES + cell, change - bled // 8)  # close to `hysteresis_swing(bled)`
    return total // s[at.SERIES]


@kernel
def _take_bled(s: State, cell: int) -> int:
    """The SOC that a cell's resistor has drawn. What is under 1C for a millisecond waits."""
    c_ms = s[at.BLED + cell] // s[at.CAPACITY_MAH]
    s[at.BLED + cell] %= s[at.CAPACITY_MAH]
    return (c_ms * SOC_PER_C_MS_Q3) >> 3


@kernel
def _resting(s: State, m: Image, difference: int, hysteresis: int) -> int:
    """The part of the voltage at rest that differs between cells."""
    ocv = ocv_q10(m, s[at.SURFACE] + difference) >> 8
    return ocv + (coefficient(s, term.HYSTERESIS) * (hysteresis >> 8) >> 8)


@kernel
def _compare_voltages(s: State, m: Image) -> None:
    """Turn each cell's voltage into its innovation: its measured less its predicted gap to the mean."""
    polarisation = s[at.POLARISATION] >> 4
    total = 0
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        resting = _resting(s, m, s[at.CELL_SOC + own], s[at.BRANCHES + cell])
        total += resting
        sag = polarisation * (s[at.CELL_RESISTANCE + own] >> 14) >> 7
        s[at.RESIDUALS + cell] -= resting + sag + (s[at.CELL_OFFSET + own] >> 16)
    mean = total // s[at.SERIES]
    s[at.CURVATURE] = mean - _resting(s, m, 0, s[at.INPUTS + term.HYSTERESIS])
    for cell in range(s[at.SERIES]):
        s[at.RESIDUALS + cell] = s[at.RESIDUALS + cell] + mean - s[at.VOLTAGE] if s[at.TRUSTED] else 0


@kernel
def _recentre(s: State, mean: int) -> None:
    """What all the cells have lost belongs to the mean cell."""
    s[at.SOC] += mean
    for cell in range(s[at.SERIES]):
        s[at.CELL_SOC + cell * at.CELL_WORDS] -= mean


@kernel
def _correct_cells(s: State, m: Image) -> None:
    """The shared gain is the one that suits the emptiest cell, since that one ends the flight."""
    soc = s[at.SURFACE] + s[at.CELL_SOC + s[at.EMPTIEST]]
    rise = (ocv_q10(m, soc + tuning.CELL_REACH) - ocv_q10(m, soc - tuning.CELL_REACH)) >> 8
    set_sensitivity(s, at.SPREAD, at.CELL_SOC, max(rise, 0) * _SPANS_IN_A_UNIT_Q4 >> 4)
    set_sensitivity(s, at.SPREAD, at.CELL_RESISTANCE, s[at.POLARISATION] // 2)
    noise = tuning.CELL_NOISE + weigh(abs(s[at.POLARISATION]), tuning.CELL_NOISE_OF_POLARISATION)
    s[at.SPREAD + NOISE] = noise + tuning.CELL_NOISE_OF_IMBALANCE * s[at.IMBALANCE]
    correct(s, at.SPREAD)
