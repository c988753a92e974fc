"""The estimator's number formats, and the conversions that write real units in them.

| Format      | One count is              | Range                          |
|-------------|---------------------------|--------------------------------|
| volts       | 16 uV                     | 0 to 6.5 V                     |
| table volts | 64 uV (at 1C, for terms)  | +-2.1 V                        |
| C-rate      | 2^-18 C                   | +-128C counted, +-63C modelled |
| SOC         | 2^-26 of capacity         | -0.04 to 1.04                  |
| state       | 2^-24 of the state's unit | +-8 units                      |
| sigma       | 2^-15 of the unit         | under 1                        |
| covariance  | 2^-30 of the unit squared | under 1                        |
| scale       | 2^-12                     | 1/5 to 32                      |
| share       | 2^-8                      |                                |

A filter state's unit is just over its largest sigma, which is what keeps every covariance under 1.
The functions that take floats run on the host alone: the build folds each `const(...)` to an integer.
"""

from cellwarden_fw.viper import const, inline

MS_PER_HOUR = const(3_600_000)
FULL_PPM = const(1_000_000)

HIGHEST_VOLTS = const(406_250)  # 6.5 V
ONE_C = const(1 << 18)
MOST_MODELLED_C = const(63 * ONE_C)
FULL = const(1 << 26)
LOWEST_SOC = const(-(FULL * 4 // 100))  # as far past empty and full as the OCV table goes
HIGHEST_SOC = const(FULL - LOWEST_SOC)
UNSCALED = const(1 << 12)
CHARGED = const(ONE_C)  # the hysteresis after a charge; after a discharge it is the negative
SOC_PER_C_MS_Q3 = const(round(8 * FULL / MS_PER_HOUR))  # what 1C moves in a millisecond

# The filter states' units
SOC_UNIT = 1 / 4
MODEL_ERROR_UNIT = 2  # sigmas of the model's error
TRANSIENT_UNIT = 1  # C
OFFSET_UNIT = 1 / 16  # C
GAIN_UNIT = 1 / 2
RESISTANCE_UNIT = 1 / 2
THETA_UNIT = 4
CELL_OFFSET_UNIT = 0.004096  # V


def volts(v: float) -> int:
    return round(v / 16e-6)


def c_rate(c: float) -> int:
    return round(c * ONE_C)


def soc(fraction: float) -> int:
    return int(fraction * FULL)


def scale(factor: float) -> int:
    return round(factor * UNSCALED)


def duration(seconds: float) -> int:
    return round(seconds * 1000)


def share(fraction: float) -> int:
    """For `weigh`."""
    return round(fraction * 2**8)


def state(value: float, unit: float) -> int:
    return round(value / unit * 2**24)


def sigma(value: float, unit: float) -> int:
    return round(value / unit * 2**15)


def variance(value: float, unit: float) -> int:
    """Of that sigma."""
    return sigma(value, unit) ** 2


def time_constant(seconds: float) -> int:
    """The share that fades in a millisecond, in Q30."""
    return round(2**30 / duration(seconds))


def charge_constant(capacities: float) -> int:
    """The share that fades with one count of charge moved, in Q30."""
    return round(2**30 / soc(capacities))


def walk_in_an_hour(gained: float, unit: float) -> int:
    """A random walk, for `kalman.wander`: the covariance gained in a millisecond, in Q12."""
    return round((gained / unit) ** 2 * 2**42 / MS_PER_HOUR)


def walk_in_a_capacity(gained: float, unit: float) -> int:
    """Likewise, for one count of charge moved."""
    return round((gained / unit) ** 2 * 2**42 / FULL)


@inline
def weigh(value: int, weight: int) -> int:
    """`value`, times a weight made by `share`."""
    return (value * weight) >> 8


@inline
def from_table(table_volts: int) -> int:
    return table_volts << 2


@inline
def from_mv(millivolts: int) -> int:
    return (millivolts * 125) >> 1


@inline
def to_mv(voltage: int) -> int:
    return voltage * 2 // 125


@inline
def to_uv(voltage: int) -> int:
    return voltage << 4


@inline
def offset_c_rate(offset: int) -> int:
    """The current sensor's offset, from its state."""
    return offset >> 10


@inline
def gain_q15(gain: int) -> int:
    """Rated over true capacity, less 1, from its state."""
    return gain >> 10
