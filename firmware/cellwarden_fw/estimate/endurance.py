"""Time and energy left, and the current that the pack can give, all for its emptiest cell.

The load is remembered as power, since that is what an aircraft holds steady. The cut-off comes at the SOC
where the recent peak, on top of the mean load, pulls the cell down to it. That SOC and the two currents are
found by iteration, one round at a time: each round improves on the last answer.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp
from cellwarden_fw.estimate.cell_model import OCV, drive, voltage
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cellwarden_fw.estimate.gauge import Gauge

# Powers are 2^-20 C at 4.096 V. Means take the OCV for their voltage, and so include the cell's own loss.
_MEAN = const(162)  # over the last 30 % of capacity or so: minutes in a hover, an hour in a car
_RECENT = const(163)  # over 20 s
_PEAK = const(164)
_USUAL_PEAK = const(165)  # the peak, some seconds ago
_WINDOW_MS = const(166)
_QUIET_MS = const(167)
_END = const(168)  # surface SOC at the cut-off
_LEFT = const(169)  # the smoothed time left, in 0.064 s

_NO_LOAD = const(20_000)  # C/50
_MOST = const(0x3FFF_FFFF)
_MOST_LEAD = const(314_573)  # 0.3 in 2^-20


def _ocv_mv(m: "array[int]", soc: int) -> int:
    return 1000 + (m[OCV + clamp((soc + 3_019_898) // 671_089, 0, 108)] << 3) // 125


def _loaded(s: "array[int]", m: "array[int]", surface: int) -> int:
    """The emptiest cell's voltage under the trial inputs, with its own resistance."""
    volts = voltage(s, m, surface, at.TRIAL)
    return volts + ((s[at.POLARISATION] >> 4) * (s[s[at.EMPTIEST] + 2] >> 17) >> 4)


def remember_load(s: "array[int]", m: "array[int]") -> None:
    dt_ms = s[at.DT_MS]
    c_rate = -s[at.INPUTS + 2] >> 8
    power = c_rate * _ocv_mv(m, s[at.SOC]) >> 2
    at_terminals = c_rate * (s[at.VOLTAGE] >> 6) >> 2
    mean, recent, peak = s[_MEAN], s[_RECENT], s[_PEAK]
    s[_QUIET_MS] = s[_QUIET_MS] + dt_ms if at_terminals < peak >> 4 else 0
    # A take-off or a landing makes the past a poor guide.
    if at_terminals > (s[_USUAL_PEAK] + _NO_LOAD) << 2 or s[_QUIET_MS] > 120_000:
        s[_WINDOW_MS] = s[_QUIET_MS] = peak = 0
        recent = power
    heavier = mean if mean > recent else recent
    window_ms = s[_WINDOW_MS] = clamp(
        s[_WINDOW_MS] + dt_ms, 0, _MOST // (heavier >> 10 if heavier > 99_999 else 97)
    )
    steps = window_ms // dt_ms or 1
    s[_MEAN] = mean + (power - mean + (steps >> 1)) // steps
    steps = 20_000 // dt_ms + 1
    s[_RECENT] = recent + (power - recent) // steps
    peak -= (peak >> 13) * (abs(s[at.MOVED]) >> 10) >> 4  # to 60 % in one capacity
    s[_PEAK] = peak = peak if peak > at_terminals else at_terminals
    s[_USUAL_PEAK] += (peak - s[_USUAL_PEAK]) // steps


