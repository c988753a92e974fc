"""Machine code for a kernel's expressions and conditions.

Variables live in r4 to r11, or on the stack. A value at nesting `depth` is worked out in temporary number
`depth`, and may use only the temporaries after it. lr is scratch within one step.
"""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.linker.kernels import thumb
from cellwarden_hil.builder.linker.kernels.subset import Item, Kernel, Unsupported
from cellwarden_hil.builder.linker.kernels.thumb import LR, SP, Assembler, Label

_TEMPORARIES = (0, 1, 2, 3, 12)
_VARIABLE_REGISTERS = range(4, 12)
_OPERATIONS = {ast.Add: thumb.ADD, ast.Sub: thumb.SUB}
_OPERATIONS |= {ast.BitAnd: thumb.AND, ast.BitOr: thumb.ORR, ast.BitXor: thumb.EOR}
_SHIFTS = {ast.LShift: thumb.LSL, ast.RShift: thumb.ASR}
_CONDITIONS = {ast.Eq: thumb.EQ, ast.NotEq: thumb.NE, ast.Lt: thumb.LT, ast.LtE: thumb.LE}
_CONDITIONS |= {ast.Gt: thumb.GT, ast.GtE: thumb.GE}
_WORD = 2


def _temporary(depth: int) -> int:
    if depth >= len(_TEMPORARIES):
        raise Unsupported("an expression nests too deeply, so give a part of it a name")
    return _TEMPORARIES[depth]


def _calls(node: ast.AST) -> list[ast.Call]:
    return [part for part in ast.walk(node) if isinstance(part, ast.Call)]


def _height(node: ast.AST) -> int:
    return 1 + max(
        (_height(part) for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)), default=0
    )


