"""The estimator's own kernels, compiled for this computer: the firmware's integers, a hundred times sooner.

It is for trying settings on every log. It runs one cell, and leaves out what `Gauge.step` does around the
kernels for gaps, sensor faults and restarts.
"""

import ctypes
import subprocess
import tempfile
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.cell import Cell
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_hil.builder.linker.constants import HostModule, _firmware_module
from tools.cost.viper_to_c import translate

_MARKER = 1_234_567_000  # stands for a setting while the kernels are translated
_LONGEST_MS = 62_000
_LOOP = """
int32_t run(int32_t *s, uint16_t *m, int32_t count, int32_t (*rows)[4], int32_t (*results)[3]) {{
    int32_t steps = 0, no_bleed = 0, soc_ppm, sigma_ppm;
    for (int32_t row = 1; row < count; row++) {{
        int32_t dt_ms = rows[row][0], weight = dt_ms < 2048 ? dt_ms + 1 : 2048;
        if (gather(s, &rows[row][2], &no_bleed, dt_ms, rows[row][1], weight) < {tuning.STEP_MS}) continue;
        close(s);
        s[{at.TEMP_CDEG}] = rows[row][3];
        estimate(s, m, &soc_ppm, &sigma_ppm);
        results[steps][0] = row, results[steps][1] = s[{at.SOC_PPM}], results[steps++][2] = sigma_ppm;
    }}
    return steps;
}}
"""


@dataclass(frozen=True)
class Recording:
    """A log of one cell as the firmware's integers: ms, mA, uV and 0.01 C."""

    image: bytes
    rows: np.ndarray
    guess_pct: float | None

    @classmethod
    def of(cls, frame: pd.DataFrame, cell: Cell, guess_pct: float | None = None) -> "Recording":
        clock_ms = np.rint(1000 * (frame["time_s"] - frame["time_s"].iloc[0]))
        dt_ms = np.diff(clock_ms, prepend=0).clip(max=_LONGEST_MS)
        columns = dt_ms, 1000 * frame["current_a"], 1e6 * frame["voltage_v"], 100 * frame["temp_c"]
        return cls(cell.to_firmware(), np.rint(np.column_stack(columns)).astype(np.int32), guess_pct)


class CompiledGauge:
    def __init__(self, settings: Sequence[str] = ()) -> None:
        """`settings` are the names in `estimate/tuning.py` that `run` may then be given other values for."""
        self._settings = list(settings)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "gauge.c").write_text(self._source())
            subprocess.run(["cc", "-O2", "-fwrapv", "-shared", "-fPIC", "gauge.c"], cwd=folder, check=True)
            self._library = ctypes.CDLL(str(Path(folder, "a.out")))
        self._values = (ctypes.c_int32 * len(settings)).in_dll(self._library, "settings")

    def _source(self) -> str:
        folded = _firmware_module(tuning.__name__)
        assert isinstance(folded, HostModule)
        folded.update({name: _MARKER + index for index, name in enumerate(self._settings)})
        try:
            source = translate("cellwarden_fw.estimate.gauge", "gather", "close", "estimate")
        finally:
            for name in self._settings:
                del folded[name]
        for index in range(len(self._settings)):
            source = source.replace(str(_MARKER + index), f"settings[{index}]")
        return f"int settings[{len(self._settings) + 1}];\n{source}{_LOOP.format(at=at, tuning=tuning)}"

    def run(self, recording: Recording, **values: int) -> np.ndarray:
        """For each estimator step after the start: its row, the SOC and its sigma in ppm."""
        usual = {name: getattr(tuning, name) for name in self._settings}
        self._values[:] = list((usual | values).values())
        vars(tuning).update(values)
        try:
            gauge = _started(recording)
        finally:
            vars(tuning).update(usual)
        rows = recording.rows
        results = np.empty((len(rows), 3), np.int32)
        state, model = (ctypes.c_void_p(words.buffer_info()[0]) for words in (gauge.state, gauge.model))
        return results[: self._library.run(state, model, len(rows), rows.ctypes, results.ctypes)]


def _started(recording: Recording) -> Gauge:
    gauge = Gauge(recording.image, 1, 1, 2500, 100_000)
    if recording.guess_pct is not None:
        gauge.guess(round(10_000 * recording.guess_pct))
    _, current_ma, cell_uv, temp_cdeg = recording.rows[0].tolist()
    gauge.step(0, current_ma, array("i", [cell_uv]), temp_cdeg, 0)
    return gauge
