"""Checks an expanded kernel's types, and spells out what viper does not work out for itself.

To viper a comparison is not an integer, and neither is a call's result nor a constant beyond 31 bits.
"""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.linker.constants import POINTERS
from cellwarden_hil.builder.linker.lowering.returns import load
from cellwarden_hil.builder.linker.lowering.signatures import Refusal, Signature, short_name
from cellwarden_hil.builder.linker.stripping import VIPER

_SMALL_INTEGERS = range(-(2**30) + 1, 2**30)
_WORDS = range(-(2**31), 2**31)


def as_viper(function: ast.FunctionDef, signatures: Mapping[str, Signature]) -> None:
    own = signatures[function.name]
    if own.result in POINTERS or "object" in own.parameters.values():
        raise Refusal(function, "a kernel takes integers and pointers, and returns an integer or None")
    function.body = _Caster(function, signatures).block(function.body)
    function.decorator_list = [ast.parse(VIPER, mode="eval").body]
    function.returns = load(own.result)
    for parameter in function.args.args:
        parameter.annotation = load(own.parameters[parameter.arg])
    ast.fix_missing_locations(function)


def _cast(node: ast.expr) -> ast.expr:
    return ast.Call(load("int"), [node], [])


class _Caster:
    def __init__(self, function: ast.FunctionDef, signatures: Mapping[str, Signature]) -> None:
        self._signatures = signatures
        self._types = dict(signatures[function.name].parameters)
        self._result = signatures[function.name].result
        self._place: ast.stmt = function

    def block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        for statement in statements:
            self._place = statement if "origin" in vars(statement) else self._place
            self._statement(statement)
        return statements or [ast.Pass()]

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign([ast.Name(name)], value):
                kind = self._types.get(name) or self._type(value)
                node.value = self._of_type(kind, value, name)
                self._types[name] = kind
            case ast.Assign([item], value):
                node.value, node.targets = self._integer(value), [self._integer(item)]
            case ast.If(test, body, orelse) | ast.While(test, body, orelse):
                node.test, node.body = self._condition(test), self.block(body)
                node.orelse = orelse and self.block(orelse)
            case ast.For(ast.Name(name) as counter, ast.Call() as limits, body):
                limits.args = [self._integer(limit) for limit in limits.args]
                self._types.setdefault(name, "int")
                self._integer(counter)
                node.body = self.block(body)
            case ast.Return(ast.expr() as value):
                node.value = self._integer(value)
                if self._result == "bool":
                    node.value = ast.Compare(node.value, [ast.NotEq()], [ast.Constant(0)])
            case ast.Expr(value):
                node.value = self._call(value) if isinstance(value, ast.Call) else self._integer(value)

    def _type(self, node: ast.expr) -> str:
        if isinstance(node, ast.IfExp):
            return self._type(node.body)
        if isinstance(node, ast.Name) and node.id not in self._types:
            raise Refusal(self._place, f"{node.id} is used before it is set")
        return self._types[node.id] if isinstance(node, ast.Name) else "int"

    def _of_type(self, kind: str, node: ast.expr, user: str) -> ast.expr:
        if kind not in (self._type(node), "object"):
            raise Refusal(self._place, f"{user} takes {kind}, but is given {self._type(node)}")
        if isinstance(node, ast.IfExp):
            body, orelse = (self._of_type(kind, part, user) for part in (node.body, node.orelse))
            return ast.IfExp(self._condition(node.test), body, orelse)
        return node if isinstance(node, ast.Name) else self._integer(node)

    def _integer(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.Constant(int(number)):
                if number not in _WORDS:
                    raise Refusal(self._place, f"{number} does not fit a signed 32-bit integer")
                return node if number in _SMALL_INTEGERS else _cast(node)
            case ast.Subscript(pointer, index):
                if not isinstance(pointer, ast.Name) or self._type(pointer) not in POINTERS:
                    raise Refusal(self._place, "only a pointer, by its name, can be indexed")
                return ast.Subscript(pointer, self._integer(index), node.ctx)
            case ast.BinOp(left, operation, right):
                return ast.BinOp(self._integer(left), operation, self._integer(right))
            case ast.UnaryOp(ast.Not(), operand):
                return _cast(ast.Compare(self._integer(operand), [ast.Eq()], [ast.Constant(0)]))
            case ast.UnaryOp(sign, operand):
                return ast.UnaryOp(sign, self._integer(operand))
            case ast.BoolOp(junction, values):
                return ast.BoolOp(junction, [self._integer(value) for value in values])
            case ast.Compare():
                return _cast(self._condition(node))
            case ast.Call():
                return _cast(self._call(node))
        return self._of_type("int", node, "arithmetic")

    def _condition(self, node: ast.expr) -> ast.expr:
        match node:
            case ast.Compare(left, relations, [right]):
                return ast.Compare(self._integer(left), relations, [self._integer(right)])
            case ast.BoolOp(junction, values):
                return ast.BoolOp(junction, [self._condition(value) for value in values])
            case ast.UnaryOp(ast.Not(), operand):
                return ast.UnaryOp(ast.Not(), self._condition(operand))
        return self._integer(node)

    def _call(self, call: ast.Call) -> ast.expr:
        name = ast.unparse(call.func)
        pairs = zip(self._signatures[name].parameters.items(), call.args, strict=True)
        arguments = [
            self._of_type(kind, value, f"{short_name(name)}'s {own}") for (own, kind), value in pairs
        ]
        return ast.Call(call.func, arguments, [])
