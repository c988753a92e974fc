"""Typical cells of each chemistry: the shipped generic files, and where a fit starts from.

These are round figures for the kind, not measurements of any product.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from cellwarden.cell.model import OCV_SOC, OHMIC, TABLE_SOC, TABLE_TEMP_C, TERMS, Cell

_SOC_PCT = (-4, 0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 97, 100, 104)
_OCV_V = {
    "lipo": (2.9, 3.27, 3.45, 3.60, 3.68, 3.73, 3.77, 3.80, 3.835, 3.88, 3.95, 4.02, 4.10, 4.165, 4.195, 4.25),
    "lihv": (2.9, 3.27, 3.46, 3.61, 3.69, 3.745, 3.78, 3.82, 3.87, 3.95, 4.04, 4.13, 4.235, 4.31, 4.34, 4.40),
    "li-ion": (2.5, 2.85, 3.02, 3.17, 3.31, 3.46, 3.56, 3.63, 3.71, 3.80, 3.89, 3.99, 4.07, 4.135, 4.185, 4.25),
    "lfp": (2.0, 2.45, 2.85, 3.06, 3.19, 3.245, 3.275, 3.295, 3.30, 3.305, 3.32, 3.335, 3.34, 3.36, 3.53, 3.85),
}  # fmt: skip
# capacity in Ah, lowest and highest volts, hysteresis in volts, and volts lost per C once settled at 25 C
_FIGURES = {
    "lipo": (5.0, 3.0, 4.2, 0.003, 0.040),
    "lihv": (5.0, 3.0, 4.35, 0.003, 0.040),
    "li-ion": (4.0, 2.5, 4.2, 0.005, 0.130),
    "lfp": (2.5, 2.0, 3.65, 0.015, 0.070),
}
_SHARES = (0.50, 0.05, 0.08, 0.10, 0.12, 0.10, 0.05)  # of that loss: ohmic, transfer, then each RC branch


def cold_factor() -> np.ndarray:
    """Resistance at each table temperature, relative to 25 C."""
    return np.exp((25 - TABLE_TEMP_C) / 35)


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
        ocv_v=PchipInterpolator(np.array(_SOC_PCT) / 100, _OCV_V[chemistry])(OCV_SOC),
        terms=terms,
        sigma_v=0.02 * np.outer(np.maximum(cold_factor(), 1), 1 + 3 * near_empty).clip(max=12),
        ocv_sigma_v=0.02,
        resistance_sigma=0.4,
        rough=True,
        notes=("Rough: typical figures for the chemistry, not a measurement. Give your own capacity.",),
    )
