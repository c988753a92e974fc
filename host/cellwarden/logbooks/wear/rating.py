"""A pack's unknowns as the figures of a data sheet, which do not depend on how it was flown."""

from typing import NamedTuple

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import FIRST_RC, TIME_CONSTANTS_S, Floats
from cellwarden.logbooks.wear import unknowns as at
from cellwarden.logbooks.wear.outline import Outline
from cellwarden.logbooks.wear.response import Response, knot_shares

_TEMP_C = 25.0
_PULSE_SOC, _PULSE_S = 0.6, 2


class Figure(NamedTuple):
    value: float
    sensitivity: Floats  # of its logarithm, to each of the pack's unknowns


def capacity_ah(cell: Cell, pack: Floats) -> Figure:
    """From full to the cut-off, at 1C and 25 °C."""
    x = np.pad(pack, (0, at.COUNT - at.OF_PACK))
    x[at.START], x[at.CAPACITY] = 1, 0
    discharge = Response(cell, _steady_discharge())
    falling_v = np.minimum.accumulate(discharge.volts(x))
    share = np.interp(-cell.min_v, -falling_v, -discharge.outline.charge)
    at_cutoff = discharge.sensitivities(x)[np.abs(falling_v - cell.min_v).argmin()]
    sensitivity = at_cutoff[: at.OF_PACK] / max(at_cutoff[at.START], 1)
    sensitivity[at.CAPACITY] = 1
    return Figure(float(cell.holds_ah * np.exp(pack[at.CAPACITY]) * max(share, 0.01)), sensitivity)


def resistance_ohm(cell: Cell, pack: Floats) -> Figure:
    """Of one cell, two seconds into a 1C pulse at 60 % and 25 °C."""
    sensitivity = np.zeros(at.OF_PACK)
    sensitivity[at.FAST] = 1
    sensitivity[at.SAG] = knot_shares(at.SAG_SOC, np.array([_PULSE_SOC]))[0]
    filed_ohm = cell.resistance(_PULSE_SOC, _TEMP_C, _PULSE_S)
    return Figure(float(filed_ohm * np.exp(sensitivity @ pack)), sensitivity)


def _steady_discharge() -> Outline:
    hours = np.linspace(0, 1.1, 221)
    ones = np.ones(len(hours))
    inputs = np.empty((len(hours), FIRST_RC + len(TIME_CONSTANTS_S)))
    inputs[:, :FIRST_RC] = 1, -1, -1, -0.5  # offset, hysteresis, ohmic and transfer
    inputs[:, FIRST_RC:] = np.expm1(-3600 * hours[:, None] / np.array(TIME_CONSTANTS_S))
    return Outline(3600 * hours, ones, -hours, ones, _TEMP_C * ones, ones, inputs)
