"""Which variable each name in a syntax tree means."""

import ast
from collections.abc import Iterator

Function = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
Scope = Function | Comprehension | ast.ClassDef

_LEAVES = (ast.Name, ast.Constant, ast.arg)
_NAME_FIELDS = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name", ast.ClassDef: "name"}


def parameters(function: Function) -> list[ast.arg]:
    given = function.args
    rest = [given.vararg, *given.kwonlyargs, given.kwarg]
    return [*given.posonlyargs, *given.args, *filter(None, rest)]


def _split(scope: Scope) -> tuple[list[ast.AST], list[ast.AST]]:
    """The children that are evaluated around a scope, and those evaluated in it."""
    if isinstance(scope, ast.ClassDef):
        return [*scope.bases, *scope.decorator_list], [*scope.body]
    if isinstance(scope, ast.FunctionDef | ast.Lambda):
        around = [*scope.args.defaults, *filter(None, scope.args.kw_defaults)]
        body: list[ast.AST] = [scope.body] if isinstance(scope, ast.Lambda) else [*scope.body]
        return [*around, *getattr(scope, "decorator_list", ())], [*parameters(scope), *body]
    first, *others = scope.generators
    results = [scope.key, scope.value] if isinstance(scope, ast.DictComp) else [scope.elt]
    return [first.iter], [first.target, *first.ifs, *others, *results]


def _same_scope(nodes: list[ast.AST]) -> Iterator[ast.AST]:
    waiting = nodes[::-1]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, Scope):
            waiting += _split(node)[0][::-1]
        elif not isinstance(node, _LEAVES):
            waiting += [*ast.iter_child_nodes(node)][::-1]


def name_field(node: ast.AST) -> str | None:
    """The attribute in which a node holds a variable's name, if it does."""
    return "name" if isinstance(node, ast.ExceptHandler) and node.name else _NAME_FIELDS.get(type(node))


def bound_names(nodes: list[ast.AST]) -> set[str]:
    """What these statements bind in their own scope, imports aside."""
    names, elsewhere = set(), set()
    for node in _same_scope(nodes):
        if isinstance(node, (ast.Global, ast.Nonlocal)):
            elsewhere.update(node.names)
        elif (field := name_field(node)) and not isinstance(getattr(node, "ctx", None), ast.Load):
            names.add(getattr(node, field))
    return names - elsewhere


def variables(module: ast.Module) -> Iterator[tuple[ast.AST, str, Scope | None]]:
    """Each node that names a variable, its name field, and the scope that owns it (None: the module's)."""
    yield from _variables([*module.body], {}, {})


def _variables(
    nodes: list[ast.AST], visible: dict[str, Scope], inherited: dict[str, Scope]
) -> Iterator[tuple[ast.AST, str, Scope | None]]:
    for node in list(_same_scope(nodes)):
        if isinstance(node, Scope):
            inside = _split(node)[1]
            own = inherited | dict.fromkeys(bound_names(inside), node)
            # A class's names cannot be seen from its methods.
            yield from _variables(inside, own, inherited if isinstance(node, ast.ClassDef) else own)
        if field := name_field(node):
            yield node, field, visible.get(getattr(node, field))
