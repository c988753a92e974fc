import binascii
import math
import random
import struct
from array import array

import pytest
from pymavlink.generator.mavcrc import x25crc

from cellwarden_fw.crc import crc16
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.wire.packing import layout, pack


def packed(text, *values, high_bit_first=False):
    out = bytearray(b"\xaa" * 16)
    bits = pack(out, 0, array("i", values), layout(text, high_bit_first), len(values))
    return bytes(out[: (bits + 7) // 8])


@pytest.mark.parametrize("divisor", [100, 1000, 1_000_000])
def test_half_floats_are_the_nearest_there_is(divisor):
    draw = random.Random(divisor)
    for _ in range(3000):
        value = draw.choice((-1, 1)) * draw.getrandbits(draw.randrange(1, 30))
        exact = max(-65504, min(65504, value / divisor))
        (nearest,) = struct.unpack("<e", struct.pack("<e", exact))
        (got,) = struct.unpack("<e", packed(f"f16/{divisor}", value))
        assert abs(got - exact) <= abs(nearest - exact) + abs(exact) / 2**16  # a near tie may go either way


def test_an_absent_float_is_nan_only_where_that_is_allowed():
    unknown, zero = struct.unpack("<ee", packed("f16? f16", ABSENT, ABSENT))
    assert math.isnan(unknown) and zero == 0


@pytest.mark.parametrize(
    ("text", "value", "form", "wanted"),
    [
        ("s16/10", 400_000, "<h", 32767),
        ("s16/10", -400_000, "<h", -32767),
        ("s16/10", -15, "<h", -2),
        ("s16?", ABSENT, "<h", 32767),
        ("s16?", 40_000, "<h", 32766),
        ("s16", ABSENT, "<h", 0),
        ("u16", 70_000, "<H", 65535),
        ("u16", -1, "<H", 0),
        ("u16?", -1, "<H", 65535),
        ("u16?", 70_000, "<H", 65534),
        ("u32", 2**30 - 1, "<I", 2**30 - 1),
        ("u8/10000", 994_999, "<B", 99),
        ("u8/10000", 995_000, "<B", 100),
    ],
)
def test_integers_round_and_saturate(text, value, form, wanted):
    assert struct.unpack(form, packed(text, value)) == (wanted,)


def test_fields_that_straddle_bytes():
    assert packed("u3 s10 u11", 5, -2, 0x4D2) == (5 | 0x3FE << 3 | 0x4D2 << 13).to_bytes(3, "little")
    assert packed("u1 u11 u4", 1, 0x4D2, 9, high_bit_first=True) == int(
        "1" + "11010010" + "100" + "1001", 2
    ).to_bytes(2)


def test_both_crcs():
    data = random.Random(3).randbytes(200)
    assert crc16(data, 5, 200, 0xFFFF, 0) == binascii.crc_hqx(data[5:], 0xFFFF)
    assert crc16(data, 5, 200, 0xFFFF, 1) == x25crc(data[5:]).crc
