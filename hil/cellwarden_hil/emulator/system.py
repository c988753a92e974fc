"""The system programs that the emulator needs, and what to tell a user who lacks one."""

import os
import shutil
import subprocess
from pathlib import Path

from cellwarden_hil.failures import TargetError

QEMU = "qemu-system-arm"
ARM_GCC = "arm-none-eabi-gcc"

_PACKAGE_OF = {QEMU: "qemu-system-arm", ARM_GCC: "gcc-arm-none-eabi", "make": "make"}


def require(*programs: str) -> None:
    packages = [_PACKAGE_OF[program] for program in programs if not shutil.which(program)]
    if ARM_GCC in programs and not _has_arm_c_library():
        packages.append("libnewlib-arm-none-eabi")
    if packages:
        sudo = "" if os.geteuid() == 0 else "sudo "
        raise TargetError(
            "the emulator needs system packages; on Debian or Ubuntu run: "
            f"{sudo}apt-get update && {sudo}apt-get install -y {' '.join(packages)}"
        )


def _has_arm_c_library() -> bool:
    if not shutil.which(ARM_GCC):
        return False
    found = subprocess.run([ARM_GCC, "-print-file-name=libc.a"], capture_output=True, text=True)
    return Path(found.stdout.strip()).is_absolute()
