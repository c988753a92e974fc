"""Lets classes share one type on the device, where a type costs over a hundred bytes of heap.

An object keeps its own attributes, and asks its type only for methods. So classes whose methods have
different names can be one, with `Class(x)` written as `Shared().init_of_class(x)`. A class that is used in
any other way than by calling it is left alone.
"""

import ast
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from cellwarden_hil.builder.linker.naming import Owners, words_in
from cellwarden_hil.builder.linker.program import CORE

_INIT = "__init__"
_MOST_METHODS = 40  # a look-up in a larger table is slower


@dataclass
class _Class:
    definition: ast.ClassDef
    # Each function, with the attribute that sets it on the class if it is in another file.
    methods: dict[str, list[tuple[ast.FunctionDef, ast.Attribute | None]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    @property
    def init_name(self) -> str:
        return "init_" + self.definition.name.replace(".", "_").replace(":", "_")


def share_types(trees: Mapping[str, ast.Module], owners: Owners) -> None:
    """In place, once the overlays are split off. `owners` learns which methods now need distinct names."""
    classes = _plain_classes(trees)
    for call in [node for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.Call)]:
        made = classes.get(getattr(call.func, "id", ""))
        if made and _INIT in made.methods:
            call.func = ast.Attribute(ast.Call(call.func, [], []), made.init_name, ast.Load())
    hosts = {}
    for group in _groups(list(classes.values())):
        host = group[0].definition
        for member in group:
            hosts[member.definition.name] = host.name
            _rename_init(member)
            for name in member.methods:
                owners[name] |= {member.definition.name, f"shared {host.name}"}
            if member.definition is not host:
                host.body += member.definition.body
                trees[CORE].body.remove(member.definition)
    for tree in trees.values():
        _rename_classes(tree, hosts)
    trees[CORE].body = [_smallest_form(statement) for statement in trees[CORE].body]


def _plain_classes(trees: Mapping[str, ast.Module]) -> dict[str, _Class]:
    classes = {
        item.name: _Class(item)
        for item in trees[CORE].body
        if isinstance(item, ast.ClassDef) and not (item.bases or item.decorator_list)
    }
    barred = set()
    for name, found in classes.items():
        for item in found.definition.body:
            if isinstance(item, ast.FunctionDef) and not item.decorator_list and not _has_closure(item):
                found.methods[item.name].append((item, None))
            else:
                barred.add(name)
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    plain_uses = {node.func for node in nodes if isinstance(node, ast.Call)}
    for tree in trees.values():
        for pair in zip(tree.body, tree.body[1:], strict=False):
            match pair:
                case ast.FunctionDef() as function, ast.Assign([ast.Attribute(ast.Name(name)) as target]):
                    if name in classes and not function.decorator_list:
                        classes[name].methods[target.attr].append((function, target))
                        plain_uses.add(target.value)
    barred |= {node.id for node in nodes if isinstance(node, ast.Name) and node not in plain_uses}
    # `hasattr` must not find another class's method.
    spelt_out = {word for node in nodes if isinstance(node, ast.Constant) for word in words_in(node)}
    return {
        name: found
        for name, found in classes.items()
        if name not in barred
        and not any(
            method in spelt_out or method.startswith("__") for method in found.methods.keys() - {_INIT}
        )
    }


def _has_closure(function: ast.FunctionDef) -> bool:
    return any(isinstance(node, ast.FunctionDef) and node is not function for node in ast.walk(function))


def _groups(classes: list[_Class]) -> list[list[_Class]]:
    groups: list[list[_Class]] = []
    for found in classes:
        for group in groups:
            names = [name for member in group for name in member.methods]
            if len(names) < _MOST_METHODS and found.methods.keys().isdisjoint(set(names) - {_INIT}):
                group.append(found)
                break
        else:
            groups.append([found])
    return groups


def _rename_init(member: _Class) -> None:
    if _INIT not in member.methods:
        return
    member.methods[member.init_name] = member.methods.pop(_INIT)
    for function, target in member.methods[member.init_name]:
        setattr(target or function, "attr" if target else "name", member.init_name)
        function.body.append(ast.Return())
        vars(function.body[-1])["origin"] = vars(function)["origin"]
        for node in ast.walk(function):
            if isinstance(node, ast.Return):
                node.value = ast.Name(function.args.args[0].arg, ast.Load())


def _rename_classes(tree: ast.Module, hosts: Mapping[str, str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = hosts.get(node.id, node.id)
        elif isinstance(node, ast.ImportFrom) and any(alias.name in hosts for alias in node.names):
            names = dict.fromkeys(hosts.get(alias.name, alias.name) for alias in node.names)
            node.names = [ast.alias(name) for name in names]


def _smallest_form(statement: ast.stmt) -> ast.stmt:
    """A `class` statement would give an empty class two entries, for its module's name and its own."""
    if not isinstance(statement, ast.ClassDef) or statement.body:
        return statement
    if statement.bases or statement.decorator_list:
        statement.body = [ast.Pass()]
        return statement
    made = ast.parse("type('', (), {})", mode="eval").body
    return ast.Assign([ast.Name(statement.name, ast.Store())], made)
