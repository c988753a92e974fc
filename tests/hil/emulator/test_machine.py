import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cellwarden_fw.viper import micropython, ptr32
from cellwarden_hil.builder.bundle import device_files
from cellwarden_hil.emulator import PYBOARD_FLASH_BYTES, Emulator
from cellwarden_hil.emulator.remote import run_on_device
from cellwarden_hil.targets import Target, TargetError
from cellwarden_hil.targets.serial_line import SerialLine


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.startswith("Z")


def heap_size():
    import gc

    return gc.mem_alloc() + gc.mem_free()


def test_the_heap_is_a_pyboards():
    assert run_on_device(heap_size) == 103_680


def test_mpremote_finds_a_pyboards_file_system_that_outlasts_a_power_cut(tmp_path):
    def mpremote(*words):
        command = [sys.executable, "-m", "mpremote", "connect", emulator.port, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout

    (tmp_path / "note.txt").write_text("kept")
    with Emulator(flash_bytes=PYBOARD_FLASH_BYTES) as emulator:
        mpremote("cp", str(tmp_path / "note.txt"), ":")
        emulator.power_cycle()
        said = mpremote("exec", "import os; print(open('/flash/note.txt').read(), os.statvfs('/flash')[2])")
    assert said.split() == ["kept", "190"]


def fails_deep_down(value):
    return value.no_such_thing


@micropython.viper
def reads_nowhere() -> int:
    return ptr32(0x70000000)[0]


def test_a_device_test_that_fails_names_its_own_source_line():
    line = fails_deep_down.__code__.co_firstlineno + 1
    with pytest.raises(TargetError, match=rf'"test_machine.py", line {line}, in fails_deep_down\nAttribute'):
        run_on_device(fails_deep_down, {"value": 1})


def crashes_the_processor():
    return reads_nowhere()


def test_a_processor_fault_gives_a_traceback():
    with pytest.raises(TargetError, match=r"in crashes_the_processor\n.*processor fault"):
        run_on_device(crashes_the_processor)


BROKEN = """
import emulator
from cellwarden_fw.viper import micropython

@micropython.viper
def spin():
    while True:
        pass

def work():
    emulator.wait()
    {}
"""


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [("1 // 0", r"(?s)crashed.*ZeroDivisionError"), ("spin()", r"(?s)hung.*halted by the host")],
)
def test_a_crash_or_a_hang_gives_the_devices_traceback_and_leaves_no_process(statement, complaint):
    files = device_files({"main": "from broken import work\nwork()", "broken": BROKEN.format(statement)})
    with pytest.raises(TargetError, match=complaint) as failure:
        with Emulator(files) as emulator, SerialLine(emulator.port, emulator) as line:
            if statement == "spin()":
                line.patience_s = 3
            Target(line).read_storage()
    assert 'File "broken.py", line 12, in work' in str(failure.value)
    assert not is_running(emulator.pid)


def test_the_death_of_qemu_is_reported():
    with Emulator({"main.py": b"while 1: pass"}) as emulator, SerialLine(emulator.port, emulator) as line:
        os.kill(emulator.pid, signal.SIGKILL)
        with pytest.raises(TargetError, match="QEMU ended with status -9"):
            Target(line).read_storage()


def test_qemu_dies_with_a_host_that_is_killed(tmp_path):
    script = Path(tmp_path, "host.py")
    script.write_text(
        "from cellwarden_hil.emulator import Emulator\n"
        "with Emulator({'main.py': b'while 1: pass'}) as emulator:\n"
        "    print(emulator.pid, flush=True)\n"
        "    input()\n"
    )
    with subprocess.Popen([sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as host:
        pid = int(host.stdout.readline())
        assert is_running(pid)
        host.kill()
    deadline = time.monotonic() + 60
    while is_running(pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(pid)
