"""Writes a kernel's helpers out in its body, and folds what becomes constant.

A helper's statements go ahead of the statement that calls it. So whatever Python would have evaluated before
them, and they could disturb, is first put in a variable; and where Python might not reach the call at all, as
after `and`, the expression becomes an `if`.
"""

import ast
import copy
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cellwarden_hil.builder.linker.lowering import folding
from cellwarden_hil.builder.linker.lowering.folding import makes_calls, may_write_memory, number, reads_memory
from cellwarden_hil.builder.linker.lowering.returns import always_returns, assign, load, without_returns
from cellwarden_hil.builder.linker.lowering.signatures import Refusal, in_order, short_name, signature
from cellwarden_hil.builder.linker.stripping import INLINE, marker

_BUILT_IN = """
@inline
def abs(value: int) -> int: return -value if value < 0 else value
@inline
def min(first: int, second: int) -> int: return second if second < first else first
@inline
def max(first: int, second: int) -> int: return second if second > first else first
@inline
def int(value: int) -> int: return value
@inline
def bool(value: int) -> int: return value != 0
"""
_BUILT_INS = {item.name: item for item in ast.parse(_BUILT_IN).body if isinstance(item, ast.FunctionDef)}

Block = list[ast.stmt]


def expand(function: ast.FunctionDef, functions: Mapping[str, ast.FunctionDef]) -> Block:
    given = function.args
    if given.defaults or given.vararg or given.kwonlyargs or given.kwarg or given.posonlyargs:
        raise Refusal(function, "a kernel's parameters must be plain, with no defaults")
    names = {name: name for name in _stores(function)}
    values: dict[str, ast.expr] = {name: load(name) for name in signature(function).parameters}
    scope = _Scope(function, names, values, {**_BUILT_INS, **functions}, itertools.count(), (), function)
    body = scope.block(function.body)
    if signature(function).result != "object" and not always_returns(body):
        raise Refusal(function, f"{short_name(function.name)} can end without returning a value")
    return body


def _stores(function: ast.FunctionDef) -> Counter[str]:
    names = (node for node in ast.walk(function) if isinstance(node, ast.Name))
    return Counter(node.id for node in names if isinstance(node.ctx, ast.Store))


def _uses(node: ast.AST, name: str) -> int:
    """How often it may be evaluated: 2 or more stands for many."""
    repeats = isinstance(node, ast.While | ast.For)
    inside = sum(_uses(child, name) for child in ast.iter_child_nodes(node))
    return (2 if repeats else 1) * inside + (isinstance(node, ast.Name) and node.id == name)


