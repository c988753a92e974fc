"""Chooses the machine steps for a kernel's expressions and conditions.

Each value goes to a new virtual register, and is used again for as long as it is known to hold.
"""

import ast
import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from cellwarden_hil.builder.linker.kernels import thumb
from cellwarden_hil.builder.linker.kernels.steps import (
    FIRST_VIRTUAL,
    LOST_IN_A_CALL,
    REGISTER_ARGUMENTS,
    Frame,
    Step,
)
from cellwarden_hil.builder.linker.kernels.subset import Item, Unsupported
from cellwarden_hil.builder.linker.kernels.thumb import LR, SP, WORD, Assembler, Label
from cellwarden_hil.builder.linker.lowering.folding import makes_calls, number

DIVISION = "//"  # among the entries: r0, r1 = divmod(r0, r1). It spoils only these, r12 and lr.

_OPERATIONS = {ast.Add: thumb.ADD, ast.Sub: thumb.SUB}
_OPERATIONS |= {ast.BitAnd: thumb.AND, ast.BitOr: thumb.ORR, ast.BitXor: thumb.EOR}
_SHIFTS = {ast.LShift: thumb.LSL, ast.RShift: thumb.ASR}
_CONDITIONS = {ast.Eq: thumb.EQ, ast.NotEq: thumb.NE, ast.Lt: thumb.LT, ast.LtE: thumb.LE}
_CONDITIONS |= {ast.Gt: thumb.GT, ast.GtE: thumb.GE}
_MEMORY = "[]"  # stands among the names of variables for all that pointers reach
_OFFSET_BYTES = 4096
_HIGH = 8  # a register to try an instruction with: what fits it fits all


class _Known(NamedTuple):
    register: int
    depends_on: frozenset[str]


