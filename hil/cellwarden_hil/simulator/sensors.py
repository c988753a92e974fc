"""The front end between the pack and the firmware: its everyday errors, and the ways in which it breaks."""

from dataclasses import dataclass, field
from math import exp
from random import Random

from cellwarden_fw.sample import ABSENT, MAX_CELLS, SHORTED, Sample
from cellwarden_hil.simulator.pack import Pack

_CELL_STEP_UV = 1000
_CELL_RANGE_V = 5.5
_CURRENT_STEP_MA = 5
_TEMP_STEP_CDEG = 10
_THERMISTOR_LAG_S = 6.0
_SHORT_C_RATE = 60


@dataclass
class SensorErrors:
    """Noises and spreads are standard deviations. Any field may be changed during a run."""

    cell_noise_v: float = 0.0005
    cell_offset_spread_v: float = 0.0007
    current_noise_a: float = 0.015
    current_offset_a: float = 0.008
    current_gain: float = 1.002
    temp_noise_c: float = 0.05
    bleed_shift_v: float = 0.020  # a bleeding cell's neighbours read this much high, and it twice as much low
    thermistors: int = 2

    open_wire: int = 0  # the tap above this cell (from 1) has come off; 0 for none
    open_wire_share: float = 1.0  # how far the loose tap has drifted towards the one below it
    pack_error_v: float = 0.0
    stuck_current_a: float | None = None
    stuck_cells_v: dict[int, float] = field(default_factory=dict)  # by cell, from 1
    stuck_temps_c: dict[int, float | None] = field(
        default_factory=dict
    )  # by thermistor, from 1; None: absent
    flags: int = 0  # added to each sample's flags


class Sensors:
    """Reads a `Pack` into the firmware's `Sample`."""

    def __init__(self, pack: Pack, errors: SensorErrors | None = None, short_a: float | None = None) -> None:
        """`short_a` is the level of the front end's own comparator."""
        self._short_a = short_a or _SHORT_C_RATE * pack.spec.capacity_ah
        self.errors = errors or SensorErrors()
        self._pack = pack
        self._random = Random(pack.spec.seed + 1)
        self._offsets = [self._random.gauss(0, 1) for _ in pack.cells]
        # The first thermistor lies in the middle of the stack, where it is warmest.
        count = len(pack.cells)
        self._sensed = [pack.cells[place] for place in (count // 2, 0, count - 1, count // 4)]
        self._temps_c = [cell.temp_c for cell in self._sensed]

    def read(self, dt_ms: int) -> Sample:
        """The measurements at the end of the pack's last step, which lasted `dt_ms`."""
        pack, errors, gauss = self._pack, self.errors, self._random.gauss
        sample = Sample()
        sample.dt_ms = dt_ms
        sample.flags = errors.flags
        if -pack.current_a > self._short_a:
            sample.flags |= SHORTED

        current_a = errors.stuck_current_a
        if current_a is None:
            current_a = pack.current_a * errors.current_gain + gauss(
                errors.current_offset_a, errors.current_noise_a
            )
        sample.current_ma = round(current_a * 1000 / _CURRENT_STEP_MA) * _CURRENT_STEP_MA

        for index, volts in enumerate(self._cell_inputs_v()[:MAX_CELLS]):
            volts += self._offsets[index] * errors.cell_offset_spread_v + gauss(0, errors.cell_noise_v)
            volts = min(errors.stuck_cells_v.get(index + 1, volts), _CELL_RANGE_V)
            sample.cell_uv[index] = round(volts * 1e6 / _CELL_STEP_UV) * _CELL_STEP_UV
        sample.pack_mv = round((pack.voltage_v + errors.pack_error_v + gauss(0, 0.005)) * 100) * 10
        sample.load_mv = round(pack.load_v * 100) * 10

        follows = 1 - exp(-dt_ms / 1000 / _THERMISTOR_LAG_S)
        for index in range(errors.thermistors):
            self._temps_c[index] += (self._sensed[index].temp_c - self._temps_c[index]) * follows
            temp_c = errors.stuck_temps_c.get(index + 1, gauss(self._temps_c[index], errors.temp_noise_c))
            sample.temp_cdeg[index] = (
                ABSENT if temp_c is None else round(temp_c * 100 / _TEMP_STEP_CDEG) * _TEMP_STEP_CDEG
            )
        return sample

    def _cell_inputs_v(self) -> list[float]:
        """Each input is the difference of two taps, so what moves a tap moves two readings opposite ways."""
        errors = self.errors
        volts = [cell.voltage_v for cell in self._pack.cells]
        bleed_mask = self._pack.controls.bleed_mask
        if bleed_mask:
            for index in range(len(volts)):
                beside = (bleed_mask << 1 >> index & 1) + (bleed_mask >> index + 1 & 1)
                volts[index] += errors.bleed_shift_v * (beside - 2 * (bleed_mask >> index & 1))
        if errors.open_wire:
            lost_v = volts[errors.open_wire - 1] * errors.open_wire_share
            volts[errors.open_wire - 1] -= lost_v
            if errors.open_wire < len(volts):
                volts[errors.open_wire] += lost_v
        return volts
