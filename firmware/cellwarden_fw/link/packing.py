"""Words packed by how they differ from those sent before, since few change from one tick to the next.

Each group of eight words starts with a byte whose bits mark the changed ones. A changed word is sent
as its XOR with the old one: a signed number, seven bits a byte, high bits first, bit 7 set on all but
the last byte. XOR cannot overflow. The worst case is 41 bytes for eight words.
"""

from cellwarden_fw.viper import micropython, ptr8, ptr32


@micropython.viper
def pack(out: ptr8, at: int, words: ptr32, start: int, count: int, before: ptr32, base: int) -> int:
    """Pack `count` words against before[base:], which takes their values; against zeros if base < 0."""
    index = 0
    marks = 0
    while index < count:
        if not index & 7:
            marks = at
            out[at] = 0
            at += 1
        word = change = words[start + index]
        if base >= 0:
            change ^= before[base + index]
            before[base + index] = word
        if change:
            out[marks] = out[marks] | 1 << (index & 7)
            shift = 0
            while shift < 28 and (change ^ change >> 31) >> shift > 63:
                shift += 7
            while shift:
                out[at] = change >> shift & 127 | 128
                at += 1
                shift -= 7
            out[at] = change & 127
            at += 1
        index += 1
    return at


@micropython.viper
def unpack(data: ptr8, at: int, end: int, words: ptr32, index: int, count: int) -> int:
    """Apply the changes in data[at:end] to `count` words; returns where they end, or end + 1 if cut short."""
    marks = 1
    while count > 0 and at <= end:
        if marks == 1:
            marks = data[at] | 256
            at += 1
        if marks & 1 and at <= end:
            byte = data[at]
            change = (byte & 63) - (byte & 64)
            while byte & 128 and at < end:
                at += 1
                byte = data[at]
                change = (change & 0xFFFFFF) - (change & 0x1000000) << 7 | byte & 127  # 32 bits at most
            at += 1
            words[index] = words[index] ^ change
        marks >>= 1
        index += 1
        count -= 1
    return at
