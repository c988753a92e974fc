"""Each check can fail."""

import pytest

from cellwarden_hil.bus import checks
from cellwarden_hil.targets import open_target


@pytest.fixture
def pack(feed):
    with open_target("host") as target:
        pack = feed(target)
        pack.run(8, -20, -5)
        yield pack


def test_a_wrong_value_is_named_in_each_protocol(pack):
    heard = pack.heard()
    for problems in (
        checks.current(heard, 8, 20),
        checks.temperature(heard, 8, 5),
        checks.used_charge(heard, 8, 9),
        checks.cells(heard, 8, pack.cell_v[::-1]),
        checks.cells(heard, 8, pack.cell_v + [4.0]),
        checks.current(heard, 20, -20),
    ):
        assert [problem.split()[0] for problem in problems] == ["dronecan", "mavlink", "plain"]


def test_a_bus_that_stays_down(pack):
    pack.target.set_can_up(False)
    pack.run(10, -20)
    assert len(checks.resumes(pack.heard(), 8, 14)) == 2


@pytest.mark.parametrize(
    ("type_id", "words"), [(1092, "Aux then"), (20004, "Info then"), (341, "no NodeStatus")]
)
def test_a_missing_message(pack, type_id, words):
    pack.recording.frames = [
        frame for frame in pack.recording.frames if frame.can_id >> 8 & 0xFFFF != type_id
    ]
    assert words in checks.px4_order(pack.heard())[0]


def test_frames_out_of_order(pack):
    frames = pack.recording.frames
    frames[1], frames[3] = frames[3], frames[1]
    assert "CRC" in checks.px4_order(pack.heard())[-1]
