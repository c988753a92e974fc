"""The closed loop: the simulated pack feeds a target, and obeys what the firmware answers."""

from collections.abc import Callable
from typing import Any

from cellwarden_fw.config import Config
from cellwarden_fw.sample import BUTTON
from cellwarden_fw.wording import STATES, VERDICTS, fault_names
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.simulator import Charger, Controls, Pack, PackSpec, SensorErrors, Sensors, loads
from cellwarden_hil.simulator.cell import FULL_V
from cellwarden_hil.storage_image import Image, read_image
from cellwarden_hil.targets import Target, Telemetry


class Tick:
    """The firmware's answer to one sample, whose fields read as attributes, beside the simulator's truth."""

    def __init__(self, pack: Pack, telemetry: Telemetry) -> None:
        self.telemetry = telemetry
        self.time_s = telemetry.time_ms / 1000
        self.true_soc_pct = 100 * pack.soc
        self.true_current_a = pack.current_a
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
        buses: bool = False,
        guess_pct: float | None = None,
        storage: bytes | None = None,
    ) -> None:
        self.target, self.config = target, config
        self.pack = Pack(spec)
        self.pack.controls = Controls(charge=False, discharge=False)
        self.sensors = Sensors(self.pack, errors)
        self.errors = self.sensors.errors
        self.ticks: list[Tick] = []  # of `run`; `tick` alone keeps nothing, so it can go on for ever
        self._recording = BusRecording()
        guess_ppm = None if guess_pct is None else round(guess_pct * 1e4)
        target.start(config.to_blob(), initial_soc_ppm=guess_ppm, buses=buses, storage=storage)

    def tick(self, dt_ms: int = 100) -> Telemetry:
        self.pack.step(dt_ms / 1000)
        answer = self.target.step(self.sensors.read(dt_ms))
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
        return answer

    def run(
        self, seconds: float, dt_s: float = 0.1, until: Callable[[Tick], Any] | None = None
    ) -> list[Tick]:
        """Tick for this long, or up to and including the first tick that `until` accepts."""
        first = len(self.ticks)
        for _ in range(max(1, round(seconds / dt_s))):
            self.ticks.append(Tick(self.pack, self.tick(round(dt_s * 1000))))
            if until and until(self.now):
                break
        return self.ticks[first:]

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
        watts = loads.hover_watts(spec.series, spec.size, c_rate)
        self.pack.plug(loads.drone(watts, spec.seed + len(self.ticks), gusts, manoeuvres))

    def take_off(self) -> None:
        """Plug in the aircraft and get it into the air."""
        self.hover()
        self.run(3, 0.2)

    def charge(self, c_rate: float = 1.0, cell_v: float = FULL_V, smart: bool = True) -> None:
        spec = self.pack.spec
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
