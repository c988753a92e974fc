"""Times for the battery records of early ArduPilot, which wrote them at a steady rate and without any."""

import numpy as np

from cellwarden.logs.log import Floats

_USUAL_PERIODS_S = (1.0, 0.1)
_AGREEMENT = 0.25  # between two measures of the period
_LEAST_COUNT_MAH = 5


def record_times(gps_s: Floats, current_a: Floats, used_mah: Floats) -> tuple[Floats, str]:
    """Seconds for each record, and how they were found. `gps_s` is the last GPS clock before each."""
    rows = np.arange(len(gps_s), dtype=np.float64)
    counted_s = _period_by_counter(current_a, used_mah)
    fresh = np.flatnonzero(np.isfinite(gps_s) & (np.diff(gps_s, prepend=np.nan) != 0))
    if len(fresh) > max(2, len(rows) / 10):
        paces_s = np.diff(gps_s[fresh]) / np.diff(fresh)
        period_s = float(np.mean(paces_s[paces_s <= np.percentile(paces_s, 95)]))  # without the pauses
        if period_s > 0 and abs(period_s / (counted_s or period_s) - 1) < _AGREEMENT:
            # Where the GPS is silent, the records keep their pace.
            lead_s = np.interp(rows, fresh, gps_s[fresh] - fresh * period_s)
            return rows * period_s + lead_s, "timed by the GPS records among them"
    if counted_s is None:
        return rows * _USUAL_PERIODS_S[0], f"taken as {_USUAL_PERIODS_S[0]:g} s apart, which nothing confirms"
    usual = (period for period in _USUAL_PERIODS_S if abs(counted_s / period - 1) < _AGREEMENT)
    period_s = next(usual, counted_s)
    return rows * period_s, f"taken as {period_s:.3g} s apart, which the autopilot's count of mAh confirms"


def _period_by_counter(current_a: Floats, used_mah: Floats) -> float | None:
    steps_mah = np.diff(used_mah)
    rising = steps_mah >= 0
    counted_mah, amps = steps_mah[rising].sum(), np.nansum(current_a[1:][rising])
    return float(3.6 * counted_mah / amps) if counted_mah > _LEAST_COUNT_MAH and amps > 0 else None
