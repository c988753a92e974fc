"""RP-AKF (doi:10.1002/ese3.606, Eq. 10 and 19 to 22) on the gauge's cell model and its three sigma points.

SOC is the only state. The departures are those of the float reference, `methods/estimators/rp_akf.py`,
but that the floor of the measurement noise is a share of the gauge's own.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.formats import weigh
from cellwarden_fw.estimate.kalman import (
    NOISE,
    correct,
    decorrelate,
    observe_only,
    sensitivity,
    set_variance,
    variance,
)
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.optional import tuning
from cellwarden_fw.fixed_point import clamp, root, shift_rounded
from cellwarden_fw.viper import const

_LARGEST = const((1 << 12) - 1)  # of what is squared, so that a running mean's step stays a small int
_LARGEST_SQUARE = const(1 << 24)
_LEAST_VARIANCE = const(64)
_ONE_Q8 = const(1 << 8)


class RpAkf:
    def __init__(self) -> None:
        self.q = 0  # in the SOC variance's format
        self.r = 0  # in (128 uV)^2
        self.memory = 0  # 1 / d of Eq. 5, in Q8: it tends to 1 / (1 - b)
        self.last = self.earlier = 0  # innovations

    def update(self, s: State, header: int) -> None:
        soc, before = s[at.SOC], variance(s, header, at.SOC)
        self._filter(s, header)
        self.memory = _ONE_Q8 + self.memory * (tuning.AKF_MEMORY_STEPS - 1) // tuning.AKF_MEMORY_STEPS
        self._adapt_q(s[at.SOC] - soc, variance(s, header, at.SOC) - before)
        self._adapt_r(s, header)
        s[at.SOC] += self._pid(s[at.INNOVATION])

    def _filter(self, s: State, header: int) -> None:
        """Eq. 19 to 21, with the noises as last adapted."""
        decorrelate(s, header)
        observe_only(s, header, at.SOC, sensitivity(s, header, at.SOC))
        q = max(self.q, tuning.AKF_LEAST_Q * s[at.DT_MS] // 1000)
        set_variance(s, header, at.SOC, min(variance(s, header, at.SOC) + q, tuning.AKF_MOST_VARIANCE))
        floor = weigh(s[header + NOISE], tuning.AKF_FLOOR)
        s[header + NOISE] = max((root(self.r) << 3) * tuning.AKF_ROOT_PERSISTENCE, floor)
        correct(s, header)
        set_variance(s, header, at.SOC, max(variance(s, header, at.SOC), _LEAST_VARIANCE))

    def _adapt_q(self, correction: int, variance_change: int) -> None:
        """Eq. 22, first line."""
        moved = clamp(correction >> 9, -_LARGEST, _LARGEST)
        self.q = self._blend(
            self.q, moved * moved + clamp(variance_change, -_LARGEST_SQUARE, _LARGEST_SQUARE)
        )

    def _adapt_r(self, s: State, header: int) -> None:
        """Eq. 22, second line."""
        expected = min((sensitivity(s, header, at.SOC) >> 6) * s[at.SIGMA] >> 12, _LARGEST)
        seen = clamp(s[at.INNOVATION] >> 3, -_LARGEST, _LARGEST)
        self.r = self._blend(self.r, seen * seen - expected * expected)

    def _blend(self, old: int, new: int) -> int:
        """(1 - d) old + d new, but never negative."""
        return max(old + ((new - old) << 4) // (self.memory >> 4), 0)

    def _pid(self, error: int) -> int:
        """Eq. 10: the incremental correction of the SOC."""
        if abs(error) <= tuning.AKF_DEAD_ZONE:
            error = 0
        change = tuning.AKF_K_P * (error - self.last)
        change += tuning.AKF_K_D * (error - 2 * self.last + self.earlier)
        if abs(error) < tuning.AKF_INTEGRAL_LIMIT:
            change += tuning.AKF_K_I * error
        self.earlier, self.last = self.last, error
        return shift_rounded(change, 4)
