"""The black box and the wear on the flash."""

from collections.abc import Callable
from functools import partial

from cellwarden_fw.wording import FAULT_NAMES, describe_trip
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec

DAYS = 365
# Of both sectors together. Each is good for 10,000, so ten years use a twentieth of their life.
ERASES_A_YEAR = 100
_BLANK_PYBOARD_FLASH = b"\xff" * 2 * 128 * 1024


@scenario()
def trip_record(bench: Bench) -> None:
    """Any trip is stored with its reason, cell, value and limit, and the seconds before it."""
    causes: list[tuple[str, int, str | None, tuple[int, int], Callable[[Rig], object]]] = [
        (
            "over_voltage",
            2,
            "over_voltage_trip_mv",
            (4290, 4310),
            partial(injuries.set_cell_voltage, cell=2, volts=4.3),
        ),
        ("over_current", 0, "over_current_trip_ma", (171_000, 174_000), injuries.overload),
        ("short_circuit", 0, "short_circuit_ma", (300_000, 2_000_000), injuries.short),
        (
            "runaway",
            1,
            "runaway_trip_cdeg_per_s",
            (100, 250),
            lambda rig: setattr(rig.pack.cells[3], "fault_heat_w", 250),
        ),
        ("open_wire", 4, None, (0, 10), partial(injuries.open_wire, tap=4)),
        (
            "under_voltage",
            5,
            "under_voltage_trip_mv",
            (2690, 2710),
            partial(injuries.set_cell_voltage, cell=5, volts=2.7),
        ),
    ]
    for fault, cell, setting, (least, most), injure in causes:
        rig = bench.rig(fault, PackSpec(soc=0.7))
        rig.run(12, 0.2)
        injure(rig)
        tripped = rig.run(20, 0.2, until=lambda tick: tick.faults)[-1]
        rig.run(0.4, 0.2)
        rig.reset(power_loss=True)
        stored = [trip for trip in rig.stored().trips if FAULT_NAMES[trip.fault] == fault]
        bench.equal("One record of it outlasts a loss of power", len(stored), 1)
        for trip in stored:
            limit = getattr(rig.config, setting) if setting else 0
            right = (trip.cell, trip.limit) == (cell, limit) and least <= trip.value <= most
            bench.expect(
                "Its cell, value and limit are right",
                right,
                describe_trip(trip.fault, trip.cell, trip.value, trip.limit),
            )
            shown = [getattr(tripped, f"fault_{part}")[trip.fault] for part in ("cell", "value", "limit")]
            bench.expect("Telemetry showed the same", shown == [trip.cell, trip.value, trip.limit])
            bench.between("The history before it", trip.time_s - trip.rows[0].time_s, 5, 60, "s")
            bench.expect(
                "Its last row is the sample that tripped", trip.rows[-1].current_ma == tripped.raw_current_ma
            )


@scenario(host_only=True)
def year_of_use(bench: Bench) -> None:
    """A flight and a charge every day for a year stay within the flash's write budget."""
    rig = bench.rig(spec=PackSpec(series=3), storage=_BLANK_PYBOARD_FLASH)
    rig.switch_on()
    for _ in range(DAYS):
        rig.draw(2.5)
        rig.run(1200, 120, until=lambda tick: tick.true_soc_pct < 30)
        rig.unplug()
        rig.run(120, 30)
        rig.charge()
        rig.run(7200, 240, until=lambda tick: tick.full)
        rig.unplug()
        rig.run(120, 60)
        remaining_s = 86_400 - rig.now.time_s % 86_400
        rig.run(remaining_s, remaining_s / 4)
    image = rig.stored()
    bench.at_most("The number of sector erases", image.erases, ERASES_A_YEAR * DAYS / 365)
    bench.equal("Every flight is on record", image.counters.get("flights"), DAYS)
    bench.equal("Nothing trips", sorted(set(trips(rig.ticks))), [])
