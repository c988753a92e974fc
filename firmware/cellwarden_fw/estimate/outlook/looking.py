"""The outlook as the gauge uses it: make one, then look ahead after each estimator step."""

from array import array

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.cutoff import find_end, most_current
from cellwarden_fw.estimate.outlook.emptiest import shortfall_mv
from cellwarden_fw.estimate.outlook.endurance import foresee_time
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import begin_flight, remember_load
from cellwarden_fw.estimate.outlook.usable import charge_left, foresee_charge, is_sudden
from cellwarden_fw.estimate.outlook.warming import watch_warming
from cellwarden_fw.viper import const, inline, kernel

_START_MS = const(1)  # the length of the step in which the gauge starts from the voltage

# Whose turn it is
_EVERYTHING = const(0)
_END = const(1)
_BURST = const(2)
_CLIMB = const(3)


def new_outlook(cutoff_mv: int, most_ma: int) -> "array[int]":
    out = array("i", bytes(4 * ahead.WORDS))
    out[ahead.CUTOFF_MV] = cutoff_mv
    out[ahead.MOST_MA] = out[ahead.CURRENT_2S_MA] = out[ahead.CURRENT_30S_MA] = most_ma
    return out


@kernel
def look_ahead(s: State, m: Image, out: Outlook, turn: int) -> None:
    """The three costly answers take turns, from 1; the first step, with turn 0, does them all."""
    started = s[at.DT_MS] == _START_MS
    if started:
        begin_flight(s, out, 0)
    if turn == _EVERYTHING:
        out[ahead.LAST_CDEG] = s[at.TEMP_CDEG]
        if s[ahead.USUAL_POWER] < tuning.NO_LOAD:
            s[ahead.USUAL_POWER] = tuning.FIRST_LOAD
    remember_load(s, m, out)
    watch_warming(s, out)
    cutoff_mv = out[ahead.CUTOFF_MV] + _lasting(out, shortfall_mv(s), s[at.DT_MS])
    for _ in range(tuning.FIRST_ROUNDS if turn == _EVERYTHING else turn == _END):
        find_end(s, m, out, cutoff_mv)
    if turn == _EVERYTHING or turn == _BURST:
        burst_ma = most_current(s, m, cutoff_mv, out[ahead.CURRENT_2S_MA], tuning.BURST_MS)
        out[ahead.CURRENT_2S_MA] = min(burst_ma, out[ahead.MOST_MA])
    if turn == _EVERYTHING or turn == _CLIMB:
        out[ahead.CURRENT_30S_MA] = most_current(s, m, cutoff_mv, out[ahead.CURRENT_30S_MA], tuning.CLIMB_MS)
    out[ahead.CURRENT_30S_MA] = min(out[ahead.CURRENT_30S_MA], out[ahead.CURRENT_2S_MA])
    charge_q14 = charge_left(s, m, out)
    afresh = started or turn == _EVERYTHING or is_sudden(out, charge_q14)  # then nothing is smoothed
    foresee_charge(s, out, charge_q14, afresh)
    foresee_time(s, m, out, charge_q14, afresh)


@inline
def _lasting(out: Outlook, short_mv: int, dt_ms: int) -> int:
    """One wild reading is not a failing cell."""
    out[ahead.SHORT_MS] = min(out[ahead.SHORT_MS] + dt_ms, tuning.SHORTFALL_MS) if short_mv else 0
    return short_mv if out[ahead.SHORT_MS] == tuning.SHORTFALL_MS else 0
