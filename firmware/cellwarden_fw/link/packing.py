"""Words packed by how they differ from those sent before, since few change from one tick to the next.

Each group of eight words starts with a byte whose bits mark the changed ones. A changed word is sent
as its XOR with the old one: a signed number, seven bits a byte, high bits first, bit 7 set on all but
the last byte. XOR cannot overflow. The worst case is 41 bytes for eight words.
"""

from cellwarden_fw.fixed_point import rough_magnitude
from cellwarden_fw.viper import const, kernel, ptr8, ptr32

_GROUP = const(8)  # words
_DIGIT_BITS = const(7)
_DIGIT = const(0x7F)
_MORE = const(0x80)
_SIGN = const(0x40)  # of the first digit
_MOST_SHIFT = const(4 * _DIGIT_BITS)
_TOP_SIGN = const(1 << 24)  # the highest bit that one more digit leaves within 32


@kernel
def pack(out: ptr8, at: int, words: ptr32, start: int, count: int, before: ptr32, base: int) -> int:
    """Pack `count` words against before[base:], which takes their values; against zeros if base < 0."""
    index = 0
    marks = 0
    while index < count:
        if not index & (_GROUP - 1):
            marks = at
            out[at] = 0
            at += 1
        word = change = words[start + index]
        if base >= 0:
            change ^= before[base + index]
            before[base + index] = word
        if change:
            out[marks] = out[marks] | 1 << (index & (_GROUP - 1))
            shift = 0
            while shift < _MOST_SHIFT and rough_magnitude(change) >> shift >= _SIGN:
                shift += _DIGIT_BITS
            while shift:
                out[at] = change >> shift & _DIGIT | _MORE
                at += 1
                shift -= _DIGIT_BITS
            out[at] = change & _DIGIT
            at += 1
        index += 1
    return at


@kernel
def unpack(data: ptr8, at: int, end: int, words: ptr32, index: int, count: int) -> int:
    """Apply the changes in data[at:end] to `count` words; returns where they end, or end + 1 if cut short."""
    marks = 1
    while count > 0 and at <= end:
        if marks == 1:
            marks = data[at] | 1 << _GROUP  # with a stop bit above the last mark
            at += 1
        if marks & 1 and at <= end:
            byte = data[at]
            change = (byte & (_SIGN - 1)) - (byte & _SIGN)
            while byte & _MORE and at < end:
                at += 1
                byte = data[at]
                change = (change & (_TOP_SIGN - 1)) - (change & _TOP_SIGN)
                change = change << _DIGIT_BITS | byte & _DIGIT
            at += 1
            words[index] = words[index] ^ change
        marks >>= 1
        index += 1
        count -= 1
    return at
