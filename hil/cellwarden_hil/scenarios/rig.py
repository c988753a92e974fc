"""The closed loop: the simulated pack feeds a target, and obeys what the firmware answers."""

from collections.abc import Callable
from typing import Any, Literal

from cellwarden_fw.config import Config
from cellwarden_fw.sample import ARMED, BUTTON, CHARGER, DISARMED, SLEPT
from cellwarden_fw.wording import ALARMS, STATES, VERDICTS, fault_names
from cellwarden_hil.autopilots import arming_status
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.simulator import Charger, Controls, Pack, PackSpec, SensorErrors, Sensors, loads
from cellwarden_hil.simulator.board_draw import Mode
from cellwarden_hil.simulator.slumber import Slumber
from cellwarden_hil.storage_image import Image, read_image
from cellwarden_hil.targets import Target, Telemetry

Buses = bool | Literal["configured"]  # True is every protocol

_ARMING_STATUS_MS = 1000
_WAKING_MS = 1000


class Tick:
    """The firmware's answer to one sample, whose fields read as attributes, beside the simulator's truth."""

    def __init__(
        self,
        pack: Pack,
        telemetry: Telemetry,
        time_ms: int | None = None,
        airborne: bool = False,
        fresh: bool = True,
    ) -> None:
        self.telemetry = telemetry
        self.time_s = (telemetry.time_ms if time_ms is None else time_ms) / 1000
        self.new_faults = telemetry.new_faults
        self.airborne = airborne
        self.fresh = fresh  # False while the board sleeps: the answer is then an old one
        if not fresh:
            self.stepped = 0
            self.charge_on, self.discharge_on = pack.controls.charge, pack.controls.discharge
        self.true_soc_pct = 100 * pack.soc
        self.true_current_a = pack.current_a
        self.true_net_ah = pack.net_ah
        self.true_cell_v = [cell.voltage_v for cell in pack.cells]
        self.true_temp_c = max(cell.temp_c for cell in pack.cells)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.telemetry, name)

    @property
    def soc_pct(self) -> float:
        return self.soc_ppm / 1e4

    @property
    def soc_error_pct(self) -> float:
        return self.soc_pct - self.true_soc_pct

    @property
    def state_name(self) -> str:
        return STATES[self.state]

    @property
    def alarm_name(self) -> str:
        return ALARMS[self.alarm]

    @property
    def verdict_name(self) -> str:
        return VERDICTS[self.verdict][0]

    @property
    def tripped(self) -> list[str]:
        return fault_names(self.faults)


