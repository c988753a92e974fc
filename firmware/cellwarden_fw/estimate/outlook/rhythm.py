"""Peaks that come in a rhythm, as on the laps of a circuit: the cut-off waits for the next one."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.viper import inline


@inline
def time_peaks(s: State, out: Outlook, at_peak: int) -> None:
    since_ms = min(out[ahead.SINCE_PEAK_MS] + s[at.DT_MS], tuning.LONGEST_LAP_MS)
    if at_peak:
        if since_ms > tuning.SHORTEST_LAP_MS:
            out[ahead.LAP_MS] = since_ms
        since_ms = 0
    out[ahead.SINCE_PEAK_MS] = since_ms


@inline
def wait_for_peak(out: Outlook, left: int) -> int:
    """From the moment when a peak would reach the cut-off, `left` ahead, until one comes. Both in 64 ms."""
    lap = out[ahead.LAP_MS] >> 6
    next_peak = lap - (out[ahead.SINCE_PEAK_MS] >> 6)
    if next_peak <= 0:  # there is no rhythm, or it is broken
        return 0
    if left <= next_peak:
        return next_peak - left
    # A peak that only just passes may not, so the figure moves on to the next by degrees.
    past = (left - next_peak) % lap
    return min(lap - past, past * tuning.LAP_STEEPNESS)
