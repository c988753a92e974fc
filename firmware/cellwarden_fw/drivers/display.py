"""The optional status display: six rows of 16 characters, on micropython-lib's SSD1306 driver."""

from cellwarden_fw.sample import ABSENT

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


class Display:
    """Draws a row on each tick without allocating, and sends the picture once a second."""

    def __init__(self, screen: "Any") -> None:
        self._screen = screen
        self._row = 0

    def step(self, status: "Status") -> None:
        row = self._row
        self._row = (row + 1) % 10
        if row == 0:
            self._screen.fill(0)
            self._text(0, STATES[status.state])
            self._number(15, status.gauge.soc_ppm // 1000, 1, "%")
        elif row == 1:
            self._number(5, status.pack_mv // 10, 2, "V")
            self._number(15, status.current_ma // 100, 1, "A")
        elif row == 2:
            self._text(0, "CELL")
            self._number(10, status.low_mv // 10, 2, "-")
            self._number(15, status.high_mv // 10, 2, "V")
        elif row == 3 and status.hottest_cdeg != ABSENT:
            self._text(0, "TEMP")
            self._number(15, status.hottest_cdeg // 10, 1, "C")
        elif row == 4 and status.gauge.time_left_s >= 0:
            self._text(0, "LEFT")
            self._number(13, min(status.gauge.time_left_s // 6, 9999), 1, "min")
        elif row == 5:
            mask = status.faults or status.warnings
            number = 0
            while mask and not mask >> number & 1:
                number += 1
            self._text(0, FAULTS[number] if mask else VERDICTS[status.verdict])
        elif row == 6:
            try:
                self._screen.show()  # 25 ms of I2C, on a bus of its own and after the switches are set
            except OSError:
                pass

    def _text(self, column: int, text: str) -> None:
        self._screen.text(text, 8 * column, 11 * (self._row - 1))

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
