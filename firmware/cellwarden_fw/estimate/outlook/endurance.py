"""Energy and time left: the charge above the cut-off SOC, at the mean load."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.health import rated_over_true
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import ocv_mv
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import heavier_mean
from cellwarden_fw.estimate.tuning import MOST_LEAD
from cellwarden_fw.fixed_point import clamp, shift_rounded
from cellwarden_fw.viper import const, kernel

_MOST_USABLE_Q14 = const((2 << 14) - 1)
# Charge in Q14 times mV, over power in 256 counts, gives a time in units of this many seconds:
_SECONDS = 3600 / 2**14 / 4096 * 2**12
_THIRD_IN_64_MS_Q7 = const(round(_SECONDS / 0.064 / 3 * 2**7 + 0.5))
_CAUTIOUS_PER_SECOND = const(round(1.1 / _SECONDS))  # with a tenth more load
_LOSS_PER_MV = const(250)  # of power in 2^16 counts, times table volts


@kernel
def foresee(s: State, m: Image, out: Outlook) -> None:
    soc = s[at.SOC] + s[at.CELL_SOC + s[at.EMPTIEST]]
    mean = max(s[ahead.MEAN_POWER], 0)
    lead = min((mean >> 14) * (s[at.LEAD] >> 2), MOST_LEAD) << 6
    end = max(s[ahead.END] + lead, 0)
    volts_mv = ocv_mv(m, (soc + end) >> 1)
    usable_q14 = clamp((soc - end) // rated_over_true(s, s[at.EMPTIEST]), 0, _MOST_USABLE_Q14)
    if out[ahead.CURRENT_30S_MA] == 0:
        usable_q14 = 0
    out[ahead.ENERGY_LEFT_MWH] = _energy_mwh(s, usable_q14, volts_mv, mean)
    if mean < tuning.NO_LOAD:
        out[ahead.TIME_LEFT_S] = ahead.NO_TIME
        out[ahead.TIME_LEFT_LOW_S] = ahead.NO_TIME
        s[ahead.LEFT] = 0
    else:
        left_s = _smooth(s, (usable_q14 * volts_mv * 3 // (mean >> 8)) * _THIRD_IN_64_MS_Q7 >> 7)
        sure_q14 = usable_q14 - _doubt_q14(s, end)
        out[ahead.TIME_LEFT_S] = left_s
        out[ahead.TIME_LEFT_LOW_S] = clamp(
            sure_q14 * volts_mv // (heavier_mean(s) >> 8) // _CAUTIOUS_PER_SECOND, 0, left_s
        )


@kernel
def _energy_mwh(s: State, usable_q14: int, volts_mv: int, mean: int) -> int:
    """At the terminals, so less the cell's own loss, which is taken for no more than half."""
    loss_mv = (mean >> 16) * s[at.SETTLED] // _LOSS_PER_MV
    terminal_mv = volts_mv - loss_mv if loss_mv < volts_mv >> 1 else volts_mv >> 1
    usable_mah = (usable_q14 >> 3) * (s[at.CAPACITY_MAH] >> 2) >> 9
    return usable_mah * (terminal_mv >> 3) // (1000 >> 3) * s[at.SERIES]


@kernel
def _smooth(s: State, left: int) -> int:
    """Count down, and lean toward the new figure. It comes in 64 ms, and goes in seconds."""
    if s[ahead.LEFT] > 0 and s[ahead.WINDOW_MS] > tuning.STEADY_MS:
        counted = s[ahead.LEFT] - shift_rounded(s[at.DT_MS], 6)
        left = counted + (left - counted) // (tuning.SMOOTHING_MS // s[at.DT_MS] + 1)
    s[ahead.LEFT] = left
    return max(left, 0) * (64 >> 3) // (1000 >> 3)


@kernel
def _doubt_q14(s: State, end: int) -> int:
    """The charge that the lower bound does not count on."""
    sigma = s[at.CELL_SIGMA] >> 3
    doubt = sigma + max(sigma, tuning.LEAST_SECOND_SIGMA >> 12) + (end >> 12) // tuning.END_DOUBT_DIVISOR
    return (doubt << 12) // rated_over_true(s, s[at.EMPTIEST])
