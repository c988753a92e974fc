"""The few Thumb-2 instructions that kernels need, each in its shortest form (ARMv7-M manual, chapter A7).

The short forms change the flags, so a comparison must be used at once.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

SP, LR = 13, 14
AND, BIC, ORR, ORN, EOR, ADD, SUB, RSB = 0, 1, 2, 3, 4, 8, 13, 14
LSL, ASR = 0, 2
# A condition's opposite is itself ^ 1, and its mirror holds when the operands change places.
EQ, NE, CS, PL, GE, LT, GT, LE, ALWAYS = 0, 1, 2, 5, 10, 11, 12, 13, 14
MIRRORED = {EQ: EQ, NE: NE, GE: LE, LE: GE, LT: GT, GT: LT}
WORD = 2  # the size of an item, as a power of two

_NO_REGISTER = 15
_CALL = -1
_UNSIGNED_EXTEND = {0xFF: 0xB2C0, 0xFFFF: 0xB280}
_SHORT_LOGIC = {AND: 0, EOR: 1, ORR: 12}


class Label:
    address = 0


class _Branch(NamedTuple):
    condition: int
    label: Label
    tested: int | None = None  # a low register to compare with zero first


class _Instruction(NamedTuple):
    halfwords: tuple[int, ...]


_Item = _Instruction | _Branch | Label
_NOTHING = _Instruction((0xBF00,))  # NOP
_HEAP_BLOCKS = range(0x20000000, 0x20020000, 16)


def _low(*registers: int) -> bool:
    return max(registers) < 8


def _rotated_byte(value: int) -> int | None:
    """The 12-bit field for a constant that is one byte, shifted."""
    value &= 0xFFFFFFFF
    shift = max(value.bit_length() - 8, 0)
    if not shift:
        return value
    return (32 - shift) << 7 | value >> shift & 127 if value >> shift << shift == value else None


class Assembler:
    def __init__(self) -> None:
        self._items: list[_Item] = []

    def __len__(self) -> int:
        """In halfwords, if every branch is short."""
        return sum(len(_encode(item, 0, 1)) if not isinstance(item, _Branch) else 1 for item in self._items)

    def emit(self, *halfwords: int) -> None:
        if halfwords:
            self._items.append(_Instruction(halfwords))

    def extend(self, other: "Assembler") -> None:
        self._items += other._items

    def place(self, label: Label) -> None:
        """A jump to here from just before is dropped, and a branch over a jump becomes one branch."""
        items = self._items
        at = len(items)
        while at and isinstance(items[at - 1], Label):
            at -= 1
        match items[max(at - 2, 0) : at]:
            case [*_, _Branch(condition, target, None)] if condition == ALWAYS and target is label:
                del items[at - 1]
            case [_Branch(first, over, tested), _Branch(second, target)] if (
                over is label and 0 <= first < ALWAYS == second
            ):
                items[at - 2 : at] = [_Branch(first ^ 1, target, tested)]
        items.append(label)

    def branch(self, label: Label, condition: int = ALWAYS) -> None:
        self._items.append(_Branch(condition, label))

    def branch_on_zero(self, rn: int, if_zero: bool, label: Label) -> None:
        if not _low(rn):
            self.compare_constant(rn, 0)
        self._items.append(_Branch(EQ if if_zero else NE, label, rn if _low(rn) else None))

    def call(self, label: Label) -> None:
        self._items.append(_Branch(_CALL, label))

    def finish(self) -> bytes:
        """The code, with no word in it that could pass for a heap address. Labels then hold their addresses.

        The collector reads the code as it does data, and would keep whatever such a word points at.
        """
        while True:
            parts = self._encoded()
            halves = [(at, half) for at, part in enumerate(parts) for half in part]
            words = zip(halves[::2], halves[1::2], strict=False)
            false = next((at for (_, low), (at, high) in words if high << 16 | low in _HEAP_BLOCKS), None)
            if false is None:
                return struct.pack(f"<{len(halves)}H", *(half for _, half in halves))
            self._items.insert(false, _NOTHING)

    def _encoded(self) -> list[tuple[int, ...]]:
        """Each item's halfwords. Branches start short, and grow until all reach."""
        sizes = [0 if isinstance(item, Label) else 1 for item in self._items]
        while True:
            addresses, address = [], 0
            for item, size in zip(self._items, sizes, strict=True):
                addresses.append(address)
                if isinstance(item, Label):
                    item.address = address
                address += 2 * size
            parts = [_encode(*given) for given in zip(self._items, addresses, sizes, strict=True)]
            if sizes == (sizes := [len(part) for part in parts]):
                return parts

    def _with_field(self, first: int, rd: int, field: int) -> None:
        self.emit(first | field >> 11 << 10, (field >> 8 & 7) << 12 | rd << 8 | field & 255)

    def move(self, rd: int, rm: int) -> None:
        if rd != rm:
            self.emit(0x4600 | rd >> 3 << 7 | rm << 3 | rd & 7)

    def constant(self, rd: int, value: int) -> None:
        if _low(rd) and 0 <= value < 256:
            self.emit(0x2000 | rd << 8 | value)
        elif self.operate_constant(ORR, rd, _NO_REGISTER, value):
            return
        elif _low(rd) and -0x10000 < value < 0:
            self.constant(rd, -value)
            self.operate_constant(RSB, rd, rd, 0)
        else:
            for opcode, half in ((0xF240, value & 0xFFFF), (0xF2C0, value >> 16 & 0xFFFF)):
                if half or opcode == 0xF240:
                    self._with_field(opcode | half >> 12, rd, half & 0xFFF)

    def operate(self, operation: int, rd: int, rn: int, rm: int, shift: int = LSL, by: int = 0) -> None:
        """rd = rn `operation` (rm shifted)."""
        if operation == RSB and not by:
            operation, rn, rm = SUB, rm, rn
        other = rm if rd == rn else rn if rd == rm else None
        if not by and operation in (ADD, SUB) and _low(rd, rn, rm):
            self.emit((0x1800 if operation == ADD else 0x1A00) | rm << 6 | rn << 3 | rd)
        elif not by and operation == ADD and other is not None and SP not in (rn, rm):
            self.emit(0x4400 | rd >> 3 << 7 | other << 3 | rd & 7)
        elif not by and operation in _SHORT_LOGIC and other is not None and _low(rd, other):
            self.emit(0x4000 | _SHORT_LOGIC[operation] << 6 | other << 3 | rd)
        else:
            self.emit(0xEA00 | operation << 5 | rn, by >> 2 << 12 | rd << 8 | (by & 3) << 6 | shift << 4 | rm)

    def operate_constant(self, operation: int, rd: int, rn: int, value: int) -> bool:
        """rd = rn `operation` value, if one instruction can do it."""
        if operation in (ADD, SUB) and value < 0:
            operation, value = ADD + SUB - operation, -value
        minus = operation == SUB
        adding = minus or operation == ADD
        if adding and _low(rd, rn) and value < 8:
            self.emit(0x1C00 | minus << 9 | value << 6 | rn << 3 | rd)
        elif adding and rd == rn and _low(rd) and value < 256:
            self.emit(0x3000 | minus << 11 | rd << 8 | value)
        elif operation == RSB and value == 0 and _low(rd, rn):
            self.emit(0x4240 | rn << 3 | rd)
        elif operation == AND and value in _UNSIGNED_EXTEND and _low(rd, rn):
            self.emit(_UNSIGNED_EXTEND[value] | rn << 3 | rd)
        elif adding and value < 4096:
            self._with_field((0xF2A0 if minus else 0xF200) | rn, rd, value)
        elif (field := _rotated_byte(value)) is not None:
            self._with_field(0xF000 | operation << 5 | rn, rd, field)
        elif operation in (AND, ORR) and (field := _rotated_byte(~value)) is not None:
            self._with_field(0xF000 | (BIC if operation == AND else ORN) << 5 | rn, rd, field)
        elif operation == AND and value > 0 and not value & value + 1:
            self.emit(0xF3C0 | rn, rd << 8 | value.bit_length() - 1)  # UBFX
        else:
            return False
        return True

    def shift(self, kind: int, rd: int, rn: int, rm: int) -> None:
        if rd == rn and _low(rd, rm):
            self.emit((0x4080 if kind == LSL else 0x4100) | rm << 3 | rd)
        else:
            self.emit(0xFA00 | kind << 5 | rn, 0xF000 | rd << 8 | rm)

    def shift_constant(self, kind: int, rd: int, rm: int, by: int) -> None:
        if not by:
            self.move(rd, rm)
        elif _low(rd, rm):
            self.emit(kind << 11 | by << 6 | rm << 3 | rd)
        else:
            self.operate(ORR, rd, _NO_REGISTER, rm, kind, by)

    def multiply(self, rd: int, rn: int, rm: int) -> None:
        if _low(rn, rm) and rd in (rn, rm):
            self.emit(0x4340 | (rn + rm - rd) << 3 | rd)
        else:
            self.emit(0xFB00 | rn, 0xF000 | rd << 8 | rm)

    def saturate(self, rd: int, rn: int, bits: int) -> None:
        """To what fits in a signed number of so many bits."""
        self.emit(0xF300 | rn, rd << 8 | bits - 1)

    def divide(self, quotient: int, remainder: int, rn: int, rm: int) -> None:
        """Rounding towards zero. `quotient` must be neither operand."""
        self.emit(0xFB90 | rn, 0xF0F0 | quotient << 8 | rm)
        self.emit(0xFB00 | quotient, rn << 12 | remainder << 8 | 0x10 | rm)

    def compare(self, rn: int, rm: int) -> None:
        self.emit(0x4280 | rm << 3 | rn if _low(rn, rm) else 0x4500 | rn >> 3 << 7 | rm << 3 | rn & 7)

    def compare_constant(self, rn: int, value: int) -> bool:
        if _low(rn) and 0 <= value < 256:
            self.emit(0x2800 | rn << 8 | value)
        elif (field := _rotated_byte(abs(value))) is not None and value != -(2**31):
            self._with_field(0xF010 | (ADD if value < 0 else SUB) << 5 | rn, _NO_REGISTER, field)
        else:
            return False
        return True

    def access(self, load: bool, size: int, rt: int, rn: int, index: int) -> None:
        """Load or store item `index`, of 2^size bytes, within 4,096 bytes after rn."""
        if rn == SP and _low(rt) and index < 256:
            self.emit(0x9000 | load << 11 | rt << 8 | index)
        elif _low(rt, rn) and index < 32:
            self.emit((0x7000, 0x8000, 0x6000)[size] | load << 11 | index << 6 | rn << 3 | rt)
        else:
            self.emit(0xF880 | size << 5 | load << 4 | rn, rt << 12 | index << size)

    def access_indexed(self, load: bool, size: int, rt: int, rn: int, rm: int) -> None:
        if size == 0 and _low(rt, rn, rm):
            self.emit(0x5400 | load << 11 | rm << 6 | rn << 3 | rt)
        else:
            self.emit(0xF800 | size << 5 | load << 4 | rn, rt << 12 | size << 4 | rm)

    def enter(self, saved: Sequence[int], words: int) -> None:
        mask = sum(1 << register for register in saved)
        self.emit(*((0xB500 | mask,) if mask < 256 else (0xE92D, 0x4000 | mask)))
        self.emit(*((0xB080 | words,) if words else ()))

    def leave(self, saved: Sequence[int], words: int) -> None:
        mask = sum(1 << register for register in saved)
        self.emit(*((0xB000 | words,) if words else ()))
        self.emit(*((0xBD00 | mask,) if mask < 256 else (0xE8BD, 0x8000 | mask)))

    def call_register(self, rm: int) -> None:
        self.emit(0x4780 | rm << 3)


def _encode(item: _Item, address: int, size: int) -> tuple[int, ...]:
    """In `size` halfwords, or in more if it does not reach."""
    if not isinstance(item, _Branch):
        return () if isinstance(item, Label) else item.halfwords
    condition, label, tested = item
    steps = (label.address - address - 4) // 2
    if tested is not None:
        if size == 1 and 0 <= steps < 64:
            return (0xB100 | (condition == NE) << 11 | steps >> 5 << 9 | (steps & 31) << 3 | tested,)
        return 0x2800 | tested << 8, *_encode(_Branch(condition, label), address + 2, max(size - 1, 1))
    if size == 1 and condition == ALWAYS and -1024 <= steps < 1024:
        return (0xE000 | steps & 0x7FF,)
    if size == 1 and 0 <= condition < ALWAYS and -128 <= steps < 128:
        return (0xD000 | condition << 8 | steps & 255,)
    if condition in (ALWAYS, _CALL):
        return 0xF000 | steps >> 11 & 0x7FF, (0xF800 if condition == _CALL else 0xB800) | steps & 0x7FF
    back = steps < 0
    return 0xF000 | back << 10 | condition << 6 | steps >> 11 & 63, 0x8000 | back * 0x2800 | steps & 0x7FF
