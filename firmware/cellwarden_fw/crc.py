"""The 16-bit CRC of the link and the buses."""

from cellwarden_fw.viper import const, kernel, ptr8

CRC_START = const(0xFFFF)
CCITT = const(0)  # the polynomial x^16 + x^12 + x^5 + 1, top bit first
X25 = const(1)  # the same, bottom bit first, as MAVLink has it


@kernel
def crc16(data: ptr8, start: int, end: int, crc: int, kind: int) -> int:
    """Carries `crc` on over data[start:end], a byte at a time and with no table."""
    while start < end:
        if kind == X25:
            mix = data[start] ^ crc
            mix = (mix ^ mix << 4) & 255
            crc = crc >> 8 ^ mix << 8 ^ mix << 3 ^ mix >> 4
        else:
            mix = data[start] ^ crc >> 8
            mix ^= mix >> 4
            crc = (crc << 8 ^ mix << 12 ^ mix << 5 ^ mix) & 0xFFFF
        start += 1
    return crc
