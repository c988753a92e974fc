"""The terms of the cell model, in the order of the cell file. Each is a coefficient times an input.

Add one of these to `layout.COEFFICIENTS`, to `layout.INPUTS` or to `layout.TRIAL`. With c for the C-rate,
the comments give the inputs.
"""

from cellwarden_fw.viper import const

OFFSET = const(0)  # 1
HYSTERESIS = const(1)  # -1 after a discharge, 1 after a charge
OHMIC = const(2)  # c
TRANSFER = const(3)  # c / (1 + |c|)
RC_3S = const(4)  # c, through a first-order lag of 3 s. It is the last of the fast terms
RC_12S = const(5)  # the first of the slow terms
RC_50S = const(6)
RC_220S = const(7)
RC_1000S = const(8)

# The last word is no term, and differs between the coefficients and the inputs.
MISFIT = const(9)  # among the coefficients: the fit's sigma
HEAT = const(9)  # among the inputs: c^2 / (1 + |c| / 4), through a lag
WORDS = const(10)
