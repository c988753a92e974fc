"""The integer kernels against answers worked out another way, in CPython and in MicroPython."""

from array import array

import pytest

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.counting import close, gather
from cellwarden_fw.estimate.kalman import add_noise, correct, shear
from cellwarden_fw.fixed_point import root

pytestmark = pytest.mark.device

ONE = 2**30


def state(series, capacity_mah):
    s = array("i", [0] * at.MEMORY)
    s[at.SERIES], s[at.CAPACITY_MAH] = series, capacity_mah
    return s


def two_states(covariance, sensitivities, noise, innovation):
    """A filter with its header at 0, states at 10, covariance at 12 and innovation at 16."""
    s = array("i", [0] * at.MEMORY)
    words = (
        [2, 1, 10, 12, 16, noise]
        + sensitivities
        + [0] * 4
        + [int(p * ONE) for p in covariance]
        + [innovation]
    )
    s[:17] = array("i", words)
    return s


def test_root_rounds_down():
    for value in (1, 2, 3, 4, 15, 16, 17, 99_999, 2**28 - 1, 2**28, 1_000_000_000):
        assert root(value) ** 2 <= value < (root(value) + 1) ** 2


def test_no_charge_is_rounded_away():
    s, zeros = state(1, 1000), array("i", [0])
    given = counted = 0
    for sample in range(3000):
        dt_ms, current_ma = 97 + sample % 7, sample * 37 % 11 - 6
        given += dt_ms * current_ma
        if gather(s, zeros, zeros, dt_ms, current_ma, 1) >= 900:
            close(s)
            counted += s[at.CURRENT_MA] * s[at.DT_MS]
    assert counted + s[at.CHARGE_HIGH] * 1024 + s[at.CHARGE_LOW] == given < -100_000


def test_a_step_gives_means_c_rate_and_state_of_balance():
    s, none = state(2, 200_000), array("i", [0, 0])
    gather(s, array("i", [3_700_000, 3_900_000]), none, 500, -500_000, 500)
    gather(s, array("i", [0, 0]), none, 250, -100_000, 0)  # in doubt: its current counts, its voltages do not
    gather(s, array("i", [3_550_000, 3_750_000]), none, 250, -100_000, 250)
    close(s)
    assert (s[at.CURRENT_MA], s[at.C_RATE]) == (-300_000, -3 << 17)
    assert abs(s[at.VOLTAGE] * 16 - 3_750_000) < 32
    assert abs(s[at.SOB_PPB] / 1e9 / (0.1 / 3.75) ** 2 - 1) < 0.005


@pytest.mark.parametrize("size", [1, 0.001])
@pytest.mark.parametrize("noise", [4000, 300_000])
def test_the_update_is_kalmans(size, noise):
    p, h, error = [0.6 * size, -0.2 * size, -0.2 * size, 0.3 * size], [20_000, -3000], 5000
    s = two_states(p, h, noise, error)
    correct(s, 0)
    cross = [p[0] * h[0] + p[1] * h[1], p[2] * h[0] + p[3] * h[1]]
    variance = cross[0] * h[0] + cross[1] * h[1] + noise * noise
    for i in range(2):
        move = 2**24 * cross[i] * error / variance
        assert abs(s[10 + i] - move) < 0.01 * abs(move) + 1
        for j in range(2):
            change = cross[i] * cross[j] / variance
            assert abs(s[12 + 2 * i + j] / ONE - (p[2 * i + j] - change)) < 0.01 * abs(change) + 2 / ONE


def test_shear_is_the_time_update():
    s = two_states([0.1, 0.05, 0.05, 0.2], [0, 0], 0, 0)
    shear(s, 0, 10, 11, -ONE // 4)
    add_noise(s, 0, 10, ONE // 100)
    for word, wanted in enumerate([0.1 - 0.025 + 0.0125 + 0.01, 0, 0, 0.2]):
        assert abs(s[12 + word] / ONE - wanted) < 1e-6
