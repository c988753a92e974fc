"""The state of a new gauge, and of one that takes up what the board has stored."""

from array import array

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.formats import CELL_OFFSET_UNIT, ONE_C, UNSCALED, soc_sigma, volts
from cellwarden_fw.estimate.kalman import NOISE, set_sensitivity, set_variance, variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.pgils import regression_noise
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, kernel

_FIRST_ROOT = const(soc_sigma(1 / 128))  # any will do, for Newton's method to start from
_CELL_OFFSET_VOLTS = const(volts(CELL_OFFSET_UNIT))
_LEAST_RESISTANCE_SIGMA = const(4)
_MOST_RESISTANCE_SIGMA = const(round(0.45 * 2**16))  # under the state's unit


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
    s[at.CELL_SIGMA] = _FIRST_ROOT
    s[at.TRIAL + term.OFFSET] = ONE_C
    s[at.FAST_SCALE] = s[at.SLOW_SCALE] = UNSCALED
    s[at.PGILS + NOISE] = regression_noise(m)
    set_sensitivity(s, at.SPREAD, at.CELL_OFFSET, _CELL_OFFSET_VOLTS)
    return s


@kernel
def take_up(s: State, m: Image, fingerprint: int, continuing: int) -> int:
    """Keep the stored part if it is of this pack, and return 1; else start from the priors."""
    known = 1 if s[at.VERSION] == at.MEMORY_VERSION and s[at.FINGERPRINT] == fingerprint else 0
    if not known:
        for word in range(at.MEMORY, at.CELLS + at.CELL_WORDS * s[at.SERIES]):
            s[word] = 0
        s[at.VERSION] = at.MEMORY_VERSION
        s[at.FINGERPRINT] = fingerprint
        _set_priors(s, m)
    if not continuing:
        s[at.STARTED] = 0
        offset = variance(s, at.UKF, at.OFFSET)
        if offset < tuning.OFFSET_WHILE_OFF:
            set_variance(s, at.UKF, at.OFFSET, offset + tuning.OFFSET_WHILE_OFF)
    return known


@kernel
def _set_priors(s: State, m: Image) -> None:
    sigma = clamp(m[image.RESISTANCE_SIGMA], _LEAST_RESISTANCE_SIGMA, _MOST_RESISTANCE_SIGMA)
    roughness = sigma * sigma
    set_variance(s, at.UKF, at.OFFSET, tuning.OFFSET_PRIOR)
    set_variance(s, at.UKF, at.GAIN, tuning.GAIN_PRIOR + (roughness >> 2) * tuning.ROUGH_GAIN_SHARES)
    set_variance(s, at.UKF, at.RESISTANCE, roughness)
    set_variance(s, at.PGILS, at.FAST_THETA, tuning.THETA_PRIOR)
    set_variance(s, at.PGILS, at.SLOW_THETA, tuning.THETA_PRIOR)
    set_variance(s, at.SPREAD, at.CELL_GAIN, tuning.CELL_GAIN_PRIOR)
    set_variance(s, at.SPREAD, at.CELL_RESISTANCE, tuning.CELL_RESISTANCE_PRIOR)
    set_variance(s, at.SPREAD, at.CELL_OFFSET, tuning.CELL_OFFSET_PRIOR)
