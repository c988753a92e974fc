"""The board's own current, from data sheets. Nothing here was measured.

The board is fed from the cells, ahead of the switches and inside the shunt: no switch stops this current,
and the gauge does not see it. The parts are those of docs/board.md. Figures are typical at 25 C, unless
a comment says otherwise. The wake wire and the plug contact take about 1 uA, and are left out.
"""

from enum import IntEnum


class Mode(IntEnum):
    """Numbered as the firmware's `status.power`."""

    AWAKE = 0
    ASLEEP = 1
    SHUT_DOWN = 2


# Pyboard v1.1 at 168 MHz: the maker's figures for running and idling, and the upper limits that
# MicroPython's manual gives for pyb.stop() and pyb.standby().
_RUNNING_A, _IDLING_A, _STOPPED_A, _STANDBY_A = 56e-3, 16e-3, 500e-6, 50e-6
_LED_A = 3e-3  # one of them; a user's measurement on MicroPython's forum (topic 7701)
_RUNNING_SHARE_AWAKE = 0.15  # our estimate, as is the next
_RUNNING_SHARE_ASLEEP = 0.003 / 0.25  # a look at the front end, four times a second

# BQ76952 (TI SLUSE13B, section 7.5). It sleeps with its charge pump on, so that a closed switch can carry
# a take-off.
_FRONT_END_A = {Mode.AWAKE: 286e-6, Mode.ASLEEP: 41e-6, Mode.SHUT_DOWN: 1e-6}

# TCAN1042V CAN transceiver (TI SLLSES9C), both supplies together.
_RECESSIVE_A, _DOMINANT_A, _TRANSCEIVER_STANDBY_A = 1.59e-3, 40e-3, 12.5e-6
_DOMINANT_SHARE = 0.01  # of the time, with every protocol on

# LM5166 step-down regulator (TI data sheet). The efficiency is our assumption, low enough for a light load.
_REGULATOR_OWN_A = 9.7e-6
_REGULATOR_V = 5.0
_EFFICIENCY = 0.7


def board_draw_a(mode: int, pack_v: float, wake_wire: bool = True) -> float:
    """The mean current out of every cell, as a positive number.

    Without the sleep wiring the transceiver stays on, and a board that should shut down only sleeps.
    That figure is a best case, as it assumes the same frugal regulator and transceiver.
    """
    mode = Mode(mode if wake_wire else min(mode, Mode.ASLEEP))
    supplied_w = _REGULATOR_V * (_pyboard_a(mode) + _transceiver_a(mode, wake_wire))
    regulator_a = _REGULATOR_OWN_A + supplied_w / _EFFICIENCY / max(pack_v, _REGULATOR_V)
    return regulator_a + _FRONT_END_A[mode]


def _pyboard_a(mode: Mode) -> float:
    if mode == Mode.AWAKE:
        return _IDLING_A + _RUNNING_SHARE_AWAKE * (_RUNNING_A - _IDLING_A) + _LED_A
    if mode == Mode.ASLEEP:
        return _STOPPED_A + _RUNNING_SHARE_ASLEEP * _RUNNING_A
    return _STANDBY_A


def _transceiver_a(mode: Mode, has_standby_wire: bool) -> float:
    if mode == Mode.AWAKE:
        return _RECESSIVE_A + _DOMINANT_SHARE * _DOMINANT_A
    return _TRANSCEIVER_STANDBY_A if has_standby_wire else _RECESSIVE_A
