"""MILS and F-MILS (doi:10.1002/er.6807, Eq. 15 to 20) on the regression that `pgils.regress` sets up.

Four scalar updates in a row equal the paper's one update with four innovations, and invert no matrix.
"""

from array import array

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp
from cellwarden_fw.estimate.kalman import SENSITIVITIES, correct
from cellwarden_fw.viper import const

# A row of the window. Voltages are in 16 uV.
_FAST = const(0)
_SLOW = const(1)
_MEASURED = const(2)
_WEIGHT = const(3)  # g(I), in 2^-8
_TARGET = const(4)  # Y_imp of Eq. 16
_ROW = const(5)
_WINDOW = const(4 * _ROW)

_JUMP_MA = const(1000)
_LARGEST = const(0x3_FFFF)  # 4.2 V


class Mils:
    def __init__(self, weighted: bool) -> None:
        self.weighted = weighted
        self.window = array("i", bytes(4 * _WINDOW))
        self.newest = self.last_ma = 0

    def update(self, s: "array[int]", header: int) -> None:
        window = self.window
        row = self.newest = (self.newest + _ROW) % _WINDOW
        window[row + _FAST] = clamp(s[header + SENSITIVITIES], -_LARGEST, _LARGEST)
        window[row + _SLOW] = clamp(s[header + SENSITIVITIES + 1], -_LARGEST, _LARGEST)
        window[row + _MEASURED] = s[at.FIT_ERROR] + self.explained(s, row)
        jump_ma = abs(s[at.CURRENT_MA] - self.last_ma)
        self.last_ma = s[at.CURRENT_MA]
        # 1 + 0.5^(1 / jump), to within 0.4 %
        window[row + _WEIGHT] = (
            512 - 177_408 // (jump_ma + 386) if self.weighted and jump_ma >= _JUMP_MA else 256
        )

        for row in range(0, _WINDOW, _ROW):
            explained = self.explained(s, row)
            innovation = clamp(window[row + _MEASURED] - explained, -_LARGEST, _LARGEST)
            window[row + _TARGET] = explained + (innovation * window[row + _WEIGHT] >> 8)
        for row in range(0, _WINDOW, _ROW):
            s[header + SENSITIVITIES] = window[row + _FAST]
            s[header + SENSITIVITIES + 1] = window[row + _SLOW]
            s[at.FIT_ERROR] = window[row + _TARGET] - self.explained(s, row)
            correct(s, header)

    def explained(self, s: "array[int]", row: int) -> int:
        """Beta times theta."""
        fast = (self.window[row + _FAST] >> 2) * (s[at.THETA] >> 14) >> 8
        return fast + ((self.window[row + _SLOW] >> 2) * (s[at.THETA + 1] >> 14) >> 8)