class Rig:
    """Powers the firmware up with its switches open. A target serves one rig at a time."""

    def __init__(
        self,
        target: Target,
        config: Config,
        spec: PackSpec,
        errors: SensorErrors | None = None,
        *,
        buses: Buses = False,
        guess_pct: float | None = None,
        storage: bytes | None = None,
    ) -> None:
        self.target, self.config = target, config
        self.pack = Pack(spec)
        self.pack.controls = Controls(charge=False, discharge=False)
        self.sensors = Sensors(self.pack, errors, config.short_circuit_ma / 1000)
        self.errors = self.sensors.errors
        self.ticks: list[Tick] = []  # of `run`; `tick` alone keeps nothing, so it can go on for ever
        self.airborne = False  # the truth, which the firmware is never told
        self.armed: bool | None = None  # what the autopilot says, true or not; None with no link
        self.slumber = Slumber(self.pack, config)
        self._time_ms = self._new_faults = 0
        self._answer: Telemetry
        self._on_can = buses is True or bool(buses and config.dronecan)
        self._said: bool | None = None
        self._unsaid_ms = 0
        self._recording = BusRecording()
        guess_ppm = None if guess_pct is None else round(guess_pct * 1e4)
        target.start(config.to_blob(), initial_soc_ppm=guess_ppm, buses=buses, storage=storage)

    def tick(self, dt_ms: int = 100) -> Telemetry:
        """Let this time pass. Returns the firmware's latest answer, which is an old one while it sleeps."""
        self._time_ms += dt_ms
        self._new_faults = 0
        while True:
            dt_ms -= self._work(dt_ms) if self.slumber.mode == Mode.AWAKE else self._sleep(dt_ms)
            if dt_ms <= 0:
                return self._answer

    def _work(self, most_ms: int) -> int:
        """Up to the next sample. Returns the time that this took."""
        dt_ms = min(most_ms, self.slumber.longest_awake_ms)
        self._pass(dt_ms)
        self._sample(dt_ms)
        return dt_ms

    def _sleep(self, most_ms: int) -> int:
        """Until something wakes the board, or for all of this time. Returns the time that this took."""
        slumber = self.slumber
        first_ms = min(most_ms, _WAKING_MS)
        self._pass(first_ms)
        plugged = CHARGER if slumber.plug_arrived() else 0
        if plugged or self.errors.flags & BUTTON or slumber.current_moved:
            if slumber.mode == Mode.SHUT_DOWN:
                self.reset(power_loss=True)
                self._sample(first_ms, plugged)
            else:
                self._sample(slumber.slept_ms, SLEPT | plugged)
            return first_ms
        if most_ms > first_ms:
            self._pass(most_ms - first_ms)
        if slumber.is_due:
            self._sample(slumber.slept_ms, SLEPT)
        return most_ms

    def _pass(self, dt_ms: int) -> None:
        self.pack.step(dt_ms / 1000)
        self.slumber.let_pass(dt_ms)

    def _sample(self, dt_ms: int, flags: int = 0) -> None:
        sample = self.sensors.read(dt_ms)
        if flags & SLEPT:  # there CHARGER tells of a new plug, not of one that is still in
            sample.flags &= ~CHARGER
        sample.flags |= flags | self._speak_for_autopilot(dt_ms)
        answer = self._answer = self.target.step(sample)
        self._new_faults |= answer.new_faults
        self.slumber.enter(answer.power, answer.sleep_s)
        self.pack.controls = Controls(
            charge=bool(answer.charge_on),
            discharge=bool(answer.discharge_on),
            precharge=bool(answer.precharge_on),
            bleed_mask=answer.bleed_mask,
            heater=bool(answer.heater_on),
            fan=bool(answer.fan_on),
            charge_limit_a=answer.charge_limit_ma / 1000,
            charge_limit_v=answer.charge_limit_mv / 1000,
        )
        if self.slumber.mode == Mode.SHUT_DOWN:
            self.pack.controls = Controls(charge=False, discharge=False)

    def _speak_for_autopilot(self, dt_ms: int) -> int:
        """Send its word as a frame if there is a bus, or else return it as flags. The pack powers it."""
        if self.armed is None or not self.pack.controls.discharge:
            return 0
        if not self._on_can:
            return ARMED if self.armed else DISARMED
        self._unsaid_ms += dt_ms
        if self._unsaid_ms >= _ARMING_STATUS_MS or self.armed != self._said:
            self.target.send_can(*arming_status(self.armed))
            self._said, self._unsaid_ms = self.armed, 0
        return 0

    def run(
        self, seconds: float, dt_s: float = 0.1, until: Callable[[Tick], Any] | None = None
    ) -> list[Tick]:
        """Tick for this long, or up to and including the first tick that `until` accepts."""
        first = len(self.ticks)
        for _ in range(max(1, round(seconds / dt_s))):
            answer = self.tick(round(dt_s * 1000))
            fresh = not self.ticks or answer is not self.now.telemetry
            self.ticks.append(Tick(self.pack, answer, self._time_ms, self.airborne, fresh))
            self.now.new_faults = self._new_faults  # a long tick may have had several samples
            if until and until(self.now):
                break
        return self.ticks[first:]

    def run_to_cut_off(self, seconds: float, dt_s: float) -> list[Tick]:
        return self.run(
            seconds, dt_s, until=lambda tick: min(tick.true_cell_v) <= self.pack.chemistry.empty_v
        )

    def run_to_trip(self, fault: str, seconds: float, dt_s: float) -> list[Tick]:
        return self.run(seconds, dt_s, until=lambda tick: fault in tick.tripped)

    @property
    def now(self) -> Tick:
        return self.ticks[-1]

    def switch_on(self) -> None:
        """Wait for the self-check and the precharge."""
        self.run(3, until=lambda tick: tick.discharge_on)

    def draw(self, c_rate: float) -> None:
        self.pack.plug(loads.constant_current(c_rate * self.pack.spec.capacity_ah))

    def hover(self, c_rate: float = 2.5, gusts: float = 0.12, manoeuvres: bool = True) -> None:
        spec = self.pack.spec
        watts = loads.hover_watts(spec.series, spec.size, c_rate, self.pack.chemistry)
        self.pack.plug(loads.drone(watts, spec.seed + len(self.ticks), gusts, manoeuvres))

    def cruise(self, c_rate: float, gusts: float = 0.12) -> None:
        spec = self.pack.spec
        watts = loads.hover_watts(spec.series, spec.size, c_rate, self.pack.chemistry)
        self.pack.plug(loads.cruise(watts, spec.seed + len(self.ticks), gusts))

    def take_off(self) -> None:
        """Plug in the aircraft and get it into the air."""
        self.hover()
        self.airborne = True
        self.run(3, 0.2)

    def land(self) -> None:
        self.unplug()
        self.airborne = False

    def charge(self, c_rate: float = 1.0, cell_v: float | None = None, smart: bool = True) -> None:
        spec = self.pack.spec
        cell_v = self.pack.chemistry.full_v if cell_v is None else cell_v
        self.pack.plug(None)
        self.pack.charger = Charger(c_rate * spec.capacity_ah, cell_v * spec.series, smart)

    def unplug(self) -> None:
        self.pack.plug(None)
        self.pack.charger = None

    def press_button(self) -> None:
        self.errors.flags |= BUTTON
        self.run(0.1)
        self.errors.flags &= ~BUTTON

    def reset(self, power_loss: bool = False) -> None:
        """Restart the microcontroller. The front end holds the switches unless it loses power too."""
        self.target.reset(power_loss)
        self.slumber.enter(Mode.AWAKE)
        if power_loss:
            self.pack.controls = Controls(charge=False, discharge=False)

    def stored(self) -> Image:
        return read_image(self.target.read_storage())

    def recording(self) -> BusRecording:
        """Everything sent on the buses so far."""
        self._recording.add(self.target.take_bus())
        return self._recording


def trips(ticks: list[Tick]) -> list[str]:
    """The faults that tripped in these ticks, in order."""
    return [name for tick in ticks if tick.new_faults for name in fault_names(tick.new_faults)]
