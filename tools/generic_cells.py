"""A chemistry's generic cell: the mean of measured cells, each first put on the scale of what it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cellwarden.cell import Cell
from cellwarden.cell.generic import for_any_pack
from cellwarden.cell.model import OCV_SOC, OHMIC, TABLE_SOC, TABLE_TEMP_C
from tools.accuracy.datasets import A123, LG, MELASTA, PANASONIC, SAMSUNG, TURNIGY, Dataset


@dataclass(frozen=True)
class Kind:
    made_from: tuple[Dataset, ...]
    capacity_ah: float
    min_v: float
    max_v: float
    ocv_sigma_v: float = 0.02


# LiPo and LiHV are one pair of electrodes, charged to different voltages, so both pouches serve both.
KINDS = {
    "lipo": Kind((TURNIGY, MELASTA), 5.0, 3.0, 4.2),
    "lihv": Kind((TURNIGY, MELASTA), 5.0, 3.0, 4.35),
    "li-ion": Kind((SAMSUNG, LG, PANASONIC), 4.0, 2.5, 4.2, ocv_sigma_v=0.035),  # several kinds of electrode
    "lfp": Kind((A123,), 2.5, 2.0, 3.65, ocv_sigma_v=0.035),  # of one product alone
}
_SLOW_C = 0.05
_KNEE_COLUMNS = 3  # of the tables; above them, wiggles along SOC are one product's and not the chemistry's
_FINE_SOC = np.linspace(-0.04, 1.3, 671)


def generic_from(chemistry: str, measured: Sequence[Cell]) -> Cell:
    kind = KINDS[chemistry]
    cells = [_from_empty_to_full(cell, kind) for cell in measured]
    # Resistance differs by factors, so its size is a geometric mean, and every cell's shape counts the same.
    sizes = np.array([cell.resistance(0.5, 25, 60) * cell.capacity_ah for cell in cells])
    factors = np.exp(np.log(sizes).mean()) / sizes
    terms = np.mean([c.with_resistance(f).terms for c, f in zip(cells, factors, strict=True)], axis=0)
    plateau = terms[OHMIC:, :, _KNEE_COLUMNS:]
    plateau[:] = gaussian_filter1d(plateau, 1.5, mode="nearest")
    cold_v = 0.005 * np.maximum(15 - TABLE_TEMP_C, 0)
    knee_v = 0.01 + 0.03 * np.exp(-TABLE_SOC / 0.08)
    names = " and ".join(dataset.name for dataset in kind.made_from)
    typical = Cell(
        name=f"generic-{chemistry}",
        chemistry=chemistry,
        capacity_ah=kind.capacity_ah,
        min_v=kind.min_v,
        max_v=kind.max_v,
        ocv_soc=OCV_SOC,
        ocv_v=np.mean([cell.ocv_v for cell in cells], axis=0),
        terms=terms,
        sigma_v=np.add.outer(cold_v, knee_v).clip(max=0.25),
        diffusion_h=float(np.mean([cell.diffusion_h for cell in cells])),
        core_heating_k=float(np.median([cell.core_heating_k for cell in cells])),
        ocv_sigma_v=kind.ocv_sigma_v,
        resistance_sigma=0.4,
        rough=True,
        notes=(
            f"Rough: typical of the chemistry, from {names}. Give your own capacity.",
            *(f"{dataset.name}: measurements by {dataset.credit}" for dataset in kind.made_from),
        ),
    )
    return for_any_pack(typical)


def _from_empty_to_full(cell: Cell, kind: Kind) -> Cell:
    """With 0 where a slow discharge reaches the cut-off, and 1 at the kind's charge voltage."""
    rest_v = cell.ocv(_FINE_SOC)
    slow_v = rest_v - _SLOW_C * cell.capacity_ah * cell.resistance(_FINE_SOC, 25, np.inf)
    empty = _FINE_SOC[np.argmax(slow_v >= max(kind.min_v, cell.min_v))]
    # Past its own full charge, a cell's curve goes on as over its top fifth.
    top_slope_v = (cell.ocv(1.0) - cell.ocv(0.8)) / 0.2
    longer = replace(
        cell,
        ocv_soc=np.append(cell.ocv_soc[cell.ocv_soc <= 1], 1.3),
        ocv_v=np.append(ocv_v := cell.ocv_v[cell.ocv_soc <= 1], ocv_v[-1] + 0.3 * top_slope_v),
    )
    if kind.max_v == cell.max_v:
        return cell.between(empty, 1)
    full = np.interp(ocv_v[-1] + kind.max_v - cell.max_v, longer.ocv_v, longer.ocv_soc)
    return longer.between(empty, float(full))
