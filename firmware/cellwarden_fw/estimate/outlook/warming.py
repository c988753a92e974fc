"""How much warmer the cells will be at the end of the flight. In the cold that frees much of their charge."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import drawn, lean
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, inline, kernel

_MOST_WARMED = const(10_000 << 8)
_LOSS_PER_MV = const(250)  # of power in 2^16 counts, times table volts


@kernel
def watch_warming(s: State, out: Outlook) -> None:
    """Under the flying load it is measured. Until then it is what the cells' loss gives a typical pack."""
    flying = out[ahead.RECENT_POWER] > s[ahead.USUAL_POWER] // tuning.IDLE_RATIO
    if flying and out[ahead.PAUSE_MS] < tuning.LONG_PAUSE_MS:
        warmed = lean(out[ahead.WARMED], 0, drawn(s), tuning.WARMING_SPAN)
        warmed += (s[at.TEMP_CDEG] - out[ahead.LAST_CDEG]) << 8
    else:
        loss_mv = (s[ahead.USUAL_POWER] >> 16) * s[at.SETTLED] // _LOSS_PER_MV
        warmed = min(loss_mv, tuning.MOST_LOSS_MV) * tuning.WARMED_PER_MV
    out[ahead.WARMED] = clamp(warmed, 0 - _MOST_WARMED, _MOST_WARMED)
    out[ahead.LAST_CDEG] = s[at.TEMP_CDEG]


@inline
def end_cdeg(s: State, out: Outlook, charge_left: int) -> int:
    """Warming slows as the resistance falls and the air takes more, so only a part of its pace is kept."""
    rise_cdeg = (out[ahead.WARMED] >> 8) * (charge_left >> 14) // (tuning.WARMING_SPAN * tuning.SLOWING >> 14)
    return s[at.TEMP_CDEG] + clamp(rise_cdeg, 0, tuning.MOST_RISE_CDEG)
