"""The papers' load profiles, as a C-rate for each second, charge positive. Each starts with a second of rest.

Where a paper gave its currents only in a figure, the docstring says what was chosen.
"""

import numpy as np

Stage = tuple[int, float]  # seconds, C-rate

# The 360 s dynamic stress test of the USABC battery test manual, as seconds and percent of peak power.
_DST_QUARTER = [(16, 0), (28, -12.5), (12, -25), (8, 12.5)]
_DST_END = [(16, 0), (36, -12.5), (8, -100), (24, -62.5), (8, 25), (32, -25), (8, 50), (44, 0)]


def _repeat(stages: list[Stage], times: int) -> np.ndarray:
    seconds, rates = zip(*stages, strict=True)
    return np.concatenate([[0.0], np.tile(np.repeat(rates, seconds), times)])


def _down_to_a_tenth(stages: list[Stage]) -> np.ndarray:
    spent = -sum(seconds * rate for seconds, rate in stages) / 3600
    return _repeat(stages, int(0.9 / spent + 1e-9))


def hppc(rest_s: int = 3600) -> np.ndarray:
    """Shi 2021, doi:10.1002/er.6807, Table 5: a 1C pulse each way at every tenth of the charge."""
    return _down_to_a_tenth([(10, -1), (40, 0), (10, 1), (40, 0), (720, -0.5), (rest_s, 0)])


def tcdrt() -> np.ndarray:
    """Peng 2022, doi:10.1002/ese3.1268, section 3.4: its five rates. Chosen: 120 s each, then a rest."""
    return _down_to_a_tenth([*((120, -rate) for rate in (0.35, 0.45, 0.55, 0.65, 0.75)), (60, 0)])


def ffcdt() -> np.ndarray:
    """Peng 2022, section 3.5: pre-start, take-off, idle and emergency, nine times.

    The times are the paper's. The rates are chosen so that nine rounds nearly empty the cell.
    """
    return _repeat([(600, -0.1), (20, -1), (100, -0.01), (600, -0.45)], 9)


def dst(peak_c: float = 2.0) -> np.ndarray:
    """The load of Xie 2021, doi:10.1002/er.7014, section 3.4. Chosen: current for power, and the peak."""
    shorter = [(16, 0), (24, -12.5), *_DST_QUARTER[2:]]
    stages = [*_DST_QUARTER, *shorter, *shorter, *_DST_END]
    return _down_to_a_tenth([(seconds, peak_c * percent / 100) for seconds, percent in stages])


def mixed() -> np.ndarray:
    """Wang 2020, doi:10.1002/ese3.606, section 3.5. Its five times; the rates are chosen."""
    return _down_to_a_tenth([(420, -0.3), (5, -2), (20, 0.5), (10, 0), (420, -0.6)])
