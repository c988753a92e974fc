"""Sensors and wiring that lie."""

from collections.abc import Callable
from statistics import fmean

from cellwarden_fw.wording import FAULT_NAMES
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, SensorErrors


@scenario()
def thermistor_absent(bench: Bench) -> None:
    """An absent or shorted thermistor, or one flickering at -40 °C, is a sensor fault and not a cold pack."""
    for case, readings in (
        ("absent", [None]),
        ("shorted", [160.0]),
        ("a loose contact", [-40.0, -40.0, 25.0, -39.0]),
        ("flickering between -40 and -39 °C", [-40.0, -39.0]),
    ):
        for from_start in (True, False):
            rig = bench.rig(case + ", from power-up" * from_start, PackSpec(soc=0.8))
            if not from_start:
                rig.switch_on()
            for tick in range(40):
                rig.errors.stuck_temps_c[1] = readings[tick % len(readings)]
                rig.run(0.2, 0.2)
            bench.equal("It is a sensor fault and no other", sorted(set(trips(rig.ticks))), ["temp_sensor"])
            bench.always("The heater stays off", rig.ticks, lambda tick: not tick.heater_on)


@scenario()
def wrong_cell_count(bench: Bench) -> None:
    """Set up for 6S, with a pack of 5 or 7 cells: that is named, and the switches never close."""
    for cells, soc in ((5, 1.0), (5, 0.2), (7, 0.2), (7, 1.0)):
        rig = bench.rig(f"{cells} cells at {soc:.0%}", PackSpec(series=cells, soc=soc), series=6)
        rig.run(5, 0.2)
        bench.equal("It is named", trips(rig.ticks), ["cell_count"])
        bench.equal("The count is given", rig.now.fault_value[FAULT_NAMES.index("cell_count")], cells)
        bench.always(
            "The switches stay open",
            rig.ticks,
            lambda t: not (t.charge_on or t.discharge_on or t.precharge_on),
        )


@scenario()
def open_sense_wire(bench: Bench) -> None:
    """Any sense wire that opens is named as such, not as a bad cell, and the switches open on the ground."""
    cases = [(tap, 1.0, False) for tap in range(1, 7)] + [(3, 1.0, True), (2, 0.15, False), (4, 0.15, True)]
    for tap, share, from_start in cases:
        case = f"above cell {tap}" + ", drifting" * (share < 1) + ", from power-up" * from_start
        rig = bench.rig(case, PackSpec(soc=0.7))
        if not from_start:
            rig.switch_on()
        injuries.open_wire(rig, tap, share)
        ticks = rig.run(6, 0.25)
        bench.equal("It is named", trips(rig.ticks), ["open_wire"])
        bench.between("The cell named", rig.now.fault_cell[FAULT_NAMES.index("open_wire")], tap, tap + 1)
        bench.always(
            "The switches are open",
            ticks[0 if from_start else 8 :],
            lambda t: not (t.charge_on or t.discharge_on),
        )


@scenario()
def sensor_spikes(bench: Bench) -> None:
    """Single wild readings of a cell, the current or a thermistor reach neither protection nor the gauge."""
    rig = bench.rig(spec=PackSpec(soc=0.7))
    rig.switch_on()
    start, errors = rig.run(5)[-1], rig.errors
    for cell_v, current_a, temp_c in ((4.9, -900, 120), (1.2, 400, -30), (2.9, -400, 80)):
        errors.stuck_cells_v[2] = cell_v
        rig.run(0.1)
        errors.stuck_cells_v.clear()
        rig.run(1)
        errors.stuck_current_a, errors.stuck_temps_c[1] = current_a, temp_c
        rig.run(0.1)
        errors.stuck_current_a = None
        errors.stuck_temps_c.clear()
        rig.run(1)
    bench.always(
        "Cell voltages hold", rig.ticks, lambda tick: abs(tick.cell_uv[1] / 1e6 - tick.true_cell_v[1]) < 0.01
    )
    bench.always("The current holds", rig.ticks, lambda tick: abs(tick.current_ma) < 500)
    bench.always(
        "Temperatures hold", rig.ticks, lambda tick: 2400 < tick.coldest_cdeg <= tick.hottest_cdeg < 2600
    )
    bench.always("Nothing warns or trips", rig.ticks, lambda tick: not (tick.faults or tick.warnings))
    bench.at_most("The change in SOC", abs(rig.now.soc_pct - start.soc_pct), 0.2, "points")


