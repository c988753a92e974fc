"""Joins the firmware's many small modules into the few that a Pyboard's heap has room for.

On the device every module, and every distinct name, costs heap. So constants are inlined, unused
definitions dropped, names shortened, and the firmware becomes one core module. From that are split the
files that are not always needed: see cellwarden_fw/overlay.py. docs/build.md describes each step.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from cellwarden_hil.builder.linker.joining import bind_builtins, join
from cellwarden_hil.builder.linker.kernels import compile_kernels
from cellwarden_hil.builder.linker.naming import attribute_owners, put_common_names_first, shorten_names
from cellwarden_hil.builder.linker.origins import Origins, unparse_with_origins
from cellwarden_hil.builder.linker.overlays import split_core
from cellwarden_hil.builder.linker.program import CORE, Program
from cellwarden_hil.builder.linker.pruning import prune
from cellwarden_hil.builder.linker.sharing import share_types


@dataclass(frozen=True)
class Unit:
    """The source of one module on the device."""

    name: str
    modules: tuple[str, ...]
    text: str
    origins: Origins
    machine_code: bytes  # for `kernels.embed`


def link(sources: Mapping[str, str]) -> list[Unit]:
    """Link top-level modules, given as name -> source, with the firmware that they import."""
    program = Program(sources)
    prune(program)
    groups, features = program.units(), program.features()
    trees = {name: join(program, name, groups, features) for name in groups}
    machine_code = compile_kernels(trees)
    owners = attribute_owners(trees.values())
    split_core(trees, features)
    share_types(trees, owners)
    for name in trees.keys() - program.scripts:
        bind_builtins(trees[name])
    shorten_names(trees, program.scripts, owners)
    for tree in trees.values():
        put_common_names_first(tree)
    return [
        Unit(
            name,
            tuple(groups.get(name, ())),
            *unparse_with_origins(tree),
            machine_code * (name == CORE),
        )
        for name, tree in trees.items()
        if tree.body or name not in groups or name == CORE  # one of constants alone is never imported
    ]
