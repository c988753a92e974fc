"""A simulated flight with no firmware in the loop, as samples or as a log."""

from collections.abc import Iterator

from cellwarden_fw.sample import Sample
from cellwarden_hil.simulator.loads import drone, hover_watts
from cellwarden_hil.simulator.pack import Pack, PackSpec
from cellwarden_hil.simulator.sensors import Sensors

_ON_THE_PAD_S = 5.0
_LANDING_SOC = 0.12


def fly(pack: Pack, seconds: float | None = None, dt_ms: int = 100) -> Iterator[Sample]:
    """Wait on the pad, then fly for `seconds` or down to 12%. `pack` holds the truth behind each sample."""
    spec = pack.spec
    sensors = Sensors(pack)
    start_s = pack.time_s
    airborne = False
    while pack.soc > _LANDING_SOC and (seconds is None or pack.time_s - start_s < seconds - 1e-6):
        if not airborne and pack.time_s - start_s >= _ON_THE_PAD_S:
            pack.plug(drone(hover_watts(spec.series, spec.size, chemistry=pack.chemistry), spec.seed))
            airborne = True
        pack.step(dt_ms / 1000)
        yield sensors.read(dt_ms)
    pack.plug(None)


def flight_log(spec: PackSpec, seconds: float | None = None, dt_ms: int = 100) -> list[dict[str, float]]:
    """The rows of a flight log as the sensors saw it, with the true `net_ah` for reference."""
    pack = Pack(spec)
    rows = []
    for sample in fly(pack, seconds, dt_ms):
        cells_v = {f"cell_{n + 1}_v": sample.cell_uv[n] / 1e6 for n in range(spec.series)}
        row = {
            "time_s": round(pack.time_s, 3),
            "current_a": sample.current_ma / 1000,
            "voltage_v": sample.pack_mv / 1000,
            "temp_c": sample.temp_cdeg[0] / 100,
            "net_ah": pack.net_ah,
        }
        rows.append(row | cells_v)
    return rows
