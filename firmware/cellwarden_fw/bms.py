"""The battery management system. `Bms.step` is its whole behaviour; results are attributes."""

from array import array

from cellwarden_fw.control.alarms import Alarms
from cellwarden_fw.control.balancing import Balancing
from cellwarden_fw.control.charging import Charging
from cellwarden_fw.control.climate import heat_and_cool
from cellwarden_fw.control.states import IDLE, States
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.cell_watch import CellWatch
from cellwarden_fw.protect.current_watch import CurrentWatch
from cellwarden_fw.protect.gauge_watch import GaugeWatch
from cellwarden_fw.protect.protection import Protection
from cellwarden_fw.protect.readings import Readings
from cellwarden_fw.protect.temperatures import Temperatures
from cellwarden_fw.sample import ABSENT, BUTTON
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.config import Config
    from cellwarden_fw.sample import Sample

_LONGEST_MS = const(500_000_000)  # a longer gap counts as this, so that no timer leaves the small ints
_MEMORY_VERSION = const(1)


class Bms:
    """`outputs` are stepped last and in order: switches first, then storage and the buses."""

    def __init__(self, config: "Config", gauge: "Gauge | None" = None) -> None:
        self.config = config
        self.outputs: list[Any] = []
        self.store: Any = None
        self.guards_off = config.guards_off
        self.rest_ma = 50 + config.capacity_mah // 40  # less may be no more than the sensor's offset

        # Readings, fit to act on.
        self.current_ma = self.pack_mv = self.low_mv = self.high_mv = 0
        self.cell_uv = array("i", bytes(64))
        self.temp_cdeg = array("i", [ABSENT] * 4)
        self.coldest_cdeg = self.hottest_cdeg = ABSENT
        # Faults, as masks; and by fault number, what each last tripped on.
        self.warnings = self.faults = self.latched = self.new_faults = 0
        self.fault_value = array("i", bytes(4 * len(faults.TABLE)))
        self.fault_limit = array("i", self.fault_value)
        self.fault_cell = array("i", self.fault_value)
        # Outputs.
        self.charge_on = self.discharge_on = self.precharge_on = self.bleed_mask = 0
        self.heater_on = self.fan_on = self.buzzer_on = self.leds = 0
        self.charge_limit_ma = self.charge_limit_mv = self.full = 0
        self.state = IDLE
        self.flying = self.alarm = self.low_time = self.verdict = 0
        self.uptime_s = self.idle_s = self.part_ms = self.gathered_ms = 0
        self.stepped = False

        self.gauge = gauge or Gauge(
            config.cell_model,
            config.series,
            config.parallel,
            config.under_voltage_warn_mv,
            min(config.over_current_warn_ma, 500_000),
        )
        if config.estimator or config.identifier:
            from cellwarden_fw.estimate.optional import attach

            attach(self.gauge, config.estimator, config.identifier)
        self.protection = Protection(self)
        self.readings = Readings(self)
        self.temperatures = Temperatures(self)
        self.current_watch = CurrentWatch(self)
        self.cell_watch = CellWatch(self)
        self.gauge_watch = GaugeWatch(self)
        self.states = States(self)
        self.charging = Charging(self)
        self.balancing = Balancing(self)
        self.alarms = Alarms(self)
        self.memory = array("i", bytes(20))  # what a reset must not lose

    def step(self, sample: "Sample") -> bool:
        """One tick. True when the estimator's results are new."""
        dt_ms = sample.dt_ms
        if not 0 <= dt_ms <= _LONGEST_MS:
            dt_ms = 0 if dt_ms < 0 else _LONGEST_MS
        second_ms = self._keep_time(dt_ms)
        if sample.flags & BUTTON:
            self.clear_faults()

        self.balancing.settle(dt_ms)
        self.readings.step(sample, dt_ms)
        self.states.recognise_flight(sample, dt_ms)
        self.temperatures.step(sample, dt_ms, second_ms)
        self.current_watch.step(second_ms)
        self.cell_watch.step(second_ms)

        self.protection.step(dt_ms)
        self.charging.step(dt_ms)
        self.states.set_switches(sample, dt_ms)
        if second_ms or not self.flying:
            self.charging.set_limits()
        heat_and_cool(self, sample.flags)

        self.stepped = self.gauge_watch.step(dt_ms, second_ms)
        self.balancing.step(sample.flags, dt_ms, second_ms)
        self.alarms.step(dt_ms, second_ms)

        self._remember()
        self._tell_outputs(sample)
        return self.stepped

    def clear_faults(self) -> None:
        """The user has seen to the pack. Does nothing in flight."""
        if not self.flying:
            self.protection.clear()
            self.idle_s = self.current_watch.failed = 0

    def typical_mv(self) -> int:
        """The mean cell, less the highest and the lowest where there are enough to spare."""
        series = self.config.series
        if series < 3 or self.readings.doubtful:
            return self.pack_mv // series
        return (self.pack_mv - self.low_mv - self.high_mv) // (series - 2)

    def _keep_time(self, dt_ms: int) -> int:
        """Once about a second has gathered, returns its length for the slow checks; else 0."""
        self.part_ms += dt_ms
        self.gathered_ms += dt_ms
        # Keeping one tick behind the estimator spreads the work.
        if self.gathered_ms < (850 if self.stepped else 950):
            return 0
        seconds = self.part_ms // 1000
        self.part_ms %= 1000
        self.uptime_s = min(self.uptime_s + seconds, _LONGEST_MS)
        self.idle_s = 0 if self.flying or self.charging.active else min(self.idle_s + seconds, _LONGEST_MS)
        second_ms, self.gathered_ms = self.gathered_ms, 0
        return second_ms

    def _remember(self) -> None:
        memory = self.memory
        memory[0] = _MEMORY_VERSION
        memory[1] = self.flying | self.discharge_on << 1 | self.full << 2 | self.low_time << 3
        memory[2] = self.faults
        memory[3] = self.latched
        memory[4] = self.idle_s

    def _tell_outputs(self, sample: "Sample") -> None:
        for output in self.outputs:
            try:
                output.step(self, sample)
            except Exception:
                self.protection.flag(faults.INTERNAL)
        if self.store and self.store.failed:
            self.protection.flag(faults.INTERNAL)

    def restore(self, continuing: bool) -> None:
        """From `memory`. After a reset, go on as if there had been none; only latches outlast a power cut."""
        version, bits, tripped, latched, idle_s = self.memory
        if version != _MEMORY_VERSION:
            return
        guarded = (1 << len(faults.TABLE)) - 1 & ~self.guards_off
        self.faults = self.latched = latched & guarded
        if continuing:
            self.flying, self.discharge_on = bits & 1, bits >> 1 & 1
            self.full, self.low_time = bits >> 2 & 1, bits >> 3 & 3
            self.faults, self.idle_s = tripped & guarded, idle_s
            if self.flying:
                self.current_watch.calm_ms = 0
            self.current_watch.failed = self.faults >> faults.CURRENT_SENSOR & 1 and 3