@dataclass
class _Scope:
    """One function's body, as it is being written out. Each method adds to `out` what must run first."""

    function: ast.FunctionDef
    names: dict[str, str]  # a variable that it sets -> its name in the kernel
    values: dict[str, ast.expr]  # any other -> what stands for it
    functions: Mapping[str, ast.FunctionDef]
    numbers: Iterator[int]
    callers: tuple[ast.FunctionDef, ...]
    place: ast.stmt  # for errors

    def block(self, statements: Block) -> Block:
        out: Block = []
        for statement in statements:
            self.place = statement if "origin" in vars(statement) else self.place
            start, origin = len(out), vars(self.place)["origin"]
            try:
                self._statement(statement, out)
            except (ZeroDivisionError, ValueError) as error:
                raise Refusal(self.place, f"its constants give: {error}") from None
            for added in out[start:]:
                vars(added).setdefault("origin", origin)
            if always_returns(out) or out and isinstance(out[-1], ast.Break | ast.Continue):
                break
        return out

    def _statement(self, node: ast.stmt, out: Block) -> None:
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                held = [self._held(self._value(value, out), out, copied=True) for value in values]
                for target, value in zip(targets, held, strict=True):
                    self._store(target, value, out)
            case ast.Assign(targets, source):
                value = self._value(source, out)
                value = self._held(value, out) if len(targets) > 1 else value
                for target in targets:
                    self._store(target, value, out)
            case ast.AugAssign(ast.Name(name) as target, operation, source):
                self._store(target, self._value(ast.BinOp(load(name), operation, source), out), out)
            case ast.AugAssign(ast.Subscript(pointer, index), operation, source):
                self._update(pointer, index, operation, source, out)
            case ast.If(test, body, orelse):
                test = self._value(test, out)
                if (known := number(test)) is None:
                    out.append(ast.If(test, self.block(body), self.block(orelse)))
                else:
                    out += self.block(body if known else orelse)
            case ast.While(test, body, []):
                test, first = self._apart(test)
                if first:
                    first.append(ast.If(folding.unary(ast.Not(), test), [ast.Break()], []))
                out.append(ast.While(ast.Constant(1) if first else test, first + self.block(body), []))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [_, *_] as limits, []), body, []):
                limits = self._values(limits, out)
                if limits[3:] or not all(map(number, limits[2:])):
                    raise Refusal(self.place, "a range's step must be a constant")
                counter = ast.Name(self.names[name], ast.Store())
                out.append(ast.For(counter, ast.Call(load("range"), limits, []), self.block(body), []))
            case ast.Return(source):
                if (source is None) != (signature(self.function).result == "object"):
                    raise Refusal(self.place, "this does not return what the function's type says")
                out.append(ast.Return(source and self._value(source, out)))
            case ast.Expr(ast.Call() as call):
                if makes_calls(value := self._call(call, out)):
                    out.append(ast.Expr(value))
            case ast.Break() | ast.Continue():
                out.append(type(node)())
            case ast.Pass():
                pass
            case _:
                raise self._beyond_a_kernel(node)

    def _store(self, target: ast.expr, value: ast.expr, out: Block) -> None:
        match target:
            case ast.Name(name):
                is_parameter = name in signature(self.function).parameters
                if number(value) is not None and _stores(self.function)[name] == 1 and not is_parameter:
                    self.values[name] = value
                else:
                    out.append(assign(self.names[name], copy.deepcopy(value)))
            case ast.Subscript(pointer, index):
                parts = [(value, []), self._apart(pointer), self._apart(index)]
                value, pointer, index = self._in_turn(parts, out)
                out.append(ast.Assign([ast.Subscript(pointer, index, ast.Store())], copy.deepcopy(value)))
            case _:
                raise self._beyond_a_kernel(target)

    def _update(
        self, pointer: ast.expr, index: ast.expr, operation: ast.operator, source: ast.expr, out: Block
    ) -> None:
        """pointer[index] `operation`= source"""
        if not folding.is_supported(operation):
            raise self._beyond_a_kernel(ast.BinOp(pointer, operation, source))
        pointer, index = self._values([pointer, index], out)
        index = self._held(index, out) if reads_memory(index) else index
        item = ast.Subscript(pointer, index, ast.Load())
        old, change = self._in_turn([(copy.deepcopy(item), []), self._apart(source)], out)
        item.ctx = ast.Store()
        out.append(ast.Assign([item], folding.binary(old, operation, change)))

    def _value(self, node: ast.expr, out: Block) -> ast.expr:
        match node:
            case ast.Constant(int(value)):
                return ast.Constant(int(value))
            case ast.Name(name) if name in self.values:
                return copy.deepcopy(self.values[name])
            case ast.Name(name) if name in self.names:
                return load(self.names[name])
            case ast.Name(name):
                raise Refusal(self.place, f"{short_name(name)} is not a parameter, a variable or a const()")
            case ast.Subscript(pointer, index):
                pointer, index = self._values([pointer, index], out)
                return ast.Subscript(pointer, index, ast.Load())
            case ast.BinOp(left, operation, right) if folding.is_supported(operation):
                left, right = self._values([left, right], out)
                return folding.binary(left, operation, right)
            case ast.UnaryOp(sign, operand):
                return folding.unary(sign, self._value(operand, out))
            case ast.Compare(left, relations, others) if all(map(folding.is_supported, relations)):
                return self._chain(self._value(left, out), relations, others, out)
            case ast.BoolOp(junction, [first, *others]):
                rest = others[0] if len(others) == 1 else ast.BoolOp(junction, others)
                first = self._value(first, out)
                if (known := number(first)) is not None:
                    return first if bool(known) == isinstance(junction, ast.Or) else self._value(rest, out)
                return self._joined(first, junction, *self._apart(rest), out)
            case ast.IfExp(test, body, orelse):
                return self._choice(self._value(test, out), body, orelse, out)
            case ast.Call(ast.Name(name)):
                if name in self.functions and signature(self.functions[name]).result == "object":
                    raise Refusal(self.place, f"{short_name(name)} returns no value")
                return self._call(node, out)
        raise self._beyond_a_kernel(node)

    def _chain(
        self, left: ast.expr, relations: list[ast.cmpop], others: list[ast.expr], out: Block
    ) -> ast.expr:
        """a < b < c, as a < b and b < c."""
        right, first = self._apart(others[0])
        if others[1:] and reads_memory(right):
            right = self._held(right, first)
        left, right = self._in_turn([(left, []), (right, first)], out)
        test = folding.comparison(left, relations[0], right)
        if not others[1:] or number(test) == 0:
            return test
        if number(test):
            return self._chain(right, relations[1:], others[1:], out)
        later: Block = []
        rest = self._chain(copy.deepcopy(right), relations[1:], others[1:], later)
        return self._joined(test, ast.And(), rest, later, out)

    def _joined(
        self, first: ast.expr, junction: ast.boolop, rest: ast.expr, later: Block, out: Block
    ) -> ast.expr:
        if not later:
            return ast.BoolOp(junction, [first, rest])
        result = self._fresh("either")
        goes_on = load(result) if isinstance(junction, ast.And) else ast.UnaryOp(ast.Not(), load(result))
        out += [assign(result, first), ast.If(goes_on, [*later, assign(result, rest)], [])]
        return load(result)

    def _choice(self, test: ast.expr, body: ast.expr, orelse: ast.expr, out: Block) -> ast.expr:
        if (known := number(test)) is not None:
            return self._value(body if known else orelse, out)
        (body, yes), (orelse, no) = self._apart(body), self._apart(orelse)
        if not yes and not no:
            return ast.IfExp(test, body, orelse)
        result = self._fresh("chosen")
        out.append(ast.If(test, [*yes, assign(result, body)], [*no, assign(result, orelse)]))
        return load(result)

    def _call(self, call: ast.Call, out: Block) -> ast.expr:
        name = ast.unparse(call.func)
        if name not in self.functions:
            raise Refusal(self.place, f"{short_name(name)} is not a kernel, so a kernel cannot call it")
        callee = self.functions[name]
        given = in_order(call, callee, self.place)
        parts = [self._apart(argument) for argument in given]
        # The compiler builds one call's arguments at a time, and a helper may use its own in any order.
        parts = [(self._held(value, first) if makes_calls(value) else value, first) for value, first in parts]
        arguments = self._in_turn(parts, out)
        if marker(callee) == INLINE:
            self._check_pointers(callee, given)
            return self._write_out(callee, arguments, out)
        return ast.Call(load(name), arguments, [])

    def _check_pointers(self, helper: ast.FunctionDef, arguments: list[ast.expr]) -> None:
        """Once it is written out, it would read items of the caller's size."""
        own = signature(self.function).parameters
        for (name, kind), argument in zip(signature(helper).parameters.items(), arguments, strict=True):
            given = own.get(ast.unparse(argument), kind)
            if kind.startswith("ptr") and given != kind:
                user = f"{short_name(helper.name)}'s {name}"
                raise Refusal(self.place, f"{user} takes {kind}, but is given {given}")

    def _write_out(self, helper: ast.FunctionDef, arguments: list[ast.expr], out: Block) -> ast.expr:
        callers = (*self.callers, self.function)
        if helper in callers:
            raise Refusal(self.place, f"{short_name(helper.name)} calls itself, so it cannot be inlined")
        names = {name: self._fresh(name) for name in _stores(helper)}
        values: dict[str, ast.expr] = {}
        pending = {}
        for name, argument in zip(signature(helper).parameters, arguments, strict=True):
            if name in names:
                out.append(assign(names[name], argument))
            elif isinstance(argument, ast.Name | ast.Constant):
                values[name] = argument
            else:
                variable = self._fresh(name)
                values[name], pending[name] = load(variable), (variable, argument)

        def body() -> Block:
            scope = _Scope(helper, names, dict(values), self.functions, self.numbers, callers, self.place)
            return scope.block(helper.body)

        # Only the folded body shows which arguments are used once, and so need no variable.
        block = body()
        trial, again = ast.Module(block, []), False
        for name, (variable, argument) in pending.items():
            if _uses(trial, variable) > 1 or reads_memory(argument) and may_write_memory(block):
                out.append(assign(variable, argument))
            else:
                values[name], again = argument, True
        statements, value = without_returns(body() if again else block, self._fresh(short_name(helper.name)))
        out += statements
        return value

    def _apart(self, node: ast.expr) -> tuple[ast.expr, Block]:
        first: Block = []
        return self._value(node, first), first

    def _values(self, nodes: Sequence[ast.expr], out: Block) -> list[ast.expr]:
        return self._in_turn([self._apart(node) for node in nodes], out)

    def _in_turn(self, parts: Sequence[tuple[ast.expr, Block]], out: Block) -> list[ast.expr]:
        """Values that Python works out from left to right, each with the statements that it needs first."""
        later: Block = []
        values: list[ast.expr] = []
        for value, first in reversed(parts):
            first = list(first)
            if later and makes_calls(value) or reads_memory(value) and may_write_memory(later):
                value = self._held(value, first)
            values.insert(0, value)
            later = first + later
        out += later
        return values

    def _held(self, value: ast.expr, out: Block, copied: bool = False) -> ast.expr:
        """Something that costs nothing to use again, and that no store through a pointer can change."""
        if number(value) is not None or isinstance(value, ast.Name) and not copied:
            return value
        name = self._fresh("held")
        out.append(assign(name, value))
        return load(name)

    def _fresh(self, hint: str) -> str:
        return f"_{hint}_{next(self.numbers)}"

    def _beyond_a_kernel(self, node: ast.AST) -> Refusal:
        words = ast.unparse(node).split("\n")[0].split()
        text = " ".join(short_name(word) or word for word in words)
        return Refusal(self.place, f"a kernel has only integers and pointers, so it cannot do `{text}`")
