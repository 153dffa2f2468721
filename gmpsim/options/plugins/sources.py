"""Finding and reading a user's module and the local modules that it imports. Nothing runs here."""

import ast
import contextlib
import hashlib
import pkgutil
import re
import sys
import sysconfig
import warnings
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_SHARED = {"__main__", "gmpsim", "llvmlite", "numba", "numpy", "scipy"}
_IMPORTERS = ("import_module", "__import__")
_BY_PATH = re.compile(rb"(?<!\w)(spec_from_file_location|SourceFileLoader|run_path|exec)\(")


class Source(NamedTuple):
    path: str
    """Empty for a package that has no __init__.py."""
    content: bytes
    folders: tuple[str, ...] | None
    """Where a package's modules lie. None for any other module."""

    @classmethod
    def read(cls, spec: ModuleSpec) -> "Source":
        path, folders = spec.origin or "", spec.submodule_search_locations
        content = Path(path).read_bytes() if path else b""
        return cls(path, content, None if folders is None else tuple(folders))

    @property
    def is_compiled(self) -> bool:
        return bool(self.path) and not self.path.endswith(".py")

    @property
    def is_current(self) -> bool:
        try:
            return not self.path or Path(self.path).read_bytes() == self.content
        except OSError:
            return False


def top(name: str) -> str:
    return name.partition(".")[0]


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python or to a package manager."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return in_packages or Path(path).is_relative_to(sysconfig.get_path("stdlib"))


def is_shared(name: str) -> bool:
    """Whether gmpsim itself runs on this module, so that there must be only one copy of it."""
    return top(name) in _SHARED


def ordinary_spec(name: str) -> ModuleSpec | None:
    """Where Python would find a top-level module now, whatever it has imported before."""
    # A plug-in's own importer is among them while it runs, and is the one that is asking.
    finders = (finder for finder in sys.meta_path if not hasattr(finder, "sources"))
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


def _is_library(spec: ModuleSpec) -> bool:
    if spec.origin is None:
        return any(map(is_installed, spec.submodule_search_locations or ()))
    return not Path(spec.origin).is_file() or is_installed(spec.origin)


def _imports(source: Source, package: str) -> Iterator[str | None]:
    """Every name that may be imported, at any depth. None stands for one that is computed."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(source.content)))
    except (SyntaxError, ValueError):
        return  # reported if the module is ever run
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
            match node.args:
                case [ast.Constant(str(name)), *_] if not name.startswith("."):
                    yield name
                case _:
                    yield None


class Sources:
    """The text of a module, and of the user's other modules that it needs.

    Those are its own package, wherever that lies, and whatever else is not installed.
    """

    def __init__(self, name: str, folders: Sequence[Path]) -> None:
        self.name, self._folders = name, list(map(str, folders))
        self.modules: dict[str, Source] = {}
        self._hashed: set[str] = set()
        if home := self._read(top(name)):
            # Its own neighbours come before the like-named modules of any other folder.
            locations = home.folders or [home.path]
            self._folders[:0] = [str(Path(p).parent) for p in locations if not is_installed(p)]
        self.follow()

    def _find(self, name: str) -> ModuleSpec | None:
        parent, _, tail = name.rpartition(".")
        if parent:
            package = self._read(parent)
            folders = package and package.folders
            return PathFinder.find_spec(tail, list(folders)) if folders else None
        if not name or is_shared(name):
            return None
        ordinary = ordinary_spec(name)
        if ordinary and _is_library(ordinary):
            is_plug_in = name == top(self.name) and name not in sys.stdlib_module_names
            return ordinary if is_plug_in else None
        near = PathFinder.find_spec(name, self._folders + sys.path)
        imported = getattr(sys.modules.get(name), "__spec__", None)
        found = [spec for spec in (near, ordinary, imported) if spec and not _is_library(spec)]
        # Any folder passes for a package, so one that has code of its own goes first.
        return min(found, key=lambda spec: spec.origin is None, default=None)

    def _read(self, name: str) -> Source | None:
        if name not in self.modules and (spec := self._find(name)):
            self.modules[name] = Source.read(spec)
        return self.modules.get(name)

    def _members(self, package: str) -> Iterator[str]:
        """The modules of a package, or those beside the top-level module."""
        source = self._read(package) if package else None
        folders = (source and source.folders) or () if package else self._folders[:1]
        for member in pkgutil.iter_modules(folders, f"{package}." if package else ""):
            yield member.name
            if member.ispkg:
                yield from self._members(member.name)

    def _needs(self, name: str) -> Iterator[str]:
        source = self.modules[name]
        package = name if source.folders is not None else name.rpartition(".")[0]
        for imported in () if source.is_compiled else _imports(source, package):
            if imported is None:
                yield from self._members(top(package))
            elif imported.endswith(".*"):  # a package's __all__ may name its modules
                yield imported[:-2]
                yield from self._members(imported[:-2])
            else:
                yield imported

    def _reach(self, names: set[str]) -> set[str]:
        reached, waiting = set(), [name for name in names if self._read(name)]
        while waiting:
            if (name := waiting.pop()) not in reached:
                reached.add(name)
                needed = {parent for need in self._needs(name) for parent in _lineage(need)}
                waiting += filter(self._read, needed)
        return reached

    def follow(self, *names: str) -> None:
        """Take in these modules too, if they are the user's, and all that is imported so far."""
        self._hashed = self._reach({self.name, *self._hashed, *names})
        self._reach(set(self.modules))  # the packages above the module run before it

    def adopt(self, name: str) -> None:
        """Take in a module that was imported in a way that no text shows."""
        if name not in self.modules and self._read(name):
            self.follow(name)

    def loading_by_path(self) -> list[str]:
        """The modules that may run a file which no import names, and so no hash covers."""
        return [
            name for name in sorted(self._hashed) if _BY_PATH.search(self.modules[name].content)
        ]

    def sha256(self) -> str:
        """The digest of the module's bytes if it imports none of the others, or else of all."""
        names = sorted(name for name in self._hashed if self.modules[name].content)
        if not set(names) - {self.name}:
            return hashlib.sha256(self.modules[self.name].content).hexdigest()
        digests = [(name, hashlib.sha256(self.modules[name].content).hexdigest()) for name in names]
        return hashlib.sha256(repr(digests).encode()).hexdigest()


def _lineage(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts))]
