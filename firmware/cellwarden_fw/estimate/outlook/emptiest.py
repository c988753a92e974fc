"""What the model says of the cell with the least charge, which is the one that ends the flight."""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import voltage
from cellwarden_fw.estimate.formats import FULL, LOWEST_SOC, from_table, to_mv
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.fixed_point import clamp, rough_magnitude
from cellwarden_fw.viper import const, inline, kernel

_PERCENT = const(round(FULL / 100))
_WHOLE_IMBALANCE_OVER_256 = const(round(1e9**0.5 / 256))


@inline
def emptiest_soc(s: State) -> int:
    return s[at.SOC] + s[at.CELL_SOC + s[at.EMPTIEST]]


@kernel
def ocv_mv(m: Image, soc: int) -> int:
    """At the nearest percent."""
    step = clamp((soc - LOWEST_SOC + _PERCENT // 2) // _PERCENT, 0, image.OCV_STEPS)
    return image.OCV_FLOOR_MV + to_mv(from_table(m[image.OCV + step]))


@kernel
def trial_voltage(s: State, m: Image, surface: int) -> int:
    """Under the inputs at TRIAL, with the cell's own resistance."""
    mean_cell = voltage(s, m, surface, at.TRIAL)
    extra_q8 = s[at.CELL_RESISTANCE + s[at.EMPTIEST]] >> 17
    return mean_cell + ((s[at.POLARISATION] >> 4) * extra_q8 >> 4)


@kernel
def shortfall_mv(s: State) -> int:
    """How much lower the worst cell reads than any error of the model explains.

    A failing cell does so long before the filters have followed it.
    """
    if s[at.TRUSTED] == 0 and s[at.LOST_MS] == 0:
        return 0
    worst = 0
    if s[at.TRUSTED] == 0:  # the cells' residuals were not worked out
        worst = 0 - s[at.IMBALANCE] * (s[at.VOLTAGE] >> 8) // _WHOLE_IMBALANCE_OVER_256
    elif s[at.SERIES] > 1:
        for cell in range(s[at.SERIES]):
            worst = min(s[at.RESIDUALS + cell], worst)
    allowed = tuning.SHORTFALL_ALLOWED + rough_magnitude(s[at.POLARISATION])
    return clamp(to_mv(0 - worst - s[at.INNOVATION] - allowed), 0, tuning.MOST_SHORTFALL_MV)
