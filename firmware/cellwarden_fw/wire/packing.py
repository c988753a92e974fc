"""Integers to wire fields, for all three protocols.

A layout is a text with a word for each field: `u` unsigned, `s` signed or `f` half-precision float, the
width in bits, then optionally `/` and a divisor, and `?`. Values are rounded and saturate. A field with `?`
sends ABSENT (and, if unsigned, any negative value) as NaN or its highest code; others send ABSENT as 0.
"""

from array import array

from cellwarden_fw.fixed_point import LARGEST, divide_rounded
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const, inline, kernel, ptr8, ptr32

# The parts of a field's code.
WIDTH = const(0x3F)
SIGNED = const(0x40)
_HALF = const(0x80)
OPTIONAL = const(0x100)
_HIGH_BIT_FIRST = const(0x200)  # DroneCAN: bytes are little-endian but fill from their top bit
DIVISOR_SHIFT = const(10)

# IEEE 754 half precision.
_FRACTION_BITS = const(10)
_EXPONENT_STEP = const(1 << _FRACTION_BITS)
_EXPONENT_OF_ONE = const(14 * _EXPONENT_STEP)  # the bias less one, which the fraction's leading 1 makes up
_LARGEST_HALF = const(0x7BFF)
_NAN = const(0x7FFF)
_HALF_SIGN = const(0x8000)

_SMALL_INT_BITS = const(30)
_DIVISOR_BITS = const(18)  # so that twice as much, shifted by the fraction, is still a small integer


def layout(text: str, high_bit_first: bool = False) -> "array[int]":
    codes = []
    for word in text.split():
        width, divisor = (word[1:].rstrip("?") + "/1").split("/")[:2]
        flags = {"u": 0, "s": SIGNED, "f": _HALF}[word[0]] | word.count("?") * OPTIONAL
        codes.append(int(width) | flags | high_bit_first * _HIGH_BIT_FIRST | int(divisor) << DIVISOR_SHIFT)
    return array("i", codes)


@kernel
def pack(out: ptr8, bit: int, values: ptr32, codes: ptr32, count: int) -> int:
    """Write `count` fields from bit `bit` on. Returns the bit after them."""
    for index in range(count):
        code = codes[index]
        bit = _put_bits(out, bit, _encode(values[index], code), code & WIDTH, code & _HIGH_BIT_FIRST)
    return bit


@inline
def _encode(value: int, code: int) -> int:
    optional = (code & OPTIONAL) != 0
    if code & _HALF:
        if value == ABSENT:
            return _NAN * optional
        half = min(_half_float(abs(value), code >> DIVISOR_SHIFT), _LARGEST_HALF)
        return half | _HALF_SIGN if value < 0 else half
    highest = (1 << (code & WIDTH)) - 1 if code & WIDTH < _SMALL_INT_BITS else LARGEST
    if code & SIGNED:
        highest >>= 1
    if value == ABSENT or (value < 0 and not code & SIGNED):
        return highest * optional
    size = min(divide_rounded(abs(value), code >> DIVISOR_SHIFT), highest - optional)
    return 0 - size if value < 0 else size


@inline
def _half_float(value: int, divisor: int) -> int:
    """Brings the quotient between 1 and 2, or as near as the least exponent allows."""
    exponent = _EXPONENT_OF_ONE
    while value >> 1 >= divisor:
        divisor <<= 1
        exponent += _EXPONENT_STEP
    while value < divisor and exponent:
        value <<= 1
        exponent -= _EXPONENT_STEP
    while divisor >> _DIVISOR_BITS:
        divisor >>= 1
        value >>= 1
    return exponent + (((value << _FRACTION_BITS + 1) // divisor + 1) >> 1)


@inline
def _put_bits(out: ptr8, bit: int, value: int, width: int, high_bit_first: int) -> int:
    """A byte of the value at a time, which may spill into the byte after."""
    while width > 0:
        size = min(width, 8)
        chunk = value & ((1 << size) - 1)
        used = bit & 7
        if high_bit_first:
            spill = chunk << 16 - size - used
            chunk = spill >> 8
        else:
            chunk <<= used
            spill = chunk >> 8
        if used:
            chunk |= out[bit >> 3]
        out[bit >> 3] = chunk & 255
        if used + size > 8:
            out[(bit >> 3) + 1] = spill & 255
        bit += size
        value >>= 8
        width -= 8
    return bit


@kernel
def copy_bytes(target: ptr8, at: int, source: ptr8, start: int, count: int) -> int:
    """Returns where they end in the target."""
    for index in range(count):
        target[at + index] = source[start + index]
    return at + count
