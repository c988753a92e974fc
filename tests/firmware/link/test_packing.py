from array import array

import pytest

from cellwarden_fw.link.packing import pack, unpack
from cellwarden_hil.checked import checked_arithmetic

EDGES = [0, 1, -1, 63, 64, -64, -65, 8191, 8192, 2**27 - 1, 2**27, -(2**27) - 1, 2**31 - 1, -(2**31)]


@pytest.mark.device
def test_every_change_between_edge_values_comes_back():
    out = bytearray(100)
    sent, received = array("i", [0] * len(EDGES)), array("i", [0] * len(EDGES))
    for turn in range(len(EDGES)):
        for words in (array("i", EDGES[turn:] + EDGES[:turn]), array("i", EDGES)):
            size = pack(out, 0, words, 0, len(words), sent, 0)
            assert unpack(out, 0, size, received, 0, len(words)) == size
            assert received == words == sent


def test_no_step_of_it_overflows():
    with checked_arithmetic():
        test_every_change_between_edge_values_comes_back()


@pytest.mark.device
def test_the_format_is_as_documented():
    out = bytearray(20)
    words = array("i", [0, 5, -1, 0, 300, 0, 0, 0, 0, 64])
    size = pack(out, 0, words, 0, len(words), words, -1)
    assert out[:size] == b"\x16\x05\x7f\x82\x2c\x02\x80\x40"


@pytest.mark.device
def test_data_cut_short_is_noticed():
    data = bytearray(b"\x16\x05\x7f\x82\x2c\x02\x80\x40\0")
    for end in range(8):
        assert unpack(data, 0, end, array("i", [0] * 10), 0, 10) > end
