"""Believes a current reading only as far as the cells bear it out."""

from cellwarden_fw.sense import scan as at
from cellwarden_fw.sense.scan import Scan
from cellwarden_fw.viper import const, kernel

_SPIKE_C = const(4)
_FELT_MV_PER_C = const(1)  # a real step moves every cell by well over this
_COLLAPSE_MV = const(200)
_UNFELT_LIMIT = const(5)  # samples


@kernel
def filter_current(s: Scan, current_ma: int, filtering: int) -> int:
    """Holds back, for one sample, a large step that the cells did not feel. Returns the step's size."""
    step_ma = abs(current_ma - s[at.READ_MA])
    step_c = step_ma // s[at.CAPACITY_MAH]
    felt = abs(s[at.SUM_MV] - s[at.LAST_SUM_MV]) >= step_c * s[at.SERIES] * _FELT_MV_PER_C
    held_last_time = s[at.READ_MA] != s[at.BELIEVED_MA]
    if felt or step_c < _SPIKE_C or held_last_time or not filtering:
        s[at.BELIEVED_MA] = current_ma
    s[at.READ_MA] = current_ma
    s[at.LAST_SUM_MV] = s[at.SUM_MV]
    return step_ma


@kernel
def short_circuit_ma(s: Scan) -> int:
    """The current of a short circuit, or 0.

    Only a short opens the path in flight, so it takes two samples, and the cells must collapse as the
    reading rises. A reading that was there well before them is a broken sensor's.
    """
    load_ma = -s[at.READ_MA]
    if load_ma <= s[at.SHORT_CIRCUIT_MA]:
        s[at.SHORT_SAMPLES] = 0
        s[at.UNFELT_SAMPLES] = 0
    elif s[at.UNFELT_SAMPLES] < _UNFELT_LIMIT:
        none_left = s[at.BAD_CELLS] == (1 << s[at.SERIES]) - 1
        if s[at.HIGH_MV] < s[at.USUAL_LOW_MV] - _COLLAPSE_MV or none_left:
            if s[at.SHORT_SAMPLES]:
                return load_ma
            s[at.SHORT_SAMPLES] = 1
        else:
            s[at.UNFELT_SAMPLES] += 1
    return 0
