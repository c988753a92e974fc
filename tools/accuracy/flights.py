"""How steady the gauge is on real flights, which have no reference SOC, with a generic cell file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwarden.cell import load_cell
from cellwarden.logs import read_log
from cellwarden.replaying import replay_log

# Series count and Ah. Only the last log states its capacity. The AMOVFLY packs' is the charge drawn over
# the share that their autopilot reported used; the Matrice 100's is that of its standard battery.
PACKS = {
    "dji_m100_flight272": (6, 4.5),
    "amovfly_y_nopayload": (4, 3.4),
    "amovfly_r_payload400": (4, 3.6),
    "arducopter_log171": (4, 5.2),
}
AIRBORNE_C = 0.5
SETTLE_S = 30
TREND_STEPS = 31


def measure(data: Path, flight: str) -> dict[str, float | str]:
    series, capacity_ah = PACKS[flight]
    cell = replace(load_cell("generic-lipo"), capacity_ah=capacity_ah)
    trace = replay_log(read_log(data / "flights" / f"{flight}.csv", series=series), cell).trace
    airborne_s = trace["time_s"][trace["current_a"] < -AIRBORNE_C * capacity_ah]
    flown = trace[trace["time_s"].between(airborne_s.iloc[0] + SETTLE_S, airborne_s.iloc[-1])]

    counted_pct = (flown["current_a"] * flown["time_s"].diff().fillna(0)).cumsum() / 36 / capacity_ah
    swings = flown[["current_a"]].assign(correction_pct=flown["soc_pct"] - counted_pct)
    swings = (swings - swings.rolling(TREND_STEPS, center=True).mean()).dropna()
    per_c = np.polyfit(swings["current_a"] / capacity_ah, swings["correction_pct"], 1)[0]
    jumps = ((flown["time_s"] + flown["time_left_s"]).diff().abs() / flown["time_left_s"].median()).dropna()
    return {
        "flight": flight,
        "capacity_ah": capacity_ah,
        "first_soc_pct": trace["soc_pct"].iloc[0],
        "last_soc_pct": trace["soc_pct"].iloc[-1],
        "largest_rise_pct": (flown["soc_pct"] - flown["soc_pct"].cummin()).max(),
        "soc_pct_per_c": abs(per_c),
        "median_jump": jumps.median(),
        "largest_jump": jumps.max(),
    }
