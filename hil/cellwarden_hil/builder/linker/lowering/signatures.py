"""What a kernel takes and gives, and how a call is matched to that."""

import ast
from typing import NamedTuple

from cellwarden_hil.failures import TargetError


class Refusal(TargetError):
    def __init__(self, statement: ast.AST, cause: str) -> None:
        super().__init__(f"{vars(statement)['origin']}: {cause}")


class Signature(NamedTuple):
    parameters: dict[str, str]  # name -> type
    result: str  # "int", "bool", or "object" for none


def signature(function: ast.FunctionDef) -> Signature:
    def named(annotation: ast.expr | None) -> str:
        return ast.unparse(annotation).replace("None", "object") if annotation else "object"

    parameters = {item.arg: named(item.annotation).replace("bool", "int") for item in function.args.args}
    return Signature(parameters, named(function.returns))


def short_name(symbol: str) -> str:
    return symbol.rpartition(":")[2]


def in_order(call: ast.Call, function: ast.FunctionDef, statement: ast.stmt) -> list[ast.expr]:
    """The call's arguments, one for each parameter."""
    names = [item.arg for item in function.args.args]
    by_keyword = {item.arg: item.value for item in call.keywords}
    rest = names[len(call.args) :]
    if len(call.args) > len(names) or set(rest) != set(by_keyword):
        raise Refusal(statement, f"{short_name(function.name)} takes {', '.join(names)}")
    calls = any(isinstance(node, ast.Call) for value in by_keyword.values() for node in ast.walk(value))
    if calls and rest != list(by_keyword):
        raise Refusal(statement, "keywords that make calls must be in the order of the parameters")
    return [*call.args, *(by_keyword[name] for name in rest)]
