"""The MicroPython image that QEMU runs: built on first use, then kept in the user's cache folder."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import mpy_cross
from filelock import FileLock
from platformdirs import user_cache_path

from cellwarden_hil.boards import board_folder
from cellwarden_hil.emulator import source, system
from cellwarden_hil.failures import TargetError


def micropython_image() -> Path:
    image = user_cache_path("cellwarden") / f"micropython-{_fingerprint(_board(), _users_checkout())}.elf"
    if image.exists():
        return image
    try:
        image.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(image.with_name("build.lock")):
            if not image.exists():
                print("Building MicroPython for the emulator (once; about half a minute)...", file=sys.stderr)
                build_image(image)
    except OSError as error:
        raise TargetError(f"cannot build the emulator in {image.parent}: {error}") from error
    return image


def _board() -> Path:
    return board_folder("qemu_f405") / "micropython"


def _users_checkout() -> Path | None:
    named = os.environ.get(source.CHECKOUT_VARIABLE)
    if not named:
        return None
    checkout = Path(named).expanduser().resolve()
    if not (checkout / "ports/qemu/Makefile").is_file():
        raise TargetError(
            f"{source.CHECKOUT_VARIABLE}={named}: no ports/qemu there; "
            f"it must name a checkout of MicroPython {source.VERSION}"
        )
    return checkout


def _fingerprint(board: Path, checkout: Path | None) -> str:
    digest = hashlib.sha256(str(checkout or source.VERSION).encode())
    # mpconfig.h holds the version, so moving the checkout to another release builds anew.
    for path in sorted(board.iterdir()) + ([checkout / "py/mpconfig.h"] if checkout else []):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def build_image(image: Path, manifest: Path | None = None) -> None:
    """With a `manifest`, whose path must have no spaces, its modules are frozen in by the stock compiler."""
    system.require(system.QEMU, system.ARM_GCC, "make")
    # make cannot cope with a space in a path, so everything it sees is in a temporary folder.
    with tempfile.TemporaryDirectory(prefix="cellwarden-build-") as folder:
        scratch = Path(folder)
        shutil.copytree(_board(), scratch / "board")
        top = _users_checkout() or source.fetch_source(scratch)
        command = [
            "make",
            f"-j{os.cpu_count() or 1}",
            "BOARD=QEMU_F405",
            f"BOARD_DIR={scratch / 'board'}",
            f"BUILD={scratch / 'build'}",
        ]
        if manifest:
            command += [f"FROZEN_MANIFEST={manifest.resolve()}", *_freezing_options(scratch)]
        # Variables of a make that called us (BUILD, CFLAGS, MAKEFLAGS...) must not reach this one.
        environment = {name: os.environ[name] for name in ("PATH", "HOME", "TMPDIR") if name in os.environ}
        make = subprocess.run(
            command, cwd=top / "ports/qemu", env=environment, capture_output=True, text=True
        )
        if make.returncode:
            log = image.with_name("build.log")
            log.write_text(make.stdout + make.stderr)
            raise TargetError(f"MicroPython did not build; the compiler's output is in {log}")
        unfinished = shutil.copy(scratch / "build/firmware.elf", image.with_suffix(".part"))
        os.replace(unfinished, image)


def _freezing_options(scratch: Path) -> list[str]:
    # The build insists on micropython-lib, which Debian's source lacks and the firmware does not use.
    (scratch / "library").mkdir()
    (scratch / "library/README.md").touch()
    (scratch / "mpy-cross").symlink_to(mpy_cross.mpy_cross)
    return [
        f"MPY_LIB_DIR={scratch / 'library'}",
        f"MICROPY_MPYCROSS={scratch / 'mpy-cross'}",
        "MPY_CROSS_FLAGS=-march=armv7m",
    ]
