"""Count charge on every sample, and turn a second's samples into the means of one estimator step."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.formats import HIGHEST_VOLTS
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp, root, saturate, shift_rounded
from cellwarden_fw.viper import const, kernel, ptr32

_CURRENT_BITS = const(20)  # 1,048 A
_LOW_BITS = const(10)  # of CHARGE_LOW
_LOW_MASK = const((1 << _LOW_BITS) - 1)
_ROOT_BILLION_OVER_8 = const(round(1e9**0.5 / 8))
_DEVIATION_BITS = const(14)  # half the mean voltage


@kernel
def gather(s: State, cell_uv: ptr32, bleed_ma: ptr32, dt_ms: int, current_ma: int, weight: int) -> int:
    """Add a sample of at most 62 s (300 s under C/4). `weight`, up to 2048, is 0 for voltages in doubt.

    Returns the milliseconds gathered. Charge is kept in two words, so that none is rounded away.
    """
    current_ma = saturate(current_ma, _CURRENT_BITS)
    low = s[at.CHARGE_LOW] + current_ma * (dt_ms & _LOW_MASK)
    s[at.CHARGE_HIGH] += current_ma * (dt_ms >> _LOW_BITS) + (low >> _LOW_BITS)
    s[at.CHARGE_LOW] = low & _LOW_MASK
    s[at.WEIGHT] += weight
    for cell in range(s[at.SERIES]):
        s[at.SUMS + cell] += clamp(shift_rounded(cell_uv[cell], 4), 0, HIGHEST_VOLTS) * weight
        s[at.BLED + cell] += bleed_ma[cell] * dt_ms
    s[at.GATHERED_MS] += dt_ms
    return s[at.GATHERED_MS]


@kernel
def close(s: State) -> None:
    """End the step, and leave its means."""
    s[at.DT_MS] = s[at.GATHERED_MS] or 1
    s[at.GATHERED_MS] = 0
    s[at.CURRENT_MA] = _mean_current(s)
    s[at.C_RATE] = _c_rate(s[at.CURRENT_MA], s[at.CAPACITY_MAH])
    s[at.MEASURED] = s[at.TRUSTED] = s[at.WEIGHT]
    if s[at.WEIGHT]:
        s[at.VOLTAGE] = _mean_voltage(s)
        s[at.SOB_PPB] = _state_of_balance(s)
        s[at.IMBALANCE] = root(s[at.SOB_PPB]) if s[at.SOB_PPB] else 0


@kernel
def _mean_current(s: State) -> int:
    """Long division of the charge by the step. The remainder is the next step's."""
    dt_ms = s[at.DT_MS]
    high = s[at.CHARGE_HIGH]
    low = ((high % dt_ms) << _LOW_BITS) + s[at.CHARGE_LOW]
    if s[at.SERIES] == 1:  # a lone cell is the mean cell, so its bleed is part of the current
        low -= s[at.BLED]
        s[at.BLED] = 0
    s[at.CHARGE_HIGH] = 0
    s[at.CHARGE_LOW] = low % dt_ms
    return ((high // dt_ms) << _LOW_BITS) + low // dt_ms


@kernel
def _c_rate(current_ma: int, capacity_mah: int) -> int:
    """Long division again, nine bits at a time."""
    high = saturate((current_ma << 9) // capacity_mah, 16)
    return (high << 9) + (((current_ma << 9) % capacity_mah) << 9) // capacity_mah


@kernel
def _mean_voltage(s: State) -> int:
    """Wang 2018, Eq. 1. Leaves each cell's own voltage at RESIDUALS."""
    total = 0
    for cell in range(s[at.SERIES]):
        s[at.RESIDUALS + cell] = s[at.SUMS + cell] // s[at.WEIGHT]
        s[at.SUMS + cell] = 0
        total += s[at.RESIDUALS + cell]
    s[at.WEIGHT] = 0
    return total // s[at.SERIES]


@kernel
def _state_of_balance(s: State) -> int:
    """Wang 2018, Eq. 3: the mean of ((U_i - U_A) / U_A)^2, in parts per billion."""
    mean = s[at.VOLTAGE]
    quarters = 0
    for cell in range(s[at.SERIES]):
        deviation = (s[at.RESIDUALS + cell] - mean) * _ROOT_BILLION_OVER_8 // (mean // 8 + 1)
        deviation = clamp(deviation, -1 << _DEVIATION_BITS, 1 << _DEVIATION_BITS)
        quarters += (deviation * deviation) >> 2
    return (quarters // s[at.SERIES]) << 2
