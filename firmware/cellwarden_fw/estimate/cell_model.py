"""The cell model: its inputs, and the voltage that they give.

The model is 16-bit words: version, capacity in mAh (low, high), diffusion (2^-16 h), core heating
(2^-10 K), OCV sigma (16 uV), resistance sigma (2^-16), a spare; 8 temperatures (0.01 K above -75 C); the
OCV at each percent from -4 to 104 (64 uV above 1 V); then for each temperature and each twelfth of SOC,
nine coefficients and the fit's sigma (64 uV, plus 32,768).
"""

from cellwarden_fw.viper import const, micropython, ptr16, ptr32

IMAGE_VERSION = const(1)
IMAGE_WORDS = const(1165)
DIFFUSION = const(3)
CORE_HEATING = const(4)
OCV_SIGMA = const(5)
RESISTANCE_SIGMA = const(6)
TEMPERATURES = const(8)
OCV = const(16)
TABLES = const(125)
TYPICAL_SIGMA = const(TABLES + 5 * 130 + 6 * 10 + 9)  # at 25 C, half full

_TEMP_CDEG = const(13)
_TABLE_ROW = const(14)
_WARMTH = const(15)
_LEAD = const(16)
_FAST = const(18)
_SLOW = const(19)
_POLARISATION = const(20)
_FAST_SCALE = const(21)
_SLOW_SCALE = const(22)
_COEFFICIENTS = const(32)
_TAUS_MS = const(42)
_WARM_UP_MS = const(154)
_INPUTS = const(170)


@micropython.viper
def drive(s: ptr32, source: int, target: int, c_rate: int, dt_ms: int) -> object:
    """Write at `target` the inputs at `source` after `dt_ms` at `c_rate`. Hysteresis is left alone."""
    size = c_rate ^ (c_rate >> 31)
    if size > 63 << 18:
        size = 63 << 18
    sign = (c_rate >> 31) | 1
    c_rate = size * sign
    s[target + 2] = c_rate
    s[target + 3] = ((1 << 18) - 0x3FFF_FFFF // (4096 + (size >> 6))) * sign  # c / (1 + |c|)
    quickest = s[_WARM_UP_MS]
    for lag in range(4, 10):
        tau = s[_TAUS_MS - 4 + lag]
        if lag == 9:  # heat follows c^2 / (1 + |c| / 4)
            c_rate = (size >> 9) * ((size << 5) // (16384 + (size >> 6)))
            if c_rate > 63 << 18:
                c_rate = 63 << 18
        elif lag > 6:
            if tau > quickest:
                tau = quickest
            quickest <<= 2
        steps = (tau << 5) // dt_ms + 16  # 32 / gain, for the gain dt / (tau + dt / 2)
        if steps < 32:
            steps = 32
        s[target + lag] = s[source + lag] + (((c_rate - s[source + lag]) << 5) + (steps >> 1)) // steps


@micropython.viper
def locate(s: ptr32, m: ptr16) -> object:
    """Find the core temperature in the tables, and how far the surface SOC leads at it."""
    temp = s[_TEMP_CDEG] + 7500
    slowness = 0x3FFF_FFFF // ((temp * temp) // 95 + 1)  # 2^10 at 25 C
    heating = (((s[_INPUTS + 9] >> 10) * m[CORE_HEATING]) >> 12) * slowness // 655
    temp += heating if heating < 2000 else 2000
    s[_LEAD] = (m[DIFFUSION] * (0x3FFF_FFFF // ((temp * temp) // 95 + 1))) >> 10
    row = TEMPERATURES
    while row < TEMPERATURES + 6 and m[row + 1] < temp:
        row += 1
    warmth = ((temp - m[row]) << 10) // (m[row + 1] - m[row])
    s[_WARMTH] = warmth if warmth < 1024 else 1024
    s[_TABLE_ROW] = TABLES + (row - TEMPERATURES) * 130


@micropython.viper
def voltage(s: ptr32, m: ptr16, soc: int, inputs: int) -> int:
    """Terminal voltage at a surface SOC. Leaves the coefficients and the polarisation in `s`."""
    soc >>= 6
    at = soc * 100 + (4 << 20)
    if at < 0:
        at = 0
    if at >= 108 << 20:
        at = (108 << 20) - 1
    up = (at >> 10) & 1023
    at = OCV + (at >> 20)
    total = 62_500 + ((m[at] * (1024 - up) + m[at + 1] * up + 128) >> 8)
    if soc >> 20:
        soc = 0 if soc < 0 else 0xFFFFF
    soc *= 12
    at = s[_TABLE_ROW] + (soc >> 20) * 10
    up = (soc >> 6) & 16383
    both = (up * s[_WARMTH]) >> 10  # the four corners' weights add up to 2^14
    warm = (s[_WARMTH] << 4) - both
    up -= both
    rest = 16384 - up - warm - both
    fast = 0
    slow = 0
    for term in range(10):
        fine = m[at] * rest + m[at + 10] * up + m[at + 130] * warm + m[at + 140] * both + 8192
        size = (fine >> 14) - 32768
        s[_COEFFICIENTS + term] = size
        load = (s[inputs + term] + 128) >> 8
        # 2^15 times 63 x 2^10 fits. The fraction counts too: on LFP's plateau 64 uV is a tenth of a point.
        size = (size * load + (((fine & 16383) - 8192) * load >> 14) + 128) >> 8
        if term < 2:
            total += size
        elif term < 5:
            fast += size
        elif term < 9:
            slow += size
        at += 1
    if (fast + 0x20000) >> 18:  # 2.1 V, times a scale under 2^14, fits
        fast = (fast >> 31) ^ 0x1FFFF
    if (slow + 0x20000) >> 18:
        slow = (slow >> 31) ^ 0x1FFFF
    s[_FAST] = fast
    s[_SLOW] = slow
    size = ((fast * s[_FAST_SCALE]) >> 12) + ((slow * s[_SLOW_SCALE]) >> 12) + 1
    s[_POLARISATION] = size
    return total + size
