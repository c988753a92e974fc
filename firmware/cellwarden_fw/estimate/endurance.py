"""Time and energy left, and the current that the pack can give, all for its emptiest cell.

The load is remembered as power, since that is what an aircraft holds steady. The cut-off comes at the SOC
where the recent peak, on top of the mean load, pulls the cell down to it. Three what-if questions (that
SOC, and the two currents) take turns, each improving on its last answer.
"""

from cellwarden_fw.estimate import layout as at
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


def _ocv_mv(m: "array[int]", soc: int) -> int:
    return 1000 + (m[OCV + max(0, min(108, 4 + (soc >> 10) * 100 // 65536))] << 3) // 125


def remember_load(s: "array[int]", m: "array[int]") -> None:
    dt_ms = s[at.DT_MS]
    c_rate = -s[at.INPUTS + 2] >> 8
    power = c_rate * _ocv_mv(m, s[at.SOC]) >> 2
    at_terminals = c_rate * (s[at.VOLTAGE] >> 6) >> 2
    mean, peak = s[_MEAN], s[_PEAK]
    s[_QUIET_MS] = s[_QUIET_MS] + dt_ms if at_terminals < peak >> 4 else 0
    # A take-off or a landing makes the past a poor guide.
    if at_terminals > (s[_USUAL_PEAK] + _NO_LOAD) << 2 or s[_QUIET_MS] > 120_000:
        s[_WINDOW_MS] = s[_QUIET_MS] = peak = 0
        s[_RECENT] = power
    window_ms = min(s[_WINDOW_MS] + dt_ms, 0x3FFF_FFFF // (max(abs(mean), s[_RECENT], 100_000) >> 10))
    s[_WINDOW_MS] = window_ms
    steps = window_ms // dt_ms or 1
    mean = s[_MEAN] = mean + (power - mean + (steps >> 1)) // steps
    steps = 20_000 // dt_ms + 1
    s[_RECENT] += (power - s[_RECENT]) // steps
    peak -= (peak >> 12) * min(abs(s[at.MOVED]) >> 10, 32767) >> 4  # to a third in one capacity
    peak = s[_PEAK] = max(peak, at_terminals, 0)
    s[_USUAL_PEAK] += (peak - s[_USUAL_PEAK]) // steps


def ask(gauge: "Gauge", s: "array[int]", m: "array[int]", question: int) -> None:
    """Improve one answer: 0 the cut-off SOC, 1 the current for 2 s, 2 the current for 30 s."""
    cell = s[at.EMPTIEST]
    cutoff = gauge.cutoff_mv * 125 >> 1
    own = 1024 + max(-512, min(2048, s[cell + 2] >> 15))  # this cell's resistance over the mean's
    if not question:
        s[at.TRIAL + 1] = -1 << 18
        drive(s, at.INPUTS, at.TRIAL, -(s[_MEAN] >> 8) * 64 // gauge.nominal_64 * 64, 400_000)
        drive(s, at.TRIAL, at.TRIAL, -min(s[_PEAK] // gauge.cutoff_mv, 16_000) << 10, 2500)
        short = cutoff - voltage(s, m, s[_END], at.TRIAL) - ((s[at.POLARISATION] >> 4) * (own - 1024) >> 6)
        s[_END] = max(-1 << 21, min(1 << 26, s[_END] + (max(-20_000, min(40_000, short)) << 8)))
        return
    dt_ms = 2000 if question == 1 else 30_000
    sixteenths = max(gauge.rated_mah >> 4, 1)
    current_ma = max(gauge.current_2s_ma if question == 1 else gauge.current_30s_ma, sixteenths)
    c_rate = min((current_ma << 4) // sixteenths, 63 << 8)  # 2^-8 C
    surface = s[at.SURFACE] + s[cell]
    resting = _ocv_mv(m, surface) * 125 >> 1
    s[at.TRIAL + 1] = s[at.INPUTS + 1]
    drive(s, at.INPUTS, at.TRIAL, -c_rate << 10, dt_ms)
    lead = (s[at.TRIAL + 7] - s[at.INPUTS + 7] >> 12) * (s[at.LEAD] >> 2)
    loaded = voltage(
        s, m, surface + (max(-314_573, min(0, lead)) << 6) - c_rate * (dt_ms // 100) * 7, at.TRIAL
    )
    sag = max(resting - loaded - ((s[at.POLARISATION] >> 4) * (own - 1024) >> 6), 64)
    share = min((max(resting - cutoff, 0) << 8) // sag, 768)
    if share > 256:  # rise by halves, fall at once
        share = 128 + (share >> 1)
    current_ma = min((c_rate * share >> 8) * (sixteenths >> 1) >> 3, gauge.max_discharge_ma)
    if question == 1:
        gauge.current_2s_ma = current_ma
    else:
        gauge.current_30s_ma = min(current_ma, gauge.current_2s_ma)


def foresee(gauge: "Gauge", s: "array[int]", m: "array[int]") -> None:
    cell = s[at.EMPTIEST]
    soc = s[at.SOC] + s[cell]
    mean = s[_MEAN]
    end = max(0, s[_END] + (min(314_573, max(0, mean >> 14) * (s[at.LEAD] >> 2)) << 6))
    volts_mv = _ocv_mv(m, (soc + end) >> 1)
    gain = max(2048, 4096 + (s[at.GAIN] + s[cell + 1] >> 15))
    usable = (max(0, soc - end) >> 10 << 12) // gain  # 2^-16 of rated capacity
    loss_mv = min((max(0, mean) >> 14) * (gauge.settled_uv >> 6) // 1000, volts_mv >> 1)
    gauge.energy_left_mwh = (
        (min(usable >> 5, 4095) * (gauge.rated_mah >> 2) >> 12)
        * ((volts_mv - loss_mv) * s[at.SERIES] >> 4)
        * 16
        // 125
    )
    if mean < _NO_LOAD:
        gauge.time_left_s = gauge.time_left_low_s = -1
        s[_LEFT] = 0
        return
    energy = min(usable >> 2, 32767) * volts_mv * 3 + 0  # over a power in 2^-11, this is 0.2 s or so
    left = energy // (mean >> 8) * 37 >> 5
    if s[_LEFT] and s[_WINDOW_MS] > 15_000:
        counted = max(0, s[_LEFT] - (s[at.DT_MS] + 32 >> 6))
        left = counted + (left - counted) // (8000 // s[at.DT_MS] + 1)
    s[_LEFT] = left
    gauge.time_left_s = left * 8 // 125
    # The lower bound doubts the SOC by two sigma, the cut-off by a fifth, and takes the heavier of two loads.
    doubt = (s[at.CELL_SIGMA] + (end // 5 >> 10) + 1300 << 12) // gain
    energy = min(max(0, usable - doubt) >> 2, 32767) * volts_mv * 3
    gauge.time_left_low_s = min(gauge.time_left_s, energy // (max(mean, s[_RECENT]) >> 8) // 16)
