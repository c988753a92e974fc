"""Instructions in a mean estimator step: as it flies, in C, and in plain float MicroPython."""

import functools
import inspect
import subprocess
import tempfile
from array import array
from pathlib import Path

from cellwarden.simulation import simulated_cell
from cellwarden_hil.emulator import system
from cellwarden_hil.emulator.remote import run_on_device
from cellwarden_hil.simulator import Pack, PackSpec, fly
from tools.cost import on_device
from tools.cost.viper_to_c import translate

FLIGHT_S = 240

_ENTRY = """
__attribute__((section(".entry"))) void step(int32_t *state, uint16_t *model, int32_t *results) {
    close(state);
    estimate(state, model, results, results + 16);
}
"""
_LAYOUT = "ENTRY(step) SECTIONS { .text 0 : { *(.entry) *(.text*) } }"
_COMPILE = [system.ARM_GCC, "-O2", "-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib"]


def c_source() -> str:
    return translate("cellwarden_fw.estimate.gauge", "close", "estimate") + _ENTRY


@functools.cache
def _machine_code() -> bytes:
    """It has no data and calls nothing outside itself, so it runs at any address."""
    system.require(system.ARM_GCC)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "estimator.c").write_text(c_source())
        Path(folder, "layout.ld").write_text(_LAYOUT)
        subprocess.run([*_COMPILE, "-T", "layout.ld", "estimator.c"], cwd=folder, check=True)
        subprocess.run(["arm-none-eabi-objcopy", "-O", "binary", "a.out", "a.bin"], cwd=folder, check=True)
        return Path(folder, "a.bin").read_bytes()


@functools.cache
def _flight(series: int) -> bytes:
    spec = PackSpec(series=series, soc=0.9, soc_spread=0.02, capacity_spread=0.02, resistance_spread=0.05)
    rows = array("i")
    for sample in fly(Pack(spec), seconds=FLIGHT_S, dt_ms=1000):
        rows.extend((sample.current_ma, sample.temp_cdeg[0], *sample.cell_uv[:series]))
    return rows.tobytes()


def known_loop(turns: int) -> int:
    modules = {"assembly": on_device.ASSEMBLY}
    return run_on_device(
        on_device.count_known_loop, {"turns": turns}, modules=modules, count_instructions=True
    )


def integer_counts(series: int) -> dict[str, float]:
    return run_on_device(
        on_device.count_viper_and_c,
        {"model": simulated_cell().to_firmware(), "series": series},
        modules={"assembly": on_device.ASSEMBLY},
        files={"rows": _flight(series), "c": _machine_code()},
        count_instructions=True,
    )


def float_counts(series: int) -> dict[str, float]:
    from cellwarden import float_gauge

    cell = simulated_cell()
    return run_on_device(
        on_device.count_float,
        {"model": cell.to_firmware(), "series": series, "capacity_mah": round(1000 * cell.capacity_ah)},
        modules={"float_gauge": inspect.getsource(float_gauge)},
        files={"rows": _flight(series)},
        count_instructions=True,
        patience_s=900,
    )
