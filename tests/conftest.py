import inspect
import os
from pathlib import Path

import pytest

TESTS = Path(__file__).parent

# Tests run side by side, one to a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data_dir():
    """The public cell and flight data, which is too large to keep in the repository."""
    folder = Path(os.environ.get("CELLWARDEN_DATA", TESTS.parent.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no data in {folder}; set CELLWARDEN_DATA to where it is")
    return folder


@pytest.fixture(scope="module")
def qemu():
    """An emulated target for all of a file's tests. `start` gives each a fresh Bms."""
    from cellwarden_hil.targets import open_target

    with open_target("qemu") as target:
        yield target


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("device"):
        metafunc.fixturenames.append("interpreter")
        metafunc.parametrize("interpreter", ["cpython", "micropython"])


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Send a test marked `device` into the emulator. Its parameters and fixtures must be literals."""
    if pyfuncitem.funcargs.get("interpreter") != "micropython":
        return None
    from cellwarden_hil.emulator.remote import run_on_device

    names = inspect.signature(pyfuncitem.obj).parameters
    run_on_device(
        pyfuncitem.obj,
        {name: pyfuncitem.funcargs[name] for name in names},
        modules={"pytest": (TESTS / "device_pytest.py").read_text()},
    )
    return True
