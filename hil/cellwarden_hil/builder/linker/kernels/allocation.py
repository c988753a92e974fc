"""Gives each virtual register a real one, by colouring: two that are never needed at once may share.

Sets of registers are bit masks here.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from cellwarden_hil.builder.linker.kernels.steps import FIRST_VIRTUAL, Frame, Step
from cellwarden_hil.builder.linker.kernels.thumb import LR, SP, WORD, Assembler

# Only r0 to r7 fit the short instructions, and r8 to r11 make the entry and exit longer.
_PREFERRED = (0, 1, 2, 3, 4, 5, 6, 7, 12, LR, 8, 9, 10, 11)
_KEPT_FOR_THE_CALLER = range(4, 12)


def allocate(steps: list[Step], frame: Frame, favour_short_lives: float) -> list[Step]:
    """The steps on real registers, which choose in order of uses / (steps alive) ^ `favour_short_lives`."""
    steps = _without_copies(_without_unused(steps))
    first_reload = 1 + max((register for step in steps for register in step.registers), default=FIRST_VIRTUAL)
    reloads = itertools.count(max(first_reload, FIRST_VIRTUAL))
    while True:
        real, homeless = _colour(steps, favour_short_lives, first_reload)
        if not homeless:
            frame.saved = tuple(sorted(set(real.values()).intersection(_KEPT_FOR_THE_CALLER)))
            return [_renamed(step, real) for step in steps]
        slots = {register: frame.new_slot() for register in homeless}
        steps = [part for step in steps for part in _through_the_stack(step, slots, reloads)]


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (register := mask.bit_length() - 1)
        mask ^= 1 << register


def _mask(registers: tuple[int, ...]) -> int:
    return sum(1 << register for register in set(registers))


def _alive_after(steps: list[Step]) -> list[int]:
    after = [0] * len(steps)
    at_label: dict[object, int] = defaultdict(int)
    changed = True
    while changed:
        changed, alive = False, 0
        for at in reversed(range(len(steps))):
            step = steps[at]
            alive = after[at] = (alive if step.falls_through else 0) | (
                step.target and at_label[step.target] or 0
            )
            if step.writes is not None:
                alive &= ~(1 << step.writes)
            alive |= _mask(step.reads)
            if step.label and at_label[step.label] != alive:
                at_label[step.label], changed = alive, True
    return after


def _without_unused(steps: list[Step]) -> list[Step]:
    pairs = zip(steps, _alive_after(steps), strict=True)
    used = [step for step, alive in pairs if step.writes is None or step.spoils or alive >> step.writes & 1]
    return used if len(used) == len(steps) else _without_unused(used)


def _conflicts(steps: list[Step], alive_after: list[int]) -> dict[int, int]:
    """Register -> those that it cannot share with."""
    conflicts: dict[int, int] = defaultdict(int)
    for step, alive in zip(steps, alive_after, strict=True):
        if step.writes is not None:
            others = alive & ~(1 << step.writes) & ~(_mask(step.reads) if step.is_move else 0)
            conflicts[step.writes] |= others
            for register in _members(others):
                conflicts[register] |= 1 << step.writes | _mask(step.spoils)
        elif step.spoils:
            for register in _members(alive):
                conflicts[register] |= _mask(step.spoils)
    return conflicts


def _without_copies(steps: list[Step]) -> list[Step]:
    """Where a move's two ends do not conflict, they become one register."""
    conflicts = _conflicts(steps, _alive_after(steps))
    groups = {register: 1 << register for step in steps for register in step.registers}
    for step in steps:
        if step.is_move and min(step.registers) >= FIRST_VIRTUAL:
            first, second = (groups[register] for register in step.registers)
            if not any(conflicts[register] & second for register in _members(first)):
                groups.update(dict.fromkeys(_members(first | second), first | second))
    names = {register: group.bit_length() - 1 for register, group in groups.items()}
    renamed = (_renamed(step, names) for step in steps)
    return [step for step in renamed if not (step.is_move and step.writes in step.reads)]


def _colour(
    steps: list[Step], favour_short_lives: float, first_reload: int
) -> tuple[dict[int, int], list[int]]:
    """Virtual -> real, and those for which none was left."""
    alive_after = _alive_after(steps)
    conflicts = _conflicts(steps, alive_after)
    uses = Counter(register for step in steps for register in step.registers if register >= FIRST_VIRTUAL)
    lives = Counter(register for alive in alive_after for register in _members(alive))
    # Sharing saves a whole move; and many instructions are shorter if they write over an operand.
    partners: dict[int, Counter[int]] = defaultdict(Counter)
    for step in steps:
        for source in step.reads[:1] if step.writes is not None and not step.spoils else ():
            for one, other in itertools.permutations((source, step.registers[0])):
                partners[one][other] += 4 if step.is_move else 1

    def priority(register: int) -> tuple[bool, float]:
        return register >= first_reload, uses[register] / (lives[register] or 1) ** favour_short_lives

    real = {register: register for register in _PREFERRED}
    homeless = []
    for register in sorted(uses, key=priority, reverse=True):
        neighbours = list(_members(conflicts[register]))
        taken = {real.get(other) for other in neighbours}
        gains: dict[int | None, float] = defaultdict(float)
        for other, gain in partners[register].items():
            gains[real.get(other)] += gain
        for other in (other for other in neighbours if other not in real):
            for wanted in (wanted for wanted in partners[other] if wanted < FIRST_VIRTUAL):
                gains[wanted] -= 1.5
        free = [choice for choice in _PREFERRED if choice not in taken]
        if free:
            real[register] = max(free, key=lambda choice: gains[choice] + 2 * uses[register] * (choice < 8))
        else:
            homeless.append(register)
    return {register: real[register] for register in uses if register in real}, homeless


def _renamed(step: Step, names: dict[int, int]) -> Step:
    writes = None if step.writes is None else names.get(step.writes, step.writes)
    return replace(step, writes=writes, reads=tuple(names.get(register, register) for register in step.reads))


def _through_the_stack(step: Step, slots: dict[int, int], reloads: Iterator[int]) -> Iterator[Step]:
    brief = {register: next(reloads) for register in dict.fromkeys(step.registers) if register in slots}
    for register in (register for register in brief if register in step.reads):
        yield Step(partial(_access_slot, True, slots[register]), brief[register])
    yield _renamed(step, brief)
    if step.writes in brief:
        yield Step(partial(_access_slot, False, slots[step.writes]), None, (brief[step.writes],))


def _access_slot(load: bool, slot: int, code: Assembler, register: int) -> None:
    code.access(load, WORD, register, SP, slot)
