"""Bleeding cells into balance."""

from itertools import pairwise

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, SensorErrors
from cellwarden_hil.simulator.cell import open_circuit_v


def _spread_pct(rig: Rig) -> float:
    socs = [cell.soc for cell in rig.pack.cells]
    return 100 * (max(socs) - min(socs))


def _bled_mah(rig: Rig, cell: int) -> float:
    """The mask of one tick holds over the next interval. `cell` counts from 1."""
    volt_seconds = sum(
        (b.time_s - a.time_s) * b.true_cell_v[cell - 1]
        for a, b in pairwise(rig.ticks)
        if a.bleed_mask >> cell - 1 & 1
    )
    return volt_seconds / rig.pack.spec.bleed_ohm / 3.6


@scenario()
def bleed_times(bench: Bench) -> None:
    """Cells 10 mV and 100 mV high are bled for as long as their extra charge needs, wherever on the curve."""
    for soc in (0.35, 0.8):
        spec = PackSpec(soc=soc, soc_spread=0, capacity_spread=0, bleed_ohm=10)
        rig = bench.rig(f"at {soc:.0%}", spec, SensorErrors(cell_offset_spread_v=0))
        extra_mah = {}
        for cell, high_v in ((2, 0.010), (5, 0.100)):
            injuries.set_cell_voltage(rig, cell, open_circuit_v(soc) + high_v)
            extra_mah[cell, high_v] = 1000 * spec.capacity_ah * (rig.pack.cells[cell - 1].soc - soc)
        rig.switch_on()
        rig.run(1800, 15)
        rig.run(12 * 3600, 90)
        for (cell, high_v), mah in extra_mah.items():
            slack_mah = 15 + 0.1 * mah
            label = f"The charge bled from the cell that is {high_v * 1000:.0f} mV ({mah:.0f} mAh) high"
            bench.between(label, _bled_mah(rig, cell), mah - slack_mah, mah + slack_mah, "mAh")
        bench.at_most(
            "The most bled from any other", max(_bled_mah(rig, cell) for cell in (1, 3, 4, 6)), 25, "mAh"
        )


@scenario()
def bleed_disturbance(bench: Bench) -> None:
    """Bleeding shifts the neighbours' readings by 20 mV; the gauge and protection use undisturbed ones."""
    rig = bench.rig(spec=PackSpec(soc=0.98, soc_spread=0), over_voltage_warn_mv=4205)
    for cell in (2, 4):  # cell 3, between them, reads 40 mV high
        rig.pack.cells[cell - 1].soc = 1.0
    rig.switch_on()
    ticks = rig.run(60, 0.2)
    shifted = sum(tick.raw_cell_uv[2] / 1e6 - tick.true_cell_v[2] > 0.015 for tick in ticks)
    bench.between("The share of raw readings that are shifted", 100 * shifted / len(ticks), 10, 100, "%")
    worst_v = max(
        abs(uv / 1e6 - volts) for t in ticks for uv, volts in zip(t.cell_uv, t.true_cell_v, strict=True)
    )
    bench.at_most("The largest error of a reading in use", 1000 * worst_v, 5, "mV")
    errors = [
        ppm / 1e4 - 100 * cell.soc for ppm, cell in zip(rig.now.cell_soc_ppm, rig.pack.cells, strict=True)
    ]
    bench.at_most("The spread of the cells' SOC errors", max(errors) - min(errors), 0.6, "points")
    bench.always("Nothing warns or trips", ticks, lambda tick: not (tick.faults or tick.warnings))


@scenario()
def balance_14s(bench: Bench) -> None:
    """A 14S pack that starts 10 points apart ends within 1 point."""
    rig = bench.rig(spec=PackSpec(series=14, soc=0.75, soc_spread=0, seed=5))
    for place, cell in enumerate(rig.pack.cells):
        cell.soc += 0.10 * (place * 5 % 14) / 13
    bench.between("The true spread at the start", _spread_pct(rig), 9.99, 10.01, "points")
    rig.switch_on()
    rig.run(3 * 86_400, 240)
    last_h = max((tick.time_s for tick in rig.ticks if tick.bleed_mask), default=0) / 3600
    bench.at_most(
        f"The true spread after three days (last bleed at {last_h:.0f} h)", _spread_pct(rig), 1, "points"
    )
    bench.at_most("The charge bled from the lowest cell", _bled_mah(rig, 1), 25, "mAh")
    bench.always(
        "Neighbours never bleed together", rig.ticks, lambda tick: not tick.bleed_mask & tick.bleed_mask << 1
    )
    bench.equal("Nothing trips", trips(rig.ticks), [])