@scenario()
def stuck_sensor(bench: Bench) -> None:
    """A cell reading, thermistor or current sensor that sticks in flight is named, and the flight goes on."""
    causes: list[tuple[str, str, Callable[[Rig], object]]] = [
        (
            "a cell",
            "voltage_sensor",
            lambda rig: rig.errors.stuck_cells_v.update({3: rig.now.true_cell_v[2]}),
        ),
        ("a thermistor", "temp_sensor", lambda rig: rig.errors.stuck_temps_c.update({1: 26.0})),
        ("the pack voltage", "cell_sum", lambda rig: setattr(rig.errors, "pack_error_v", 1.5)),
        (
            "the current, at hover",
            "current_sensor",
            lambda rig: setattr(rig.errors, "stuck_current_a", -11.0),
        ),
        ("the current, at zero", "current_sensor", lambda rig: setattr(rig.errors, "stuck_current_a", 0.0)),
    ]
    for case, fault, injure in causes:
        rig = bench.rig(case)
        rig.switch_on()
        rig.hover(c_rate=3)
        rig.run(40, 1)
        injure(rig)
        flight = rig.run(400, 1, until=lambda tick: tick.faults)
        bench.equal("It is named", rig.now.tripped, [fault])
        flight += rig.run(300 if fault == "current_sensor" else 10, 1)
        bench.always("The power stays on", flight, lambda tick: tick.discharge_on)
        bench.at_most(
            "The SOC error at the end",
            abs(rig.now.soc_error_pct),
            10 if fault == "current_sensor" else 2,
            "points",
        )


@scenario()
def calibration(bench: Bench) -> None:
    """Calibration settings take a known gain and offset out of the current."""
    errors = SensorErrors(current_gain=1.05, current_offset_a=0.3)
    rig = bench.rig("", PackSpec(), errors, current_offset_ma=-300, current_gain_ppm=round(1e6 / 1.05))
    rig.switch_on()
    for c_rate in (0, 1, 10):
        rig.draw(c_rate)
        ticks = rig.run(3)[5:]
        error_a = fmean(tick.current_ma / 1000 - tick.true_current_a for tick in ticks)
        bench.at_most(f"The error at {c_rate}C", abs(error_a), 0.03, "A")


@scenario()
def current_sticks(bench: Bench) -> None:
    """A current reading that sticks is named within two minutes of being 0.5C out, under a steady load."""
    for case, chemistry, reads_c, then_c in (
        ("at zero, on the pad", "lipo", 0, 0.6),
        ("at zero, in flight", "li-ion", 0, 1.5),
        ("at its last value", "lipo", 1.5, 2.1),
        ("at a wrong value", "lfp", 2.5, 1.5),
    ):
        rig = bench.rig(case, PackSpec(series=4, soc=0.7, chemistry=chemistry))
        rig.switch_on()
        rig.draw(0 if "pad" in case else 1.5)
        rig.run(30, 1)
        rig.errors.stuck_current_a = -reads_c * rig.pack.spec.capacity_ah
        rig.draw(then_c)
        ticks = rig.run_to_trip("current_sensor", 120, 1)
        bench.equal("It is named", rig.now.tripped, ["current_sensor"])
        bench.always("The power stays on", ticks + rig.run(60, 2), lambda tick: tick.discharge_on)


@scenario()
def cell_noise(bench: Bench) -> None:
    """10 mV of noise on every cell's reading raises no fault, at rest or under a steady load."""
    for series in (3, 12):
        rig = bench.rig(f"{series}S", PackSpec(series=series, soc=0.75), SensorErrors(cell_noise_v=0.01))
        rig.switch_on()
        for c_rate in (0, 2, 0):
            rig.draw(c_rate)
            rig.run(80, 1)
        bench.equal("Nothing trips", trips(rig.ticks), [])
