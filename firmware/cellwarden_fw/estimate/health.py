"""What the filters have learned, as each cell's capacity and resistance, and which cell is weak."""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import coefficient, scaled, sum_coefficients
from cellwarden_fw.estimate.formats import UNSCALED, weigh
from cellwarden_fw.estimate.kalman import variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp, root, shift_rounded
from cellwarden_fw.viper import const, kernel, ptr32

_MOST_TABLE_VOLTS = const(0xFFFF)
_QUARTER_UOHM_MAH = const(64_000 // 4)  # of one table volt at 1C


@kernel
def assess(s: State, capacity_mah: ptr32, resistance_uohm: ptr32, weak_cell: int) -> int:
    """Fill the arrays and the state's health. Returns the weak cell (from 1; 0 for none), given the last."""
    rated_mah = s[at.CAPACITY_MAH]
    _mean_resistances(s)
    s[at.OFFSET_MA] = shift_rounded(shift_rounded(s[at.OFFSET], 14) * (rated_mah >> 2), 12)
    s[at.SMALLEST_MAH] = 2 * rated_mah
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        capacity_mah[cell] = ((rated_mah << 11) // rated_over_true(s, own)) << 1
        s[at.SMALLEST_MAH] = min(capacity_mah[cell], s[at.SMALLEST_MAH])
        over_mean_q8 = max((1 << 8) + (s[at.CELL_RESISTANCE + own] >> 17), tuning.LEAST_SCALE >> 4)
        resistance_uohm[cell] = (s[at.FAST_UOHM] >> 6) * over_mean_q8 >> 2
    return _weakest(s, weak_cell)


@kernel
def rated_over_true(s: State, own: int) -> int:
    """The rated capacity over a cell's own, as a scale. `own` is the cell times CELL_WORDS."""
    return _as_scale(s[at.GAIN] + s[at.CELL_GAIN + own])


@kernel
def _as_scale(gain: int) -> int:
    return UNSCALED + (clamp(gain, tuning.LEAST_GAIN, tuning.MOST_GAIN) >> 13)


@kernel
def label_variance(m: Image) -> int:
    """Of the gain, before any discharge has been seen."""
    rough = weigh(m[image.RESISTANCE_SIGMA], tuning.GAIN_OF_ROUGHNESS)  # Q16 is the gain's sigma format
    return tuning.GAIN_PRIOR + rough * rough


@kernel
def capacity_sigma_mah(s: State, m: Image) -> int:
    """Of the smallest cell's capacity. It allows for the share that still rests on the label alone."""
    own = variance(s, at.UKF, at.GAIN)
    untested = weigh(tuning.UNTESTED_LABEL, min(own // (label_variance(m) >> 8), 1 << 8))
    apart = variance(s, at.SPREAD, at.CELL_GAIN) if s[at.SERIES] > 1 else 0
    floor = weigh(m[image.RESISTANCE_SIGMA], tuning.CAPACITY_FLOOR_OF_ROUGHNESS)
    gain_q12 = max(max(root(own + apart), untested), floor) >> 4
    # The capacity is rated / (1 + gain), so its relative error is the gain's over 1 + gain.
    relative_q12 = gain_q12 * (s[at.SMALLEST_MAH] >> 2) // (s[at.CAPACITY_MAH] >> 2)
    return relative_q12 * (s[at.SMALLEST_MAH] >> 2) >> 10


@kernel
def _uohm(table_volts: int, capacity_mah: int) -> int:
    return (min(table_volts, _MOST_TABLE_VOLTS) * _QUARTER_UOHM_MAH // capacity_mah) << 2


@kernel
def _mean_resistances(s: State) -> None:
    """The model's terms at 1C, where the transfer term's input is a half."""
    fast = coefficient(s, term.OHMIC) + (coefficient(s, term.TRANSFER) >> 1) + coefficient(s, term.RC_3S)
    slow = scaled(sum_coefficients(s, term.RC_12S, term.RC_1000S), s[at.SLOW_SCALE])
    s[at.SETTLED] = min(scaled(fast, s[at.FAST_SCALE]) + slow, _MOST_TABLE_VOLTS)
    s[at.FAST_UOHM] = _uohm(scaled(fast, s[at.IDENTIFIED_SCALE]), s[at.CAPACITY_MAH])
    s[at.SLOW_UOHM] = _uohm(slow, s[at.CAPACITY_MAH])


@kernel
def _weakest(s: State, last_named: int) -> int:
    """The cell that is furthest past either limit, from 1; 0 if none has reached one."""
    named = 0
    worst_percent = 99
    mean_scale = _as_scale(s[at.GAIN])
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        percent = max(
            s[at.CELL_GAIN + own] // (tuning.WEAK_GAIN // 100) * UNSCALED // mean_scale,
            s[at.CELL_RESISTANCE + own] // (tuning.WEAK_RESISTANCE // 100),
        )
        if cell + 1 == last_named:
            percent += tuning.WEAK_HYSTERESIS_PERCENT
        if percent > worst_percent:
            worst_percent = percent
            named = cell + 1
    return named
