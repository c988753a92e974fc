"""What is on the device's heap, and when."""

import pytest

from cellwarden_hil.builder.linker import link
from cellwarden_hil.emulator.remote import run_on_device
from cellwarden_hil.failures import TargetError

BULK_BYTES = 6000
KEEPER = f"""
from cellwarden_fw.overlay import SettingUp, ground_code

def _bulk():
    return {b"x" * BULK_BYTES!r}

class Keeper:
    def __init__(self):
        self.chores = 0
        self.tend(True)

    def tend(self, on_ground):
        if ground_code("chores", on_ground):
            self.sweep()
            return True
        return False

    def sweep(self):
        self.chores += self.one() + len(_bulk()) - {BULK_BYTES}

    def one(self):
        return 1

    def start_again(self):
        if ground_code("chores", True):
            self.sweep()
            with SettingUp():
                Keeper()
            self.sweep()
"""


def heap_in_use():
    import gc

    gc.collect()
    return gc.mem_alloc()


def land_and_take_off():
    import micropython
    from keeper import Keeper

    from cellwarden_fw.overlay import SettingUp, drop_ground_code

    with SettingUp():
        keeper = Keeper()
    heaps, answers = [heap_in_use()], []
    for _ in range(3):
        keeper.tend(True)
        heaps.append(heap_in_use())
        micropython.heap_lock()
        again = keeper.tend(True)
        drop_ground_code()
        in_the_air = keeper.tend(False)
        micropython.heap_unlock()
        answers.append((again, in_the_air))
        heaps.append(heap_in_use())
    keeper.start_again()
    return heaps, answers, keeper.chores


def test_ground_code_is_on_the_heap_only_from_its_first_use_until_take_off():
    check_landings(*run_on_device(land_and_take_off, modules={"keeper": KEEPER}))


def check_landings(heaps, answers, chores):
    assert answers == [(True, False)] * 3 and chores == 1 + 2 * 3 + 2
    assert max(heaps[::2]) < heaps[0] + 1000  # names stay, and so do the lists here
    assert min(heaps[1::2]) > max(heaps[2::2]) + BULK_BYTES


def ask_with_a_full_heap():
    import gc

    from keeper import Keeper

    from cellwarden_fw.overlay import SettingUp

    with SettingUp():
        keeper = Keeper()
    gc.collect()
    ballast = [None] * 200
    for at in range((gc.mem_free() - 4000) // 528):
        ballast[at] = bytes(500)
    refused = keeper.tend(True)
    ballast.clear()
    return refused, keeper.tend(True), keeper.chores


def test_ground_work_is_refused_while_the_heap_has_no_room_for_it():
    assert run_on_device(ask_with_a_full_heap, modules={"keeper": KEEPER}) == (False, True, 2)


def test_the_name_of_ground_work_must_be_known_to_the_build():
    with pytest.raises(TargetError, match="must be a literal"):
        link({"main": "from cellwarden_fw.overlay import ground_code\nground_code(input(), True)"})
