"""Kalman algebra in 32 bits, shared by the RP-UKF, PGILS and the cell-spread filter.

A filter is named by its header's place in the state array, and a state by its own: `variance(s, UKF, SOC)`.
`COUNT` state vectors may share one covariance and so one gain, each with its own innovation: that is what
makes sixteen cells cheap. Noise, innovations and sensitivities (for one unit of each state) share any unit.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import (
    LARGEST,
    clamp,
    divide_rounded,
    mul_floor,
    saturate,
    shift_rounded,
)
from cellwarden_fw.viper import const, kernel

# The words of a header
SIZE = const(0)  # states in a vector
COUNT = const(1)  # vectors
STATES_AT = const(2)
COVARIANCE_AT = const(3)
INNOVATIONS_AT = const(4)
NOISE = const(5)  # the measurement's sigma
SENSITIVITIES = const(6)  # h, a word for each state

_STATE_BITS = const(27)  # +-8 units
_CROSS_BITS = const(14)
_LEAST_VARIANCE = const(16)  # so that rounding cannot make one negative
_WOUND_UP = const(1 << 28)  # process noise stops at a sigma of half a unit
_SIXTEENTH = const(1 << 26)  # in Q30


@kernel
def covariance_at(s: State, header: int, row: int, column: int) -> int:
    """Where the covariance of two states is kept."""
    first = s[header + STATES_AT]
    return s[header + COVARIANCE_AT] + (row - first) * s[header + SIZE] + column - first


@kernel
def variance(s: State, header: int, state: int) -> int:
    return s[covariance_at(s, header, state, state)]


@kernel
def set_variance(s: State, header: int, state: int, value: int) -> None:
    s[covariance_at(s, header, state, state)] = value


@kernel
def sensitivity(s: State, header: int, state: int) -> int:
    return s[header + SENSITIVITIES + state - s[header + STATES_AT]]


@kernel
def set_sensitivity(s: State, header: int, state: int, value: int) -> None:
    s[header + SENSITIVITIES + state - s[header + STATES_AT]] = value


@kernel
def times_state(per_unit: int, value: int) -> int:
    """What a state of that value adds to a measurement."""
    return mul_floor(per_unit, value >> 12, 12)


@kernel
def observe_only(s: State, header: int, state: int, value: int) -> None:
    """Make the next measurement one of this state alone, with `value` for its sensitivity."""
    for i in range(s[header + SIZE]):
        s[header + SENSITIVITIES + i] = 0
    set_sensitivity(s, header, state, value)


@kernel
def decorrelate(s: State, header: int) -> None:
    """Keep the variances, and forget how the states' errors go together."""
    n = s[header + SIZE]
    for i in range(n * n):
        if i % (n + 1):
            s[s[header + COVARIANCE_AT] + i] = 0


@kernel
def shear(s: State, header: int, state: int, source: int, share: int) -> None:
    """P = A P A', where A does `state += share * source`. `share` is in Q30."""
    first = s[header + STATES_AT]
    last = first + s[header + SIZE]
    for other in range(first, last):
        part = _mul_q30(s[covariance_at(s, header, source, other)], share)
        s[covariance_at(s, header, state, other)] += part
    for other in range(first, last):
        part = _mul_q30(s[covariance_at(s, header, other, source)], share)
        s[covariance_at(s, header, other, state)] += part


@kernel
def _mul_q30(a: int, b: int) -> int:
    """By halves of 15 bits. The product of the two low halves is under one count."""
    middle = ((a >> 15) * (b & 0x7FFF) >> 1) + ((a & 0x7FFF) * (b >> 15) >> 1)
    return (a >> 15) * (b >> 15) + shift_rounded(middle, 14)


@kernel
def fade(s: State, header: int, state: int, share: int) -> None:
    """The covariance after a state has lost `share` of itself, in Q30."""
    shear(s, header, state, state, 0 - share)


@kernel
def cap_variance(s: State, header: int, state: int, most: int) -> None:
    own = covariance_at(s, header, state, state)
    while s[own] > most:
        fade(s, header, state, _SIXTEENTH)


@kernel
def add_noise(s: State, header: int, state: int, noise: int) -> None:
    """P = P + Q."""
    own = covariance_at(s, header, state, state)
    if s[own] < _WOUND_UP:
        s[own] += noise


