"""The assembly kernel gives its plain twin's result, to the bit."""

from array import array

import numpy as np

from cellwarden_fw.estimate import kalman
from cellwarden_fw.estimate import layout as at
from cellwarden_hil.emulator.remote import run_on_device

STATES, COVARIANCE, INNOVATIONS = 12, 120, 80
WORDS = 156


def random_filter(rng):
    """Any size, sigmas and noise over their whole ranges, strong correlations, and states near their limits."""
    n, count = rng.choice([(6, 1), (2, 1), (4, 16), (4, 2), (1, 1)])
    factor = rng.normal(size=(n, n)) * 10 ** rng.uniform(-2, 0, n)
    factor *= (0.9 * 10 ** rng.uniform(rng.choice([0, -3]), 0, n) / np.linalg.norm(factor, axis=1))[:, None]
    s = np.zeros(WORDS, np.int32)
    s[:6] = n, count, STATES, COVARIANCE, INNOVATIONS, 10 ** rng.uniform(0, 6.5)
    s[6 : 6 + n] = rng.choice([-1, 0, 1, 1], n) * 10 ** rng.uniform(0, 6, n)
    s[STATES : STATES + n * count] = rng.uniform(-1.3, 1.3, n * count).clip(-1, 1) * (2**27 - 1)
    s[INNOVATIONS : INNOVATIONS + count] = rng.choice([-1, 1], count) * 10 ** rng.uniform(0, 6, count)
    s[COVARIANCE : COVARIANCE + n * n] = (factor @ factor.T).ravel() * 2**30
    return array("i", s.tobytes())


def results(s):
    return s[: at.GAINS + 6] + s[COVARIANCE:]  # all but the scratch copy of P h


def count_differences(cases):
    s, wanted = array("i", [0] * WORDS), array("i", [0] * WORDS)
    differences = 0
    with open("cases", "rb") as file:
        for _ in range(cases):
            assert file.readinto(s) == file.readinto(wanted) == 4 * WORDS
            assert results(s) != results(wanted)
            kalman.correct(s, 0)
            differences += results(s) != results(wanted)
    return differences, type(kalman.correct) is not type(kalman.shear)  # the second says that it is assembly


def test_equal_on_random_filters():
    rng, data, cases = np.random.default_rng(1), bytearray(), 0
    while cases < 60:
        before = random_filter(rng)
        after = before[:]
        kalman.correct(after, 0)
        if results(after) != results(before):
            data += before.tobytes() + after.tobytes()
            cases += 1
    assert run_on_device(count_differences, {"cases": cases}, files={"cases": bytes(data)}) == (0, True)
