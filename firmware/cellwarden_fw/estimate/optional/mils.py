"""MILS and F-MILS (doi:10.1002/er.6807, Eq. 15 to 20) on the regression that `pgils.regress` sets up.

Four scalar updates in a row equal the paper's one update with four innovations, and invert no matrix.
"""

from array import array

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.formats import weigh
from cellwarden_fw.estimate.kalman import correct, sensitivity, set_sensitivity, times_state
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.optional import tuning
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const

# A row of the window, in volts
_FAST = const(0)
_SLOW = const(1)
_MEASURED = const(2)
_WEIGHT = const(3)  # g(I), in Q8
_TARGET = const(4)  # Y_imp of Eq. 16
_ROW = const(5)
_WINDOW = const(tuning.MILS_INNOVATIONS * _ROW)

_ONE_Q8 = const(1 << 8)
_LN_2_MA = const(693)
_BEND_MA = const(386)  # makes the weight exact at a jump of 1 A
_LARGEST = const((1 << 18) - 1)  # 4.2 V


def _held(volts: int) -> int:
    return clamp(volts, -_LARGEST, _LARGEST)


class Mils:
    def __init__(self, weighted: bool) -> None:
        self.weighted = weighted
        self.window = array("i", bytes(4 * _WINDOW))
        self.newest = self.last_ma = 0

    def update(self, s: State, header: int) -> None:
        self._take_row(s, header)
        self._reweight(s)
        self._correct(s, header)

    def _take_row(self, s: State, header: int) -> None:
        window = self.window
        row = self.newest = (self.newest + _ROW) % _WINDOW
        window[row + _FAST] = _held(sensitivity(s, header, at.FAST_THETA))
        window[row + _SLOW] = _held(sensitivity(s, header, at.SLOW_THETA))
        window[row + _MEASURED] = s[at.FIT_ERROR] + self._explained(s, row)
        window[row + _WEIGHT] = self._weight(abs(s[at.CURRENT_MA] - self.last_ma))
        self.last_ma = s[at.CURRENT_MA]

    def _weight(self, jump_ma: int) -> int:
        """g(I) = 1 + 0.5^(1 / jump), to within 0.4 %."""
        if self.weighted and jump_ma >= tuning.MILS_JUMP_MA:
            return 2 * _ONE_Q8 - _LN_2_MA * _ONE_Q8 // (jump_ma + _BEND_MA)
        return _ONE_Q8

    def _reweight(self, s: State) -> None:
        """Eq. 16: the measurement that would give each row's innovation its weight."""
        window = self.window
        for row in range(0, _WINDOW, _ROW):
            explained = self._explained(s, row)
            innovation = _held(window[row + _MEASURED] - explained)
            window[row + _TARGET] = explained + weigh(innovation, window[row + _WEIGHT])

    def _correct(self, s: State, header: int) -> None:
        """Eq. 18 to 20."""
        window = self.window
        for row in range(0, _WINDOW, _ROW):
            set_sensitivity(s, header, at.FAST_THETA, window[row + _FAST])
            set_sensitivity(s, header, at.SLOW_THETA, window[row + _SLOW])
            s[at.FIT_ERROR] = window[row + _TARGET] - self._explained(s, row)
            correct(s, header)

    def _explained(self, s: State, row: int) -> int:
        """Beta times theta."""
        fast = times_state(self.window[row + _FAST], s[at.FAST_THETA])
        return fast + times_state(self.window[row + _SLOW], s[at.SLOW_THETA])
