"""The 16-bit CRC of the link and the buses."""

from cellwarden_fw.viper import micropython, ptr8


@micropython.viper
def crc16(data: ptr8, start: int, end: int, crc: int, reflected: int) -> int:
    """The CCITT polynomial: as it stands, or, for MAVLink, reflected (X.25)."""
    while start < end:
        if reflected:
            mix = data[start] ^ crc
            mix = (mix ^ mix << 4) & 255
            crc = crc >> 8 ^ mix << 8 ^ mix << 3 ^ mix >> 4
        else:
            mix = data[start] ^ crc >> 8
            mix ^= mix >> 4
            crc = (crc << 8 ^ mix << 12 ^ mix << 5 ^ mix) & 0xFFFF
        start += 1
    return crc
