"""Where telemetry comes from: a board on a serial port, or a simulated flight."""

import time
from collections.abc import Callable, Generator, Iterator

from cellwarden.device.ports import running_firmware
from cellwarden.simulation.configuring import configure
from cellwarden_hil.scenarios.rig import Rig
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.targets import Telemetry, open_target

_TICK_MS = 100
_ON_THE_PAD_S = 8
_COOLING_S = 120


def board(port: str | None) -> Generator[Telemetry, None, None]:
    """With no port given the board is looked for each time, since it may come back under another name."""
    with running_firmware(port) as target:
        yield from target.watch()


def simulated_flights(series: int, speed: float) -> Generator[Telemetry, None, None]:
    """The firmware in closed loop with the simulator, `speed` times faster than the clock."""
    spec = PackSpec(series=series, soc=0.97, soc_spread=0.008)
    with open_target("host") as target:
        due = time.monotonic()
        for telemetry in _fly_and_charge(Rig(target, configure(spec, {}), spec)):
            yield telemetry
            now = time.monotonic()
            due = max(due + _TICK_MS / 1000 / speed, now - 1)  # after a stall, do not race to catch up
            time.sleep(max(due - now, 0))


def _fly_and_charge(rig: Rig) -> Iterator[Telemetry]:
    """The pilot lands when the firmware says that the reserve is reached."""

    def wait(seconds: float) -> Iterator[Telemetry]:
        return (rig.tick(_TICK_MS) for _ in range(round(1000 * seconds / _TICK_MS)))

    def until(done: Callable[[Telemetry], bool]) -> Iterator[Telemetry]:
        while not done(telemetry := rig.tick(_TICK_MS)):
            yield telemetry
        yield telemetry

    while True:
        yield from wait(_ON_THE_PAD_S)
        rig.hover()
        yield from until(lambda telemetry: telemetry.low_time or telemetry.faults)
        yield from wait(_ON_THE_PAD_S)
        rig.unplug()
        yield from wait(_COOLING_S)
        rig.charge()
        yield from until(lambda telemetry: telemetry.full)
        rig.unplug()
        yield from wait(_COOLING_S)
