"""Things that can be done to a rig to provoke one fault, each with the way to undo it."""

from collections.abc import Callable

from cellwarden_hil.scenarios.rig import Rig
from cellwarden_hil.simulator import loads

Undo = Callable[[], None]

_WARMING_W = 55.0  # about 0.4 C a second: quick, but well short of a runaway


def set_cell_voltage(rig: Rig, cell: int, volts: float) -> Undo:
    """`cell` counts from 1."""
    victim = rig.pack.cells[cell - 1]
    soc, victim.soc = victim.soc, victim.chemistry.soc_at_rest(volts)
    return lambda: setattr(victim, "soc", soc)


def overheat(rig: Rig, watts: float = _WARMING_W) -> Undo:
    for cell in rig.pack.cells:
        cell.fault_heat_w = watts * cell.size

    def cool() -> None:
        for cell in rig.pack.cells:
            cell.fault_heat_w, cell.temp_c = 0.0, rig.pack.ambient_c

    return cool


def overload(rig: Rig) -> Undo:
    rig.draw(1.15 * rig.config.over_current_trip_ma / rig.config.capacity_mah)
    return rig.unplug


def short(rig: Rig, ohms: float = 0.01) -> Undo:
    rig.pack.plug(loads.resistor(ohms))
    return rig.unplug


def open_wire(rig: Rig, tap: int, share: float = 1.0) -> Undo:
    rig.errors.open_wire, rig.errors.open_wire_share = tap, share
    return lambda: setattr(rig.errors, "open_wire", 0)


def lose_thermistor(rig: Rig, thermistor: int) -> Undo:
    rig.errors.stuck_temps_c[thermistor] = None
    return rig.errors.stuck_temps_c.clear
