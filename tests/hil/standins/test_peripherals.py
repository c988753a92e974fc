import errno

import pytest

from cellwarden_hil.standins.can import BUS_OFF, ERROR_ACTIVE, CanController, Frame
from cellwarden_hil.standins.watchdog import Watchdog


def started(auto_restart=True):
    can = CanController()
    can.start(42, auto_restart)
    return can


def test_can_has_three_mailboxes_and_reorders_frames_with_one_id():
    can = started()
    for number in range(3):
        can.send(0, Frame(5, True, bytes([number])))
    with pytest.raises(OSError) as full:
        can.send(0, Frame(5, True, b""))
    assert full.value.errno == errno.EBUSY
    can.run_until(0.00015)
    can.send(0.00015, Frame(5, True, b"\x03"))
    can.run_until(1)
    assert [frame.data[0] for _, frame in can.sent] == [0, 3, 1, 2]


def test_can_cuts_an_id_that_is_not_marked_extended():
    can = started()
    can.send(0, Frame(0x1234567, False, b""))
    can.run_until(1)
    assert can.sent[0][1].can_id == 0x567


def test_can_receives_nothing_without_a_filter_and_holds_three_frames():
    can = started()
    can.deliver(Frame(1, True, b""))
    assert not can.fifo
    can.set_filter(0, 0, 0)
    for number in range(5):
        can.deliver(Frame(number, True, b""))
    assert [frame.can_id for frame in can.fifo] == [0, 1, 4]


@pytest.mark.parametrize("auto_restart, state", [(False, BUS_OFF), (True, ERROR_ACTIVE)])
def test_bus_off_ends_only_with_auto_restart(auto_restart, state):
    can = started(auto_restart)
    can.shorted = True
    can.send(0, Frame(5, True, b""))
    can.run_until(1)
    can.shorted = False
    can.run_until(2)
    assert can.state == state


def test_the_watchdog_may_fire_early():
    watchdog = Watchdog()
    watchdog.start(0, 3000)
    assert not watchdog.expired(2.0)
    assert watchdog.expired(2.1)
    with pytest.raises(ValueError):
        watchdog.start(0, 40_000)
