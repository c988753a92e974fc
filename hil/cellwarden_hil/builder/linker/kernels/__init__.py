"""Compiles the core's viper functions into one block of Thumb code.

MicroPython's viper compiler keeps three variables in registers and boxes every argument of every call.
Its code is over twice this size, and all of it lives on the heap. This uses all the registers
and calls directly. A function outside the subset in subset.py is left to MicroPython, with its callers.
"""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.line_tables import encoded_number
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.kernels.expressions import DIVISION
from cellwarden_hil.builder.linker.kernels.functions import (
    TABLE_WORD,
    compile_function,
    selector,
    write_dispatcher,
    write_division,
)
from cellwarden_hil.builder.linker.kernels.subset import Kernel, Unsupported, is_viper, reduce_kernel
from cellwarden_hil.builder.linker.kernels.thumb import Assembler, Label
from cellwarden_hil.builder.linker.program import CORE
from cellwarden_hil.failures import TargetError

_DISPATCHER = f"{PACKAGE}.viper:kernel"
# mpy-cross compiles this stand-in to the record below, which `embed` then replaces.
PLACEHOLDER = "@micropython.asm_thumb\ndef kernel():\n    data(2, 0xCE11, 0x3A2D)"
_PLACEHOLDER_RECORD = bytes.fromhex("43 f2b5 11ce 2d3a f2bd 000002")
_VIPER_RECORD, _HAS_RELOCATIONS, _RELOCATE_TO_TABLE, _END = 2, 0x10, 8 << 1 | 1, 0xFF


def compile_kernels(trees: Mapping[str, ast.Module]) -> bytes:
    """Take the kernels out of the core, point their callers at the dispatcher, and return the code."""
    core = trees[CORE]
    functions = {
        item.name: item for item in core.body if isinstance(item, ast.FunctionDef) and is_viper(item)
    }
    entries = {name: Label() for name in (DIVISION, *functions)}
    compiled = _compile_what_we_can(functions, entries)
    if not compiled:
        return b""
    kernels = {name: kernel for name, (kernel, _) in compiled.items()}
    code = Assembler()
    write_dispatcher(code)
    code.place(entries[DIVISION])
    write_division(code)
    for name, (_, part) in compiled.items():
        code.place(entries[name])
        code.extend(part)
    machine_code = code.finish()

    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    for call in nodes:
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in kernels:
            name = call.func.id
            starred = any(isinstance(argument, ast.Starred) for argument in call.args)
            if not starred and not call.keywords and len(call.args) == len(kernels[name].parameters):
                call.func.id = _DISPATCHER
                call.args.insert(0, ast.Constant(selector(entries[name], kernels[name])))
    # A kernel that is used as a value, or called in any other way, keeps a Python function of its name.
    wrapped = {node.id for node in nodes if isinstance(node, ast.Name)} & kernels.keys()
    for name in wrapped:
        _wrap(functions[name], selector(entries[name], kernels[name]))
    gone = kernels.keys() - wrapped
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and any(alias.name in kernels for alias in node.names):
            node.names = [alias for alias in node.names if alias.name not in gone] + [ast.alias(_DISPATCHER)]
    placeholder = ast.parse(PLACEHOLDER).body[0]
    vars(placeholder)["name"] = _DISPATCHER
    core.body = [placeholder, *(item for item in core.body if getattr(item, "name", None) not in gone)]
    return machine_code


def _compile_what_we_can(
    functions: Mapping[str, ast.FunctionDef], entries: Mapping[str, Label]
) -> dict[str, tuple[Kernel, Assembler]]:
    arity = {name: len(function.args.args) for name, function in functions.items()}
    compiled, callees, causes = {}, {}, {}
    for name, function in functions.items():
        calls = [node for node in ast.walk(function) if isinstance(node, ast.Call)]
        if any(arity.get(ast.unparse(call.func), len(call.args)) != len(call.args) for call in calls):
            raise TargetError(f"{name} calls a viper function with the wrong number of arguments")
        callees[name] = {ast.unparse(call.func) for call in calls} & functions.keys()
        try:
            kernel = reduce_kernel(function, functions)
            compiled[name] = kernel, compile_function(kernel, entries)
        except Unsupported as limit:
            causes[name] = str(limit)
    while stranded := [name for name in compiled if callees[name] - compiled.keys()]:
        del compiled[stranded[0]]
    for name, function in functions.items():
        if name not in compiled and vars(function).get("lowered"):
            cause = causes.get(name) or "it calls a viper function that is not a kernel"
            raise TargetError(f"{vars(function)['origin']}: {name} cannot be compiled: {cause}")
    return compiled


def _wrap(function: ast.FunctionDef, number: int) -> None:
    names = [ast.Name(item.arg, ast.Load()) for item in function.args.args]
    function.body = [
        ast.Return(ast.Call(ast.Name(_DISPATCHER, ast.Load()), [ast.Constant(number), *names], []))
    ]
    function.decorator_list, function.returns = [], None
    for item in function.args.args:
        item.annotation = None


def embed(compiled: bytes, machine_code: bytes) -> bytes:
    """The .mpy file with the kernels in it, as a native function that the loader relocates."""
    if compiled.count(_PLACEHOLDER_RECORD) != 1:
        raise TargetError("this mpy-cross writes another format; install mpy-cross 1.25")
    header = encoded_number(len(machine_code) << 3 | _VIPER_RECORD)
    relocation = [_HAS_RELOCATIONS, _RELOCATE_TO_TABLE, TABLE_WORD << 1, _END]
    return compiled.replace(_PLACEHOLDER_RECORD, header + machine_code + bytes(relocation))
