"""What the build makes of constants and helpers, and what it says of a kernel that it cannot compile."""

import ast

import pytest

from cellwarden_hil.builder.linker import link
from cellwarden_hil.builder.linker.program import Program
from cellwarden_hil.failures import TargetError

SHIM = "from cellwarden_fw.viper import const, inline, kernel, ptr8, ptr32\n"
TUNING = f"""{SHIM}
from math import exp
State = ptr32
PERIOD_S = 0.25
def kept_after_a_period(seconds: float) -> int:
    return round(65536 * exp(-PERIOD_S / seconds))
KEPT = const(kept_after_a_period(seconds=2))
@inline
def rounded(value: int, bits: int) -> int:
    if bits == 0:
        return value
    half = 1 << (bits - 1)
    return (value + half) >> bits
"""
FILTER = f"""{SHIM}
import tuning
from tuning import State, rounded
LEVEL = const(3)
@kernel
def fade(s: State, first: int) -> None:
    s[first + LEVEL + 1] = rounded(rounded(s[LEVEL] * tuning.KEPT, bits=16), 0)
"""


def test_helpers_and_figures_in_real_units_become_plain_integer_arithmetic():
    (*_, fade) = Program({"tuning": TUNING, "filter": FILTER}).trees["filter"].body
    assert ast.unparse(fade.body) == "s[first + 4] = s[3] * 57835 + 32768 >> 16"
    assert ast.unparse(fade.args) == "s: ptr32, first: int"


def test_what_only_constants_use_stays_on_the_host():
    units = link({"tuning": TUNING, "filter": FILTER, "main": "from filter import fade\nfade(bytes(20), 0)"})
    assert not [unit.name for unit in units if "0.25" in unit.text or "65536" in unit.text]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("return value / 2", "cannot do `value / 2`"),
        ("return value * 0.5", "cannot do `0.5`"),
        ("return TABLE[value]", "TABLE is not a parameter"),
        ("return len(words)", "len is not a kernel"),
        ("return words + 1", "takes int, but is given ptr32"),
        ("return first_octet(words)", "first_octet's octets takes ptr8, but is given ptr32"),
        ("return first_octet()", "first_octet takes octets"),
        ("return value[0]", "only a pointer"),
        ("return value & 0xFFFFFFFF", "does not fit"),
        ("return value + 1 // 0", "by zero"),
        ("return", "does not return what"),
        ("return const(3)", "top of a module"),
    ],
)
def test_a_kernel_that_cannot_be_compiled_is_refused_with_its_file_and_line(line, complaint):
    source = f"{SHIM}TABLE = (1, 2)\n@kernel\ndef bad(words: ptr32, value: int) -> int:\n    {line}\n"
    source += "@kernel\ndef first_octet(octets: ptr8) -> int:\n    return octets[0]"
    with pytest.raises(TargetError, match=f'File "sums.py", line 5.*{complaint}'):
        link({"sums": source})


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("HALF = const(1 / 2)", "not an integer"),
        ("HALF = const(typo // 2)", "typo"),
        ("@kernel\ndef bad(value) -> int: return 1", "needs a type"),
        ("@kernel\ndef bad(value: float) -> int: return 1", "no integer or pointer"),
        ("@kernel\ndef bad(value: int) -> int:\n    if value: return 1", "without returning"),
        ("@inline\ndef bad(value: int) -> int: return bad(value)", "calls itself"),
        ("class Owner:\n    @kernel\n    def bad(value: int) -> int: return 1", "top of its module"),
    ],
)
def test_other_mistakes_are_refused_too(source, complaint):
    with pytest.raises(TargetError, match=f'File "sums.py", line [234].*{complaint}'):
        link({"sums": SHIM + source})
