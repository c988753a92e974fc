"""PGILS (doi:10.1002/ese3.1268): identify the cell's resistances while it works.

The paper starts from a batch generalised inverse (Eq. 18) and goes on recursively (Eq. 19 and 20, which are
`kalman.correct`). Here the batch is the fit on the host, whose result and variance the cell file carries;
each run is then a further pass that starts from the last. Only resistances are identified: were the OCV free
too, SOC would not be observable. Both sides of the regression are high-passed, so an error in SOC cannot
pass for resistance.
"""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import scaled
from cellwarden_fw.estimate.formats import THETA_UNIT, UNSCALED, share, weigh
from cellwarden_fw.estimate.inputs import lag
from cellwarden_fw.estimate.kalman import set_sensitivity, set_variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, inline, kernel

# From table volts to volts, and for a resistance sigma of a tenth in Q16
_NOISE_OF_MISFIT = const(tuning.PGILS_NOISE_OF_MISFIT * 4 * 2**16 // 10)
_MOST_MISFIT = const(1000)  # 64 mV, so that the product fits
_MOST_NOISE = const(1 << 16)  # likewise
_TENTH_Q16 = const(2**16 // 10)
_THETA_UNIT = const(THETA_UNIT)
_MOST_FALL = const(1 << 18)
_WHOLLY = const(share(1))


def regression_noise(m: Image) -> int:
    """The sigma of one sample: less where the file's resistances are rough, so that they move sooner."""
    misfit = clamp(m[image.TYPICAL_MISFIT] - image.TABLE_ZERO, 0, _MOST_MISFIT)
    noise = misfit * _NOISE_OF_MISFIT // (m[image.RESISTANCE_SIGMA] + 1)
    noise = min(noise, _MOST_NOISE) * _TENTH_Q16 // (m[image.RESISTANCE_SIGMA] + 1)
    return clamp(noise, tuning.LEAST_PGILS_NOISE, tuning.MOST_PGILS_NOISE)


@kernel
def regress(s: State) -> bool:
    """Eq. 19: the row A and the error Y - A X, for `kalman.correct`. False if they would teach nothing."""
    fast = _high_pass(s, at.FAST_TREND, s[at.FAST])
    slow = _high_pass(s, at.SLOW_TREND, s[at.SLOW])
    measured = _high_pass(s, at.MEASURED_TREND, s[at.POLARISATION] + s[at.INNOVATION])
    set_sensitivity(s, at.PGILS, at.FAST_THETA, fast * _THETA_UNIT)
    set_sensitivity(s, at.PGILS, at.SLOW_THETA, slow * _THETA_UNIT)
    explained = scaled(fast, _scale_of(s[at.FAST_THETA])) + scaled(slow, _scale_of(s[at.SLOW_THETA]))
    s[at.FIT_ERROR] = measured - explained
    _reopen_if_surprised(s, s[at.LAST_FAST] - fast, s[at.LAST_MEASURED] - measured)
    s[at.LAST_FAST] = fast
    s[at.LAST_MEASURED] = measured
    above_the_knee = s[at.SURFACE] + s[at.CELL_SOC + s[at.EMPTIEST]] > tuning.KNEE
    return above_the_knee and abs(fast) + abs(slow) > tuning.LEAST_EXCITATION


@kernel
def _high_pass(s: State, trend: int, signal: int) -> int:
    s[trend] = lag(s[trend], signal, tuning.HIGH_PASS_MS, s[at.DT_MS])
    return signal - s[trend]


@inline
def _scale_of(theta: int) -> int:
    return UNSCALED + (theta >> 10)


@kernel
def _reopen_if_surprised(s: State, file_fall: int, measured_fall: int) -> None:
    """A large resistance is not an empty pack: if more load brings far more sag, forget the old answer."""
    plunging = s[at.MEAN_INNOVATION] < 0 - tuning.SURPRISE  # a knee unforeseen: it falls at any load
    least_fall = tuning.LEAST_EXCITATION + weigh(abs(s[at.FAST]), tuning.SURPRISING_STEP)
    if file_fall > least_fall and not plunging:
        expected = scaled(min(file_fall, _MOST_FALL), s[at.IDENTIFIED_SCALE])
        if measured_fall > tuning.SURPRISE + 2 * expected:
            set_variance(s, at.PGILS, at.FAST_THETA, tuning.THETA_REOPENED)


@kernel
def apply_scales(s: State, m: Image) -> None:
    """Hand the model what has been identified, with the lasting error that the UKF has found."""
    identified = clamp(_scale_of(s[at.FAST_THETA]), tuning.LEAST_SCALE, tuning.MOST_FAST_SCALE)
    kinship = tuning.KINSHIP + weigh(m[image.RESISTANCE_SIGMA] >> 8, tuning.KINSHIP_OF_ROUGHNESS)
    kin = UNSCALED + weigh(min(identified, tuning.MOST_KINSHIP_SCALE) - UNSCALED, min(kinship, _WHOLLY))
    lasting = s[at.RESISTANCE] >> 13  # a scale, less 1. The slow terms take half of it
    slow = scaled(kin, UNSCALED + lasting // 2)
    slow += weigh(_scale_of(s[at.SLOW_THETA]) - kin, tuning.SLOW_THETA_SHARE)
    s[at.IDENTIFIED_SCALE] = identified
    s[at.KIN_SCALE] = kin
    s[at.FAST_SCALE] = clamp(
        scaled(identified, UNSCALED + lasting), tuning.LEAST_SCALE, tuning.MOST_FAST_SCALE
    )
    s[at.SLOW_SCALE] = clamp(slow, tuning.LEAST_SCALE, tuning.MOST_SLOW_SCALE)