class Expressions:
    """A frame is the arguments of its calls, the temporaries that they interrupt, then stacked variables.
    The function's own arguments lie above it, at the bottom of its caller's."""

    def __init__(self, kernel: Kernel, code: Assembler, entries: Mapping[str, Label]) -> None:
        self.kernel, self.code, self.entries = kernel, code, entries
        self.registers = dict(zip(kernel.variables, _VARIABLE_REGISTERS, strict=False))
        calls = [call for statement in kernel.body for call in _calls(statement)]
        self._interrupted = max((len(call.args) for call in calls), default=0)
        first = self._interrupted + len(_TEMPORARIES) * bool(calls)
        stacked = [name for name in kernel.variables if name not in (*self.registers, *kernel.parameters)]
        self.frame_words = first + len(stacked)
        if self.frame_words > 127:
            raise Unsupported("it has too many variables")
        self.slots = {name: first + at for at, name in enumerate(stacked)}
        above = self.frame_words + len(self.registers) + 1
        self.slots |= {name: above + at for at, name in enumerate(kernel.parameters)}

    def value(self, node: ast.expr, depth: int = 0, into: int | None = None) -> int:
        """The register that holds the value. `into`, if given, is written only by the last step."""
        if isinstance(node, ast.Name) and node.id in self.registers:
            self.code.move(self.registers[node.id] if into is None else into, self.registers[node.id])
            return self.registers[node.id] if into is None else into
        code, out = self.code, _temporary(depth) if into is None else into
        match node:
            case ast.Constant(int(number)):
                code.constant(out, number)
            case ast.Name(name):
                code.access(True, _WORD, out, SP, self.slots[name])
            case Item():
                self.access(True, out, node, depth)
            case ast.BinOp():
                self._arithmetic(node, depth, out)
            case ast.UnaryOp(ast.USub(), operand):
                code.operate_constant(thumb.RSB, out, self.value(operand, depth), 0)
            case ast.UnaryOp(ast.Invert(), operand):
                self._arithmetic(ast.BinOp(operand, ast.BitXor(), ast.Constant(-1)), depth, out)
            case ast.IfExp(test, body, orelse):
                otherwise, end = Label(), Label()
                self.jump(test, False, otherwise, depth)
                self.value(body, depth, out)
                code.branch(end)
                code.place(otherwise)
                self.value(orelse, depth, out)
                code.place(end)
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                self.value(ast.IfExp(node, ast.Constant(1), ast.Constant(0)), depth, out)
            case ast.BoolOp(operator, [*firsts, last]):
                held, end = _temporary(depth), Label()
                for choice in firsts:
                    code.compare_constant(self.value(choice, depth, held), 0)
                    code.branch(end, thumb.NE if isinstance(operator, ast.Or) else thumb.EQ)
                self.value(last, depth, held)
                code.place(end)
                code.move(out, held)
            case ast.Call(ast.Name(name), arguments) if sum(bool(_calls(item)) for item in arguments) < 2:
                self._call(name, arguments, depth, out)
            case _:
                raise Unsupported
        return out

    def jump(self, test: ast.expr, when: bool, label: Label, depth: int = 0) -> None:
        """Go to `label` if the truth of `test` is `when`."""
        match test:
            case ast.Constant(number):
                if bool(number) == when:
                    self.code.branch(label)
            case ast.UnaryOp(ast.Not(), operand):
                self.jump(operand, not when, label, depth)
            case ast.BoolOp(operator, [*firsts, last]):
                deciding, end = isinstance(operator, ast.Or), Label()
                for choice in firsts:
                    self.jump(choice, deciding, label if deciding == when else end, depth)
                self.jump(last, when, label, depth)
                self.code.place(end)
            case ast.Compare(left, [operator], [right]):
                if type(operator) not in _CONDITIONS:
                    raise Unsupported
                if isinstance(right, ast.Constant) and isinstance(right.value, int):
                    first = self.value(left, depth)
                    if not self.code.compare_constant(first, right.value):
                        self.code.compare(first, self.value(right, depth, LR))
                else:
                    self.code.compare(*self._both(left, right, depth))
                self.code.branch(label, _CONDITIONS[type(operator)] ^ (not when))
            case _:
                self.jump(ast.Compare(test, [ast.NotEq()], [ast.Constant(0)]), when, label, depth)

    def access(self, load: bool, register: int, item: Item, depth: int) -> None:
        size = item.size
        match item.index:
            case ast.Constant(int(index)) if 0 <= index << size < 4096:
                self.code.access(load, size, register, self.value(item.pointer, depth), index)
            case ast.BinOp(rest, ast.Add(), ast.Constant(int(index))) | ast.BinOp(
                ast.Constant(int(index)), ast.Add(), rest
            ) if 0 <= index << size < 4096:
                base, offset = self._both(item.pointer, rest, depth)
                self.code.operate(thumb.ADD, _temporary(depth), base, offset, thumb.LSL, size)
                self.code.access(load, size, register, _temporary(depth), index)
            case _:
                self.code.access_indexed(load, size, register, *self._both(item.pointer, item.index, depth))

    def _both(self, left: ast.expr, right: ast.expr, depth: int) -> tuple[int, int]:
        """The deeper side first, which needs fewer temporaries, unless a call could notice the order."""
        swap = _height(right) > _height(left) and not _calls(left) and not _calls(right)
        first = self.value(right if swap else left, depth)
        second = self.value(left if swap else right, depth + (first in _TEMPORARIES))
        return (second, first) if swap else (first, second)

    def _arithmetic(self, node: ast.BinOp, depth: int, out: int) -> None:
        code, kind, left, right = self.code, type(node.op), node.left, node.right
        operation = _OPERATIONS.get(kind)
        if isinstance(left, ast.Constant) and (operation is not None or kind is ast.Mult):
            left, right, operation = right, left, thumb.RSB if kind is ast.Sub else operation
        number = right.value if isinstance(right, ast.Constant) and isinstance(right.value, int) else None
        if kind in (ast.Mult, ast.FloorDiv) and number is not None and number > 0 and number.bit_count() == 1:
            kind, number = ast.LShift if kind is ast.Mult else ast.RShift, number.bit_length() - 1
        match right:
            case ast.BinOp(shifted, ast.LShift() | ast.RShift() as shift, ast.Constant(int(by))) if (
                operation is not None and 0 < by < 32
            ):
                code.operate(operation, out, *self._both(left, shifted, depth), _SHIFTS[type(shift)], by)
                return
        if operation is not None and number is not None:
            first = self.value(left, depth)
            if not code.operate_constant(operation, out, first, number):
                code.operate(operation, out, first, self.value(right, depth, LR))
        elif operation is not None:
            code.operate(operation, out, *self._both(left, right, depth))
        elif kind in _SHIFTS and number is not None and 0 <= number < 32:
            code.shift_constant(_SHIFTS[kind], out, self.value(left, depth), number)
        elif kind in _SHIFTS:
            code.shift(_SHIFTS[kind], out, *self._both(left, right, depth))
        elif kind is ast.Mult:
            code.multiply(out, *self._both(left, right, depth))
        elif kind in (ast.FloorDiv, ast.Mod):
            self._divide(kind is ast.Mod, left, right, depth, out)
        else:
            raise Unsupported

    def _divide(self, modulo: bool, left: ast.expr, right: ast.expr, depth: int, out: int) -> None:
        """The processor rounds towards zero and Python rounds down. They differ when the remainder is not
        zero and has not the divisor's sign."""
        code = self.code
        dividend, divisor = self._both(left, right, depth)
        remainder = _temporary(depth + (divisor == _temporary(depth)))
        code.divide(LR, remainder, dividend, divisor)
        if (
            not modulo
            and isinstance(right, ast.Constant)
            and isinstance(right.value, int)
            and right.value > 0
        ):
            code.operate(thumb.ADD, out, LR, remainder, thumb.ASR, 31)
            return
        done = Label()
        code.compare_constant(remainder, 0)
        code.branch(done, thumb.EQ)
        code.emit(0xEA90 | remainder, 0x0F00 | divisor)  # TEQ: negative if their signs differ
        code.branch(done, thumb.PL)
        if modulo:
            code.operate(thumb.ADD, remainder, remainder, divisor)
        else:
            code.operate_constant(thumb.SUB, LR, LR, 1)
        code.place(done)
        code.move(out, remainder if modulo else LR)

    def _call(self, name: str, arguments: list[ast.expr], depth: int, out: int) -> None:
        # An argument that makes a call of its own goes first, or that call would overwrite the others.
        for at, argument in sorted(enumerate(arguments), key=lambda item: not _calls(item[1])):
            self.code.access(False, _WORD, self.value(argument, depth), SP, at)
        for at in range(depth):
            self.code.access(False, _WORD, _TEMPORARIES[at], SP, self._interrupted + at)
        self.code.call(self.entries[name])
        self.code.move(_temporary(depth), 0)
        for at in range(depth):
            self.code.access(True, _WORD, _TEMPORARIES[at], SP, self._interrupted + at)
        self.code.move(out, _temporary(depth))
