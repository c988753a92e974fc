"""Puts modules one after another, and points the imports that remain at the joined modules."""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.program import CORE, LOAD_FEATURE, Program, symbols_in

Groups = Mapping[str, list[str]]  # a module on the device -> the modules in it

_HOT_BUILTINS = {"abs", "bool", "getattr", "int", "isinstance", "len", "max", "min", "range"}


def join(program: Program, unit: str, units: Groups, features: Groups) -> ast.Module:
    unit_of = {module: name for name, modules in units.items() for module in modules}
    body: list[ast.stmt] = []
    outside_imports: set[str] = set()
    for module in units[unit]:
        tree = program.trees[module]
        _Imports(program, module, unit, unit_of, features).visit(tree)
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                if ast.unparse(statement) in outside_imports:
                    continue
                outside_imports.add(ast.unparse(statement))
            body += [] if isinstance(statement, ast.Pass) else [statement]
    joined = ast.Module(body, [])
    # Such as the kernels that an inlined helper calls, which this unit may never have imported.
    known = {node.name for node in ast.walk(joined) if isinstance(node, ast.alias)}
    for symbol in sorted(symbols_in(joined) - known):
        if (home := unit_of[symbol.partition(":")[0]]) != unit:
            body.insert(0, ast.ImportFrom(home, [ast.alias(symbol)], 0))
    return joined


def _load_feature(module: str) -> ast.stmt:
    file = ast.Constant(module.removeprefix(f"{PACKAGE}."))
    return ast.Expr(ast.Call(ast.Name(LOAD_FEATURE, ast.Load()), [file], []))


def bind_builtins(tree: ast.Module) -> None:
    """The device finds a built-in only after it has searched all of the module's globals in vain."""
    used = {getattr(node, field) for node, field, scope in scopes.variables(tree) if scope is None}
    tree.body[:0] = [ast.parse(f"{name} = {name}").body[0] for name in sorted(used & _HOT_BUILTINS)]


class _Imports(ast.NodeTransformer):
    def __init__(
        self, program: Program, module: str, unit: str, unit_of: Mapping[str, str], features: Groups
    ) -> None:
        self.program, self.module, self.unit, self.unit_of = program, module, unit, unit_of
        self.user: ast.AST = program.trees[module]
        self.features = features
        self.used: dict[ast.AST, set[str]] = {}

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, self.user = self.user, node
        self.generic_visit(node)
        self.user = outer
        return node

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> list[ast.stmt]:
        bindings = list(self.program.bindings(node))
        if not bindings:
            return [node]
        used = self.used[self.user] = self.used.get(self.user) or symbols_in(self.user)
        wanted: set[str] = set()
        for alias, target, name in bindings:
            if name is None:
                wanted |= {symbol for symbol in used if symbol.startswith(f"{target}:")}
            else:
                wanted |= {self.program.symbol(self.module, alias)} & used
        by_unit: dict[str, list[ast.alias]] = {}
        for symbol in sorted(wanted):
            by_unit.setdefault(self.unit_of[symbol.partition(":")[0]], []).append(ast.alias(symbol))
        by_unit.pop(self.unit, None)
        imports: list[ast.stmt] = [ast.ImportFrom(unit, names, 0) for unit, names in by_unit.items()]
        if self.unit != CORE or isinstance(self.user, ast.FunctionDef):
            needed = self.program.needed_by(target for _, target, _ in bindings)
            features = [name for name, modules in self.features.items() if needed.intersection(modules)]
            imports += map(_load_feature, features)
        for statement in imports:
            vars(statement)["origin"] = vars(node)["origin"]
        return imports or [ast.Pass()]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        return self.visit_Import(node)
