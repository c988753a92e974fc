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
from cellwarden_fw.estimate.formats import UNSCALED
from cellwarden_fw.estimate.inputs import lag
from cellwarden_fw.estimate.kalman import set_sensitivity
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp, rough_magnitude
from cellwarden_fw.viper import const, inline, kernel

# From table volts to volts, and for a resistance sigma of a tenth in Q16
_NOISE_OF_MISFIT = const(tuning.PGILS_NOISE_OF_MISFIT * 4 * 2**16 // 10)
_MOST_MISFIT = const(1000)  # 64 mV, so that the product fits


def regression_noise(m: Image) -> int:
    """The sigma of one sample: less where the file's resistances are rough, so that they move sooner."""
    misfit = clamp(m[image.TYPICAL_MISFIT] - image.TABLE_ZERO, 0, _MOST_MISFIT)
    noise = misfit * _NOISE_OF_MISFIT // (m[image.RESISTANCE_SIGMA] + 1)
    return clamp(noise, tuning.LEAST_PGILS_NOISE, tuning.MOST_PGILS_NOISE)


@kernel
def regress(s: State) -> int:
    """Eq. 19: the row A and the error Y - A X, for `kalman.correct`. 0 if the load excites nothing."""
    fast = _high_pass(s, at.FAST_TREND, s[at.FAST])
    slow = _high_pass(s, at.SLOW_TREND, s[at.SLOW])
    measured = _high_pass(s, at.MEASURED_TREND, s[at.POLARISATION] + s[at.INNOVATION])
    set_sensitivity(s, at.PGILS, at.FAST_THETA, fast >> 1)
    set_sensitivity(s, at.PGILS, at.SLOW_THETA, slow >> 1)
    s[at.FIT_ERROR] = measured - _scaled(fast, s[at.FAST_THETA]) - _scaled(slow, s[at.SLOW_THETA])
    return 1 if rough_magnitude(fast) + rough_magnitude(slow) > tuning.LEAST_EXCITATION else 0


@kernel
def _high_pass(s: State, trend: int, signal: int) -> int:
    s[trend] = lag(s[trend], signal, tuning.HIGH_PASS_MS, s[at.DT_MS])
    return signal - s[trend]


@inline
def _scaled(signal: int, theta: int) -> int:
    return signal + ((signal >> 2) * (theta >> 13) >> 10)


@kernel
def apply_scales(s: State) -> None:
    """Hand the model what has been identified, with the lasting error that the UKF has found."""
    s[at.FAST_SCALE] = _scale(s[at.FAST_THETA] + s[at.RESISTANCE])
    s[at.SLOW_SCALE] = _scale(s[at.SLOW_THETA] // tuning.SLOW_THETA_DIVISOR + s[at.RESISTANCE])


@kernel
def _scale(theta: int) -> int:
    return clamp(UNSCALED + (theta >> 13), tuning.LEAST_SCALE, tuning.MOST_SCALE)
