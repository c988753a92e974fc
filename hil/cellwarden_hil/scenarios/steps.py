"""A scenario as a list of steps, which is what a user's scenario file holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cellwarden_fw.wording import ALARMS, FAULT_NAMES, STATES, VERDICTS, fault_names
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, Tick
from cellwarden_hil.simulator import PackSpec, loads

EVENTS = ("reset", "power_loss", "button")
_MOST_DEFAULT_TICKS = 3000


class Quantity(NamedTuple):
    """Something that a step may check. A float is checked against a range, and the rest for equality."""

    kind: type
    read: Callable[[Tick], Any]
    words: Sequence[str] = ()


QUANTITIES = {
    "state": Quantity(str, lambda tick: tick.state_name, STATES),
    "verdict": Quantity(str, lambda tick: tick.verdict_name, [name for name, _ in VERDICTS]),
    "alarm": Quantity(str, lambda tick: ALARMS[tick.alarm], ALARMS),
    "faults": Quantity(list, lambda tick: sorted(tick.tripped), FAULT_NAMES),
    "warnings": Quantity(list, lambda tick: sorted(fault_names(tick.warnings)), FAULT_NAMES),
    "charge_on": Quantity(bool, lambda tick: bool(tick.charge_on)),
    "discharge_on": Quantity(bool, lambda tick: bool(tick.discharge_on)),
    "heater_on": Quantity(bool, lambda tick: bool(tick.heater_on)),
    "fan_on": Quantity(bool, lambda tick: bool(tick.fan_on)),
    "soc_pct": Quantity(float, lambda tick: tick.soc_pct),
    "soc_error_pct": Quantity(float, lambda tick: tick.soc_error_pct),
    "time_left_s": Quantity(float, lambda tick: tick.time_left_s),
    "current_a": Quantity(float, lambda tick: tick.true_current_a),
    "temp_c": Quantity(float, lambda tick: tick.true_temp_c),
    "lowest_cell_v": Quantity(float, lambda tick: min(tick.true_cell_v)),
    "highest_cell_v": Quantity(float, lambda tick: max(tick.true_cell_v)),
}


@dataclass(frozen=True)
class Step:
    seconds: float
    tick_s: float | None = None
    event: str | None = None
    # Plugged in for this step alone.
    hover_c: float | None = None
    load_a: float | None = None
    load_ohm: float | None = None
    charger_a: float | None = None
    # These last until a later step changes them.
    ambient_c: float | None = None
    current_offset_a: float | None = None
    open_wire: int | None = None
    lost_thermistor: int | None = None
    cell: int | None = None
    cell_v: float | None = None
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


def run_steps(spec: PackSpec, steps: Sequence[Step], bench: Bench) -> None:
    rig = bench.rig(spec=spec)
    rig.switch_on()
    hover_c = None
    for number, step in enumerate(steps, start=1):
        _change(rig, step)
        if not step.hover_c or step.hover_c != hover_c:  # an aircraft that flies on does not take off again
            _plug_in(rig, step)
        hover_c = step.hover_c
        ticks = rig.run(step.seconds, step.seconds / step.ticks)
        for name, wanted in step.always.items():
            _check(bench, f"All through step {number}", name, wanted, ticks)
        for name, wanted in step.end.items():
            _check(bench, f"At the end of step {number}", name, wanted, ticks[-1:])


def _change(rig: Rig, step: Step) -> None:
    if step.ambient_c is not None:
        rig.pack.ambient_c = step.ambient_c
    if step.current_offset_a is not None:
        rig.errors.current_offset_a = step.current_offset_a
    if step.open_wire is not None:
        injuries.open_wire(rig, step.open_wire)
    if step.lost_thermistor is not None:
        rig.errors.stuck_temps_c = {step.lost_thermistor: None}
    if step.cell:
        cell = rig.pack.cells[step.cell - 1]
        if step.cell_v is not None:
            injuries.set_cell_voltage(rig, step.cell, step.cell_v)
        if step.cell_leak_a is not None:
            cell.leak_a = step.cell_leak_a
        if step.cell_heat_w is not None:
            cell.fault_heat_w = step.cell_heat_w
        if step.cell_capacity_pct is not None:
            cell.capacity_ah = rig.pack.spec.capacity_ah * step.cell_capacity_pct / 100
    if step.event == "button":
        rig.press_button()
    elif step.event:
        rig.reset(power_loss=step.event == "power_loss")


def _plug_in(rig: Rig, step: Step) -> None:
    rig.unplug()
    if step.hover_c:
        rig.hover(step.hover_c)
    elif step.load_a:
        rig.pack.plug(loads.constant_current(step.load_a))
    elif step.load_ohm:
        rig.pack.plug(loads.resistor(step.load_ohm))
    elif step.charger_a:
        rig.charge(step.charger_a / rig.pack.spec.capacity_ah)


def _check(bench: Bench, when: str, name: str, wanted: Any, ticks: list[Tick]) -> None:
    kind, read, _ = QUANTITIES[name]

    def holds(tick: Tick) -> bool:
        return wanted[0] <= read(tick) <= wanted[1] if kind is float else read(tick) == wanted

    shown = next((tick for tick in ticks if not holds(tick)), ticks[-1])
    target = f"from {wanted[0]:g} to {wanted[1]:g}" if kind is float else _words(wanted)
    bench.expect(
        f"{when}, {name} is {target}", holds(shown), f"{_words(read(shown))} at {shown.time_s:.1f} s"
    )


def _words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(value) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value).lower()
