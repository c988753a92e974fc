"""What the build assumes of MicroPython, tried on the unix port of the newest release that `flash` accepts.

That port runs no Thumb code, so the kernels themselves run only on the emulator's release.
"""

import ast
import inspect
import platform
import subprocess
from pathlib import Path

import pytest

from cellwarden.device.fitness import MicroPython
from cellwarden_hil.builder.bundle import board_sources, compile_text, device_files, firmware_files
from cellwarden_hil.builder.linker import kernels
from cellwarden_hil.builder.linker.kernels import functions
from cellwarden_hil.builder.linker.rom_names import ROM_NAMES
from cellwarden_hil.builder.plain import MANIFEST, plain_files
from cellwarden_hil.standins.rig import BOARD
from tests.hil.builder import test_overlays as overlays

PROGRAMS = Path(__file__).parents[3] / "build/micropython-1.29/bin"
ARMV7EMSP, X64 = 7, 2  # as .mpy files number the architectures; the first is a Pyboard's

pytestmark = pytest.mark.skipif(
    not (PROGRAMS / "micropython").exists(),
    reason="no MicroPython 1.29; `make test` installs it if micromamba, mamba or conda is there",
)


@pytest.fixture
def run(tmp_path):
    def printed(main, files=None):
        for path, content in {**(files or {}), "main.py": main.encode()}.items():
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_bytes(content)
        command = [PROGRAMS / "micropython", "-X", "heapsize=200k", "main.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stdout + done.stderr
        return ast.literal_eval(done.stdout)

    return printed


def test_flash_accepts_it(run):
    version, mpy = run("from sys import implementation as i\nprint((i.version[:3], i._mpy))")
    assert version[:2] == (1, 29)
    on_a_pyboard = MicroPython(version, "PYBv1.1 with STM32F405RG", ARMV7EMSP << 10 | mpy & 1023)
    on_a_pyboard.check_loads(firmware_files(BOARD, None))


def test_it_loads_swaps_and_drops_our_files_and_allocates_nothing_at_take_off(run):
    script = "".join(map(inspect.getsource, (overlays.heap_in_use, overlays.land_and_take_off)))
    main = "from script import land_and_take_off\nprint(land_and_take_off())"
    files = device_files({"keeper": overlays.KEEPER, "script": script, "main": main})
    overlays.check_landings(*run(files.pop("main.py").decode(), files))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the probe is x86-64 code")
def test_its_loader_and_table_of_helpers_are_what_the_dispatcher_expects(run):
    """The dispatcher's calls in x86-64: unbox the first argument as a pointer, and box that as an integer."""
    table_at = 8 * functions.TABLE_WORD
    code = bytes([0xEB, table_at + 6]).ljust(table_at + 8, b"\0")  # jump over the table's address
    code += bytes.fromhex("53 488b1d f0ffffff 488b39")  # push rbx; rbx = that address; rdi = arguments[0]
    code += bytes([0xBE, functions.POINTER_TYPE, 0, 0, 0, 0xFF, 0x53, 8 * functions.TO_NATIVE])
    code += bytes.fromhex("4889c7")  # rdi = the result
    code += bytes([0xBE, functions.TYPE_CODES["int"], 0, 0, 0, 0xFF, 0x53, 8 * functions.TO_OBJECT])
    code += bytes.fromhex("5b c3")  # pop rbx; return
    compiled = bytearray(kernels.embed(compile_text(kernels.PLACEHOLDER, "probe"), code))
    compiled[2] = X64 << 2 | compiled[2] & 3
    main = """
import uctypes
from probe import kernel
buffer = bytearray(4)
print((kernel(-5), kernel(True), kernel(buffer) == uctypes.addressof(buffer)))
"""
    assert run(main, {"probe.mpy": bytes(compiled)}) == (-5, 1, True)


def test_the_short_names_are_still_in_its_rom(run):
    """One that is not would only cost a few bytes of heap."""
    main = f"""
import gc
names = [str(name, "ascii") for name in {" ".join(ROM_NAMES).encode()!r}.split()] + ["no_such" + str(7)]
gc.collect()
print([name for name in names if id(name) & 7 != 2])  # an interned string is a tagged number
"""
    *missing, control = run(main)
    assert control == "no_such7" and len(missing) < len(ROM_NAMES) // 20


def test_its_own_compiler_takes_the_plain_program(tmp_path):
    for path, text in plain_files(board_sources(BOARD), None).items():
        if path != MANIFEST:
            command = [
                PROGRAMS / "mpy-cross",
                "-march=armv7emsp",
                "-o",
                tmp_path / "out.mpy",
                "-s",
                path,
                "-",
            ]
            subprocess.run(command, input=text, text=True, check=True)
