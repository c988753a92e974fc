"""A label is a guess: a prior on capacity with one heavy tail.

Most packs hold about what is believed of them, and a few hold far less. A Gaussian prior that allowed for
those would let the model's errors move every other pack's capacity. So the prior starts narrow, and widens
with the shortfall found so far, as a Student's t does. Widening a prior after the fact is exact in a Kalman
filter: it is a measurement, of the prior's own mean, with a negative variance.

A belief is a few words of the state, at the offsets below.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import soc, weigh
from cellwarden_fw.estimate.kalman import (
    COUNT,
    NOISE,
    SIZE,
    STATES_AT,
    correct,
    covariance_at,
    observe_only,
    variance,
)
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST, clamp, mul_floor, root
from cellwarden_fw.viper import const, kernel

_NARROW = const(0)  # the gain's variance when the belief was taken
_WIDENED = const(1)  # the prior's variance now
_GAINS = const(2)  # each vector's gain when the belief was taken

_ONE_Q15 = const(1 << 15)
_LEAST_USED = const(soc(0.0002))  # less would be a measurement too weak to survive the rounding
_MOST_SIGMAS_Q9 = const(32 << 9)


@kernel
def believe_capacities(s: State) -> None:
    """Take what is known now for the prior, so that a pack that was sound can also be caught failing."""
    _believe(s, at.UKF, at.GAIN, at.BELIEF)
    _believe(s, at.SPREAD, at.CELL_GAIN, at.CELL_BELIEF)


@kernel
def _believe(s: State, header: int, gain: int, belief: int) -> None:
    s[belief + _NARROW] = s[belief + _WIDENED] = variance(s, header, gain)
    for vector in range(s[header + COUNT]):
        s[belief + _GAINS + vector] = s[gain + vector * s[header + SIZE]]


@kernel
def doubt_label(s: State, header: int, gain: int, belief: int, used: int) -> None:
    """Widen the prior toward what the largest shortfall calls for, as fast as the charge `used` allows."""
    shortfall = 0
    for vector in range(s[header + COUNT]):
        shortfall = max(s[gain + vector * s[header + SIZE]] - s[belief + _GAINS + vector], shortfall)
    doubt = min(weigh(shortfall >> 9, tuning.LABEL_DOUBT), _ONE_Q15 - 1)
    wanted = min(s[belief + _NARROW] + doubt * doubt, tuning.MOST_LABEL_DOUBT)
    prior = s[belief + _WIDENED]
    if wanted > max(prior, variance(s, header, gain)):
        growth_q15 = min(used // (tuning.LABEL_DOUBT_SPAN >> 15), _ONE_Q15 // 2)
        s[belief + _WIDENED] = min(prior + mul_floor(prior, growth_q15, 15), wanted)
        # The share of all that the filter knows of the gain that is now withdrawn
        withdrawn = _ratio_q15(variance(s, header, gain), prior)
        withdrawn = withdrawn * (_ONE_Q15 - _ratio_q15(prior, s[belief + _WIDENED])) >> 15
        _withdraw(s, header, gain, belief, (withdrawn << 15) // (_ONE_Q15 - withdrawn))


@kernel
def doubt_surplus(s: State, used: int) -> None:
    """The other tail is light: while the pack seems to hold more than was believed, pull it back."""
    surplus = s[at.BELIEF + _GAINS] - s[at.GAIN]
    if surplus > 0 and used > _LEAST_USED:
        observe_only(s, at.UKF, at.GAIN, _ONE_Q15)
        s[at.UKF + NOISE] = (tuning.SURPLUS_DOUBT << 13) // root(used)
        s[at.INNOVATION] = surplus >> 9
        correct(s, at.UKF)


@kernel
def _ratio_q15(part: int, whole: int) -> int:
    """At most 1."""
    while whole >> 15:
        part >>= 1
        whole >>= 1
    return (min(part, whole) << 15) // whole


@kernel
def _withdraw(s: State, header: int, gain: int, belief: int, growth_q15: int) -> None:
    """With u = P[:, gain] / sigma: P += growth u u', and x += growth u (gain - believed) / sigma."""
    n = s[header + SIZE]
    first = s[header + STATES_AT]
    sigma = root(variance(s, header, gain))
    for i in range(n):
        room = root(LARGEST - variance(s, header, first + i))  # keeps that variance under 1
        s[at.CROSS + i] = clamp(s[covariance_at(s, header, first + i, gain)] // sigma, 0 - room, room)
    for i in range(n):
        for j in range(n):
            part = mul_floor(s[at.CROSS + i] * s[at.CROSS + j], growth_q15, 15)
            s[covariance_at(s, header, first + i, first + j)] += part
    for vector in range(s[header + COUNT]):
        sigmas_q9 = (s[gain + vector * n] - s[belief + _GAINS + vector]) // sigma
        sigmas_q9 = clamp(sigmas_q9, 0 - _MOST_SIGMAS_Q9, _MOST_SIGMAS_Q9)
        for i in range(n):
            s[first + vector * n + i] += (s[at.CROSS + i] * growth_q15 >> 15) * sigmas_q9
