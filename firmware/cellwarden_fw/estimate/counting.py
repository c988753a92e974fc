"""Count charge on every sample, and turn a second's samples into the means of one estimator step."""

from cellwarden_fw.estimate.arithmetic import root
from cellwarden_fw.viper import const, micropython, ptr32

_SERIES = const(0)
_CAPACITY_MAH = const(1)
_GATHERED_MS = const(2)
_CHARGE_HIGH = const(3)
_CHARGE_LOW = const(4)
_WEIGHT = const(5)
_DT_MS = const(6)
_CURRENT_MA = const(7)
_C_RATE = const(8)
_VOLTAGE = const(9)
_TRUSTED = const(10)
_SOB_PPB = const(11)
_IMBALANCE = const(12)
_SUMS = const(58)
_BLED = const(74)
_RESIDUALS = const(90)


@micropython.viper
def gather(s: ptr32, cell_uv: ptr32, bleed_ma: ptr32, dt_ms: int, current_ma: int, weight: int) -> int:
    """Add a sample of at most 62 s (300 s under C/4). `weight`, up to 2048, is 0 for voltages in doubt.

    Returns the milliseconds gathered. Charge is kept in two words, so that none is rounded away.
    """
    if (current_ma + 0x100000) >> 21:
        current_ma = (current_ma >> 31) ^ 0xFFFFF
    low = s[_CHARGE_LOW] + current_ma * (dt_ms & 1023)
    s[_CHARGE_HIGH] += current_ma * (dt_ms >> 10) + (low >> 10)
    s[_CHARGE_LOW] = low & 1023
    s[_WEIGHT] += weight
    cell = s[_SERIES]
    while cell:
        cell -= 1
        volts = (cell_uv[cell] + 8) >> 4
        if volts < 0:
            volts = 0
        if volts > 406_250:  # 6.5 V, times a total weight under 5,000, fits
            volts = 406_250
        s[_SUMS + cell] += volts * weight
        s[_BLED + cell] += bleed_ma[cell] * dt_ms
    s[_GATHERED_MS] += dt_ms
    return s[_GATHERED_MS]


@micropython.viper
def close(s: ptr32) -> object:
    """End the step: mean current and C-rate, each cell's mean voltage, and the state of balance."""
    dt = s[_GATHERED_MS] or 1
    high = s[_CHARGE_HIGH]
    low = ((high % dt) << 10) + s[_CHARGE_LOW]
    if s[_SERIES] == 1:  # a lone cell is the mean cell, so its bleed is part of the current
        low -= s[_BLED]
        s[_BLED] = 0
    current = ((high // dt) << 10) + low // dt
    s[_CHARGE_LOW] = low % dt
    s[_CHARGE_HIGH] = 0
    s[_GATHERED_MS] = 0
    s[_DT_MS] = dt
    s[_CURRENT_MA] = current
    capacity = s[_CAPACITY_MAH]
    high = (current << 9) // capacity
    if (high + 0x10000) >> 17:
        high = (high >> 31) ^ 0xFFFF
    s[_C_RATE] = (high << 9) + (((current << 9) % capacity) << 9) // capacity
    weight = s[_WEIGHT]
    s[_TRUSTED] = weight
    if weight:
        s[_WEIGHT] = 0
        series = s[_SERIES]
        mean = 0
        cell = series
        while cell:
            cell -= 1
            s[_RESIDUALS + cell] = s[_SUMS + cell] // weight
            s[_SUMS + cell] = 0
            mean += s[_RESIDUALS + cell]
        mean //= series
        s[_VOLTAGE] = mean
        squares = 0
        while cell < series:
            low = ((s[_RESIDUALS + cell] - mean) * 3953) // (mean // 8 + 1)  # 31,623 = sqrt(10^9) for 1
            if (low + 0x4000) >> 15:
                low = 0x4000
            squares += (low * low) >> 2
            cell += 1
        squares = (squares // series) << 2
        s[_SOB_PPB] = squares
        s[_IMBALANCE] = int(root(squares)) if squares else 0
