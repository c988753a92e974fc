"""Typical cells of each chemistry: the shipped generic files, and where a fit starts from.

These are round figures for the kind, not measurements of any product.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from cellwarden.cell.model import OCV_SOC, OHMIC, TABLE_SOC, TABLE_TEMP_C, TERMS, Cell

_SOC_PCT = (-4, 0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 97, 100, 104)
_OCV_MV = {
   "lipo": (2900, 3270, 3450, 3600, 3680, 3730, 3770, 3800, 3835, 3880, 3950, 4020, 4100, 4165, 4195, 4250),
   "lihv": (2900, 3270, 3460, 3610, 3690, 3745, 3780, 3820, 3870, 3950, 4040, 4130, 4235, 4310, 4340, 4400),
   "li-ion": (2500, 2850, 3020, 3170, 3310, 3460, 3560, 3630, 3710, 3800, 3890, 3990, 4070, 4135, 4185, 4250),
   "lfp": (2000, 2450, 2850, 3060, 3190, 3245, 3275, 3295, 3300, 3305, 3320, 3335, 3340, 3360, 3530, 3850),
}  # fmt: skip
# capacity in Ah, lowest and highest volts, hysteresis in volts, and volts lost per C once settled at 25 C
_FIGURES = {
    "lipo": (5.0, 3.0, 4.2, 0.003, 0.050),
    "lihv": (5.0, 3.0, 4.35, 0.003, 0.050),
    "li-ion": (4.0, 2.5, 4.2, 0.005, 0.130),
    "lfp": (2.5, 2.0, 3.65, 0.015, 0.070),
}
_SHARES = (0.50, 0.05, 0.08, 0.10, 0.12, 0.10, 0.05)  # of that loss: ohmic, transfer, then each RC branch


def cold_factor() -> np.ndarray:
    """Resistance at each table temperature, relative to 25 C. It rises ever faster in the cold."""
    below = 25 - TABLE_TEMP_C
    return np.exp(below / 40 + below.clip(0, 45) ** 2 / 4500)


def generic_cell(chemistry: str) -> Cell:
    capacity_ah, min_v, max_v, hysteresis_v, loss_v = _FIGURES[chemistry]
    near_empty = np.exp(-TABLE_SOC / 0.08)
    terms = np.zeros((len(TERMS), len(TABLE_TEMP_C), len(TABLE_SOC)))
    terms[1] = hysteresis_v
    terms[OHMIC:] = np.multiply.outer(loss_v * np.array(_SHARES), np.outer(cold_factor(), 1 + near_empty))
    return Cell(
        name=f"generic-{chemistry}",
        chemistry=chemistry,
        capacity_ah=capacity_ah,
        min_v=min_v,
        max_v=max_v,
        ocv_soc=OCV_SOC,
        ocv_v=PchipInterpolator(np.array(_SOC_PCT) / 100, _OCV_MV[chemistry])(OCV_SOC) / 1000,
        terms=terms,
        sigma_v=np.add.outer(0.005 * np.maximum(15 - TABLE_TEMP_C, 0), 0.01 + 0.03 * near_empty).clip(
            max=0.25
        ),
        ocv_sigma_v=0.035 if chemistry == "li-ion" else 0.02,  # the name covers several kinds of electrode
        resistance_sigma=0.4,
        rough=True,
        notes=("Rough: typical figures for the chemistry, not a measurement. Give your own capacity.",),
    )
