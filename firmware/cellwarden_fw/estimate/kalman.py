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
    for i in range(h, h + n):
        total += s[i] ^ (s[i] >> 31)
    # The floor lets one update shrink a variance by 256 at most, which 14-bit gains can do without harm.
    noise = s[header + NOISE]
    if noise <= total >> 4:
        noise = (total >> 4) + 1
    total += noise
    scale = 0x3FFF_FFFF // total  # from here on, the sensitivities and the noise add up to under 2^15
    for i in range(n):
        s[_GAINS + i] = (s[h + i] * scale + 16384) >> 15
    first = s[header + COVARIANCE_AT]
    at = first - _GAINS
    variance = 0
    largest = 0
    for i in range(n):
        cross = 0
        low = 0
        for j in range(_GAINS, _GAINS + n):
            p = s[at + j]
            gain = s[j]
            cross += (p >> 15) * gain
            low += (p & 32767) * gain
        at += n
        cross += low >> 15
        s[_CROSS + i] = cross
        gain = s[_GAINS + i]
        variance += (cross >> 15) * gain + (((cross & 32767) * gain) >> 15)
        largest |= cross ^ (cross >> 31)
    noise = (noise * scale) >> 15
    variance = noise * noise + (variance if variance > 0 else 0)

    # Keep 14 bits of P h and 16 of the innovation's variance, and carry their exponents apart.
    coarse = 0
    while largest >> (coarse + 14):
        coarse += 1
    down = 14
    while down > 6 and down + 5 > coarse and variance >> (down + 15) == 0:
        down -= 1
    variance >>= down
    if variance < 0x8000:
        variance = 0x8000
    shift = down + 15 - 2 * coarse
    up = 0
    if shift < 1:
        up = 1 - shift
        shift = 1
    half = 1 << (shift - 1)
    for i in range(n):
        cross = (s[_CROSS + i] + ((1 << coarse) >> 1)) >> coarse
        s[_CROSS + i] = cross
        gain = ((cross << 15) + (variance >> 1)) // variance
        s[_GAINS + i] = gain
        gain <<= up
        at = first + i * n
        low = first + i
        for j in range(_CROSS, _CROSS + i + 1):
            p = s[at] - ((gain * s[j] + half) >> shift)
            s[at] = p
            s[low] = p
            at += 1
            low += n
        if p < 16:
            s[at - 1] = 16

    shift = down + 6 - coarse
    half = 1 << (shift - 1)
    at = s[header + STATES_AT]
    first = s[header + INNOVATIONS_AT]
    for i in range(first, first + s[header + COUNT]):
        error = s[i]
        if error ^ (error >> 31) > total:
            error = (error >> 31) ^ total
        error = (error * scale + 16384) >> 15
        for j in range(_GAINS, _GAINS + n):
            p = s[at] + ((s[j] * error + half) >> shift)
            s[at] = (p >> 31) ^ 0x7FF_FFFF if (p + 0x800_0000) >> 28 else p
            at += 1


@micropython.viper
def shear(s: ptr32, header: int, i: int, j: int, share: int, noise: int) -> object:
    """The covariance after `state i += share * state j`, with process noise until the variance is 1/4.

    `share` is in 2^-30. With j = i and a negative share, the state fades.
    """
    n = s[header + SIZE]
    first = s[header + COVARIANCE_AT]
    if share:
        high = share >> 15
        share &= 32767
        for k in range(2 * n):  # the row, then the column
            at = first + (i * n + k if k < n else (k - n) * n + i)
            p = s[at + (j - i) * (n if k < n else 1)]
            s[at] += (p >> 15) * high + ((((p >> 15) * share >> 1) + ((p & 32767) * high >> 1) + 8192) >> 14)
    at = first + i * n + i
    if s[at] < 1 << 28:
        s[at] += noise
