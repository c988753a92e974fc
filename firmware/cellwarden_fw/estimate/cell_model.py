"""The cell model's voltage: OCV(s) plus, for each of `term`, a coefficient times an input.

`s` is the SOC at the electrode surface. The coefficients are tables over it and the core temperature.
This stands for the second line of Eq. 5 in Wang 2018, with five RC branches for its one.
"""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import IMAGE_VERSION, Image
from cellwarden_fw.estimate.formats import from_mv
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST, clamp, mul_floor, saturate, shift_rounded
from cellwarden_fw.viper import const, inline, kernel

_ROOM_CDEG = const(2500 - image.COLDEST_CDEG)
_ROOM_SQUARED_Q20 = const(_ROOM_CDEG * _ROOM_CDEG >> 20)
_CDEG_Q16 = const((1 << 16) // 100)
_MOST_LEAD_Q16 = const(2 << 16)
_ONE_Q20 = const(1 << 20)
_ONE_Q14 = const(1 << 14)
_POLARISATION_BITS = const(17)  # 2.1 V


def is_readable(m: Image) -> bool:
    return len(m) == image.IMAGE_WORDS and m[image.VERSION] == IMAGE_VERSION


@inline
def _slowness(temp: int) -> int:
    """(room / temp)^2 in Q10: how much slower transport is than at 25 C, with no exponential."""
    return LARGEST // (temp * temp // _ROOM_SQUARED_Q20 + 1)


@kernel
def locate(s: State, m: Image, temp_cdeg: int, heat: int) -> None:
    """Find the core temperature in the tables, and how far the surface SOC leads at it.

    A cell with more resistance than its file also heats more, and diffuses more slowly.
    """
    temp = temp_cdeg - image.COLDEST_CDEG
    heating_q6 = ((heat >> 10) * m[image.CORE_HEATING]) >> 12
    heating_cdeg = scaled(heating_q6 * _slowness(temp) // _CDEG_Q16, s[at.KIN_SCALE])
    temp += min(heating_cdeg, tuning.MOST_HEATING_CDEG)
    s[at.LEAD] = min(scaled((m[image.DIFFUSION] * _slowness(temp)) >> 10, s[at.KIN_SCALE]), _MOST_LEAD_Q16)
    row = 0
    while row < image.ROWS - 2 and m[image.TEMPERATURES + row + 1] < temp:
        row += 1
    cooler = m[image.TEMPERATURES + row]
    warmer = m[image.TEMPERATURES + row + 1]
    s[at.WARMTH] = min(((temp - cooler) << 10) // (warmer - cooler), 1 << 10)
    s[at.TABLE_ROW] = image.TABLES + row * image.ROW_WORDS


@inline
def lead_q20(s: State, c_rate_q9: int) -> int:
    """How far a lasting current puts the surface SOC ahead of the mean."""
    return (c_rate_q9 * (s[at.LEAD] >> 3)) >> 2


@kernel
def surface_lead(s: State) -> int:
    """The present lead, as a SOC."""
    lead = lead_q20(s, shift_rounded(s[at.INPUTS + term.RC_220S], 9))
    return clamp(lead, 0 - tuning.MOST_LEAD, tuning.MOST_LEAD) << 6


@kernel
def ocv_q10(m: Image, soc: int) -> int:
    """The OCV table, interpolated: table volts above its floor, in Q10."""
    percent_q20 = (soc >> 6) * 100 + (image.OCV_AT_EMPTY - image.OCV) * _ONE_Q20
    percent_q20 = clamp(percent_q20, 0, image.OCV_STEPS * _ONE_Q20 - 1)
    below = image.OCV + (percent_q20 >> 20)
    up_q10 = (percent_q20 >> 10) & 0x3FF
    return (m[below] << 10) + (m[below + 1] - m[below]) * up_q10


@kernel
def scaled(value: int, scale: int) -> int:
    """Times a scale. Both it and the result are within 2^18, which is 4.2 V."""
    return saturate(mul_floor(scale, value, 12), _POLARISATION_BITS + 1)


@kernel
def voltage(s: State, m: Image, soc: int, inputs: int) -> int:
    """Terminal voltage at a surface SOC. Leaves the coefficients and the polarisation in `s`."""
    resting = from_mv(image.OCV_FLOOR_MV) + shift_rounded(ocv_q10(m, soc), 8)
    resting += _sum_terms(s, m, soc, inputs)
    s[at.FAST_SAG] = scaled(s[at.FAST], s[at.FAST_SCALE])
    s[at.SLOW_SAG] = scaled(s[at.SLOW], s[at.SLOW_SCALE])
    s[at.POLARISATION] = s[at.FAST_SAG] + s[at.SLOW_SAG]
    return resting + s[at.POLARISATION]


@kernel
def _sum_terms(s: State, m: Image, soc: int, inputs: int) -> int:
    """Interpolate the coefficients and leave FAST and SLOW. Returns the terms that need no current."""
    twelfths_q20 = clamp(soc >> 6, 0, _ONE_Q20 - 1) * image.SOC_STEPS
    corner = s[at.TABLE_ROW] + (twelfths_q20 >> 20) * term.WORDS
    # The four corners' weights, in Q14
    up = (twelfths_q20 >> 6) & (_ONE_Q14 - 1)
    both = (up * s[at.WARMTH]) >> 10
    warmer = (s[at.WARMTH] << 4) - both
    fuller = up - both
    neither = _ONE_Q14 - fuller - warmer - both
    resting = 0
    fast = 0
    slow = 0
    for k in range(term.WORDS):
        fine = m[corner] * neither + m[corner + term.WORDS] * fuller
        fine += m[corner + image.ROW_WORDS] * warmer + m[corner + image.ROW_WORDS + term.WORDS] * both
        corner += 1
        whole = shift_rounded(fine, 14)
        size = whole - image.TABLE_ZERO
        s[at.COEFFICIENTS + k] = size
        # 2^15 times 63 x 2^10 fits. The fraction counts too: on LFP's plateau 64 uV is a tenth of a point.
        input_q10 = shift_rounded(s[inputs + k], 8)
        part = shift_rounded(size * input_q10 + ((fine - (whole << 14)) * input_q10 >> 14), 8)
        if k < term.OHMIC:
            resting += part
        elif k <= term.RC_3S:
            fast += part
        elif k <= term.RC_1000S:
            slow += part
    s[at.FAST] = saturate(fast, _POLARISATION_BITS)
    s[at.SLOW] = saturate(slow, _POLARISATION_BITS)
    return resting


@inline
def coefficient(s: State, which: int) -> int:
    """Of one of `term`, in table volts, where the model was last evaluated."""
    return s[at.COEFFICIENTS + which]


@kernel
def sum_coefficients(s: State, first: int, last: int) -> int:
    total = 0
    for which in range(first, last + 1):
        total += coefficient(s, which)
    return total
