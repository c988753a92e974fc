"""What a step of a scenario file may check."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cellwarden_fw.wording import ALARMS, FAULT_NAMES, STATES, VERDICTS, fault_names
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Tick

_FLIGHTS = ("down", "unknown", "airborne")
POWER_MODES = ("awake", "asleep", "shut down")


class Quantity(NamedTuple):
    """Something that a step may check. A float is checked against a range, and the rest for equality."""

    kind: type
    read: Callable[[Tick], Any]
    words: Sequence[str] = ()


QUANTITIES = {
    "state": Quantity(str, lambda tick: tick.state_name, STATES),
    "verdict": Quantity(str, lambda tick: tick.verdict_name, [name for name, _ in VERDICTS]),
    "alarm": Quantity(str, lambda tick: tick.alarm_name, ALARMS),
    "flight": Quantity(str, lambda tick: _FLIGHTS[tick.flight], _FLIGHTS),
    "power": Quantity(str, lambda tick: POWER_MODES[tick.power], POWER_MODES),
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


def check(bench: Bench, when: str, name: str, wanted: Any, ticks: list[Tick]) -> None:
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
