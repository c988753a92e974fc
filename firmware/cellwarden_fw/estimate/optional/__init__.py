"""The papers' other methods. A board carries and loads only those that its pack file asks for."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.gauge import DOUBT_CURRENT, conclude
from cellwarden_fw.estimate.kalman import correct
from cellwarden_fw.estimate.pgils import regress
from cellwarden_fw.estimate.rp_ukf import advance, predict, set_noise
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from cellwarden_fw.estimate.gauge import Gauge

    Update = Callable[[array[int], int], object]  # like kalman.correct

# The configuration's numbers: wording.ESTIMATORS and wording.IDENTIFIERS name them.
_RP_AKF = const(1)
_VCR = const(2)
_FFRLS = const(1)
_MILS = const(2)
_F_MILS = const(3)


class Stages:
    """The gauge's own step, with other updates for the resistances and the SOC."""

    def __init__(self) -> None:
        self.update_resistances: Update = correct
        self.update_soc: Update = correct

    def estimate(self, s: "Any", m: object, soc_ppm: object, sigma_ppm: object) -> None:
        advance(s, m)
        predict(s, m)
        counted = s[at.SOC]
        if s[at.MEASURED] and regress(s):
            self.update_resistances(s, at.PGILS)
        if s[at.TRUSTED]:
            set_noise(s)
            self.update_soc(s, at.UKF)
        conclude(s, m, counted, soc_ppm, sigma_ppm)


def attach(gauge: "Gauge", estimator: int, identifier: int) -> None:
    if estimator == _VCR:
        gauge.forced_doubt = DOUBT_CURRENT
        return
    stages = Stages()
    if estimator == _RP_AKF:
        from cellwarden_fw.estimate.optional.rp_akf import RpAkf

        stages.update_soc = RpAkf().update
    if identifier == _FFRLS:
        from cellwarden_fw.estimate.optional.ffrls import forget_and_update

        stages.update_resistances = forget_and_update
    elif identifier:
        from cellwarden_fw.estimate.optional.mils import Mils

        stages.update_resistances = Mils(identifier == _F_MILS).update
    gauge.estimate = stages.estimate


def modules(estimator: int, identifier: int) -> "list[str]":
    """The modules of this package that `attach` imports for this choice."""
    if estimator == _VCR:
        return []
    names = ["rp_akf"] if estimator == _RP_AKF else []
    return names + ["mils" if identifier >= _MILS else "ffrls"] if identifier else names
