"""The battery management system. `Bms.step` is its whole behaviour, and `Bms.status` its result.

Only this file knows all the stages. Each stage writes its own fields, and is handed what it reads. Where it
is handed something of a later stage, that is the last tick's.
"""

from array import array

from cellwarden_fw.clock import DAY_S, Clock
from cellwarden_fw.config import Config
from cellwarden_fw.control.advice import Advice
from cellwarden_fw.control.alarms import Alarms
from cellwarden_fw.control.balancing import Balancing
from cellwarden_fw.control.charge_limits import ChargeLimits
from cellwarden_fw.control.charging import Charging
from cellwarden_fw.control.climate import Climate
from cellwarden_fw.control.parking import Parking
from cellwarden_fw.control.power import SHUT_DOWN, Power
from cellwarden_fw.control.switches import Switches
from cellwarden_fw.estimate.fallback import Fallback
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.flight import AIRBORNE, DOWN, Flight
from cellwarden_fw.overlay import drop_ground_code
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.protection import Protection
from cellwarden_fw.protect.stall import Stall
from cellwarden_fw.protect.symptoms import Symptoms
from cellwarden_fw.sample import ABSENT, ARMED, BUTTON, CHARGER, DISARMED, REPLAYED, SLEPT, STALE, Sample
from cellwarden_fw.sense.cell_watch import CellWatch
from cellwarden_fw.sense.current_watch import CALM_MS, CurrentWatch
from cellwarden_fw.sense.load import Load
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.sense.temperatures import Temperatures
from cellwarden_fw.status import CHARGE, FAULT, FLIGHT, IDLE, PRECHARGE, READY, STORAGE, Status
from cellwarden_fw.store import kept
from cellwarden_fw.store.store import RESET, Store
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_DISCHARGE_MA = const(500_000)  # of the gauge's design range
# With any of these, the lowest reading may be of no cell.
_CELL_DOUBTS = const(1 << faults.OPEN_WIRE | 1 << faults.CELL_SUM | 1 << faults.VOLTAGE_SENSOR)


