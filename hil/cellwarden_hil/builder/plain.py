"""The same program as plain Python, module by module, for the stock compiler to freeze into an image.

Constants are folded, helpers inlined and unused definitions dropped. Nothing is joined, split, renamed
or compiled by us.
"""

import ast
from collections.abc import Iterable, Mapping

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.joining import join
from cellwarden_hil.builder.linker.program import Program, is_wanted, source_file
from cellwarden_hil.builder.linker.pruning import prune
from cellwarden_hil.builder.linker.stripping import unparse

MANIFEST = "manifest.py"
FOLDER = "plain"

_NOTICE = "# Written by `cellwarden build`. Change the source, not this file.\n"


def plain_files(sources: Mapping[str, str], extra_modules: Iterable[str] | None = ()) -> dict[str, str]:
    """Path -> text: the manifest, and the modules in a folder beside it. Arguments are as in bundle.py."""
    wanted = None if extra_modules is None else set(extra_modules)
    program = Program(sources)
    prune(program)
    alone = {module: [module] for module in program.trees}
    files: dict[str, str] = {}
    for module in program.trees:
        if is_wanted(module, wanted):
            tree = join(program, module, alone, features={})
            _restore_names(tree, module)
            files[source_file(module)] = _NOTICE + unparse(tree) + "\n"
    for path in list(files):
        while path := path.rpartition("/")[0]:
            files.setdefault(f"{path}/__init__.py", _NOTICE)
    # By name, so that a file left from another build is not frozen too.
    listed = "".join(f"module({path!r}, base_path={FOLDER!r})\n" for path in sorted(files))
    return {MANIFEST: _NOTICE + listed} | {f"{FOLDER}/{path}": text for path, text in files.items()}


def _restore_names(tree: ast.Module, module: str) -> None:
    """`module:name` becomes `name`; or, for an import whose name is taken, one that says where it is from."""
    uses = [(node, field) for node in ast.walk(tree) if (field := scopes.name_field(node))]
    aliases = [node for node in ast.walk(tree) if isinstance(node, ast.alias)]
    symbols = {getattr(node, field) for node, field in uses} | {item.asname or item.name for item in aliases}
    names = {symbol: symbol.removeprefix(f"{module}:") for symbol in symbols}
    for symbol in sorted(symbol for symbol in symbols if ":" in names[symbol]):
        name = symbol.partition(":")[2]
        qualified = symbol.removeprefix(f"{PACKAGE}.").replace(".", "_").replace(":", "_")
        names[symbol] = qualified if name in names.values() else name
    for node, field in uses:
        setattr(node, field, names[getattr(node, field)])
    for alias in aliases:
        if ":" in alias.name:
            alias.name, local = alias.name.partition(":")[2], names[alias.name]
            alias.asname = None if local == alias.name else local
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            node.names = [names.get(name, name.rpartition(":")[2]) for name in node.names]
