"""What runs inside the emulator to count an estimator step. Each count is less that of an empty call."""

import gc
from array import array

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.counting import close, gather
from cellwarden_fw.estimate.gauge import Gauge, estimate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

# Each of these is a few machine instructions, which only MicroPython can read.
ASSEMBLY = """
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)

@micropython.asm_thumb
def call_c(r0, r1, r2, r3):
    add(r3, 1)
    data(2, 0x4798)  # blx r3
"""


def _count(action: "Callable[[], object]") -> int:
    import emulator

    start = emulator.instructions()
    action()
    return (emulator.instructions() - start) & 0x3FFFFFFF


def _cost(action: "Callable[[], object]") -> int:
    return _count(action) - _count(lambda: None)


def _rows(series: int) -> "Iterator[array[int]]":
    """Current in mA, temperature in 0.01 C, then the cells in uV; a second apart."""
    row = array("i", bytes(4 * (series + 2)))
    with open("rows", "rb") as file:
        while file.readinto(row):
            yield row


def count_known_loop(turns: int) -> int:
    """A turn is two instructions."""
    from assembly import spin

    size = [1]

    def run() -> None:
        spin(size[0])

    run()
    once = _count(run)
    size[0] += turns
    return _count(run) - once


def count_viper_and_c(model: bytes, series: int) -> "dict[str, Any]":
    from assembly import call_c

    with open("c", "rb") as file:
        machine_code = file.read()
    gauge = Gauge(model, series, 1, 3300, 100_000)
    ours, theirs = array("i", gauge.state), array("i", gauge.state)
    our_cells, our_sigmas, their_results = (array("i", [0] * size) for size in (16, 16, 32))
    words = gauge.model

    def in_viper() -> None:
        close(ours)
        estimate(ours, words, our_cells, our_sigmas)

    viper = c = steps = 0
    for row in _rows(series):
        current_ma, temp_cdeg, cell_uv = row[0], row[1], row[2:]
        started = gauge.state[at.STARTED]
        if started:
            ours[:] = gauge.state
            gather(ours, cell_uv, gauge.bleed_ma, 1000, current_ma, 1000)
            ours[at.TEMP_CDEG] = temp_cdeg
            theirs[:] = ours
            viper += _cost(in_viper)
            c += _cost(lambda: call_c(theirs, words, their_results, machine_code))
            steps += 1
        gauge.step(1000, current_ma, cell_uv, temp_cdeg, 0)
        if started:
            assert ours == theirs and our_cells + our_sigmas == their_results, "C gave another result"
            assert ours[at.SOC : at.CELLS] == gauge.state[at.SOC : at.CELLS], "not the gauge's own step"
    return {"viper": viper // steps, "c": c // steps, "soc": gauge.soc_ppm / 1e6}


def count_float(model: bytes, series: int, capacity_mah: int) -> "dict[str, Any]":
    """The collections that its floats make necessary are part of its count."""
    from float_gauge import FloatGauge

    gauge = FloatGauge(array("H", model), series)
    arguments: list[Any] = []
    counts = []
    gc.collect()
    for row in _rows(series):
        arguments[:] = 1.0, row[0] / capacity_mah, [volts / 1e6 for volts in row[2:]], row[1] / 100
        counts.append(_cost(lambda: gauge.step(*arguments)))
    return {"float": sum(counts[1:]) // len(counts[1:]), "soc": gauge.soc}
