"""Instructions in an estimator step of each firmware method, counted in QEMU."""

import json
from pathlib import Path

import numpy as np

from cellwarden.cell import load_cell
from cellwarden.comparison.device_cost import COUNTS, SERIES
from cellwarden.methods import ESTIMATORS, IDENTIFIERS, Method, choose, profiles
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import CellFileElements
from cellwarden.pack import build_config
from cellwarden_hil.emulator.remote import run_on_device
from tools.doc_tables import table
from tools.refreshing import Figures

STEPS = 360  # one round of DST


def _on_device(
    model: bytes, series: int, estimator: int, identifier: int, rows: list[list[int]]
) -> list[int]:
    """The mean instructions of a step, and the bytes that all the steps allocated."""
    import gc
    from array import array

    import emulator

    from cellwarden_fw.estimate.gauge import Gauge
    from cellwarden_fw.estimate.optional import attach

    gauge = Gauge(model, series, 1, 3000, 60_000)
    attach(gauge, estimator, identifier)
    cell_uv = array("i", [0] * 16)
    total = allocated = 0
    for current_ma, voltage_uv in rows:
        for cell in range(series):
            cell_uv[cell] = voltage_uv + 300 * cell
        before = gc.mem_alloc()  # type: ignore[attr-defined]
        start = emulator.instructions()
        gauge.step(1000, current_ma, cell_uv, 2500, 0)
        total += (emulator.instructions() - start) & 0x3FFFFFFF
        allocated += gc.mem_alloc() - before  # type: ignore[attr-defined]
    return [total // len(rows), allocated]


def firmware_methods() -> list[Method]:
    return [
        choose(name, identifier)
        for name, entry in ESTIMATORS.items()
        if entry.reference is None
        for identifier in (IDENTIFIERS if entry.takes_identifier else [None])
    ]


def count(method: Method) -> tuple[int, int]:
    """Instructions a step, and bytes allocated."""
    cell = load_cell("lg-hg2")
    current_a = cell.capacity_ah * profiles.dst()[:STEPS]
    frame = simulate(Circuit(cell.ocv, cell.capacity_ah), CellFileElements(cell, (20, 400)), current_a, 0.8)
    rows = np.column_stack([1e3 * current_a, 1e6 * frame["voltage_v"]]).astype(int).tolist()
    config = build_config(cell, SERIES, estimator=method.estimator, identifier=method.identifier or "pgils")
    choice = {"estimator": config.estimator, "identifier": config.identifier}
    arguments = {"model": cell.to_firmware(), "series": SERIES, "rows": rows, **choice}
    instructions, allocated = run_on_device(_on_device, arguments, count_instructions=True)
    return instructions, allocated


def measure(data: Path) -> Figures:
    """Also rewrites the counts that `compare` shows."""
    counts = {method.label: count(method)[0] for method in firmware_methods()}
    COUNTS.write_text(json.dumps(counts, indent=1) + "\n")
    return [{"method": label, "instructions": instructions} for label, instructions in counts.items()]


def tabulate(figures: Figures) -> dict[str, str]:
    rows = [[f"`{row['method']}`", f"{row['instructions']:,}"] for row in figures]
    return {"costs": table(["Method", f"Instructions a step, {SERIES}S"], rows)}
