"""A one-RC circuit from each discharge pulse of an HPPC test: Wang 2018, Eq. 8 to 14.

Departures: Eq. 9 takes the relaxation over the current for Rp, which holds only if the pulse filled
the branch and the rest emptied it. A 10 s pulse on the paper's own 65 s time constant fills a seventh,
so both shares are divided out. Eq. 13 needs the voltage that the rest tends to; three evenly spaced
points give the time constant without it.
"""

from math import exp, log

import numpy as np
import pandas as pd

from cellwarden.methods.models.elements import Elements

REST_C = 0.02
LONGEST_PULSE_S = 30.0
RELAXATION_S = 38.0  # inside the 40 s that the test rests between its discharge and charge pulses


def pulse_parameters(frame: pd.DataFrame, capacity_ah: float) -> pd.DataFrame:
    """`soc`, `ocv_v`, `r0`, `r1` and `tau1` for each pulse of a one-cell log that has an Ah counter."""
    time_s, current_a, voltage_v = (frame[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
    changes = np.flatnonzero(np.diff(np.abs(current_a) > REST_C * capacity_ah))
    rows = []
    for before, last, rested in zip(changes, changes[1:], [*changes[2:], len(frame) - 1], strict=False):
        pulse_s = time_s[last] - time_s[before]
        amps = float(np.median(current_a[before + 1 : last + 1]))
        relaxes = time_s[rested] - time_s[last + 1] >= RELAXATION_S
        if amps > -REST_C * capacity_ah or pulse_s > LONGEST_PULSE_S or not relaxes:
            continue
        at_s = time_s[last + 1] + np.array([0, 0.5, 1]) * RELAXATION_S
        rises_v = np.diff(np.interp(at_s, time_s, voltage_v))
        if not rises_v[0] > rises_v[1] > 0:
            continue
        tau_s = RELAXATION_S / 2 / log(rises_v[0] / rises_v[1])  # Eq. 13
        filled = (1 - exp(-pulse_s / tau_s)) * exp(-(at_s[0] - time_s[last]) / tau_s)
        r1 = rises_v.sum() / (-amps * filled * (1 - exp(-RELAXATION_S / tau_s)))  # Eq. 9
        jump_ohm = (voltage_v[last] - voltage_v[last + 1]) / amps  # Eq. 8, where the pulse ends
        r0 = jump_ohm - r1 * (1 - exp(-pulse_s / tau_s) - filled)
        rows.append((1 + frame["net_ah"].iloc[before] / capacity_ah, voltage_v[before], r0, r1, tau_s))
    return pd.DataFrame(rows, columns=["soc", "ocv_v", "r0", "r1", "tau1"])


class TabulatedElements:
    """Elements read from a table of `soc`, `r0`, `r1` and `tau1`, at any temperature."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._soc, *self._columns = table.sort_values("soc")[["soc", "r0", "r1", "tau1"]].to_numpy().T

    def __call__(self, soc: float, temp_c: float) -> Elements:
        return Elements(*(float(np.interp(soc, self._soc, column)) for column in self._columns))
