"""A kernel as a list of machine steps, on as many registers as it likes. allocation.py finds real ones."""

from collections.abc import Callable
from dataclasses import dataclass

from cellwarden_hil.builder.linker.kernels.thumb import LR, Assembler, Label

# How kernels call each other: four arguments in r0 to r3, the rest on the stack, and the result in r0.
REGISTER_ARGUMENTS = 4
LOST_IN_A_CALL = (0, 1, 2, 3, 12, LR)
FIRST_VIRTUAL = 16  # a lower number is that register of the processor


@dataclass
class Step:
    emit: Callable[..., object]  # takes an Assembler, the register that it writes, then those that it reads
    writes: int | None = None
    reads: tuple[int, ...] = ()
    spoils: tuple[int, ...] = ()  # real registers. Only a step that spoils none can be dropped as unused.
    label: Label | None = None  # stands here
    target: Label | None = None  # may come next
    falls_through: bool = True

    @property
    def is_move(self) -> bool:
        return self.emit is Assembler.move

    @property
    def registers(self) -> tuple[int, ...]:
        return self.reads if self.writes is None else (self.writes, *self.reads)


@dataclass
class Frame:
    """From the stack pointer up: its calls' arguments, spilled values, saved registers, its own arguments."""

    words: int = 0
    saved: tuple[int, ...] = ()

    def new_slot(self) -> int:
        self.words += 1
        return self.words - 1

    def argument_slot(self, number: int) -> int:
        return self.words + len(self.saved) + 1 + number - REGISTER_ARGUMENTS
