"""Each cell's difference from the mean cell, in SOC, capacity, resistance and sensor offset.

Every cell carries the same current, so one covariance and one gain serve them all. This is also the state
of balance correction (after Wang 2018): it hands the mean cell's filter the voltage that imbalance adds
where the OCV bends, and names the cell that endurance must follow.
"""

from cellwarden_fw.estimate.kalman import correct
from cellwarden_fw.viper import const, micropython, ptr16, ptr32

_SERIES = const(0)
_CAPACITY_MAH = const(1)
_VOLTAGE = const(9)
_TRUSTED = const(10)
_IMBALANCE = const(12)
_SURFACE = const(17)
_POLARISATION = const(20)
_MOVED = const(25)
_CURVATURE = const(26)
_SOC_PPM = const(28)
_HIGHEST = const(29)
_EMPTIEST = const(30)
_CELL_SIGMA = const(31)
_COEFFICIENTS = const(32)
_BLED = const(74)
_RESIDUALS = const(90)
_UKF = const(119)
_SPREAD = const(139)
_TOP = const(152)
_INPUTS = const(170)
_SOC = const(180)
_UKF_P = const(186)
_SPREAD_P = const(228)
_BRANCHES = const(244)
_CELLS = const(260)
_NOISE = const(5)
_SENSITIVITIES = const(6)
_OCV = const(16)

_FULL = const(1 << 26)


@micropython.viper
def follow(state: object, m: ptr16) -> object:
    """Count what each cell's own capacity and bleed resistor add, then correct from its voltage."""
    s = ptr32(state)
    series = s[_SERIES]
    moved = s[_MOVED]
    polarisation = s[_POLARISATION] >> 4
    swing = (moved * 25 + 96) // 192
    soc_sum = 0
    ocv_sum = 0
    cell = 0
    at = _CELLS
    while cell <= series:  # the last turn is for the mean cell
        soc = 0
        branch = s[_INPUTS + 1]
        if cell < series:
            gain = s[at + 1] >> 12
            soc = s[at] + (moved >> 15) * gain + (((moved & 32767) * gain + 16384) >> 15)
            branch = s[_BRANCHES + cell] + swing
            if s[_BLED + cell] >= s[_CAPACITY_MAH]:
                gain = (s[_BLED + cell] // s[_CAPACITY_MAH] * 149) >> 3  # 2^26 / 3,600,000
                s[_BLED + cell] %= s[_CAPACITY_MAH]
                soc -= gain
                branch -= gain >> 3
            if (branch + (1 << 18)) >> 19:
                branch = (branch >> 31) ^ 0x3FFFF
            s[_BRANCHES + cell] = branch
            if (soc + _FULL) >> 27:
                soc = (soc >> 31) ^ (_FULL - 1)
            s[at] = soc
            soc_sum += soc
        soc = ((soc + s[_SURFACE]) >> 6) * 100 + (4 << 20)
        if soc < 0:
            soc = 0
        if soc >= 108 << 20:
            soc = (108 << 20) - 1
        gain = _OCV + (soc >> 20)
        ocv = (m[gain] << 2) + (((m[gain + 1] - m[gain]) * ((soc >> 10) & 1023)) >> 8)
        ocv += (s[_COEFFICIENTS + 1] * (branch >> 8)) >> 8
        if cell < series:
            ocv_sum += ocv
            s[_RESIDUALS + cell] -= ocv + ((polarisation * (s[at + 2] >> 14)) >> 7) + (s[at + 3] >> 16)
        cell += 1
        at += 4
    ocv_sum //= series
    s[_CURVATURE] = ocv_sum - ocv
    soc_sum //= series  # what all cells lost belongs to the mean cell
    s[_SOC] += soc_sum
    ocv_sum -= s[_VOLTAGE]
    while series:
        series -= 1
        s[_CELLS + 4 * series] -= soc_sum
        s[_RESIDUALS + series] = s[_RESIDUALS + series] + ocv_sum if s[_TRUSTED] else 0
    if s[_TRUSTED]:
        s[_SPREAD + _SENSITIVITIES] = s[_UKF + _SENSITIVITIES]
        s[_SPREAD + _SENSITIVITIES + 2] = polarisation << 3
        s[_SPREAD + _NOISE] = 1000 + ((polarisation ^ (polarisation >> 31)) << 2) + (s[_IMBALANCE] << 3)
        correct(state, _SPREAD)


@micropython.viper
def report(s: ptr32, soc_ppm: ptr32, sigma_ppm: ptr32) -> object:
    """Each cell's SOC and sigma, and the pack's SOC. Only here is SOC held between empty and full."""
    series = s[_SERIES]
    sigma = s[_CELL_SIGMA]
    cell = 2
    while cell:  # Newton's square root, from the last step's
        sigma = ((sigma + (s[_UKF_P] + s[_SPREAD_P]) // sigma) >> 1) + 1
        cell -= 1
    s[_CELL_SIGMA] = sigma
    sigma = (sigma * 61) >> 3 if sigma < 0x10000 else 500_000
    top = s[_TOP] >> 10
    lowest = 1 << 20
    least = lowest
    highest = 0
    while cell < series:
        at = _CELLS + 4 * cell
        soc = (s[_SOC] + s[at]) >> 10
        if soc < 0:
            soc = 0
        if soc > highest:
            highest = soc
        if soc < lowest:
            lowest = soc
        charge = soc - (((soc >> 2) * (s[at + 1] >> 14)) >> 11)
        if charge < least:
            least = charge
            s[_EMPTIEST] = at
        soc_ppm[cell] = (soc * 15625 // ((top + 3) >> 2)) << 4 if soc < top else 1_000_000
        sigma_ppm[cell] = sigma
        cell += 1
    s[_HIGHEST] = highest << 10
    # The pack is empty with its lowest cell, and full with its highest.
    s[_SOC_PPM] = (lowest * 15625 // ((lowest + top - highest + 3) >> 2)) << 4 if highest < top else 1_000_000
    if lowest == 0:
        s[_SOC_PPM] = 0
    # Charge past the mark moves the mark, so that SOC falls with the first discharge. Use brings it back.
    used = 0 - s[_MOVED] if s[_MOVED] < 0 else 0
    if highest > top:
        s[_TOP] = highest << 10 if highest < 72_000 else 72_000 << 10
    elif top > 65536:
        s[_TOP] -= used >> 1 if used >> 1 < s[_TOP] - _FULL else s[_TOP] - _FULL
    elif top < 65536:
        s[_TOP] += used >> 3
