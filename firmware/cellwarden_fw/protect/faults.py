"""The fault table. A fault's number is its row, and its bit in every mask; numbers are never reused.

`cellwarden_fw.wording` has the names and descriptions, which the board does not load.
"""

from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Faults that compare a measure with a warning level and a trip level.
OVER_VOLTAGE = const(0)
UNDER_VOLTAGE = const(1)
DEAD_CELL = const(2)
OVER_CURRENT = const(3)
SHORT_CIRCUIT = const(4)
CHARGE_CURRENT = const(5)
CHARGE_SURGE = const(6)
HOT = const(7)
COLD = const(8)
HOT_CHARGE = const(9)
COLD_CHARGE = const(10)
RUNAWAY = const(11)
IMBALANCE = const(12)
SELF_DRAIN = const(13)
# Faults whose cause is either there or not.
OPEN_WIRE = const(14)
CELL_COUNT = const(15)
CELL_SUM = const(16)
VOLTAGE_SENSOR = const(17)
TEMP_SENSOR = const(18)
CURRENT_SENSOR = const(19)
FRONT_END = const(20)
BACKSTOP = const(21)
SWITCH = const(22)
PRECHARGE = const(23)
RECOVERY = const(24)
ESTIMATOR = const(25)
INTERNAL = const(26)

WITH_LEVELS = const(14)
COUNT = const(27)

# Actions: the paths that a trip opens. Every trip also sounds the alarm and forbids take-off.
_ALARM = const(0)
OPEN_CHARGE = const(1)
OPEN_DISCHARGE = const(2)
_BOTH = const(3)

# Rules: how a trip ends.
CLEARS = const(0)  # by itself, once the measure is back by the hysteresis
RETRIES = const(1)  # the same, but after a wait that doubles; it latches once RETRY_COUNT have failed
LATCHES = const(2)  # only when the user clears it
RETRY_COUNT = const(3)
RETRY_WAIT_MS = const(5000)

_ABOVE = const(1)
_BELOW = const(-1)

# The table's columns
LEVEL = const(0)
SIGN = const(1)
HYSTERESIS = const(2)
DELAY = const(3)
RULE = const(4)
ON_THE_GROUND = const(5)
IN_FLIGHT = const(6)

# A text is the name of a setting; * in it stands for "warn" and "trip". Hysteresis is in the level's
# unit, and 0 means an eighth of the level.
# fmt: off
TABLE: "tuple[tuple[Any, ...], ...]" = (
    # level                   bad when  hysteresis  delay, ms    rule     on the ground   in flight
    ("over_voltage_*_mv",     _ABOVE, 100, "voltage_delay_ms", CLEARS,  OPEN_CHARGE,    OPEN_CHARGE),
    ("under_voltage_*_mv",    _BELOW, 400, "voltage_delay_ms", CLEARS,  OPEN_DISCHARGE, _ALARM),
    ("dead_cell_mv",          _BELOW, 100, 5000,               LATCHES, _BOTH,          _ALARM),
    ("over_current_*_ma",     _ABOVE, 0,   "current_delay_ms", RETRIES, OPEN_DISCHARGE, _ALARM),
    ("short_circuit_ma",      _ABOVE, 0,   0,                  LATCHES, _BOTH,          _BOTH),
    ("charge_current_*_ma",   _ABOVE, 0,   20_000,             RETRIES, OPEN_CHARGE,    _ALARM),
    ("charge_surge_ma",       _ABOVE, 0,   "current_delay_ms", RETRIES, OPEN_CHARGE,    _ALARM),
    ("hot_*_cdeg",            _ABOVE, 1000, 2000,              CLEARS,  _BOTH,          _ALARM),
    ("cold_*_cdeg",           _BELOW, 300, 2000,               CLEARS,  _BOTH,          _ALARM),
    ("hot_charge_*_cdeg",     _ABOVE, 500, 5000,               CLEARS,  OPEN_CHARGE,    _ALARM),
    ("cold_charge_*_cdeg",    _BELOW, 300, 15_000,             CLEARS,  OPEN_CHARGE,    _ALARM),
    ("runaway_*_cdeg_per_s",  _ABOVE, 0,   3000,               LATCHES, _BOTH,          OPEN_CHARGE),
    ("imbalance_*_sob",       _ABOVE, 0,   30_000,             CLEARS,  _ALARM,         _ALARM),
    ("self_drain_*_mv",       _ABOVE, 0,   60_000,             LATCHES, OPEN_CHARGE,    _ALARM),
    (None,                    _ABOVE, 0,   500,                CLEARS,  _BOTH,          OPEN_CHARGE),  # wire
    (None,                    _ABOVE, 0,   500,                CLEARS,  _BOTH,          OPEN_CHARGE),  # count
    (None,                    _ABOVE, 0,   3000,               CLEARS,  _BOTH,          OPEN_CHARGE),  # sum
    (None,                    _ABOVE, 0,   500,                CLEARS,  _BOTH,          OPEN_CHARGE),  # volts
    (None,                    _ABOVE, 0,   2000,               CLEARS,  OPEN_CHARGE,    _ALARM),  # thermistor
    (None,                    _ABOVE, 0,   500,                CLEARS,  OPEN_CHARGE,    _ALARM),  # current
    (None,                    _ABOVE, 0,   1000,               CLEARS,  _BOTH,          OPEN_CHARGE),  # chip
    (None,                    _ABOVE, 0,   500,                CLEARS,  _ALARM,         _ALARM),  # backstop
    (None,                    _ABOVE, 0,   3000,               LATCHES, _BOTH,          _ALARM),  # switch
    (None,                    _ABOVE, 0,   0,                  RETRIES, OPEN_DISCHARGE, _ALARM),  # precharge
    (None,                    _ABOVE, 0,   0,                  LATCHES, _BOTH,          _ALARM),  # recovery
    (None,                    _ABOVE, 0,   0,                  CLEARS,  _ALARM,         _ALARM),  # estimator
    (None,                    _ABOVE, 0,   0,                  CLEARS,  _ALARM,         _ALARM),  # internal
)
# fmt: on


def having(column: int, bits: int) -> int:
    """A mask of the faults that have this rule or action."""
    return sum(1 << fault for fault, row in enumerate(TABLE) if row[column] & bits)