@kernel
def wander(s: State, header: int, state: int, elapsed: int, walk: int) -> None:
    """Process noise for the time or the charge that has `elapsed`, at a rate from `formats.walk_in_...`."""
    add_noise(s, header, state, mul_floor(elapsed, walk, 12))


@kernel
def correct(s: State, header: int) -> None:
    """The update for one scalar measurement: K = P h / (h' P h + R), P -= K h' P, x += K e."""
    n = s[header + SIZE]
    span = 0
    for i in range(n):
        span += abs(s[header + SENSITIVITIES + i])
    # The floor lets one update shrink a variance by 256 at most, which 14-bit gains can do without harm.
    noise = max(s[header + NOISE], (span >> 4) + 1)
    span += noise
    # From here on the measurement is in 2^-15 of the span, whatever its own unit.
    scale = LARGEST // span
    for i in range(n):
        s[at.WEIGHTS + i] = shift_rounded(s[header + SENSITIVITIES + i] * scale, 15)
    noise = (noise * scale) >> 15
    expected = noise * noise + _project(s, header)

    # Keep 14 bits of P h and 16 of the innovation's variance, and carry their exponents apart.
    cross_shift = _shorten_cross(s, n)
    expected_shift = 14
    while expected_shift > 6 and expected_shift + 5 > cross_shift and expected >> (expected_shift + 15) == 0:
        expected_shift -= 1
    expected = max(expected >> expected_shift, 1 << 15)
    for i in range(n):
        s[at.GAINS + i] = divide_rounded(s[at.CROSS + i] << 15, expected)
    _shrink_covariance(s, header, expected_shift + 15 - 2 * cross_shift)
    _move_states(s, header, span, expected_shift + 6 - cross_shift)


@kernel
def _project(s: State, header: int) -> int:
    """Leave P h at CROSS, and return h' P h."""
    n = s[header + SIZE]
    row = s[header + COVARIANCE_AT]
    total = 0
    for i in range(n):
        high = 0
        low = 0
        for j in range(n):
            p = s[row + j]
            weight = s[at.WEIGHTS + j]
            high += (p >> 15) * weight
            low += (p & 0x7FFF) * weight
        s[at.CROSS + i] = high + (low >> 15)
        total += mul_floor(s[at.CROSS + i], s[at.WEIGHTS + i], 15)
        row += n
    return max(total, 0)


@kernel
def _shorten_cross(s: State, n: int) -> int:
    """Shift P h down to _CROSS_BITS, and return by how much."""
    largest = 0
    for i in range(n):
        largest |= abs(s[at.CROSS + i])
    shift = 0
    while largest >> (shift + _CROSS_BITS):
        shift += 1
    for i in range(n):
        s[at.CROSS + i] = shift_rounded(s[at.CROSS + i], shift)
    return shift


@kernel
def _shrink_covariance(s: State, header: int, shift: int) -> None:
    """P -= K (P h)', over 2^shift. One triangle is worked out and mirrored, so P stays symmetric."""
    n = s[header + SIZE]
    first = s[header + COVARIANCE_AT]
    down = max(shift, 1)
    half = 1 << (down - 1)
    for i in range(n):
        gain = s[at.GAINS + i] << (down - shift)
        row = first + i * n
        for j in range(i + 1):
            p = s[row + j] - ((gain * s[at.CROSS + j] + half) >> down)
            s[row + j] = p
            s[first + j * n + i] = p
        s[row + i] = max(s[row + i], _LEAST_VARIANCE)


@kernel
def _move_states(s: State, header: int, span: int, shift: int) -> None:
    """x += K e, over 2^shift, for each vector. An innovation counts for no more than the span."""
    n = s[header + SIZE]
    scale = LARGEST // span
    half = 1 << (shift - 1)
    state = s[header + STATES_AT]
    for vector in range(s[header + COUNT]):
        error = clamp(s[s[header + INNOVATIONS_AT] + vector], 0 - span, span)
        error = shift_rounded(error * scale, 15)
        for i in range(n):
            s[state] = saturate(s[state] + ((s[at.GAINS + i] * error + half) >> shift), _STATE_BITS)
            state += 1
