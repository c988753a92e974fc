"""Machine code for a kernel's statements, for division, and for the way into the kernels from Python."""

import ast
from collections.abc import Mapping
from functools import partial

from cellwarden_hil.builder.linker.kernels import thumb
from cellwarden_hil.builder.linker.kernels.allocation import allocate
from cellwarden_hil.builder.linker.kernels.expressions import Expressions
from cellwarden_hil.builder.linker.kernels.steps import REGISTER_ARGUMENTS, Step
from cellwarden_hil.builder.linker.kernels.subset import MAX_ARGUMENTS, Item, Kernel, Unsupported
from cellwarden_hil.builder.linker.kernels.thumb import LR, SP, WORD, Assembler, Label
from cellwarden_hil.builder.linker.lowering.folding import number

TABLE_WORD = 1  # where the loader is to put the address of MicroPython's table of helpers

# From the native interface of .mpy 6.3 (py/nativeglue.h): places in that table, and codes for types.
_NONE, TO_NATIVE, TO_OBJECT = 0, 3, 4
TYPE_CODES = {"object": 0, "bool": 1, "int": 2}
POINTER_TYPE = 4  # takes a buffer's address, or any integer's value
_ENTRY_BASE = 4
_WAYS_TO_ALLOCATE = (0.3, 1.0)  # none is best for every kernel
_MOST_FRAME_WORDS = 127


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
    code.access(True, WORD, table, base, 0)

    code.place(next_argument)
    code.operate_constant(thumb.SUB, count, count, 1)
    code.branch(run, thumb.EQ)
    code.access_indexed(True, WORD, 1, arguments, count)
    code.shift_constant(thumb.ASR, 0, 1, 1)
    code.branch(unboxed, thumb.CS)  # a small integer is twice its value, plus one
    code.move(0, 1)
    code.constant(1, POINTER_TYPE)
    code.access(True, WORD, 2, table, TO_NATIVE)
    code.call_register(2)
    code.place(unboxed)
    code.operate_constant(thumb.SUB, 1, count, 1)
    code.access_indexed(False, WORD, 0, SP, 1)
    code.branch(next_argument)

    code.place(run)
    code.access(True, WORD, count, arguments, 0)
    code.operate(thumb.ADD, base, base, count, thumb.ASR, 3)
    code.emit(0xBC0F)  # POP {r0-r3}: the first arguments
    code.call_register(base)
    code.shift_constant(thumb.ASR, 1, count, 1)
    code.operate_constant(thumb.AND, 1, 1, 3)
    code.compare_constant(1, TYPE_CODES["object"])
    code.branch(box, thumb.NE)
    code.access(True, WORD, 0, table, _NONE)
    code.place(box)
    code.access(True, WORD, 2, table, TO_OBJECT)
    code.call_register(2)
    code.leave(saved, frame_words - REGISTER_ARGUMENTS)


def write_division(code: Assembler) -> None:
    """r0, r1 = divmod(r0, r1). The processor rounds towards zero and Python rounds down: they differ when
    the remainder is not zero and has not the divisor's sign."""
    done = Label()
    code.divide(12, 0, 0, 1)
    code.branch_on_zero(0, True, done)
    code.emit(0xEA90, 0x0F01)  # TEQ r0, r1: negative if their signs differ
    code.branch(done, thumb.PL)
    code.operate_constant(thumb.SUB, 12, 12, 1)
    code.operate(thumb.ADD, 0, 0, 1)
    code.place(done)
    code.move(1, 0)
    code.move(0, 12)
    code.emit(0x4700 | LR << 3)  # BX lr


def compile_function(kernel: Kernel, entries: Mapping[str, Label]) -> Assembler:
    chosen = _Statements(kernel, entries)
    frame, outgoing_words = chosen.frame, chosen.frame.words
    versions = []
    for way in _WAYS_TO_ALLOCATE:
        frame.words = outgoing_words
        steps = allocate(chosen.steps, frame, way)
        if frame.words > _MOST_FRAME_WORDS:
            raise Unsupported("it has too many variables")
        code = Assembler()
        code.enter(frame.saved, frame.words)
        for step in steps:
            step.emit(code, *step.registers)
        code.leave(frame.saved, frame.words)
        versions.append(code)
    return min(versions, key=len)


class _Statements(Expressions):
    def __init__(self, kernel: Kernel, entries: Mapping[str, Label]) -> None:
        super().__init__(entries)
        self._end = Label()
        self._loops: list[tuple[Label, Label]] = []  # where `continue` and `break` go
        for at, name in enumerate(kernel.parameters):
            if at < REGISTER_ARGUMENTS:
                self.move(self.variables[name], at)
            else:
                self.add(Step(partial(self._load_argument, at), self.variables[name]))
        has_result = kernel.returns != "object"
        self._block([*kernel.body, ast.Return(ast.Constant(0) if has_result else None)])
        self.place(self._end)
        self.add(Step(lambda *_: None, None, (0,) * has_result))  # the caller reads it

    def _load_argument(self, at: int, code: Assembler, out: int) -> None:
        code.access(True, WORD, out, SP, self.frame.argument_slot(at))

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                self.assigning = getattr(targets[0], "id", "")
                register = self.value(value)
                for target in targets:
                    self._assign(target, register)
            case ast.If(test, body, orelse):
                otherwise, end = Label(), Label()
                self.jump(test, False, otherwise)
                self._block(body)
                self.go_to(end)
                self.place(otherwise)
                self._block(orelse)
                self.place(end)
            case ast.While(test, body, []):
                self._loop(test, body, [], may_skip=True)
            case ast.For(ast.Name() as variable, ast.Tuple([start, stop, step]), body):
                self._count(variable, start, stop, step, body)
            case ast.Break() | ast.Continue():
                self.go_to(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return(result):
                if result:
                    self.move(0, self.value(result))
                self.go_to(self._end)
            case ast.Expr(value):
                self.value(value)
            case ast.Pass():
                pass
            case _:
                raise Unsupported

    def _assign(self, target: ast.expr, register: int) -> None:
        if isinstance(target, Item):
            self.store(register, target)
        elif isinstance(target, ast.Name):
            self.move(self.variables[target.id], register)
            self.changed(target.id)
        else:
            raise Unsupported

    def _count(
        self, variable: ast.Name, start: ast.expr, stop: ast.expr, step: ast.expr, body: list[ast.stmt]
    ) -> None:
        counter, end = (ast.Name(f"loop {self.fresh()}") for _ in range(2))
        first, last, stride = number(start), number(stop), number(step) or 1
        self._assign(counter, self.value(start))
        if last is None:
            self._assign(end, self.value(stop))
        test = ast.Compare(counter, [ast.Lt() if stride > 0 else ast.Gt()], [end if last is None else stop])
        advance = ast.Assign([counter], ast.BinOp(counter, ast.Add(), step))
        may_skip = first is None or last is None or not range(first, last, stride)
        self._loop(test, [ast.Assign([variable], counter), *body], [advance], may_skip)

    def _loop(self, test: ast.expr, body: list[ast.stmt], advance: list[ast.stmt], may_skip: bool) -> None:
        top, next_turn, testing, end = (Label() for _ in range(4))
        if may_skip:
            self.go_to(testing)
        self.place(top, of_a_loop=True)
        self._loops.append((next_turn, end))
        self._block(body)
        self._loops.pop()
        self.place(next_turn)
        self._block(advance)
        self.place(testing)
        self.jump(test, True, top)
        self.place(end)