class Bms:
    def __init__(self, config: Config, gauge: "Gauge | None" = None) -> None:
        self.config = config
        self.gauge = gauge or _make_gauge(config)  # first, while the heap has room for its large arrays
        self.clock = Clock()
        self.readings = Readings(config)
        self.temperatures = Temperatures(config)
        self.current_watch = CurrentWatch(config)
        self.cell_watch = CellWatch(config)
        self.load = Load(config)
        self.flight = Flight(config)
        self.stall = Stall(config)
        self.symptoms = Symptoms(config)
        self.protection = protection = Protection(config)
        self.charging = Charging(config)
        self.parking = Parking(config)
        self.power = Power(config, self.flight.nearly_empty_mv)
        self.switches = Switches(config)
        self.charge_limits = ChargeLimits(config)
        self.climate = Climate(config)
        self.balancing = Balancing(config)
        self.gauge.bleed_ma = self.balancing.bleed_ma  # it reads what is bled from there
        self.estimator = Fallback(self.gauge, config.capacity_mah)
        self.advice = Advice(config)
        self.alarms = Alarms(config)

        self.status = Status(
            self.gauge,
            self.readings.cell_uv,
            self.temperatures.temp_cdeg,
            self.symptoms.measure,
            self.symptoms.where,
            protection.fault_value,
            protection.fault_limit,
            protection.fault_cell,
        )
        self.memory = array("i", [0] * kept.WORDS)
        self.store: Store | None = None
        self.outputs: list[Any] = []  # each is given the status in turn: switches, then storage, then buses

    def step(self, sample: Sample) -> None:
        self._keep_time(sample)
        self._sense(sample)
        self._follow_flight(sample)
        self._protect(sample)
        self._follow_charge()
        self._save_power(sample)
        self._switch(sample)
        self._estimate(sample)
        self._tend(sample)
        self._advise()
        self._publish()
        self._remember()
        self._tell_outputs(sample)

    def _keep_time(self, sample: Sample) -> None:
        charging = self.charging
        refilling = charging.active and not (charging.was_full or self.parking.parked)
        self.clock.advance(sample.dt_ms, self.estimator.stepped, self.flight.flying or refilling)

    def _sense(self, sample: Sample) -> None:
        dt_ms, second_ms = self.clock.dt_ms, self.clock.second_ms
        readings, current_watch, balancing = self.readings, self.current_watch, self.balancing
        balancing.settle(sample.unbled, dt_ms)
        readings.take_sample(sample, dt_ms, balancing.settling_ms)
        if not (self.switches.started or readings.stale):
            self._take_over(sample)
        current_watch.cross_check(readings, second_ms)
        self.cell_watch.watch_cells(readings, self.flight.flying, balancing.bleed_mask, second_ms)
        if current_watch.failed:
            self.load.follow_voltage(readings, current_watch.calm_ms >= CALM_MS, second_ms)
        elif not readings.stale:
            self.load.follow_current(readings, dt_ms, second_ms)
        self.temperatures.take_thermistors(sample, self.load.now_ma, dt_ms, second_ms)

    def _take_over(self, sample: Sample) -> None:
        """The first readings say whether the pack has been switched on, or has restarted under load."""
        readings, switches = self.readings, self.switches
        remembered = switches.discharge_on
        switches.start(-readings.current_ma, sample.load_mv, readings.pack_mv)
        if switches.discharge_on and not remembered:
            self.flight.carry_on(1, 1 if -readings.current_ma >= self.config.flight_ma else 0, 1)
        elif not (remembered or sample.flags & (REPLAYED | SLEPT)):
            self.load.take_zero(readings.current_ma)

    def _follow_flight(self, sample: Sample) -> None:
        flight, load, stall = self.flight, self.load, self.stall
        flags, dt_ms = sample.flags, self.clock.dt_ms
        stall.follow_heat(load.now_ma, flight.flown, dt_ms)
        if stall.stalled or not (self.switches.discharge_on or flags & REPLAYED):
            flight.end()
            return
        flight.weigh_signs(
            load,
            flags,
            self._lowest_cell_mv(),
            self.current_watch.calm_ms,
            not self.switches.charge_on,
            dt_ms,
        )
        flight.note_take_off(load, flags, stall.bursting, dt_ms)
        if flight.state != DOWN:
            drop_ground_code()

    def _protect(self, sample: Sample) -> None:
        symptoms, protection, readings = self.symptoms, self.protection, self.readings
        flight, flags, current_ma = self.flight, sample.flags, readings.current_ma
        if flags & BUTTON and flight.state == DOWN:  # the user has seen to the pack
            protection.unlatch()
            self.current_watch.trust_again()
        symptoms.note_readings(readings, flags, self.stall)
        symptoms.note_temperatures(self.temperatures, current_ma, flags, flight.flying, protection.faults)
        symptoms.note_watches(readings, self.current_watch, self.cell_watch)
        protection.judge_symptoms(symptoms, flight.flying or flight.state == AIRBORNE, self.clock.dt_ms)
        if not (flags & (REPLAYED | STALE) or self.current_watch.failed):
            if self.switches.leaks(current_ma, self.climate.heater_on):
                symptoms.flag(faults.SWITCH, current_ma)

    def _follow_charge(self) -> None:
        charging, readings, dt_ms = self.charging, self.readings, self.clock.dt_ms
        charging.follow_charge(
            readings, self.temperatures.mean_cdeg, self.protection.faults, self.flight.flying, dt_ms
        )
        if charging.unrecovered:
            self.symptoms.flag(faults.RECOVERY, readings.low_mv, readings.low_cell)
        storing = self._storing()
        self.parking.hold_level(storing, readings, self.gauge.soc_ppm, dt_ms)
        if storing:
            charging.forget_the_last_charge()

    def _save_power(self, sample: Sample) -> None:
        power, readings, flags = self.power, self.readings, sample.flags
        plugged_in = (flags & SLEPT and flags & CHARGER) or power.sees_a_charger(readings.driven)
        if flags & BUTTON or plugged_in:
            self.clock.set_idle(0)
            self.charging.forget_the_last_charge()
            power.wake()
        elif self.charging.active:
            power.wake()
        elif (
            self.flight.state != DOWN
            or flags & REPLAYED
            or (flags & SLEPT and readings.restless and not readings.stale)
        ):
            power.stay_awake()
        else:
            power.wind_down(
                self.load,
                self._lowest_cell_mv(),
                self.gauge.soc_ppm,
                self.flight.spent,
                self.clock.idle_s,
                self._busy(flags),
                self.parking.parked,
                self.clock.dt_ms,
            )

    def _busy(self, flags: int) -> bool:
        """Is there work that a sleep would stop?"""
        in_use = flags & (ARMED | DISARMED) or self.load.drawn or self.load.now_ma < -self.config.rest_ma
        tending = self.balancing.wanted or self.climate.heater_on or self.climate.fan_on
        return bool(in_use or tending or self.protection.pending or self.switches.moving)

    def _switch(self, sample: Sample) -> None:
        switches, power = self.switches, self.power
        no_charge = self.charging.full or self.parking.holding or power.mode == SHUT_DOWN
        pack_mv, dt_ms = self.readings.pack_mv, self.clock.dt_ms
        switches.decide(self.protection, self.flight, no_charge, power.shed, sample.load_mv, pack_mv, dt_ms)
        if switches.precharge_failed:
            self.symptoms.flag(faults.PRECHARGE, sample.load_mv)
        if switches.cut and not sample.flags & REPLAYED:
            self.flight.end()

    def _estimate(self, sample: Sample) -> None:
        self.estimator.step(
            self.readings,
            self.temperatures.mean_cdeg,
            self.protection.faults,
            self.charging.reached_full,
            self.clock.dt_ms,
            self.clock.second_ms,
            sample.flags & SLEPT,
        )
        self.symptoms.note_estimate(self.estimator.counting, self.gauge.contradicted)

    def _tend(self, sample: Sample) -> None:
        """Look after the cells: the charger's limits, heating and cooling, and balancing."""
        clock, readings, temperatures = self.clock, self.readings, self.temperatures
        protection, flying, flags = self.protection, self.flight.flying, sample.flags
        if clock.second_ms or not flying:
            self.charge_limits.set_limits(
                readings, temperatures, self.switches.charge_on, self.parking.parked
            )
        doubts = protection.faults | protection.pending
        # A charger that is plugged in may be dead, and is believed only where the terminals cannot be read.
        plugged_in = flags & CHARGER and (readings.driven or sample.load_mv == ABSENT)
        self.climate.regulate(
            temperatures, doubts, flying, self.charging.active, plugged_in, clock.idle_s, readings.low_mv
        )
        if not flags & REPLAYED and (self.balancing.wanted or not flying):
            self.balancing.balance(
                clock,
                readings,
                self.gauge,
                self._state(),
                protection.faults,
                temperatures.hottest_cdeg,
                self.cell_watch.drained_mv,
            )

    def _advise(self) -> None:
        advice, clock, charging = self.advice, self.clock, self.charging.active
        flying = self.flight.flying
        loaded = flying or self.load.drawn
        advice.watch_reserve(self.gauge, loaded, charging, self.flight.state == DOWN, clock.second_ms)
        if clock.second_ms or not flying:
            advice.judge(self.protection, self.temperatures, self.gauge, self.switches.discharge_on, charging)
        self.alarms.sound(self.protection, advice, flying, loaded, clock.dt_ms)

    def _lowest_cell_mv(self) -> int:
        doubted = (self.protection.faults | self.protection.pending) & _CELL_DOUBTS
        return self.readings.typical_mv() if doubted else self.readings.low_mv

    def _storing(self) -> bool:
        return bool(0 < self.config.storage_days <= self.clock.idle_s // DAY_S)

    def _state(self) -> int:
        if self.flight.flying:
            return FLIGHT
        if self.charging.active:
            return CHARGE
        if self.switches.barred:
            return FAULT
        if self._storing():
            return STORAGE
        if not self.switches.discharge_on:
            return PRECHARGE if self.switches.precharge_on else IDLE
        return READY

    def _publish(self) -> None:
        status, readings, protection = self.status, self.readings, self.protection
        switches, advice, alarms = self.switches, self.advice, self.alarms
        status.uptime_s = self.clock.uptime_s
        status.current_ma = readings.current_ma
        status.pack_mv = readings.pack_mv
        status.low_mv = readings.low_mv
        status.high_mv = readings.high_mv
        status.coldest_cdeg = self.temperatures.coldest_cdeg
        status.hottest_cdeg = self.temperatures.hottest_cdeg
        status.stale = 1 if readings.stale else 0
        status.stepped = self.estimator.stepped
        status.warnings = protection.warnings
        status.faults = protection.faults
        status.latched = protection.latched
        status.new_faults = protection.new_faults
        status.state = self._state()
        status.flight = self.flight.state
        status.power = self.power.mode
        status.flying = self.flight.flying
        status.charge_on = switches.charge_on
        status.discharge_on = switches.discharge_on
        status.precharge_on = switches.precharge_on
        status.bleed_mask = self.balancing.bleed_mask
        status.charge_limit_ma = self.charge_limits.limit_ma
        status.charge_limit_mv = self.charge_limits.limit_mv
        status.full = self.charging.full
        status.heater_on = self.climate.heater_on
        status.fan_on = self.climate.fan_on
        status.low_time = advice.low_time
        status.verdict = advice.verdict
        status.alarm = alarms.alarm
        status.buzzer_on = alarms.buzzer_on
        status.leds = alarms.leds

    def _tell_outputs(self, sample: Sample) -> None:
        for output in self.outputs:
            try:
                output.step(self.status, sample)
            except Exception:
                self.symptoms.flag(faults.INTERNAL)
        if self.store and self.store.failed:
            self.symptoms.flag(faults.INTERNAL)

    def _remember(self) -> None:
        memory, status = self.memory, self.status
        memory[kept.VERSION] = kept.THIS_VERSION
        memory[kept.BITS] = (
            status.flying << kept.FLYING_BIT
            | status.discharge_on << kept.DISCHARGE_ON_BIT
            | status.full << kept.FULL_BIT
            | status.low_time << kept.LOW_TIME_BITS
            | (status.flight != DOWN) << kept.UP_BIT
            | self.flight.flown << kept.FLOWN_BIT
            | self.power.shed << kept.SHED_BIT
            | self.charging.was_full << kept.WAS_FULL_BIT
        )
        memory[kept.FAULTS] = status.faults
        memory[kept.LATCHED] = status.latched
        memory[kept.IDLE_S] = self.clock.idle_s

    def restore(self, continuing: bool) -> None:
        """From `memory`. After a reset, go on as if there had been none; only latches outlast a power cut."""
        memory = self.memory
        if memory[kept.VERSION] != kept.THIS_VERSION:
            return
        bits = memory[kept.BITS]
        self.protection.resume(memory[kept.FAULTS if continuing else kept.LATCHED], memory[kept.LATCHED])
        if continuing:
            self.clock.set_idle(memory[kept.IDLE_S])
            self.flight.carry_on(
                bits >> kept.UP_BIT & 1, bits >> kept.FLYING_BIT & 1, bits >> kept.FLOWN_BIT & 1
            )
            self.power.resume(bits >> kept.SHED_BIT & 1)
            self.switches.resume(bits >> kept.DISCHARGE_ON_BIT & 1)
            self.charging.resume(bits >> kept.FULL_BIT & 1, bits >> kept.WAS_FULL_BIT & 1)
            self.advice.resume(bits >> kept.LOW_TIME_BITS & 0b11)
            self.current_watch.resume(self.protection.faults >> faults.CURRENT_SENSOR & 1, self.flight.flying)
        self._publish()

    def keep_in(self, store: Store, woke: bool = False) -> int:
        """Take up what the store last held, and be kept there from now on. Returns what it found.

        `woke`: the board has restarted to end a shutdown, which is not counted as a reset.
        """
        found = store.load(self.config, self.memory, self.gauge.memory, woke)
        if found:
            self.gauge.restore(found == RESET)
            self.restore(found == RESET)
        store.begin(self.status)
        self.store = store
        self.outputs.append(store)
        return found


def _make_gauge(config: Config) -> Gauge:
    most_ma = min(config.over_current_warn_ma, _MOST_DISCHARGE_MA)
    gauge = Gauge(config.cell_model, config.series, config.parallel, config.under_voltage_warn_mv, most_ma)
    if config.estimator or config.identifier:
        from cellwarden_fw.estimate.optional import attach

        attach(gauge, config.estimator, config.identifier)
    return gauge
