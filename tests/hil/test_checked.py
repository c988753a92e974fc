import sys
from array import array

import pytest

from cellwarden_fw.viper import micropython, ptr32
from cellwarden_hil.checked import checked_arithmetic


@micropython.viper
def scaled_product(words: ptr32, at: int, factor: int, shift: int) -> int:
    return words[at] * factor >> shift


@micropython.viper
def doubled_in_place(value: int) -> int:
    value += value
    return value >> 8


class Forgiving:
    def product(self, first, second):
        try:
            return first * second // second
        except Exception:
            return 0

    def first(self, words):
        return words[0] > 0


WORDS = array("i", [2**16, 2**30])


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: scaled_product(WORDS, 0, 2**15, 20), "32-bit"),
        (lambda: scaled_product(WORDS, 0, 1, 32), "shift by 32"),
        (lambda: scaled_product(WORDS, -1, 1, 4), "before the start"),
        (lambda: scaled_product(WORDS, 1, 1, 0), "small integer"),
        (lambda: doubled_in_place(2**30), "32-bit"),
        (lambda: Forgiving().product(2**15, 2**15), "small integer"),
        (lambda: Forgiving().product(0.5, 2), "small integer"),
        (lambda: Forgiving().first(WORDS[1:]), "small integer"),
    ],
)
def test_what_would_go_wrong_on_the_device_fails_only_while_checked(call, complaint):
    with pytest.raises(OverflowError, match=complaint), checked_arithmetic(sys.modules[__name__]):
        call()
    call()


def test_the_limits_themselves_pass():
    with checked_arithmetic(sys.modules[__name__]):
        assert scaled_product(WORDS, 0, -(2**15), 1) == -(2**30)
        assert Forgiving().product(2**30 - 1, 1) == 2**30 - 1
