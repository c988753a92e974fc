"""Machine code for a kernel's statements, and for the way into the kernels from Python."""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.linker.kernels import thumb
from cellwarden_hil.builder.linker.kernels.expressions import Expressions
from cellwarden_hil.builder.linker.kernels.subset import MAX_ARGUMENTS, Item, Kernel, Unsupported
from cellwarden_hil.builder.linker.kernels.thumb import SP, Assembler, Label

TABLE_WORD = 1  # where the loader is to put the address of MicroPython's table of helpers

# From the native interface of .mpy 6.3 (py/nativeglue.h): places in that table, and codes for types.
_NONE, TO_NATIVE, TO_OBJECT = 0, 3, 4
TYPE_CODES = {"object": 0, "bool": 1, "int": 2}
POINTER_TYPE = 4  # takes a buffer's address, or any integer's value
_WORD = 2
_ENTRY_BASE = 4


def selector(entry: Label, kernel: Kernel) -> int:
    """What Python passes ahead of a kernel's own arguments."""
    return (entry.address - _ENTRY_BASE + 1) << 2 | TYPE_CODES[kernel.returns]


def write_dispatcher(code: Assembler) -> None:
    """A native function (self, count, keywords, arguments): it unboxes, calls a kernel, and boxes."""
    arguments, count, base, table = saved = [4, 5, 6, 7]
    frame_words = MAX_ARGUMENTS + 1  # with five registers saved, the stack stays aligned to 8 bytes
    start, next_argument, unboxed, run, box = (Label() for _ in range(5))
    code.move(12, 15)  # the program counter reads as _ENTRY_BASE, the table word's address
    code.branch(start)
    code.emit(0, 0)
    code.place(start)
    code.enter(saved, frame_words)
    for register, source in ((arguments, 3), (count, 1), (base, 12)):
        code.move(register, source)
    code.access(True, _WORD, table, base, 0)

    code.place(next_argument)
    code.operate_constant(thumb.SUB, count, count, 1)
    code.branch(run, thumb.EQ)
    code.access_indexed(True, _WORD, 1, arguments, count)
    code.shift_constant(thumb.ASR, 0, 1, 1)
    code.branch(unboxed, thumb.CS)  # a small integer is twice its value, plus one
    code.move(0, 1)
    code.constant(1, POINTER_TYPE)
    code.access(True, _WORD, 2, table, TO_NATIVE)
    code.call_register(2)
    code.place(unboxed)
    code.operate_constant(thumb.SUB, 1, count, 1)
    code.access_indexed(False, _WORD, 0, SP, 1)
    code.branch(next_argument)

    code.place(run)
    code.access(True, _WORD, count, arguments, 0)
    code.operate(thumb.ADD, 0, base, count, thumb.ASR, 3)
    code.call_register(0)
    code.shift_constant(thumb.ASR, 1, count, 1)
    code.operate_constant(thumb.AND, 1, 1, 3)
    code.compare_constant(1, TYPE_CODES["object"])
    code.branch(box, thumb.NE)
    code.access(True, _WORD, 0, table, _NONE)
    code.place(box)
    code.access(True, _WORD, 2, table, TO_OBJECT)
    code.call_register(2)
    code.leave(saved, frame_words)


def write_function(kernel: Kernel, code: Assembler, entries: Mapping[str, Label]) -> None:
    _Statements(kernel, code, entries).write()


class _Statements(Expressions):
    def write(self) -> None:
        saved = list(self.registers.values())
        self._end = Label()
        self._loops: list[tuple[Label, Label]] = []
        self.code.enter(saved, self.frame_words)
        for name in self.kernel.parameters:
            if name in self.registers:
                self.code.access(True, _WORD, self.registers[name], SP, self.slots[name])
        self._block(self.kernel.body)
        if self.kernel.returns != "object" and not isinstance(self.kernel.body[-1], ast.Return):
            self.code.constant(0, 0)
        self.code.place(self._end)
        self.code.leave(saved, self.frame_words)

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        code, top, test_again, end = self.code, Label(), Label(), Label()
        match node:
            case ast.Assign([ast.Name(name)], value) if name in self.registers:
                self.value(value, 0, self.registers[name])
            case ast.Assign(targets, value):
                register = self.value(value, 0, 0 if len(targets) > 1 else None)
                for target in targets:
                    self._store(register, target)
            case ast.If(test, body, orelse):
                self.jump(test, False, top)
                self._block(body)
                if orelse:
                    code.branch(end)
                code.place(top)
                self._block(orelse)
            case ast.While(test, body, []):
                self._loops.append((test_again, end))
                code.branch(test_again)
                code.place(top)
                self._block(body)
                code.place(test_again)
                self.jump(test, True, top)
                self._loops.pop()
            case ast.Break() | ast.Continue():
                code.branch(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return(value):
                if value:
                    self.value(value, 0, 0)
                if node is not self.kernel.body[-1]:
                    code.branch(self._end)
            case ast.Expr(value):
                self.value(value)
            case ast.Pass():
                pass
            case _:
                raise Unsupported
        code.place(end)

    def _store(self, register: int, target: ast.expr) -> None:
        match target:
            case ast.Name(name) if name in self.registers:
                self.code.move(self.registers[name], register)
            case ast.Name(name):
                self.code.access(False, _WORD, register, SP, self.slots[name])
            case Item():
                self.access(False, register, target, 1 if register == 0 else 0)
            case _:
                raise Unsupported