class Expressions:
    def __init__(self, entries: Mapping[str, Label]) -> None:
        self.steps: list[Step] = []
        self.frame = Frame()
        self.assigning = ""  # the variable that the value is for, whose register a choice can start from
        self._entries = entries
        self._numbers = itertools.count(FIRST_VIRTUAL)
        self.variables: dict[str, int] = defaultdict(self.fresh)
        self._known: dict[str, _Known] | None = {}  # by expression; None where the code cannot be reached
        self._known_at: dict[Label, dict[str, _Known]] = {}

    def fresh(self) -> int:
        return next(self._numbers)

    def add(self, step: Step) -> None:
        if self._known is not None:
            self.steps.append(step)

    def compute(self, emit: Callable[..., object], *reads: int) -> int:
        self.add(Step(emit, out := self.fresh(), reads))
        return out

    def move(self, to: int, source: int) -> None:
        self.add(Step(Assembler.move, to, (source,)))

    def changed(self, name: str = _MEMORY) -> None:
        if self._known:
            self._known = {key: item for key, item in self._known.items() if name not in item.depends_on}

    def place(self, label: Label, of_a_loop: bool = False) -> None:
        """Nothing is known at a label that later code jumps back to."""
        self._note_way_to(label)
        self._known = {} if of_a_loop else self._known_at.get(label)
        self.add(Step(lambda code: code.place(label), label=label))

    def go_to(self, label: Label) -> None:
        self.add(Step(lambda code: code.branch(label), target=label, falls_through=False))
        self._note_way_to(label)
        self._known = None

    def _note_way_to(self, label: Label) -> None:
        if self._known is not None:
            others = self._known_at.get(label, self._known)
            self._known_at[label] = {
                key: item for key, item in others.items() if self._known.get(key) == item
            }

    def value(self, node: ast.expr) -> int:
        """The register that holds it, which must not be written."""
        if isinstance(node, ast.Name):
            return self.variables[node.id]
        if makes_calls(node) or number(node) in range(256):
            return self._work_out(node)
        key = ast.dump(node)
        if self._known and key in self._known:
            return self._known[key].register
        register = self._work_out(node)
        if self._known is not None:
            parts = (part for part in ast.walk(node) if isinstance(part, ast.Name | Item))
            self._known[key] = _Known(register, frozenset(getattr(part, "id", _MEMORY) for part in parts))
        return register

    def _work_out(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(int(constant)):
                return self.compute(lambda code, out: code.constant(out, constant))
            case Item():
                emit, reads = self._access(True, node)
                return self.compute(emit, *reads)
            case ast.BinOp(left, operation, right):
                return self._arithmetic(left, type(operation), right)
            case ast.UnaryOp(ast.USub(), operand):
                return self._arithmetic(ast.Constant(0), ast.Sub, operand)
            case ast.UnaryOp(ast.Invert(), operand):
                return self._arithmetic(operand, ast.BitXor, ast.Constant(-1))
            case ast.IfExp():
                return self._choice(node)
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                return self._choice(ast.IfExp(node, ast.Constant(1), ast.Constant(0)))
            case ast.BoolOp(junction, [*firsts, last]):
                out, end = self.fresh(), Label()
                for choice in firsts:
                    self.move(out, self.value(choice))
                    self._branch_on_zero(out, isinstance(junction, ast.And), end)
                self.move(out, self.value(last))
                self.place(end)
                return out
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, arguments)
        raise Unsupported

    def _choice(self, node: ast.IfExp) -> int:
        if (saturated := _saturation(node)) is not None:
            operand, bits = saturated
            return self.compute(
                lambda code, out, source: code.saturate(out, source, bits), self.value(operand)
            )
        out, otherwise, end = self.fresh(), Label(), Label()
        arms = [(False, node.orelse, node.body), (True, node.body, node.orelse)]
        for when, plain, other in arms[::-1] if getattr(node.body, "id", None) == self.assigning else arms:
            is_cheap = isinstance(plain, ast.Constant) and not isinstance(other, ast.Name)
            if is_cheap or isinstance(plain, ast.Name):
                self.move(out, self.value(plain))
                self.jump(node.test, when, end)
                self.move(out, self.value(other))
                break
        else:
            self.jump(node.test, False, otherwise)
            self.move(out, self.value(node.body))
            self.go_to(end)
            self.place(otherwise)
            self.move(out, self.value(node.orelse))
        self.place(end)
        return out

    def jump(self, test: ast.expr, when: bool, label: Label) -> None:
        """Go to `label` if the truth of `test` is `when`."""
        match test:
            case ast.Constant(constant):
                if bool(constant) == when:
                    self.go_to(label)
            case ast.UnaryOp(ast.Not(), operand):
                self.jump(operand, not when, label)
            case ast.BoolOp(junction, [*firsts, last]):
                deciding, end = isinstance(junction, ast.Or), Label()
                for choice in firsts:
                    self.jump(choice, deciding, label if deciding == when else end)
                self.jump(last, when, label)
                self.place(end)
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as relation], [ast.Constant(0)]):
                self._branch_on_zero(self.value(left), isinstance(relation, ast.Eq) == when, label)
            case ast.Compare(left, [relation], [right]):
                if type(relation) not in _CONDITIONS:
                    raise Unsupported
                self._compare(left, _CONDITIONS[type(relation)] ^ (not when), right, label)
            case _:
                self._branch_on_zero(self.value(test), not when, label)

    def _branch_on_zero(self, register: int, if_zero: bool, label: Label) -> None:
        self.add(
            Step(lambda code, at: code.branch_on_zero(at, if_zero, label), None, (register,), target=label)
        )
        self._note_way_to(label)

    def _compare(self, left: ast.expr, condition: int, right: ast.expr, label: Label) -> None:
        if number(left) is not None:
            left, condition, right = right, thumb.MIRRORED[condition], left
        constant = number(right)
        at_hand = ast.dump(right) in (self._known or ())
        if constant is None or at_hand or not Assembler().compare_constant(_HIGH, constant):
            reads: tuple[int, ...] = (self.value(left), self.value(right))
        else:
            reads = (self.value(left),)

        def emit(code: Assembler, first: int, second: int | None = None) -> None:
            if second is None:
                code.compare_constant(first, constant or 0)
            else:
                code.compare(first, second)
            code.branch(label, condition)

        self.add(Step(emit, None, reads, target=label))
        self._note_way_to(label)

    def store(self, register: int, item: Item) -> None:
        emit, reads = self._access(False, item)
        self.add(Step(emit, None, (register, *reads)))
        self.changed()

    def _access(self, load: bool, item: Item) -> tuple[Callable[..., object], tuple[int, ...]]:
        size, base = item.size, item.pointer
        match item.index:
            case ast.Constant(int(index)) if 0 <= index << size < _OFFSET_BYTES:
                pass
            case ast.BinOp(rest, ast.Add(), ast.Constant(int(index))) | ast.BinOp(
                ast.Constant(int(index)), ast.Add(), rest
            ) if 0 <= index << size < _OFFSET_BYTES:
                base = ast.BinOp(base, ast.Add(), ast.BinOp(rest, ast.LShift(), ast.Constant(size)))
            case _:
                reads = self.value(base), self.value(item.index)
                return lambda code, *registers: code.access_indexed(load, size, *registers), reads
        return lambda code, data, at: code.access(load, size, data, at, index), (self.value(base),)

    def _arithmetic(self, left: ast.expr, kind: type[ast.operator], right: ast.expr) -> int:
        operation = _OPERATIONS.get(kind)
        swaps = (
            isinstance(left, ast.Constant)
            or _shift_of(left)
            and not _shift_of(right)
            and isinstance(right, ast.Name)
        )
        if swaps and (operation is not None or kind is ast.Mult):
            left, right, operation = right, left, thumb.RSB if kind is ast.Sub else operation
        constant = number(right)
        if constant is not None and constant > 0 and constant.bit_count() == 1:
            if kind is ast.Mod:
                return self._operate(thumb.AND, left, ast.Constant(constant - 1))
            if kind in (ast.Mult, ast.FloorDiv):
                kind, constant = ast.LShift if kind is ast.Mult else ast.RShift, constant.bit_length() - 1
        if operation is not None:
            return self._operate(operation, left, right)
        first = self.value(left)
        if kind in _SHIFTS and constant is not None and 0 <= constant < 32:
            shift, by = _SHIFTS[kind], constant
            return self.compute(lambda code, out, source: code.shift_constant(shift, out, source, by), first)
        second = self.value(right)
        if kind in _SHIFTS:
            return self.compute(lambda code, *registers: code.shift(_SHIFTS[kind], *registers), first, second)
        if kind is ast.Mult:
            return self.compute(Assembler.multiply, first, second)
        if kind in (ast.FloorDiv, ast.Mod):
            return self._branch_and_link(DIVISION, [first, second], int(kind is ast.Mod), (0, 1, 12, LR))
        raise Unsupported

    def _operate(self, operation: int, left: ast.expr, right: ast.expr) -> int:
        first, constant = self.value(left), number(right)
        if constant is not None and Assembler().operate_constant(operation, _HIGH, _HIGH, constant):
            return self.compute(
                lambda code, *both: code.operate_constant(operation, *both, value=constant), first
            )
        shifted, shift, by = _shift_of(right) or (right, thumb.LSL, 0)
        return self.compute(
            lambda code, out, one, other: code.operate(operation, out, one, other, shift, by),
            first,
            self.value(shifted),
        )

    def _call(self, name: str, arguments: list[ast.expr]) -> int:
        # Constants come last, so that they can go straight to their places.
        values = {at: self.value(item) for at, item in enumerate(arguments) if number(item) is None}
        self.frame.words = max(self.frame.words, len(arguments) - REGISTER_ARGUMENTS)
        for slot, argument in enumerate(arguments[REGISTER_ARGUMENTS:]):
            source = values.get(slot + REGISTER_ARGUMENTS) or self.value(argument)
            self.add(
                Step(lambda code, data, at=slot: code.access(False, WORD, data, SP, at), None, (source,))
            )
        first = [values.get(at) or self.value(item) for at, item in enumerate(arguments[:REGISTER_ARGUMENTS])]
        result = self._branch_and_link(name, first, 0, LOST_IN_A_CALL)
        self._known = self._known and {}
        return result

    def _branch_and_link(self, name: str, arguments: list[int], result: int, spoils: tuple[int, ...]) -> int:
        for place, source in enumerate(arguments):
            self.move(place, source)
        entry = self._entries[name]
        self.add(Step(lambda code, *_: code.call(entry), result, tuple(range(len(arguments))), spoils))
        self.move(out := self.fresh(), result)
        return out


def _shift_of(node: ast.expr) -> tuple[ast.expr, int, int] | None:
    """What is shifted, how and how far, if an instruction can do that to its second operand."""
    match node:
        case ast.BinOp(shifted, ast.LShift() | ast.RShift() as shift, ast.Constant(int(by))) if 0 < by < 32:
            return shifted, _SHIFTS[type(shift)], by
    return None


def _saturation(node: ast.IfExp) -> tuple[ast.expr, int] | None:
    """The value and the bits, sign included, if this is what `fixed_point.saturate` is inlined as."""
    match node:
        case ast.IfExp(ast.BinOp(_, ast.RShift(), ast.Constant(int(bits))), _, ast.Name(name)) if (
            1 < bits < 32
        ):
            half = 1 << bits - 1
            form = ast.parse(f"x >> 31 ^ {half - 1} if x + {half} >> {bits} else x", mode="eval").body
            if ast.dump(node) == ast.dump(form).replace("'x'", repr(name)):
                return node.orelse, bits
    return None
