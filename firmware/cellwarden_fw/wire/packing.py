"""Integers to wire fields, for all three protocols.

A layout is a text with a word for each field: `u` unsigned, `s` signed or `f` half-precision float, the
width in bits, then optionally `/` and a divisor, and `?`. Values are rounded and saturate. A field with `?`
sends ABSENT (and, if unsigned, any negative value) as NaN or its highest code; others send ABSENT as 0.
"""

from array import array

from cellwarden_fw.viper import const, micropython, ptr8, ptr32

# A field's code: width in the low six bits, these flags, and the divisor from bit 10.
SIGNED = const(0x40)
OPTIONAL = const(0x100)
_HALF = const(0x80)
_HIGH_BIT_FIRST = const(0x200)  # DroneCAN: bytes are little-endian but fill from their top bit
_ABSENT = const(-0x3FFFFFFF)


def layout(text: str, high_bit_first: bool = False) -> "array[int]":
    codes = []
    for word in text.split():
        numbers = (word[1:].rstrip("?") + "/1").split("/")
        flags = "usf".index(word[0]) * SIGNED | word.count("?") * OPTIONAL | high_bit_first * _HIGH_BIT_FIRST
        codes.append(int(numbers[0]) | flags | int(numbers[1]) << 10)
    return array("i", codes)


@micropython.viper
def pack(out: ptr8, bit: int, values: ptr32, codes: ptr32, count: int) -> int:
    """Write `count` fields from bit `bit` on. Returns the bit after them."""
    index = 0
    while index < count:
        code = codes[index]
        value = values[index]
        index += 1
        width = code & 63
        divisor = code >> 10
        optional = (code >> 8) & 1
        unknown = int(value == _ABSENT)
        sign = 0
        if value < 0:
            sign = 1
            value = 0 - value
        if code & _HALF:
            exponent = 14 << 10
            while value >> 1 >= divisor:
                divisor <<= 1
                exponent += 1024
            while value < divisor and exponent:
                value <<= 1
                exponent -= 1024
            while divisor >> 18:
                divisor >>= 1
                value >>= 1
            value = exponent + (((value << 11) // divisor + 1) >> 1)
            top = 0x7BFF
            missing = 0x7FFF
        else:
            value = (value + (divisor >> 1)) // divisor
            missing = 0x3FFFFFFF
            if width < 30:
                missing = (1 << width) - 1
            if code & SIGNED:
                missing >>= 1
            else:
                unknown |= sign
            top = missing - optional
        if value > top:
            value = top
        if unknown:
            value = missing * optional
        elif sign:
            value = value | 0x8000 if code & _HALF else 0 - value
        while width > 0:
            size = 8 if width > 8 else width
            chunk = value & ((1 << size) - 1)
            used = bit & 7
            if code & _HIGH_BIT_FIRST:
                chunk <<= 16 - size - used
                spill = chunk
                chunk >>= 8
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
