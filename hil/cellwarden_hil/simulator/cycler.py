"""A virtual cycler: the tests that a lab would run on the simulated cell, to fit its cell file from."""

from random import Random

from cellwarden_hil.simulator.cell import CAPACITY_AH
from cellwarden_hil.simulator.charger import Charger
from cellwarden_hil.simulator.chemistry import CHEMISTRIES
from cellwarden_hil.simulator.loads import Load, constant_current, drone, hover_watts
from cellwarden_hil.simulator.pack import Pack, PackSpec

Columns = dict[str, list[float]]

_TEMPERATURES_C = (-10, 0, 10, 25, 40)


class _Channel:
    """One full cell in a climate chamber with its fan on, logged with a good cycler's noise."""

    def __init__(self, chemistry: str, ambient_c: float, seed: int) -> None:
        spec = PackSpec(1, ambient_c=ambient_c, capacity_spread=0, resistance_spread=0, chemistry=chemistry)
        self._pack = Pack(spec)
        self._pack.controls.fan = True
        self._random = Random(seed)
        self.columns: Columns = {
            name: [] for name in ("time_s", "current_a", "voltage_v", "temp_c", "net_ah")
        }
        self.rest(10, 1)

    def _log_step(self, dt_s: float) -> None:
        pack, gauss = self._pack, self._random.gauss
        pack.step(dt_s)
        row = (
            pack.time_s,
            pack.current_a,
            pack.voltage_v + gauss(0, 0.0002),
            pack.cells[0].temp_c + gauss(0, 0.05),
            pack.net_ah,
        )
        for column, value in zip(self.columns.values(), row, strict=True):
            column.append(round(value, 5))

    def rest(self, seconds: float, dt_s: float) -> None:
        self._pack.plug(None)
        for _ in range(round(seconds / dt_s)):
            self._log_step(dt_s)

    def draw(self, load: Load, dt_s: float, seconds: float = 1e6) -> bool:
        """Run the load for this long, or to the cut-off. True if the cell has more to give."""
        self._pack.plug(load)
        for _ in range(round(seconds / dt_s)):
            self._log_step(dt_s)
            if self._pack.voltage_v <= self._pack.chemistry.empty_v:
                return False
        return True

    def charge(self, c_rate: float) -> None:
        self._pack.plug(None)
        self._pack.charger = Charger(c_rate * CAPACITY_AH, self._pack.chemistry.full_v)
        self._log_step(1)
        while self._pack.current_a > 0.045 * CAPACITY_AH:
            self._log_step(10)
        self._pack.charger = None


def characterise(chemistry: str = "lipo") -> dict[str, Columns]:
    """Logs by name, each from full: a slow cycle, then at each temperature pulses and a flight-like load."""
    slow = _Channel(chemistry, 25, seed=0)
    slow.draw(constant_current(CAPACITY_AH / 20), 30)
    slow.rest(3600, 30)
    slow.charge(0.5)
    slow.rest(1800, 30)
    logs = {"25C_slow": slow.columns}
    for seed, ambient_c in enumerate(_TEMPERATURES_C, start=1000):
        pulses = _Channel(chemistry, ambient_c, seed)
        while pulses.draw(constant_current(CAPACITY_AH), 2, seconds=240):
            pulses.rest(60, 2)
            pulses.rest(900, 30)
            pulses.draw(constant_current(4 * CAPACITY_AH), 1, seconds=10)
            pulses.rest(40, 1)
        pulses.rest(600, 10)
        flight = _Channel(chemistry, ambient_c, seed + 100)
        flight.draw(drone(hover_watts(1, 1, 2.0, CHEMISTRIES[chemistry]), seed, gusts=0.35), 1)
        flight.rest(600, 5)
        if ambient_c >= 10:
            flight.charge(1.0)
            flight.rest(600, 10)
        logs[f"{ambient_c}C_pulses"] = pulses.columns
        logs[f"{ambient_c}C_flight"] = flight.columns
    return logs
