"""The state of a new gauge, and of one that takes up what the board has stored."""

from array import array

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.formats import CELL_OFFSET_UNIT, ONE_C, THETA_UNIT, volts, weigh
from cellwarden_fw.estimate.health import label_variance
from cellwarden_fw.estimate.kalman import (
    COUNT,
    NOISE,
    SIZE,
    add_noise,
    fade,
    set_sensitivity,
    set_variance,
)
from cellwarden_fw.estimate.label import believe_capacities
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.pgils import regression_noise
from cellwarden_fw.fixed_point import LARGEST
from cellwarden_fw.viper import const

_THETA_SIGMA_Q16 = const(2 * THETA_UNIT)  # one count of its sigma
_CELL_OFFSET_VOLTS = const(volts(CELL_OFFSET_UNIT))


def new_state(m: Image, series: int, capacity_mah: int) -> "array[int]":
    """All but the stored part, which `take_up` fills."""
    s = array("i", bytes(4 * (at.CELLS + at.CELL_WORDS * series)))
    for first, words in (
        (at.TAUS_MS + term.RC_3S, (3000, 12_000, 50_000, 220_000, 1_000_000)),
        (at.UKF, (at.UKF_STATES, 1, at.SOC, at.UKF_P, at.INNOVATION)),
        (at.PGILS, (at.PGILS_STATES, 1, at.FAST_THETA, at.PGILS_P, at.FIT_ERROR)),
        (at.SPREAD, (at.CELL_WORDS, series, at.CELLS, at.SPREAD_P, at.RESIDUALS)),
    ):
        s[first : first + len(words)] = array("i", words)
    s[at.SERIES] = series
    s[at.CAPACITY_MAH] = capacity_mah
    s[at.TRIAL + term.OFFSET] = ONE_C
    s[at.PGILS + NOISE] = regression_noise(m)
    set_sensitivity(s, at.SPREAD, at.CELL_OFFSET, _CELL_OFFSET_VOLTS)
    return s


def take_up(s: State, m: Image, fingerprint: int, continuing: bool) -> bool:
    """Keep the stored part if it is of this pack, and return True; else start from the priors."""
    if s[at.VERSION] == 1:
        _migrate_from_1(s)
    known = s[at.VERSION] == at.MEMORY_VERSION and s[at.FINGERPRINT] == fingerprint
    if not known:
        for word in range(at.MEMORY, len(s)):
            s[word] = 0
        s[at.VERSION], s[at.FINGERPRINT] = at.MEMORY_VERSION, fingerprint
        _set_priors(s, m)
    elif not continuing:
        s[at.STARTED] = 0
        add_noise(s, at.UKF, at.OFFSET, tuning.OFFSET_WHILE_OFF)
        add_noise(s, at.UKF, at.GAIN, tuning.GAIN_WHILE_OFF)
        add_noise(s, at.SPREAD, at.CELL_GAIN, tuning.CELL_GAIN_WHILE_OFF)
        add_noise(s, at.PGILS, at.FAST_THETA, tuning.THETA_WHILE_OFF)
    believe_capacities(s)
    return known


def _set_priors(s: State, m: Image) -> None:
    fast = min(weigh(m[image.RESISTANCE_SIGMA], tuning.FAST_THETA_OF_ROUGHNESS) // _THETA_SIGMA_Q16, 1 << 14)
    for header, state, prior in (
        (at.UKF, at.OFFSET, tuning.OFFSET_PRIOR),
        (at.UKF, at.GAIN, label_variance(m)),
        (at.PGILS, at.FAST_THETA, fast * fast),
        (at.PGILS, at.SLOW_THETA, tuning.SLOW_THETA_PRIOR),
        (at.SPREAD, at.CELL_GAIN, tuning.CELL_GAIN_PRIOR),
        (at.SPREAD, at.CELL_RESISTANCE, tuning.CELL_RESISTANCE_PRIOR),
        (at.SPREAD, at.CELL_OFFSET, tuning.CELL_OFFSET_PRIOR),
    ):
        set_variance(s, header, state, prior)


def _migrate_from_1(s: State) -> None:
    """Version 1 had smaller units for some states, and other things in the evidence's and outlook's words."""
    for header, state, times_smaller in (
        (at.UKF, at.TRANSIENT, 2),
        (at.UKF, at.GAIN, 4),
        (at.SPREAD, at.CELL_GAIN, 4),
        (at.PGILS, at.FAST_THETA, 8),
        (at.PGILS, at.SLOW_THETA, 8),
    ):
        fade(s, header, state, LARGEST - LARGEST // times_smaller)
        for vector in range(s[header + COUNT]):
            s[state + vector * s[header + SIZE]] //= times_smaller
    for word in range(at.CORRECTIONS, at.INPUTS):
        s[word] = 0
    s[at.VERSION] = 2
