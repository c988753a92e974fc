"""All that the pack knows at the end of a tick. `Bms` fills it, and every output reads it."""

from cellwarden_fw.control.power import AWAKE, SLEEP_S
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cellwarden_fw.estimate.gauge import Gauge

# `state`, `alarm` and `verdict` go out on the buses as these numbers. cellwarden_fw.wording has their names.
IDLE = const(0)
PRECHARGE = const(1)
READY = const(2)
FLIGHT = const(3)
CHARGE = const(4)
STORAGE = const(5)
FAULT = const(6)

ALARM_NONE = const(0)
ALARM_CAUTION = const(1)
ALARM_FAULT = const(2)
ALARM_LAND_NOW = const(3)

GO = const(0)
NO_GO_FAULT = const(1)
NO_GO_WARNING = const(2)
NO_GO_STARTING = const(3)
NO_GO_CHARGING = const(4)
NO_GO_LOW_CHARGE = const(5)
NO_GO_TOO_COLD = const(6)
NO_GO_TOO_HOT = const(7)
NO_GO_WEAK_CELL = const(8)

# `low_time`; 0 before the first
AT_RESERVE = const(1)
AT_HALF_RESERVE = const(2)

# `leds`
GREEN = const(1)
AMBER = const(2)
RED = const(4)


class Status:
    def __init__(
        self,
        gauge: "Gauge",
        cell_uv: "array[int]",
        temp_cdeg: "array[int]",
        measure: "array[int]",
        where: bytearray,
        fault_value: "array[int]",
        fault_limit: "array[int]",
        fault_cell: "array[int]",
    ) -> None:
        """The gauge and the arrays are the stages' own, shown here without a copy."""
        self.uptime_s = 0
        # Readings, calibrated and fit to act on
        self.current_ma = self.pack_mv = self.low_mv = self.high_mv = 0
        self.coldest_cdeg = self.hottest_cdeg = ABSENT
        self.cell_uv, self.temp_cdeg = cell_uv, temp_cdeg
        self.stale = 0  # the front end did not answer, so the readings are old
        # The estimate
        self.gauge = gauge
        self.stepped = False  # the gauge's results are new on this tick
        # Faults, as masks; and by fault number, what each is judged by now and what it last tripped on
        self.warnings = self.faults = self.latched = self.new_faults = 0
        self.measure, self.where = measure, where
        self.fault_value, self.fault_limit, self.fault_cell = fault_value, fault_limit, fault_cell
        # What the pack does
        self.state = IDLE
        self.flight = self.flying = 0  # see flight.py
        self.power, self.sleep_s = AWAKE, SLEEP_S  # see control/power.py
        self.charge_on = self.discharge_on = self.precharge_on = self.bleed_mask = 0
        self.charge_limit_ma = self.charge_limit_mv = self.full = 0
        self.heater_on = self.fan_on = 0
        # What the pilot is told
        self.alarm, self.verdict = ALARM_NONE, GO
        self.low_time = self.buzzer_on = self.leds = 0
