"""Translates viper functions into plain C, statement for statement. For the benchmark only.

Generating it keeps the C the same estimator as the firmware's, however that changes. The compiler is free
to inline, unroll and keep values in registers, as it would be with C written by hand.
"""

import ast

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.program import Program, symbols_in

_POINTERS = {"ptr8": "uint8_t", "ptr16": "uint16_t", "ptr32": "int32_t"}
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.LShift: "<<", ast.RShift: ">>"}
_OPERATORS |= {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.And: "&&", ast.Or: "||"}
_OPERATORS |= {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_OPERATORS |= {ast.USub: "-", ast.Invert: "~", ast.Not: "!"}
_PREAMBLE = """\
#include <stdint.h>

// Python rounds down where C rounds towards zero. Every divisor here is positive.
static inline int32_t floor_div(int32_t a, int32_t b) { return a / b - (a % b < 0); }
static inline int32_t floor_mod(int32_t a, int32_t b) { return a % b + (a % b < 0 ? b : 0); }
"""


def translate(module: str, *names: str) -> str:
    """C for the named functions that `module` has or imports, under those names, and all that they call."""
    program = Program({"main": f"from {module} import {', '.join(names)}"})
    statements = [statement for tree in program.trees.values() for statement in tree.body]
    defined = {item.name: item for item in statements if isinstance(item, ast.FunctionDef)}
    functions: dict[str, ast.FunctionDef] = {}

    def include(symbol: str) -> None:
        if symbol not in functions:
            for callee in sorted(symbols_in(defined[symbol]) - {symbol}):
                include(callee)
            functions[symbol] = defined[symbol]

    for name in names:
        include(program.symbol(module, name))
    entries = [f"#define {name} {_name(program.symbol(module, name))}" for name in names]
    return "\n".join([_PREAMBLE, *map(_function, functions.values()), *entries])


def _name(symbol: str) -> str:
    """Two modules may each have a function of one name."""
    module, _, name = symbol.rpartition(":")
    return f"{module.rpartition('.')[2]}__{name}" if module else f"{name}_"


def _function(function: ast.FunctionDef) -> str:
    types = {"int": "int32_t ", "object": "void *"} | {key: f"{kind} *" for key, kind in _POINTERS.items()}
    given = {
        item.arg: types[ast.unparse(item.annotation or ast.Name("object"))] for item in function.args.args
    }
    local = dict.fromkeys(sorted(scopes.bound_names([*function.body]) - given.keys()), "int32_t ")
    for node in ast.walk(function):
        match node:
            case ast.Assign(targets=[ast.Name(name)], value=ast.Call(func=ast.Name(cast))) if (
                cast in _POINTERS
            ):
                local[name] = types[cast]
            case ast.Assign([ast.Name(name)], ast.Name(source) | ast.IfExp(_, ast.Name(source))):
                local.update({name: (given | local)[source]} if name in local else {})
    result = "int32_t" if function.returns and ast.unparse(function.returns) in ("int", "bool") else "void"
    lines = [
        f"static {result} {_name(function.name)}({', '.join(t + _name(n) for n, t in given.items())}) {{"
    ]
    lines += [f"    {kind}{_name(name)};" for name, kind in local.items()]
    return "\n".join([*lines, *_block(function.body), "}\n"])


def _block(statements: list[ast.stmt]) -> list[str]:
    return [f"    {line}" for statement in statements for line in _statement(statement)]


def _statement(node: ast.stmt) -> list[str]:
    match node:
        case ast.Assign(targets, value):
            return [" = ".join(map(_value, (*targets, value))) + ";"]
        case ast.AugAssign(target, operator, value):
            return _statement(ast.Assign([target], ast.BinOp(target, operator, value)))
        case ast.If(test, body, orelse):
            otherwise = ["} else {", *_block(orelse)] if orelse else []
            return [f"if ({_truth(test)}) {{", *_block(body), *otherwise, "}"]
        case ast.While(test, body, []):
            return [f"while ({_truth(test)}) {{", *_block(body), "}"]
        case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body, []):
            start, stop, *steps = map(_value, limits if limits[1:] else [ast.Constant(0), *limits])
            step = steps[0] if steps else "1"
            goes_on = f"turn {'>' if '-' in step else '<'} end"
            head = f"for (int32_t turn = {start}, end = {stop}; {goes_on}; turn += {step}) {{"
            return [head, f"    {_name(name)} = turn;", *_block(body), "}"]
        case ast.Pass():
            return []
        case ast.Return(value):
            return [f"return {_value(value)};" if value else "return;"]
        case ast.Expr(value):
            return [f"{_value(value)};"]
        case ast.Break() | ast.Continue():
            return [f"{ast.unparse(node)};"]
    raise NotImplementedError(ast.unparse(node))


def _truth(node: ast.expr) -> str:
    if isinstance(node, ast.BoolOp):
        return "(" + f" {_OPERATORS[type(node.op)]} ".join(map(_truth, node.values)) + ")"
    return _value(node)


def _value(node: ast.expr) -> str:
    match node:
        case ast.Constant(int(number)):
            return f"({int(number)})"
        case ast.Name(name):
            return _name(name)
        case ast.Subscript(pointer, index):
            return f"{_value(pointer)}[{_value(index)}]"
        case ast.BinOp(left, ast.FloorDiv() | ast.Mod() as operator, right):
            return (
                f"floor_{'mod' if isinstance(operator, ast.Mod) else 'div'}({_value(left)}, {_value(right)})"
            )
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return f"({_value(left)} {_OPERATORS[type(operator)]} {_value(right)})"
        case ast.Compare(left, [first, *operators], [middle, *others]):
            both = [ast.Compare(left, [first], [middle]), ast.Compare(middle, operators, others)]
            return _truth(ast.BoolOp(ast.And(), [*both]))
        case ast.UnaryOp(sign, operand):
            return f"({_OPERATORS[type(sign)]}{_value(operand)})"
        case ast.IfExp(test, body, orelse):
            return f"({_truth(test)} ? {_value(body)} : {_value(orelse)})"
        case ast.BoolOp(ast.Or(), [first_choice, second_choice]):
            return f"({_value(first_choice)} ?: {_value(second_choice)})"
        case ast.BoolOp(ast.And(), [condition, choice]):
            return _value(ast.IfExp(condition, choice, ast.Constant(0)))
        case ast.Call(ast.Name("int"), [argument]):
            return _value(argument)
        case ast.Call(ast.Name(cast), [argument]) if cast in _POINTERS:
            return f"(({_POINTERS[cast]} *){_value(argument)})"
        case ast.Call(ast.Name(name), arguments):
            return f"{_name(name)}({', '.join(map(_value, arguments))})"
    raise NotImplementedError(ast.unparse(node))
