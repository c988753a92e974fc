"""Makes firmware fail in CPython wherever its arithmetic would go wrong on the device.

    with checked_arithmetic():
        bms.step(sample)

Viper code wraps silently at 32 bits, has no bounds checks and shifts modulo a register's width. Bytecode
allocates for any float, and for an integer beyond 31 bits. Each of these raises OverflowError here, with
the line at fault. Firmware modules must be imported before the block begins.
"""

import ast
import functools
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cellwarden_hil.builder.linker.stripping import INLINE, marker


class _Violation(BaseException):
    """Not an Exception, because the firmware catches those to keep flying."""


def _word(value: Any) -> Any:
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise _Violation(f"{value!r} does not fit viper's 32-bit integer")
    return value


def _small(value: Any) -> Any:
    if isinstance(value, float) or (isinstance(value, int) and not -(2**30) <= value < 2**30):
        raise _Violation(f"{value!r} is not a small integer, so the device would allocate for it")
    return value


def _shift(count: int) -> int:
    if not 0 <= count < 32:
        raise _Violation(f"a viper shift by {count}")
    return count


def _index(index: Any) -> Any:
    if isinstance(index, int) and index < 0:
        raise _Violation(f"index {index} is before the start of a viper pointer")
    return index


_CHECKS = {f"checked{check.__name__}": check for check in (_word, _small, _shift, _index)}


def _through(check: Any, node: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(f"checked{check.__name__}", ast.Load()), [node], []), node)


class _Instrumenter(ast.NodeTransformer):
    viper: str | None = None  # the marker of the kernel that is being visited

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, self.viper = self.viper, marker(node)
        self.generic_visit(node)
        self.viper = outer
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if self.viper and isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _through(_shift, node.right)
        return _through(_word if self.viper else _small, node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _through(_word if self.viper else _small, node)

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        result = ast.parse(ast.unparse(node.target), mode="eval").body
        self.generic_visit(node)
        if self.viper and isinstance(node.op, ast.LShift | ast.RShift):
            node.value = _through(_shift, node.value)
        check = ast.Expr(_through(_word if self.viper else _small, result))
        for part in ast.walk(check):
            ast.copy_location(part, node)
        return [node, check]

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if self.viper:
            node.slice = _through(_index, node.slice)
            return node
        return _through(_small, node) if isinstance(node.ctx, ast.Load) else node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        # What viper returns becomes an object, even for a caller that is viper too, unless it is inlined.
        self.generic_visit(node)
        if self.viper and node.value:
            node.value = _through(_word if self.viper == INLINE else _small, node.value)
        return node


@functools.cache
def _checked_code(path: str) -> dict[tuple[str, int], CodeType]:
    tree = ast.fix_missing_locations(_Instrumenter().visit(ast.parse(Path(path).read_text(encoding="utf-8"))))
    found, waiting = {}, [compile(tree, path, "exec")]
    while waiting:
        code = waiting.pop()
        found[code.co_qualname, code.co_firstlineno] = code
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return found


def _functions(module: ModuleType) -> set[FunctionType]:
    members = list(vars(module).values())
    members += [member for owner in members if inspect.isclass(owner) for member in vars(owner).values()]
    members = [getattr(member, "__func__", None) or getattr(member, "fget", member) for member in members]
    return {item for item in members if inspect.isfunction(item) and item.__globals__ is vars(module)}


@contextmanager
def checked_arithmetic(*other_modules: ModuleType) -> Iterator[None]:
    """Check every loaded firmware module, and `other_modules`, until the block ends."""
    firmware = [module for name, module in sys.modules.items() if name.startswith("cellwarden_fw.")]
    plain: dict[FunctionType, CodeType] = {}
    for module in (*firmware, *other_modules):
        vars(module).update(_CHECKS)
        for function in _functions(module):
            code = plain[function] = function.__code__
            function.__code__ = _checked_code(code.co_filename)[code.co_qualname, code.co_firstlineno]
    try:
        yield
    except _Violation as violation:
        raise OverflowError(str(violation)).with_traceback(violation.__traceback__) from None
    finally:
        for function, code in plain.items():
            function.__code__ = code
