"""Kalman algebra in 32 bits, shared by the RP-UKF, PGILS and the cell-spread filter.

A filter is a header in the state array, at the offsets below. `COUNT` state vectors may share one covariance
and so one gain, each with its own innovation: that is what makes sixteen cells cheap. Noise, innovations and
sensitivities (for one unit of each state) are in any one unit.
"""

from cellwarden_fw.viper import const, micropython, ptr32

SIZE = const(0)
COUNT = const(1)
STATES_AT = const(2)
COVARIANCE_AT = const(3)
INNOVATIONS_AT = const(4)
NOISE = const(5)  # a sigma
SENSITIVITIES = const(6)

_GAINS = const(106)
_CROSS = const(_GAINS + 6)


@micropython.viper
def correct(s: ptr32, header: int) -> object:
    """The update for one scalar measurement."""
    n = s[header + SIZE]
    h = header + SENSITIVITIES
    total = 0
    i = 0
    while i < n:
        total += s[h + i] ^ (s[h + i] >> 31)
        i += 1
    # The floor lets one update shrink a variance by 256 at most, which 14-bit gains can do without harm.
    noise = s[header + NOISE]
    if noise <= total >> 4:
        noise = (total >> 4) + 1
    total += noise
    scale = 0x3FFF_FFFF // total  # from here on, the sensitivities and the noise add up to under 2^15
    while i:
        i -= 1
        s[_GAINS + i] = (s[h + i] * scale + 16384) >> 15
    at = s[header + COVARIANCE_AT]
    variance = 0
    largest = 0
    while i < n:
        cross = 0
        j = 0
        while j < n:
            cross += (s[at] >> 15) * s[_GAINS + j] + (((s[at] & 32767) * s[_GAINS + j]) >> 15)
            at += 1
            j += 1
        s[_CROSS + i] = cross
        variance += (cross >> 15) * s[_GAINS + i] + (((cross & 32767) * s[_GAINS + i]) >> 15)
        largest |= cross ^ (cross >> 31)
        i += 1
    noise = (noise * scale) >> 15
    variance = noise * noise + (variance if variance > 0 else 0)

    # Keep 14 bits of P h and 16 of the innovation's variance, and carry their exponents apart.
    coarse = 0
    while largest >> (coarse + 14):
        coarse += 1
    down = 6
    while variance >> (down + 16) or down + 6 < coarse:
        down += 1
    variance = (variance >> down) | 0x4000 if variance >> down < 0x4000 else variance >> down
    while i:
        i -= 1
        cross = (s[_CROSS + i] + ((1 << coarse) >> 1)) >> coarse
        s[_CROSS + i] = cross
        s[_GAINS + i] = ((cross << 15) + (variance >> 1)) // variance

    shift = down + 15 - 2 * coarse
    up = 0
    if shift < 0:
        up = 0 - shift
        shift = 0
    half = (1 << shift) >> 1
    at = s[header + COVARIANCE_AT]
    while i < n:
        j = 0
        while j <= i:
            cross = s[at + i * n + j] - ((((s[_GAINS + i] * s[_CROSS + j]) << up) + half) >> shift)
            if j == i and cross < 16:
                cross = 16
            s[at + i * n + j] = cross
            s[at + j * n + i] = cross
            j += 1
        i += 1

    shift = down + 6 - coarse
    half = (1 << shift) >> 1
    at = s[header + STATES_AT]
    i = 0
    while i < s[header + COUNT]:
        error = s[s[header + INNOVATIONS_AT] + i]
        if error ^ (error >> 31) > total:
            error = (error >> 31) ^ total
        error = (error * scale + 16384) >> 15
        j = 0
        while j < n:
            cross = s[at] + ((s[_GAINS + j] * error + half) >> shift)
            if (cross + 0x800_0000) >> 28:
                cross = (cross >> 31) ^ 0x7FF_FFFF
            s[at] = cross
            at += 1
            j += 1
        i += 1


@micropython.viper
def shear(s: ptr32, header: int, i: int, j: int, share: int, noise: int) -> object:
    """The covariance after `state i += share * state j`, with process noise until the variance is 1/4.

    `share` is in 2^-30. With j = i and a negative share, the state fades.
    """
    n = s[header + SIZE]
    first = s[header + COVARIANCE_AT]
    high = share >> 15
    share &= 32767
    k = 0
    while k < 2 * n:  # the row, then the column
        at = first + (i * n + k if k < n else (k - n) * n + i)
        p = s[at + (j - i) * (n if k < n else 1)]
        s[at] += (p >> 15) * high + ((((p >> 15) * share >> 1) + ((p & 32767) * high >> 1) + 8192) >> 14)
        k += 1
    at = first + i * n + i
    if s[at] < 1 << 28:
        s[at] += noise
