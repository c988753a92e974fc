"""The pack: cells in series, their heat, and the switches, bleed resistors, heater and fan."""

from dataclasses import dataclass
from math import ceil, exp, sqrt
from random import Random

from cellwarden_hil.simulator.cell import CAPACITY_AH, Cell
from cellwarden_hil.simulator.charger import Charger
from cellwarden_hil.simulator.chemistry import CHEMISTRIES
from cellwarden_hil.simulator.loads import Draw, Load

_HEAT_CAPACITY_J_PER_K = 125.0  # each cell, as are the three below
_COOLING_W_PER_K = 0.10
_FAN_W_PER_K = 0.25
_HEATER_W = 4.0
_WIRING_OHM = 0.003
_LOAD_FARAD = 0.002
_LOAD_LEAK_SIEMENS = 1 / 2200
_BLOCKED_BRAKING = 1.15  # of the pack's voltage: where motor controllers stop braking into their capacitors
_PRECHARGE_OHM = 100.0
_LONGEST_LOADED_STEP_S = 10.0  # the current is held over a step, so steps under load must be short
_MOST_SOC_IN_A_LONG_STEP = 0.001


@dataclass(frozen=True)
class PackSpec:
    """How the pack is made. Spreads are standard deviations between cells, as shares."""

    series: int = 6
    parallel: int = 1
    cell_ah: float = CAPACITY_AH
    soc: float = 1.0
    ambient_c: float = 25.0
    soc_spread: float = 0.002
    capacity_spread: float = 0.005
    resistance_spread: float = 0.04
    cycles: float = 0.0
    bleed_ohm: int = 68
    seed: int = 0
    chemistry: str = "lipo"

    @property
    def capacity_ah(self) -> float:
        return self.cell_ah * self.parallel

    @property
    def size(self) -> float:
        """As a multiple of the standard cell. Resistance, heat capacity and cooling all scale with it."""
        return self.capacity_ah / CAPACITY_AH


@dataclass
class Controls:
    """What the firmware commands. True is a closed switch. The defaults are a pack with no BMS."""

    charge: bool = True
    discharge: bool = True
    precharge: bool = False
    bleed_mask: int = 0
    heater: bool = False
    fan: bool = False
    charge_limit_a: float | None = None
    charge_limit_v: float | None = None


