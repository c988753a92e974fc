"""What must hold on the buses. Each check returns its problems in words; none means that it passed.

A check at `at_s` looks at each protocol's last reading up to then. The slowest plain frame comes every 2 s,
so the true value should have been steady for 3 s.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from cellwarden_hil.bus.listeners import PROTOCOLS, Heard, Reading

_FRESH_S = 2.0
_MAVLINK_MAX_A = 327.67
_AUTOPILOT_TIMEOUT_S = 5.0
_NODE_TIMEOUT_S = 3.0
_MOST_CELLS = 14


def temperature(heard: Heard, at_s: float, temp_c: float, within_c: float = 1.0) -> list[str]:
    """`temp_c` is that of the hottest thermistor."""
    return _each(heard, at_s, lambda _, reading: _differs("°C", reading.temp_c, temp_c, within_c))


def current(heard: Heard, at_s: float, current_a: float) -> list[str]:
    """`current_a` is positive on charge. The autopilots' protocols must carry the other sign."""

    def problem(protocol: str, reading: Reading) -> str | None:
        wanted = current_a if protocol == "plain" else -current_a
        if protocol == "mavlink" and abs(wanted) > _MAVLINK_MAX_A * 1.03:
            return _differs("A", reading.current_a, math.copysign(_MAVLINK_MAX_A, wanted), 0.001)
        return _differs("A", reading.current_a, wanted, 0.2 + 0.03 * abs(wanted))

    return _each(heard, at_s, problem)


def used_charge(heard: Heard, at_s: float, used_ah: float) -> list[str]:
    """`used_ah` counts from full. Autopilots hear that only of a pack with `send_usable` off."""
    return _each(heard, at_s, lambda _, got: _differs("Ah used", got.used_ah, used_ah, 0.1 + 0.05 * used_ah))


def cells(heard: Heard, at_s: float, cell_v: Sequence[float], within_v: float = 0.01) -> list[str]:
    def problem(protocol: str, reading: Reading) -> str | None:
        if protocol != "plain" and len(cell_v) > _MOST_CELLS:
            if protocol == "dronecan" and reading.cell_v:
                return "more cells than an autopilot can show"
            return _differs("V in all", reading.voltage_v, sum(cell_v), within_v * len(cell_v))
        if len(reading.cell_v) != len(cell_v):
            return f"{len(reading.cell_v)} cells, not {len(cell_v)}"
        found = (
            _differs(f"V for cell {n + 1}", reading.cell_v[n], volts, within_v)
            for n, volts in enumerate(cell_v)
        )
        return next(filter(None, found), None)

    return _each(heard, at_s, problem)


def resumes(heard: Heard, off_s: float, on_s: float) -> list[str]:
    """CAN was down from `off_s` to `on_s`: it must come back unaided, and MAVLink must not have noticed."""
    problems = []
    for protocol in ("dronecan", "plain"):
        times = [reading.time_s for reading in heard.readings[protocol]]
        if not any(time_s <= off_s for time_s in times):
            problems.append(f"{protocol}: nothing before the bus went down")
        if any(off_s + 1 < time_s < on_s - 1 for time_s in times):
            problems.append(f"{protocol}: heard while the bus was down")
        if not any(on_s <= time_s <= on_s + _FRESH_S for time_s in times):
            problems.append(f"{protocol}: nothing within {_FRESH_S:g} s of the bus coming back")
    during = [reading.time_s for reading in heard.readings["mavlink"] if off_s < reading.time_s < on_s]
    if _longest_gap([off_s, *during, on_s]) > _FRESH_S:
        problems.append("mavlink: paused while CAN was down")
    return problems + heard.errors


def px4_order(heard: Heard) -> list[str]:
    """PX4 publishes on each Aux, from the BatteryInfo before it, and uses its numbers unchecked."""
    messages = heard.messages["dronecan"]
    battery = [message for message in messages if message.name in ("BatteryInfo", "BatteryInfoAux")]
    if len(battery) < 2:
        return ["dronecan: no BatteryInfo with its Aux", *heard.errors]
    problems = []
    for info, aux in zip(battery[::2], battery[1::2], strict=False):
        if (info.name, aux.name) != ("BatteryInfo", "BatteryInfoAux"):
            problems.append(f"dronecan: {info.name} then {aux.name} at {info.time_s:g} s")
        elif info.body.battery_id != aux.body.battery_id:
            problems.append(f"dronecan: the pair at {info.time_s:g} s has two battery ids")
        elif info.body.state_of_charge_pct > 100 or not aux.body.nominal_voltage > 0:
            problems.append(f"dronecan: no SOC or no nominal voltage at {info.time_s:g} s")
        elif math.isnan(info.body.voltage + info.body.current + info.body.remaining_capacity_wh):
            problems.append(f"dronecan: NaN at {info.time_s:g} s")
        if problems:
            break
    ends = messages[0].time_s, messages[-1].time_s
    for name, limit_s in (("BatteryInfoAux", _AUTOPILOT_TIMEOUT_S), ("NodeStatus", _NODE_TIMEOUT_S)):
        times = [message.time_s for message in messages if message.name == name]
        if not times or _longest_gap([ends[0], *times, ends[1]]) >= limit_s:
            problems.append(f"dronecan: no {name} for {limit_s:g} s")
    return problems + heard.errors


def _each(heard: Heard, at_s: float, problem: Callable[[str, Reading], str | None]) -> list[str]:
    problems = []
    for protocol in PROTOCOLS:
        recent = [
            reading for reading in heard.readings[protocol] if at_s - _FRESH_S <= reading.time_s <= at_s
        ]
        found = problem(protocol, recent[-1]) if recent else "no reading"
        if found:
            problems.append(f"{protocol} at {at_s:g} s: {found}")
    return problems + heard.errors


def _differs(unit: str, got: float, wanted: float, within: float) -> str | None:
    return None if abs(got - wanted) <= within else f"{got:.5g} {unit}, not {wanted:.5g}"


def _longest_gap(times: Sequence[float]) -> float:
    return max(later - earlier for earlier, later in pairwise(times))