def find_end(gauge: "Gauge", s: "array[int]", m: "array[int]") -> None:
    """One round of Newton's method for the SOC at which the peak load reaches the cut-off."""
    end = s[_END]
    s[at.TRIAL + 1] = -1 << 18
    drive(s, at.INPUTS, at.TRIAL, -(s[_MEAN] // _ocv_mv(m, end)) << 10, 400_000)
    drive(s, at.TRIAL, at.TRIAL, -(s[_PEAK] // gauge.cutoff_mv) << 10, 2500)
    low, high = _loaded(s, m, end - (1 << 20)), _loaded(s, m, end + (1 << 20))
    move = ((gauge.cutoff_mv * 125 - low - high) << 8) // clamp(high - low, 2000, _MOST)
    s[_END] = clamp(end + (clamp(move, -400, 2000) << 12), -1 << 21, 1 << 26)


def most_current(gauge: "Gauge", s: "array[int]", m: "array[int]", last_ma: int, dt_ms: int) -> int:
    """The discharge current that reaches the cut-off after `dt_ms`, within the pack's rating."""
    sixteenth_mah = gauge.rated_mah >> 4
    c_rate = clamp((last_ma << 4) // sixteenth_mah, 16, 63 << 8)  # 2^-8 C
    surface = s[at.SURFACE] + s[s[at.EMPTIEST]]
    resting = _ocv_mv(m, surface) * 125 >> 1
    s[at.TRIAL + 1] = s[at.INPUTS + 1]
    drive(s, at.INPUTS, at.TRIAL, -c_rate << 10, dt_ms)
    lead = clamp((s[at.TRIAL + 7] - s[at.INPUTS + 7] >> 12) * (s[at.LEAD] >> 2), -_MOST_LEAD, 0) << 6
    sag = resting - _loaded(s, m, surface + lead - c_rate * (dt_ms // 14))
    share = clamp((resting - (gauge.cutoff_mv * 125 >> 1) << 8) // (sag if sag > 64 else 64), 0, 768)
    if share > 256:  # rise by halves, fall at once
        share = 128 + (share >> 1)
    return clamp((c_rate * share >> 8) * (sixteenth_mah >> 1) >> 3, 0, gauge.max_discharge_ma)


def foresee(gauge: "Gauge", s: "array[int]", m: "array[int]") -> None:
    cell = s[at.EMPTIEST]
    soc = s[at.SOC] + s[cell]
    mean = s[_MEAN]
    end = clamp(s[_END] + (clamp((mean >> 14) * (s[at.LEAD] >> 2), 0, _MOST_LEAD) << 6), 0, _MOST)
    volts_mv = _ocv_mv(m, soc + end >> 1)
    gain = clamp(4096 + (s[at.GAIN] + s[cell + 1] >> 15), 2048, _MOST)
    usable = clamp((soc - end >> 12 << 12) // gain, 0, 32767)  # 2^-14 of rated capacity
    loss_mv = clamp((mean >> 16) * gauge.settled // 250, 0, volts_mv >> 1)
    usable_mah = (usable >> 3) * (gauge.rated_mah >> 2) >> 9
    gauge.energy_left_mwh = usable_mah * (volts_mv - loss_mv >> 3) // 125 * s[at.SERIES]
    if mean < _NO_LOAD:
        gauge.time_left_s = gauge.time_left_low_s = -1
        s[_LEFT] = 0
        return
    left = usable * volts_mv * 3 // (mean >> 8) * 293 >> 8
    if s[_LEFT] and s[_WINDOW_MS] > 15_000:  # count down, and lean toward the new figure over 8 s
        counted = s[_LEFT] - (s[at.DT_MS] + 32 >> 6)
        left = clamp(counted + (left - counted) // (8000 // s[at.DT_MS] + 1), 0, _MOST)
    s[_LEFT] = left
    left = gauge.time_left_s = left * 8 // 125
    # The lower bound doubts the SOC by two sigma and 2 points, the cut-off SOC by a fifth, and takes the
    # heavier of the two mean loads, plus a tenth.
    usable -= ((s[at.CELL_SIGMA] >> 2) + end // 20_480 + 328 << 12) // gain
    heavier = mean if mean > s[_RECENT] else s[_RECENT]
    gauge.time_left_low_s = clamp(usable * volts_mv // (heavier >> 8) // 5, 0, left)
