"""How sure the gauge may be. A Kalman filter's sigma never sees the data, so it cannot notice a wrong model.

Two things that do see it widen the sigma that is reported. Neither moves the estimate.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import share, weigh
from cellwarden_fw.estimate.inputs import lag
from cellwarden_fw.estimate.kalman import sensitivity, variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp, root
from cellwarden_fw.viper import const, kernel

_ONE = const(share(1))
_MOST_SIGMAS = const(share(32))
_MOST_CORRECTIONS = const(1 << 23)  # 12.5 points, so that the variances add up within a word
_MOST_SIGMA = const((1 << 15) - 1)  # 25 points


@kernel
def weigh_evidence(s: State, correction: int) -> None:
    """Set CELL_SIGMA and CONTRADICTED, after the voltage has moved the SOC by `correction`."""
    s[at.CORRECTIONS] = clamp(s[at.CORRECTIONS] + correction, 0 - _MOST_CORRECTIONS, _MOST_CORRECTIONS)
    if s[at.MEASURED]:
        s[at.MEAN_INNOVATION] = lag(
            s[at.MEAN_INNOVATION], s[at.INNOVATION], tuning.DISAGREEMENT_MS, s[at.DT_MS]
        )
        _judge_the_model(s)
    # Where the voltage has overruled the count, either may have been the wrong one.
    overruled = s[at.CORRECTIONS] >> 9
    sigma = root(variance(s, at.UKF, at.SOC) + variance(s, at.SPREAD, at.CELL_SOC) + overruled * overruled)
    excess = max(s[at.DISAGREEMENT] - tuning.USUAL_DISAGREEMENT, 0)
    widening = min(_ONE + weigh(excess, tuning.SIGMA_OF_DISAGREEMENT), tuning.MOST_WIDENING)
    if s[at.CONTRADICTED]:
        widening = tuning.MOST_WIDENING
    s[at.CELL_SIGMA] = min(weigh(sigma, widening), _MOST_SIGMA)


@kernel
def _judge_the_model(s: State) -> None:
    """The voltage that the model leaves unexplained, against the error that its file declares."""
    unexplained = abs(s[at.MODEL_BIAS] + s[at.MEAN_INNOVATION])
    declared = (sensitivity(s, at.UKF, at.MODEL_ERROR) >> 1) + 1
    s[at.DISAGREEMENT] = min(unexplained * _ONE // declared, _MOST_SIGMAS)
    if s[at.DISAGREEMENT] > tuning.CONTRADICTION and unexplained > tuning.LEAST_CONTRADICTION:
        s[at.CONTRADICTED] = 1
    elif unexplained < tuning.LEAST_CONTRADICTION // 2:
        s[at.CONTRADICTED] = 0