class Pack:
    """The truth that the firmware sees only through `Sensors`. Any attribute may be changed between steps."""

    def __init__(self, spec: PackSpec) -> None:
        random = Random(spec.seed)
        self.spec = spec
        self.chemistry = CHEMISTRIES[spec.chemistry]
        self.cells = []
        offsets = [random.gauss(0, spec.soc_spread) for _ in range(spec.series)]
        for offset in offsets:
            cell = Cell(spec.soc + offset - max(offsets), spec.ambient_c, spec.size, self.chemistry)
            cell.capacity_ah *= random.gauss(1, spec.capacity_spread)
            cell.resistance_scale *= random.gauss(1, spec.resistance_spread)
            cell.leak_a *= random.uniform(0.8, 1.2)
            cell.age(spec.cycles)
            cell.step(0, 0)
            self.cells.append(cell)
        self.controls = Controls()
        self.ambient_c = spec.ambient_c
        self.charger: Charger | None = None
        self.board_a = 0.0  # the BMS's own, which no switch stops and the shunt does not see
        self.time_s = 0.0
        self.current_a = 0.0  # through the shunt, mean of the last step
        self.net_ah = 0.0
        self.load_v = 0.0  # outside the switches
        self.inrush_a = 0.0  # the largest surge so far into the load's capacitor
        self.asked_a = 0.0  # what the load would draw through closed switches
        self.load: Load | None = None
        self._plugged_s = 0.0
        self._was_live = False

    @property
    def voltage_v(self) -> float:
        return sum(cell.voltage_v for cell in self.cells)

    @property
    def soc(self) -> float:
        """Charge that can be drawn before a cell is empty, over that and the room before a cell is full."""
        held_ah = min(cell.soc * cell.capacity_ah for cell in self.cells)
        room_ah = min((1 - cell.soc) * cell.capacity_ah for cell in self.cells)
        if held_ah <= 0 or room_ah <= 0:  # a cell has been driven past empty or full
            return (min if held_ah <= 0 else max)(cell.soc for cell in self.cells)
        return held_ah / (held_ah + room_ah)

    def plug(self, load: Load | None) -> None:
        """Connect a load in place of the last one, and start its clock."""
        self.load = load
        self._plugged_s = self.time_s

    def step(self, dt_s: float) -> None:
        """Let time pass under the present controls, load and charger."""
        loaded = self.load is not None or self.charger is not None
        parts = max(1, ceil(dt_s / _LONGEST_LOADED_STEP_S)) if loaded else 1
        part_s, total_a, done, together = dt_s / parts, 0.0, 0, 1
        while done < parts:
            current_a = self._advance(together * part_s)
            total_a += together * current_a
            done += together
            together = min(parts - done, self._parts_together(current_a, part_s))
        self.current_a = total_a / parts
        self.net_ah += self.current_a * dt_s / 3600

    def _parts_together(self, current_a: float, part_s: float) -> int:
        """A light load hardly moves the cells, so days of it need not be taken in seconds."""
        if self.charger and self.controls.charge:
            return 1
        most_as = _MOST_SOC_IN_A_LONG_STEP * 3600 * self.spec.capacity_ah
        return max(1, int(most_as / max(abs(current_a) * part_s, 1e-9)))

    def _advance(self, dt_s: float) -> float:
        self.time_s += dt_s
        draw = self.load(self.time_s - self._plugged_s) if self.load else Draw()
        current_a = self._terminal_current_a(dt_s, draw)
        controls, size = self.controls, self.spec.size
        heater_w = _HEATER_W * size if controls.heater else 0.0
        if heater_w and self.voltage_v > self.chemistry.brown_out_v * len(self.cells):
            current_a -= heater_w * len(self.cells) / self.voltage_v
        cooling = (_COOLING_W_PER_K + _FAN_W_PER_K * controls.fan) * size
        last = len(self.cells) - 1
        for index, cell in enumerate(self.cells):
            bleed_a = cell.voltage_v / self.spec.bleed_ohm if controls.bleed_mask >> index & 1 else 0.0
            cell.step(dt_s, current_a - bleed_a - self.board_a)
            exposed = cooling * (1.3 if index in (0, last) else 1.0)
            settled_c = self.ambient_c + (cell.heat_w + heater_w) / exposed
            share = 1 - exp(-dt_s * exposed / (_HEAT_CAPACITY_J_PER_K * size))
            cell.temp_c += (settled_c - cell.temp_c) * share
        return current_a

    def _terminal_current_a(self, dt_s: float, draw: Draw) -> float:
        """Solve the circuit outside the cells. Each switch blocks one direction, as back-to-back FETs do."""
        controls = self.controls
        source_v = sum(cell.source_v for cell in self.cells)
        ohms = sum(cell.instant_ohm for cell in self.cells)
        demand_a = self._demand_a(draw, source_v, ohms + _WIRING_OHM / self.spec.size)
        self.asked_a, current_a = max(demand_a, 0.0) if self.load else 0.0, -demand_a
        if self.charger:
            current_a += self.charger.current_a(
                source_v + current_a * ohms, ohms, controls.charge_limit_a, controls.charge_limit_v
            )
        if not (controls.charge if current_a > 0 else controls.discharge):
            current_a = 0.0
        pack_v = source_v + current_a * ohms

        if self.charger:
            self.load_v = pack_v if controls.charge else max(self.charger.volts, pack_v * controls.discharge)
        elif draw.amps < 0 and not controls.charge:
            self.load_v = _BLOCKED_BRAKING * source_v
        elif controls.discharge:
            if not self._was_live:
                self.inrush_a = max(self.inrush_a, (source_v - self.load_v) / (ohms + _WIRING_OHM))
            self.load_v = pack_v
        else:
            # Motor controllers stay off until the bus is up; a resistive load or a short is always there.
            siemens = _LOAD_LEAK_SIEMENS + draw.siemens
            feed = 1 / _PRECHARGE_OHM if controls.precharge else 0.0
            if not feed and (draw.amps > 0 or draw.watts > 0):
                siemens += 1.0
            settled_v = source_v * feed / (feed + siemens)
            self.load_v += (settled_v - self.load_v) * (1 - exp(-dt_s * (feed + siemens) / _LOAD_FARAD))
            current_a -= (source_v - self.load_v) * feed
        self._was_live = controls.discharge
        return current_a

    def _demand_a(self, draw: Draw, source_v: float, ohms: float) -> float:
        """The current of a load on a source with resistance, as far as the source can give it."""
        divider = 1 + draw.siemens * ohms
        idle_v = (source_v - draw.amps * ohms) / divider
        discriminant = idle_v * idle_v - 4 * draw.watts * ohms / divider
        bus_v = (idle_v + sqrt(max(discriminant, 0.0))) / 2 if draw.watts else idle_v
        floor_v = min(self.chemistry.brown_out_v * len(self.cells), source_v / divider)
        return (source_v - max(bus_v, floor_v)) / ohms
