"""A set of modules with their imports followed, and each global named `module:name` wherever it is used."""

import ast
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.constants import PACKAGE, firmware_source
from cellwarden_hil.builder.linker.lowering import lower_kernels
from cellwarden_hil.builder.linker.origins import mark_origins
from cellwarden_hil.builder.linker.stripping import for_device
from cellwarden_hil.failures import TargetError

CORE = f"{PACKAGE}.core"
# These go on a board only when its configuration asks for them.
OPTIONAL = (f"{PACKAGE}.estimate.optional", f"{PACKAGE}.drivers.display")
# These are linked apart from the core, and keep no part of themselves in it.
_APART = (*OPTIONAL, f"{PACKAGE}.link.bench")
_OVERLAY = f"{PACKAGE}.overlay"
LOAD_FEATURE = f"{_OVERLAY}:load_feature"

SCRIPTS = ("boot", "main")  # MicroPython runs these two only from source


class Program:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self.scripts = [name for name in SCRIPTS if name in sources]
        self.trees: dict[str, ast.Module] = {}  # a module comes after those that it imports at its top
        self._sources = sources
        self._imported: dict[str, dict[str, tuple[str, str | None]]] = {}  # alias -> module, name in it
        self._own: dict[str, set[str]] = {}
        self._deferred: list[str] = list(sources)
        self._at_once: dict[str, list[str]] = defaultdict(list)  # what each imports at its top
        self._later: dict[str, list[str]] = defaultdict(list)  # and what in its functions
        while self._deferred:
            self._load(self._deferred.pop(0))
        self._roots = {target for targets in self._later.values() for target in targets}
        for module, tree in self.trees.items():
            self._resolve(module, tree)
        lower_kernels(self.trees.values())

    def is_ours(self, module: str) -> bool:
        return module in self._sources or firmware_source(module) is not None

    def bindings(self, node: ast.AST) -> Iterator[tuple[str, str, str | None]]:
        """Alias, module and name in it (None for the module itself) of what a statement imports of ours."""
        if isinstance(node, ast.Import):
            for alias in node.names:
                if self.is_ours(alias.name):
                    yield alias.asname or alias.name, alias.name, None
        elif isinstance(node, ast.ImportFrom) and node.module and self.is_ours(node.module):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                module, name = (submodule, None) if self.is_ours(submodule) else (node.module, alias.name)
                yield alias.asname or alias.name, module, name

    def units(self) -> dict[str, list[str]]:
        """The modules in each of the device's modules."""
        core = self._core()
        units = {CORE: [module for module in self.trees if module in core and module not in self.scripts]}
        units |= {script: [script] for script in self.scripts}
        return units | {device_module(root): modules for root, modules in self._by_user(core).items()}

    def features(self) -> dict[str, list[str]]:
        """The parts of the core that only a function's import asks for: device module -> modules."""
        if _OVERLAY not in self.needed_by(self._sources):
            return {}
        groups = self._by_user(self.needed_by(self._sources) | self.trees.keys() - self._core())
        return {device_module(root): modules for root, modules in groups.items() if root in self._roots}

    def needed_by(self, modules: Iterable[str]) -> set[str]:
        """These, and all that importing them imports."""
        found: set[str] = set()
        waiting = list(modules)
        while waiting:
            module = waiting.pop()
            waiting += [] if module in found else self._at_once[module]
            found.add(module)
        return found

    def _core(self) -> set[str]:
        core = self.needed_by(self._sources)
        while more := {m for user in core for m in self._later[user] if not m.startswith(_APART)} - core:
            core |= self.needed_by(more)
        return core

    def _by_user(self, taken: set[str]) -> dict[str, list[str]]:
        """The other modules, each under the one lazily imported module that needs it, or else by itself."""
        needs = {root: self.needed_by([root]) for root in self._roots - taken}
        groups: dict[str, list[str]] = {}
        for module in self.trees:
            if module not in taken:
                users = [root for root in needs if module in needs[root]]
                groups.setdefault(users[0] if len(users) == 1 else module, []).append(module)
        return groups

    def _load(self, module: str) -> None:
        if module in self._imported:
            return
        path, file = firmware_source(module), source_file(module)
        source = path.read_text(encoding="utf-8") if path else self._sources[module]
        tree = for_device(source, file, self._sources)
        mark_origins(tree, file)
        self._imported[module] = {}
        self._own[module] = scopes.bound_names([*tree.body])
        for node in ast.walk(tree):
            for alias, target, name in self.bindings(node):
                if self._imported[module].setdefault(alias, (target, name)) != (target, name):
                    raise TargetError(f"{file}: {alias} is imported from two places")
                if node in tree.body:
                    self._at_once[module].append(target)
                    self._load(target)
                else:
                    self._later[module].append(target)
                    self._deferred.append(target)
        self.trees[module] = tree

    def symbol(self, module: str, name: str) -> str:
        """`module:name` for a definition of ours, `module:` for a whole module, else the name as it is."""
        if name in self._own[module] or name not in self._imported[module]:
            return f"{module}:{name}" if name in self._own[module] else name
        target, original = self._imported[module][name]
        return f"{target}:" if original is None else self._member(target, original)

    def _member(self, module: str, name: str) -> str:
        symbol = self.symbol(module, name)
        if ":" not in symbol:
            raise TargetError(f"{module} does not define {name}")
        return symbol

    def _resolve(self, module: str, tree: ast.Module) -> None:
        for node, field, scope in list(scopes.variables(tree)):
            if scope is None:
                setattr(node, field, self.symbol(module, getattr(node, field)))
        program = self

        class Members(ast.NodeTransformer):
            def visit_Global(self, node: ast.Global) -> ast.AST:
                node.names = [program.symbol(module, name) for name in node.names]
                return node

            def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
                if isinstance(node.value, ast.Name) and node.value.id.endswith(":"):
                    return ast.Name(program._member(node.value.id[:-1], node.attr), node.ctx)
                return self.generic_visit(node)

            def visit_Name(self, node: ast.Name) -> ast.AST:
                if node.id.endswith(":"):
                    raise TargetError(
                        f"{module}: {node.id.rstrip(':')} cannot be used as a value once linked"
                    )
                return node

        Members().visit(tree)


def source_file(module: str) -> str:
    path = firmware_source(module)
    return module.replace(".", "/") + ("/__init__.py" if path and path.stem == "__init__" else ".py")


def is_wanted(module: str, extra_modules: Container[str] | None) -> bool:
    """`extra_modules` names the optional modules that are wanted; None is all."""
    return extra_modules is None or not module.startswith(OPTIONAL) or module in extra_modules


def device_module(module: str) -> str:
    return f"{PACKAGE}.{module.partition('.')[2].replace('.', '_')}"


def symbols_in(node: ast.AST) -> set[str]:
    """The globals of ours that a piece of code mentions."""
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and ":" in part.id}
