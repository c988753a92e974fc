"""The wires between a simulated pack and the chip model, as docs/board.md has them."""

import math
from random import Random

from cellwarden_hil.simulator import Pack
from cellwarden_hil.standins.bq76952 import Bq76952

_STEP_S = 0.025
_THERMISTOR_PINS = ("ts1", "ts3", "hdq", "dchg")
_CELL_NOISE_V = 0.0004
_SHUNT_NOISE_V = 5e-6
_PLUG_PULSE_S = 0.06
_BODY_DIODE_A = 2.0


class Harness:
    """Keeps the time. `openings_s` has each moment at which the closed discharge switch opened.

    `cuts_s` has how long it then stayed open, for each time that it closed again.
    """

    def __init__(self, pack: Pack, shunt_ohm: float, thermistors: int) -> None:
        self.pack = pack
        self.chip = Bq76952()
        self.shunt_ohm = shunt_ohm
        self.thermistors = thermistors
        self.shunt_offset_v = 0.0
        self.now_s = 0.0
        self.plug_is_in = False
        self.openings_s: list[float] = []
        self.cuts_s: list[float] = []
        self.body_diode_s = 0.0  # time for which a large current passed through an open switch
        self._inputs = [*range(len(pack.cells) - 1), 15]
        self._random = Random(pack.spec.seed)
        self._stepped_s = 0.0
        pack.controls.charge = pack.controls.discharge = False
        self._sense()

    def pass_time(self, seconds: float) -> None:
        self.now_s += seconds
        self._obey()
        while self._stepped_s + _STEP_S <= self.now_s:
            self._stepped_s += _STEP_S
            self.chip.run_until(self._stepped_s)
            self._obey()
            bleeding = self.chip.bleed_mask
            controls = self.pack.controls
            controls.bleed_mask = sum((bleeding >> at & 1) << cell for cell, at in enumerate(self._inputs))
            self.pack.step(_STEP_S)
            current_a = self.pack.current_a
            if abs(current_a) > _BODY_DIODE_A and not (controls.charge and controls.discharge):
                self.body_diode_s += _STEP_S
            self._sense()

    def push_plug_in(self) -> None:
        """The plug's contact closes, which pulls TS2 low for a moment, through a capacitor."""
        self.plug_is_in = self.chip.pins.wake_button = True
        self.pass_time(_PLUG_PULSE_S)
        self.chip.pins.wake_button = False

    def sleep_ms(self, duration_ms: int) -> None:
        """As MicroPython's, which counts the turns of a millisecond clock: the first may come at once."""
        self.pass_time((math.floor(self.now_s * 1000 + 1e-6) + duration_ms) / 1000 - self.now_s)

    def skip(self, seconds: float) -> None:
        """Let days pass in one step. Only a chip that is shut down misses nothing by that."""
        if not self.chip.shut_down:
            raise AssertionError("time was skipped while the BQ76952 was running")
        self.pack.step(seconds)
        self.now_s += seconds
        self._stepped_s += seconds
        self.chip.time_s += seconds

    def _obey(self) -> None:
        chip, controls = self.chip, self.pack.controls
        if controls.discharge and not chip.discharge:
            self.openings_s.append(self.now_s)
        elif chip.discharge and len(self.cuts_s) < len(self.openings_s):
            self.cuts_s.append(self.now_s - self.openings_s[-1])
        controls.charge, controls.discharge, controls.precharge = (
            chip.charge,
            chip.discharge,
            chip.predischarge,
        )

    def _sense(self) -> None:
        pack, pins, noise = self.pack, self.chip.pins, self._random.gauss
        for cell, at in zip(pack.cells, self._inputs, strict=True):
            pins.inputs_v[at] = noise(cell.voltage_v, _CELL_NOISE_V)
        pins.shunt_v = noise(pack.current_a * self.shunt_ohm + self.shunt_offset_v, _SHUNT_NOISE_V)
        pins.load_v = pack.load_v
        pins.thermistors_c = {
            pin: noise(pack.cells[at % len(pack.cells)].temp_c, 0.05)
            for at, pin in enumerate(_THERMISTOR_PINS[: self.thermistors])
        }
