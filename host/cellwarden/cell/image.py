"""A cell model as the 16-bit words that the firmware reads. `estimate/cell_model.py` gives the layout."""

import numpy as np

from cellwarden.cell.model import TABLE_TEMP_C, CellModel
from cellwarden_fw.estimate.cell_model import IMAGE_VERSION

_STEP_V = 64e-6


def encode(cell: CellModel) -> bytes:
    capacity_mah = round(cell.holds_ah * 1000)
    header = [
        IMAGE_VERSION,
        capacity_mah & 0xFFFF,
        capacity_mah >> 16,
        cell.diffusion_h * 2**16,
        cell.core_heating_k * 2**10,
        cell.ocv_sigma_v / 16e-6,
        cell.resistance_sigma * 2**16,
        0,
    ]
    ocv = (np.interp(np.arange(-4, 105) / 100, cell.ocv_soc, cell.ocv_v) - 1) / _STEP_V
    tables = np.concatenate([cell.terms, cell.sigma_v[None]]).transpose(1, 2, 0) / _STEP_V + 2**15
    words = np.concatenate([header, (TABLE_TEMP_C + 75) * 100, ocv, tables.ravel()])
    return np.clip(np.round(words), 0, 0xFFFF).astype("<u2").tobytes()
