"""Gives globals, attributes and parameters names that cost the device little or nothing.

An attribute keeps its name if anything outside the program may know it, or if it occurs in a string or
as a keyword, by which `getattr` could reach it. So no attribute's name may be put together from pieces
unless it is also spelt out whole in some string.

Attributes that no class has together share one short name, since each distinct name costs heap and flash.
"""

import ast
import itertools
import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.rom_names import ROM_NAMES

# Methods of the objects that MicroPython and a board's hardware hand to us, or call on ours.
OUTSIDE_NAMES = frozenset(
    """
    add append args clear close copy count decode discard encode end endswith errno extend find format
    from_bytes get hex index insert items join keys lower pop remove replace reverse rfind rsplit rstrip send
    setdefault sort split start startswith step stop strip throw to_bytes update upper value values
    digest flush group ioctl match read readinto readline seek tell write
    any deinit feed fill fill_rect high hline info init irq isconnected line low off on pixel poweroff poweron
    readfrom readfrom_into readfrom_mem readfrom_mem_into rect recv restart scan setfilter setinterrupt show
    state text toggle txdone vline writechar writeto writeto_mem writevto
    """.split()
)
_ONE_BYTE_NAMES = 124
_ANY_CLASS = "*"

Owners = dict[str, set[str]]  # attribute -> classes


def words_in(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return re.findall(r"\w+", node.value)
    return [node.arg] if isinstance(node, ast.keyword) and node.arg else []


def attribute_owners(trees: Iterable[ast.Module]) -> Owners:
    """The classes that have each attribute. Where that is not plain to see, any class may."""
    owners: Owners = defaultdict(set)
    tops = [top for tree in trees for top in tree.body]
    bases = {ast.unparse(base) for top in tops if isinstance(top, ast.ClassDef) for base in top.bases}
    for top in tops:
        owner = _ANY_CLASS
        if isinstance(top, ast.ClassDef) and not top.bases and top.name not in bases:
            owner = top.name
        for node in ast.walk(top):
            if isinstance(node, ast.ClassDef):
                for name in scopes.bound_names([*node.body]):
                    owners[name].add(owner if node is top else _ANY_CLASS)
                owner = owner if node is top else _ANY_CLASS
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                owners[node.attr].add(owner if ast.unparse(node.value) == "self" else _ANY_CLASS)
    return owners


def shorten_names(units: Mapping[str, ast.Module], scripts: Sequence[str], owners: Owners) -> None:
    """Rename in place. An attribute's node keeps its `long_name`."""
    nodes = [node for tree in units.values() for node in ast.walk(tree)]
    variables = [variable for tree in units.values() for variable in scopes.variables(tree)]
    members = [(node, field) for node, field, scope in variables if isinstance(scope, ast.ClassDef)]
    taken = {getattr(node, field) for node, field, _ in variables} | {w for n in nodes for w in words_in(n)}
    taken |= {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    taken |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    _shorten_parameters(variables, nodes, taken)
    _shorten_globals(nodes, taken, [units[name] for name in scripts])
    _shorten_attributes(members, nodes, taken, owners)


_Variables = Sequence[tuple[ast.AST, str, scopes.Scope | None]]


def _fresh(taken: set[str]) -> Iterator[str]:
    letters = string.ascii_letters + string.digits
    names = (first + second for first in string.ascii_uppercase for second in letters)
    return (
        name for name in itertools.chain(ROM_NAMES, names) if name not in taken and name not in OUTSIDE_NAMES
    )


def _shorten_parameters(variables: _Variables, nodes: list[ast.AST], taken: set[str]) -> None:
    """Only parameters matter: the device keeps no other local's name."""
    kept = {"self", "r0", "r1", "r2", "r3"} | {node.arg for node in nodes if isinstance(node, ast.keyword)}
    kept |= {name for node in nodes if isinstance(node, ast.Nonlocal) for name in node.names}
    short: dict[tuple[ast.AST | None, str], str] = {}
    seen: set[ast.AST] = set()
    for outermost in nodes:
        if isinstance(outermost, scopes.Function) and outermost not in seen:
            names = (f"_{number}" for number in itertools.count() if f"_{number}" not in taken)
            for function in ast.walk(outermost):
                if isinstance(function, scopes.Function):
                    seen.add(function)
                    for parameter in scopes.parameters(function):
                        if parameter.arg not in kept:
                            short[function, parameter.arg] = next(names)
    for node, field, scope in variables:
        setattr(node, field, short.get((scope, getattr(node, field)), getattr(node, field)))


def _shorten_globals(nodes: list[ast.AST], taken: set[str], scripts: list[ast.Module]) -> None:
    places = [(node, "name" if isinstance(node, ast.alias) else scopes.name_field(node)) for node in nodes]
    uses = [(node, field) for node, field in places if field and ":" in getattr(node, field)]
    # What a person reads keeps its name: the scripts, and the type of an exception.
    readable = [node.id for tree in scripts for node in ast.walk(tree) if isinstance(node, ast.Name)]
    readable += [node.name for node in nodes if isinstance(node, ast.ClassDef) and node.bases]
    in_use = {getattr(node, field) for node, field in places if field}
    short: dict[str, str] = {}
    for symbol in readable:
        name = symbol.partition(":")[2]
        if name and symbol not in short and name not in in_use:
            short[symbol] = name
            in_use.add(name)
    names = _fresh(taken)
    for symbol, _ in Counter(getattr(node, field) for node, field in uses).most_common():
        short[symbol] = short.get(symbol) or next(names)
    for node, field in uses:
        setattr(node, field, short[getattr(node, field)])
    for node in nodes:
        if isinstance(node, ast.Global):
            node.names = [short.get(name, name) for name in node.names]


def _shorten_attributes(
    members: list[tuple[ast.AST, str]], nodes: list[ast.AST], taken: set[str], owners: Owners
) -> None:
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    imported = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)} & taken
    ours = {name for name in owners if not name.startswith("__")}
    ours -= {node.attr for node in attributes if _root(node) in imported}
    ours -= OUTSIDE_NAMES | {word for node in nodes for word in words_in(node)}
    uses = Counter(node.attr for node in attributes if node.attr in ours)
    uses.update(sorted(ours))

    fresh = _fresh(taken)
    users: dict[str, set[str]] = {}  # short name -> the classes that have it
    short = {}
    for name, _ in uses.most_common():
        classes = owners[name]
        free = (
            candidate
            for candidate, others in users.items()
            if not classes & others and _ANY_CLASS not in classes | others
        )
        short[name] = next(free, None) or next(fresh)
        users.setdefault(short[name], set()).update(classes)
    for node, field in members + [(node, "attr") for node in attributes]:
        name = vars(node)["long_name"] = getattr(node, field)
        setattr(node, field, short.get(name, name))


def put_common_names_first(tree: ast.Module) -> None:
    """Bytecode takes one byte for the first 128 names that a file mentions, and two for any other.

    So the file starts by mentioning those that it uses most, in code that never runs.
    """
    uses = Counter(node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    for node, field, scope in scopes.variables(tree):
        if scope is None or isinstance(scope, ast.ClassDef) or isinstance(node, ast.arg):
            uses[getattr(node, field)] += 1
    if len(uses) > _ONE_BYTE_NAMES:
        names = ".".join(name for name, _ in uses.most_common(_ONE_BYTE_NAMES))
        tree.body[:0] = ast.parse(f"__name__ or __name__.{names}").body


def _root(node: ast.expr) -> str | None:
    while isinstance(node, ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else None
