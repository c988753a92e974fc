import random

import pytest

from cellwarden_fw.link.framing import Framer
from cellwarden_hil.checked import checked_arithmetic
from cellwarden_hil.targets.session import decode_frame, encode_frame


class Wire:
    def __init__(self, chunk=64):
        self.data = b""
        self.chunk = chunk

    def write(self, buffer, count):
        self.data += bytes(buffer[:count])

    def readinto(self, buffer):
        piece, self.data = self.data[: self.chunk], self.data[self.chunk :]
        buffer[: len(piece)] = piece
        return len(piece) or None


def frames_in(data, chunk=64):
    wire = Wire(chunk)
    wire.data = data
    framer = Framer(wire, 250)
    frames = []
    while True:
        size = framer.receive()
        if size:
            frames.append(bytes(framer.frame[:size]))
        elif not framer.end:
            return frames


def sent(content):
    wire = Wire()
    Framer(wire, 250).send(bytearray(content) + b"..", len(content))
    return wire.data


@pytest.mark.device
def test_a_frame_of_version_1_is_these_bytes():
    assert sent(b"123456789") == b"\x00\x0c123456789\xd6\x4e\x00"  # the catalogue's check value
    assert frames_in(sent(b"\0a\0\0b\0")) == [b"\0a\0\0b\0"]


@pytest.mark.device
@pytest.mark.parametrize("chunk", [1, 7, 64])
def test_good_frames_are_found_among_noise_and_frames_that_are_too_long(chunk):
    longest = bytes(range(1, 249))
    noise = b"text" * 200 + sent(longest + b"x") + sent(b"torn")[:-3]
    assert frames_in(noise + sent(b"one") + sent(longest) + b"\0\0\xff\0", chunk) == [b"one", longest]


def test_no_flipped_bit_passes():
    frame = sent(b"1S\x07\0\0payload\0")
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert frames_in(bytes(damaged)) == []


def test_the_device_and_the_hosts_libraries_agree():
    rng = random.Random(1)
    with checked_arithmetic():
        for size in [*range(2, 12), *range(245, 260), *range(504, 512), 4000]:
            for lowest in (0, 1):
                content = bytes(rng.choices([lowest, 9, 255], k=size))
                assert decode_frame(sent(content)[1:-1]) == content
                assert frames_in(encode_frame(content)) == ([content] if size <= 248 else [])
