"""A scenario as a list of steps, which is what a user's scenario file holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cellwarden_fw.sample import STALE
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.criteria import Findings, Mishaps, examine
from cellwarden_hil.scenarios.failsafes import ON_DRONECAN
from cellwarden_hil.scenarios.quantities import check
from cellwarden_hil.scenarios.rig import Rig, Tick
from cellwarden_hil.simulator import PackSpec, loads

EVENTS = ("reset", "power_loss", "button")
_MOST_DEFAULT_TICKS = 3000
_SHORT_C = 100  # a resistor that asks for more is a short circuit


@dataclass(frozen=True)
class Step:
    seconds: float
    tick_s: float | None = None
    event: str | None = None
    # For this step alone.
    airborne: bool = False
    armed: bool | None = None
    hover_c: float | None = None
    cruise_c: float | None = None
    gusts: float = 0.12
    load_a: float | None = None
    load_ohm: float | None = None
    brake_a: float | None = None
    charger_a: float | None = None
    front_end_silent: bool = False
    # These last until a later step changes them.
    ambient_c: float | None = None
    current_offset_a: float | None = None
    current_reads_a: float | None = None
    cell_noise_v: float | None = None
    open_wire: int | None = None
    lost_thermistor: int | None = None
    cell: int | None = None
    cell_v: float | None = None
    cell_reads_v: float | None = None
    cell_leak_a: float | None = None
    cell_heat_w: float | None = None
    cell_capacity_pct: float | None = None
    # By quantity, what it must be.
    always: dict[str, Any] = field(default_factory=dict)
    end: dict[str, Any] = field(default_factory=dict)

    @property
    def ticks(self) -> int:
        if self.tick_s:
            return max(1, round(self.seconds / self.tick_s))
        return min(max(1, round(self.seconds * 10)), _MOST_DEFAULT_TICKS)


@dataclass(frozen=True)
class Pilot:
    """Heeds no warning: ends the flight by the simulator's truth, or when there is no power."""

    lands_at_soc_pct: float | None = None
    lands_at_cell_v: float = 0.0

    def must_land(self, tick: Tick) -> bool:
        spent = self.lands_at_soc_pct is not None and tick.true_soc_pct <= self.lands_at_soc_pct
        return spent or min(tick.true_cell_v) <= self.lands_at_cell_v or not tick.discharge_on


@dataclass(frozen=True)
class Script:
    spec: PackSpec
    steps: Sequence[Step]
    judge: Sequence[str] = ()  # names from CRITERIA; any airborne step brings "power" with it
    pilot: Pilot | None = None


def run_script(script: Script, bench: Bench) -> Findings | None:
    """Run the steps and make their checks. If any was airborne, returns what the flight showed."""
    watched = "landing" in script.judge
    rig = bench.rig(spec=script.spec, **(ON_DRONECAN if watched else {}))
    rig.switch_on()
    mishaps = Mishaps()
    legs = [number for number, step in enumerate(script.steps, start=1) if step.airborne]
    pilot = script.pilot
    landing, hover_c = False, None
    for number, step in enumerate(script.steps, start=1):
        if pilot and step.airborne and not landing and not rig.now.discharge_on:
            landing, mishaps.refusal = True, rig.now
        # A pilot who must land goes straight to the last airborne step, if there is a flight left to end.
        if landing and number <= legs[-1] and not (number == legs[-1] and _is_flying(rig)):
            if step.always or step.end:
                bench.expect(
                    f"Step {number} is reached", False, f"the flight ended at {rig.now.time_s:.1f} s"
                )
            continue
        _note_mishaps(mishaps, rig, step)
        _change(rig, step)
        if not step.hover_c or step.hover_c != hover_c:  # an aircraft that flies on does not take off again
            _plug_in(rig, step)
        hover_c = step.hover_c
        until = pilot.must_land if pilot and step.airborne and not landing else None
        ticks = rig.run(step.seconds, step.seconds / step.ticks, until)
        landing = landing or bool(until and until(rig.now))
        for name, wanted in step.always.items():
            check(bench, f"All through step {number}", name, wanted, ticks)
        for name, wanted in step.end.items():
            check(bench, f"At the end of step {number}", name, wanted, ticks[-1:])
    if not legs:
        return None
    findings = examine(rig, mishaps, watched)
    findings.judge(bench, {"power", *script.judge})
    return findings


def _is_flying(rig: Rig) -> bool:
    return rig.airborne and bool(rig.now.discharge_on)


def _note_mishaps(mishaps: Mishaps, rig: Rig, step: Step) -> None:
    now_s, pack = rig.now.time_s, rig.pack
    shorted = step.load_ohm and pack.voltage_v / step.load_ohm > _SHORT_C * pack.spec.capacity_ah
    if step.airborne and (shorted or step.event == "power_loss"):
        mishaps.fatal_s = min(mishaps.fatal_s, now_s)
    if step.cell and (step.cell_v or step.cell_leak_a):
        mishaps.drained_cells.add(step.cell - 1)
    if step.airborne and (step.cell_v or step.cell_leak_a or step.cell_heat_w or step.cell_capacity_pct):
        mishaps.cell_failures_s.append(now_s)


def _change(rig: Rig, step: Step) -> None:
    errors = rig.errors
    rig.airborne, rig.armed = step.airborne, step.armed
    errors.flags = STALE if step.front_end_silent else 0
    if step.ambient_c is not None:
        rig.pack.ambient_c = step.ambient_c
    if step.current_offset_a is not None:
        errors.current_offset_a = step.current_offset_a
    if step.current_reads_a is not None:
        errors.stuck_current_a = step.current_reads_a
    if step.cell_noise_v is not None:
        errors.cell_noise_v = step.cell_noise_v
    if step.open_wire is not None:
        injuries.open_wire(rig, step.open_wire)
    if step.lost_thermistor is not None:
        errors.stuck_temps_c = {step.lost_thermistor: None}
    if step.cell:
        _change_cell(rig, step, step.cell)
    if step.event == "button":
        rig.press_button()
    elif step.event:
        rig.reset(power_loss=step.event == "power_loss")


def _change_cell(rig: Rig, step: Step, number: int) -> None:
    cell = rig.pack.cells[number - 1]
    if step.cell_v is not None:
        injuries.set_cell_voltage(rig, number, step.cell_v)
    if step.cell_reads_v is not None:
        rig.errors.stuck_cells_v[number] = step.cell_reads_v
    if step.cell_leak_a is not None:
        cell.leak_a = step.cell_leak_a
    if step.cell_heat_w is not None:
        cell.fault_heat_w = step.cell_heat_w
    if step.cell_capacity_pct is not None:
        cell.capacity_ah = rig.pack.spec.capacity_ah * step.cell_capacity_pct / 100


def _plug_in(rig: Rig, step: Step) -> None:
    rig.unplug()
    if step.hover_c:
        rig.hover(step.hover_c, step.gusts)
    elif step.cruise_c:
        rig.cruise(step.cruise_c, step.gusts)
    elif step.load_a:
        rig.pack.plug(loads.constant_current(step.load_a))
    elif step.brake_a:
        rig.pack.plug(loads.constant_current(-step.brake_a))
    elif step.load_ohm:
        rig.pack.plug(loads.resistor(step.load_ohm))
    elif step.charger_a:
        rig.charge(step.charger_a / rig.pack.spec.capacity_ah)
