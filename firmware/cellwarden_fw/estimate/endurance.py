"""Time and energy left, and the current that the pack can give, all for its emptiest cell.

The load is remembered as power, since that is what an aircraft holds steady. The cut-off comes at the SOC
where the recent peak, on top of the mean load, pulls the cell down to it. That SOC and the two currents are
found by iteration, one round at a time: each round improves on the last answer.
"""

from cellwarden_fw.estimate.arithmetic import clamp
from cellwarden_fw.estimate.cell_model import drive, voltage
from cellwarden_fw.viper import const, micropython, ptr16, ptr32

# The words of an `outlook`: three given, then the answers
CUTOFF_MV = const(0)
MOST_MA = const(1)
SETTLED = const(2)  # what 1C costs in the end, in 64 uV
TIME_LEFT_S = const(3)
TIME_LEFT_LOW_S = const(4)
ENERGY_LEFT_MWH = const(5)
CURRENT_2S_MA = const(6)
CURRENT_30S_MA = const(7)

_SERIES = const(0)
_CAPACITY_MAH = const(1)
_DT_MS = const(6)
_VOLTAGE = const(9)
_TRUSTED = const(10)
_IMBALANCE = const(12)
_LEAD = const(16)
_SURFACE = const(17)
_POLARISATION = const(20)
_INNOVATION = const(24)
_MOVED = const(25)
_LOST_MS = const(27)
_EMPTIEST = const(30)
_CELL_SIGMA = const(31)
_TRIAL = const(48)
_RESIDUALS = const(90)
_LOAD = const(162)
_INPUTS = const(170)
_SOC = const(180)
_GAIN = const(184)
_OCV = const(16)

# Powers are 2^-20 C at 4.096 V. Means take the OCV for their voltage, and so include the cell's own loss.
_MEAN = const(_LOAD)  # over the last 30 % of capacity or so: minutes in a hover, an hour in a car
_RECENT = const(_LOAD + 1)  # over 20 s
_PEAK = const(_LOAD + 2)
_USUAL_PEAK = const(_LOAD + 3)  # the peak, some seconds ago
_WINDOW_MS = const(_LOAD + 4)
_QUIET_MS = const(_LOAD + 5)
_END = const(_LOAD + 6)  # surface SOC at the cut-off
_LEFT = const(_LOAD + 7)  # the smoothed time left, in 0.064 s

_NO_LOAD = const(20_000)  # C/50
_MOST = const(0x3FFF_FFFF)
_MOST_LEAD = const(314_573)  # 0.3 in 2^-20


@micropython.viper
def look_ahead(state: object, model: object, outlook: object, turn: int) -> object:
    """After each estimator step. Turns 1, 2 and 3 each improve one answer; turn 0 does all three."""
    out = ptr32(outlook)
    cutoff_mv = out[CUTOFF_MV] + int(_shortfall_mv(state))
    _remember_load(state, model)
    if turn < 2:
        _find_end(state, model, cutoff_mv)
    if turn == 0 or turn == 2:
        most_ma = int(_most_current(state, model, cutoff_mv, out[CURRENT_2S_MA], 2000))
        out[CURRENT_2S_MA] = most_ma if most_ma < out[MOST_MA] else out[MOST_MA]
    if turn == 0 or turn == 3:
        out[CURRENT_30S_MA] = int(_most_current(state, model, cutoff_mv, out[CURRENT_30S_MA], 30_000))
    if out[CURRENT_30S_MA] > out[CURRENT_2S_MA]:
        out[CURRENT_30S_MA] = out[CURRENT_2S_MA]
    _foresee(state, model, outlook)


