"""The firmware in CPython, in QEMU or on a serial port, behind one interface."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from cellwarden_hil.failures import PowerCut, Refused, TargetError
from cellwarden_hil.targets.in_process import InProcessTarget
from cellwarden_hil.targets.records import BusTraffic, Telemetry
from cellwarden_hil.targets.samples import Samples
from cellwarden_hil.targets.serial_line import SerialLine
from cellwarden_hil.targets.target import Target

__all__ = [
    "BusTraffic",
    "PowerCut",
    "Refused",
    "Samples",
    "Target",
    "TargetError",
    "Telemetry",
    "open_target",
]


@contextmanager
def open_target(name: str) -> Iterator[Target]:
    """`name` is "host", "qemu" or a serial port."""
    with ExitStack() as stack:
        target: Target
        if name == "host":
            target = InProcessTarget()
        elif name == "qemu":
            from cellwarden_hil.builder.bundle import firmware_files
            from cellwarden_hil.emulator import Emulator

            emulator = stack.enter_context(Emulator(firmware_files("qemu_f405", extra_modules=None)))
            target = Target(stack.enter_context(SerialLine(emulator.port, emulator)))
        else:
            target = Target(stack.enter_context(SerialLine(name)))
            stack.callback(target.leave_bench)
        yield target
