"""The optional status display: six rows of 16 characters, on micropython-lib's SSD1306 driver."""

from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.status import Status

# The lists of `wording`, cut to fit.
STATES = "IDLE,PRECHARGE,READY,FLIGHT,CHARGE,STORAGE,FAULT".split(",")
VERDICTS = "GO,FAULT,WARNING,STARTING,CHARGING,LOW CHARGE,TOO COLD,TOO HOT,WEAK CELL".split(",")
FAULTS = (
    "OVER-VOLTAGE,UNDER-VOLTAGE,DEAD CELL,OVER-CURRENT,SHORT CIRCUIT,CHARGE CURRENT,CHARGE SURGE,HOT,COLD,"
    "HOT TO CHARGE,COLD TO CHARGE,RUNAWAY,IMBALANCE,SELF-DRAIN,OPEN WIRE,CELL COUNT,CELL SUM,VOLTAGE SENSOR,"
    "TEMP SENSOR,CURRENT SENSOR,FRONT END,BACKSTOP,SWITCH,PRECHARGE,RECOVERY,ESTIMATOR,INTERNAL"
).split(",")
_DIGITS = list("0123456789")

# What each tick of a second does. A row's number is that of its tick.
_STATE_ROW = const(0)
_PACK_ROW = const(1)
_CELL_ROW = const(2)
_TEMPERATURE_ROW = const(3)
_TIME_ROW = const(4)
_VERDICT_ROW = const(5)
_SEND = const(6)
_TICKS = const(10)

_LAST_COLUMN = const(15)
_COLUMN_PIXELS = const(8)
_ROW_PIXELS = const(11)
_MOST_TENTHS_OF_MINUTES = const(9999)


class Display:
    """Draws a row on each tick without allocating, and sends the picture once a second."""

    def __init__(self, screen: "Any") -> None:
        self._screen = screen
        self._row = _TICKS - 1

    def step(self, status: "Status") -> None:
        row = self._row = (self._row + 1) % _TICKS
        if row == _STATE_ROW:
            self._screen.fill(0)
            self._text(0, STATES[status.state])
            self._number(_LAST_COLUMN, status.gauge.soc_ppm // 1000, 1, "%")
        elif row == _PACK_ROW:
            self._number(5, status.pack_mv // 10, 2, "V")
            self._number(_LAST_COLUMN, status.current_ma // 100, 1, "A")
        elif row == _CELL_ROW:
            self._text(0, "CELL")
            self._number(10, status.low_mv // 10, 2, "-")
            self._number(_LAST_COLUMN, status.high_mv // 10, 2, "V")
        elif row == _TEMPERATURE_ROW and status.hottest_cdeg != ABSENT:
            self._text(0, "TEMP")
            self._number(_LAST_COLUMN, status.hottest_cdeg // 10, 1, "C")
        elif row == _TIME_ROW and status.gauge.time_left_s >= 0:
            self._text(0, "LEFT")
            self._number(13, min(status.gauge.time_left_s // 6, _MOST_TENTHS_OF_MINUTES), 1, "min")
        elif row == _VERDICT_ROW:
            mask = status.faults or status.warnings
            number = 0
            while mask and not mask >> number & 1:
                number += 1
            self._text(0, FAULTS[number] if mask else VERDICTS[status.verdict])
        elif row == _SEND:
            try:
                self._screen.show()  # 25 ms of I2C, on a bus of its own and after the switches are set
            except OSError:
                pass

    def light(self, on: bool) -> None:
        try:
            if on:
                self._screen.poweron()
            else:
                self._screen.poweroff()
        except OSError:
            pass

    def _text(self, column: int, text: str) -> None:
        self._screen.text(text, _COLUMN_PIXELS * column, _ROW_PIXELS * self._row)

    def _number(self, column: int, value: int, decimals: int, unit: str) -> None:
        """Write leftwards from the unit's column."""
        self._text(column, unit)
        rest = abs(value)
        while rest or decimals >= 0:
            column -= 1
            self._text(column, _DIGITS[rest % 10])
            rest //= 10
            decimals -= 1
            if not decimals:
                column -= 1
                self._text(column, ".")
        if value < 0:
            self._text(column - 1, "-")