@micropython.viper
def _shortfall_mv(s: ptr32) -> int:
    """How much lower the worst cell reads than any error of the model explains. A failing cell does so
    long before the filters have followed it."""
    if s[_TRUSTED] == 0 and s[_LOST_MS] == 0:
        return 0
    worst = 0
    if s[_TRUSTED] == 0:  # the cells' residuals were not worked out
        worst = 0 - s[_IMBALANCE] * (s[_VOLTAGE] >> 8) // 124
    elif s[_SERIES] > 1:
        for cell in range(s[_SERIES]):
            if s[_RESIDUALS + cell] < worst:
                worst = s[_RESIDUALS + cell]
    worst += s[_INNOVATION] + 6250 + (s[_POLARISATION] ^ (s[_POLARISATION] >> 31))
    return int(clamp(worst * -2 // 125, 0, 2000))


@micropython.viper
def _ocv_mv(m: ptr16, soc: int) -> int:
    percent = (soc + 3_019_898) // 671_089
    return 1000 + (m[_OCV + (0 if percent < 0 else percent if percent < 108 else 108)] << 3) // 125


@micropython.viper
def _loaded(state: object, model: object, surface: int) -> int:
    """The emptiest cell's voltage under the trial inputs, with its own resistance."""
    s = ptr32(state)
    volts = int(voltage(state, model, surface, _TRIAL))
    return volts + ((s[_POLARISATION] >> 4) * (s[s[_EMPTIEST] + 2] >> 17) >> 4)


@micropython.viper
def _remember_load(state: object, model: object) -> object:
    s = ptr32(state)
    dt_ms = s[_DT_MS]
    c_rate = (0 - s[_INPUTS + 2]) >> 8
    power = c_rate * int(_ocv_mv(model, s[_SOC])) >> 2
    at_terminals = c_rate * (s[_VOLTAGE] >> 6) >> 2
    s[_QUIET_MS] = s[_QUIET_MS] + dt_ms if at_terminals < s[_PEAK] >> 4 else 0
    # A take-off or a landing makes the past a poor guide.
    if at_terminals > (s[_USUAL_PEAK] + _NO_LOAD) << 2 or s[_QUIET_MS] > 120_000:
        s[_WINDOW_MS] = 0
        s[_QUIET_MS] = 0
        s[_PEAK] = 0
        s[_RECENT] = power
    heavier = s[_MEAN] if s[_MEAN] > s[_RECENT] else s[_RECENT]
    longest_ms = _MOST // (heavier >> 10 if heavier > 99_999 else 97)
    s[_WINDOW_MS] = s[_WINDOW_MS] + dt_ms if s[_WINDOW_MS] + dt_ms < longest_ms else longest_ms
    steps = s[_WINDOW_MS] // dt_ms or 1
    s[_MEAN] += (power - s[_MEAN] + (steps >> 1)) // steps
    steps = 20_000 // dt_ms + 1
    s[_RECENT] += (power - s[_RECENT]) // steps
    used = (s[_MOVED] ^ (s[_MOVED] >> 31)) >> 10
    s[_PEAK] -= (s[_PEAK] >> 13) * used >> 4  # to 60 % in one capacity
    if s[_PEAK] < at_terminals:
        s[_PEAK] = at_terminals
    s[_USUAL_PEAK] += (s[_PEAK] - s[_USUAL_PEAK]) // steps


@micropython.viper
def _find_end(state: object, model: object, cutoff_mv: int) -> object:
    """One round of Newton's method for the SOC at which the peak load reaches the cut-off."""
    s = ptr32(state)
    end = s[_END]
    s[_TRIAL + 1] = -1 << 18
    drive(state, _INPUTS, _TRIAL, (0 - s[_MEAN] // int(_ocv_mv(model, end))) << 10, 400_000)
    drive(state, _TRIAL, _TRIAL, (0 - s[_PEAK] // cutoff_mv) << 10, 2500)
    low = int(_loaded(state, model, end - (1 << 20)))
    high = int(_loaded(state, model, end + (1 << 20)))
    move = ((cutoff_mv * 125 - low - high) << 8) // (high - low if high - low > 2000 else 2000)
    s[_END] = int(clamp(end + (int(clamp(move, -400, 2000)) << 12), -1 << 21, 1 << 26))


@micropython.viper
def _most_current(state: object, model: object, cutoff_mv: int, last_ma: int, dt_ms: int) -> int:
    """The discharge current that reaches the cut-off after `dt_ms`."""
    s = ptr32(state)
    sixteenth_mah = s[_CAPACITY_MAH] >> 4
    c_rate = int(clamp((last_ma << 4) // sixteenth_mah, 16, 63 << 8))  # 2^-8 C
    surface = s[_SURFACE] + s[s[_EMPTIEST]]
    resting = int(_ocv_mv(model, surface)) * 125 >> 1
    s[_TRIAL + 1] = s[_INPUTS + 1]
    drive(state, _INPUTS, _TRIAL, (0 - c_rate) << 10, dt_ms)
    lead = int(clamp(((s[_TRIAL + 7] - s[_INPUTS + 7]) >> 12) * (s[_LEAD] >> 2), -_MOST_LEAD, 0)) << 6
    sag = resting - int(_loaded(state, model, surface + lead - c_rate * (dt_ms // 14)))
    share = int(clamp(((resting - (cutoff_mv * 125 >> 1)) << 8) // (sag if sag > 64 else 64), 0, 768))
    if share > 256:  # rise by halves, fall at once
        share = 128 + (share >> 1)
    return (c_rate * share >> 8) * (sixteenth_mah >> 1) >> 3


@micropython.viper
def _foresee(state: object, model: object, out: ptr32) -> object:
    s = ptr32(state)
    cell = s[_EMPTIEST]
    soc = s[_SOC] + s[cell]
    mean = s[_MEAN] if s[_MEAN] > 0 else 0
    lead = (mean >> 14) * (s[_LEAD] >> 2)
    end = s[_END] + ((lead if lead < _MOST_LEAD else _MOST_LEAD) << 6)
    if end < 0:
        end = 0
    volts_mv = int(_ocv_mv(model, (soc + end) >> 1))
    gain = 4096 + ((s[_GAIN] + s[cell + 1]) >> 15)
    if gain < 2048:
        gain = 2048
    usable = int(clamp((soc - end) // gain, 0, 32767))  # 2^-14 of rated capacity
    if out[CURRENT_30S_MA] == 0:
        usable = 0
    loss_mv = (mean >> 16) * out[SETTLED] // 250
    mean_mv = volts_mv - loss_mv if loss_mv < volts_mv >> 1 else volts_mv >> 1
    out[ENERGY_LEFT_MWH] = ((usable >> 3) * (s[_CAPACITY_MAH] >> 2) >> 9) * (mean_mv >> 3) // 125 * s[_SERIES]
    if mean < _NO_LOAD:
        out[TIME_LEFT_S] = -1
        out[TIME_LEFT_LOW_S] = -1
        s[_LEFT] = 0
    else:
        left = (usable * volts_mv * 3 // (mean >> 8)) * 147 >> 7
        if s[_LEFT] > 0 and s[_WINDOW_MS] > 15_000:  # count down, and lean toward the new figure over 8 s
            counted = s[_LEFT] - ((s[_DT_MS] + 32) >> 6)
            left = counted + (left - counted) // (8000 // s[_DT_MS] + 1)
        s[_LEFT] = left
        left = left * 8 // 125 if left > 0 else 0
        out[TIME_LEFT_S] = left
        # The lower bound doubts the SOC by two sigma (at least sigma and 2.7 points) and the cut-off SOC
        # by a fifth, and takes the heavier of the two mean loads, plus a tenth.
        sigma = s[_CELL_SIGMA] >> 3
        usable -= ((sigma + (sigma if sigma > 442 else 442) + end // 20_480) << 12) // gain
        heavier = mean if mean > s[_RECENT] else s[_RECENT]
        out[TIME_LEFT_LOW_S] = int(clamp(usable * volts_mv // (heavier >> 8) // 5, 0, left))
