"""The figures of the optional methods: the papers' own where they give them."""

from cellwarden_fw.estimate.formats import SOC_UNIT, THETA_UNIT, share, variance, volts
from cellwarden_fw.viper import const


def growth(forgetting: float) -> int:
    """What a row and its column gain, in Q30, when a covariance is divided by the forgetting factor."""
    return round((forgetting**-0.5 - 1) * 2**30)


def soc_per_volt(gain: float) -> int:
    """In 2^-30 of SOC for one count of volts."""
    return round(gain * 16e-6 * 2**30)


# FFRLS
FFRLS_GROWTH = const(growth(forgetting=0.985))  # the paper's lambda
FFRLS_WOUND_UP = const(variance(1, THETA_UNIT))  # a scale that no load excites stops forgetting
FFRLS_NOISE = const(volts(0.064))  # with forgetting it sets no gain; it keeps the covariance in its range

# MILS
MILS_INNOVATIONS = const(4)  # the paper does not give the length
MILS_JUMP_MA = const(1000)  # F-MILS reweights a step in which the current moved this much

# RP-AKF
AKF_MEMORY_STEPS = const(round(1 / (1 - 0.96)))  # from the paper's b
AKF_LEAST_Q = const(variance(0.0007, SOC_UNIT))  # SOC in a second: Eq. 22 can go negative
AKF_MOST_VARIANCE = const(variance(0.215, SOC_UNIT))  # this much already says "unknown"
AKF_FLOOR = const(share(0.5))  # of the gauge's own noise, for the same reason as AKF_LEAST_Q
AKF_ROOT_PERSISTENCE = const(9)  # the model's error lasts for some 80 steps, and is not new in each
# The paper gives no gains. These are small, since the filter has already used the same error.
AKF_K_P = const(soc_per_volt(0.00093))
AKF_K_I = const(soc_per_volt(0.00012))
AKF_K_D = const(soc_per_volt(0.00012))
AKF_DEAD_ZONE = const(volts(0.002))  # the sensor's noise
AKF_INTEGRAL_LIMIT = const(volts(0.2))  # beta of Eq. 10: a larger error is not integrated
