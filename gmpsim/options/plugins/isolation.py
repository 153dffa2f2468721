"""Running modules from the text that was read, apart from those that the process has imported.

They are in `sys.modules` only while one of them is being imported. Later imports, from inside their
functions, reach them through an `__import__` of their own. So like-named modules live side by side.
"""

import builtins
import contextlib
import importlib
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from gmpsim.options.plugins.sources import Source, Sources, ordinary_spec, top

IMPORTING = threading.RLock()
"""Held while `sys.modules` and `sys.path` are not the user's own."""
_compiled: dict[str, bytes] = {}
"""What each compiled module held when it was first loaded. Python cannot load one anew."""


class _Loader(SourceFileLoader):
    """Runs the given text, and neither reads nor writes a .pyc."""

    def __init__(self, name: str, path: str, text: bytes, importer: "Importer") -> None:
        super().__init__(name, path)
        self._text, self._importer = text, importer

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._importer.builtins
        filename = self._importer.filename(self.name, self.path)
        exec(compile(self._text, filename, "exec", dont_inherit=True), vars(module))


class Importer:
    """One private copy of the modules in some `Sources`."""

    def __init__(self, sources: Sources) -> None:
        self.sources, self.modules = sources, dict[str, ModuleType]()
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=lambda name: getattr(importlib, name), import_module=self.import_module
        )
        self._added_paths: list[str] = []
        self._active = self._adopting = False

    def discover(self) -> None:
        """Run the main module, and add to the sources whatever local modules that shows."""
        with self._in_place():
            self._adopting = True
            try:
                importlib.import_module(self.sources.name)
                self.sources.follow()  # the module may have extended sys.path
            finally:
                self._adopting = False

    def import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = resolve_name(name, package)
        if name in self.modules:
            return self.modules[name]
        with self._in_place():
            return importlib.import_module(name)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        full = resolve_name("." * level + name, globals["__package__"]) if level else name
        known = self.modules if self._owns(full) else sys.modules
        if known is self.modules and _provides(known.get(full), fromlist):
            return known[full if fromlist else top(full)]
        with (
            contextlib.nullcontext() if known is sys.modules and name in known else self._in_place()
        ):
            module = builtins.__import__(name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _owns(self, name: str) -> bool:
        return top(name) in self.sources.modules

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if self._owns(name)}

    @contextlib.contextmanager
    def _in_place(self) -> Iterator[None]:
        """Let Python's own import system see these modules under their names."""
        with IMPORTING:
            if self._active:
                yield
                return
            hidden, paths = self._take_out(), list(sys.path)
            sys.modules.update(self._already_linked(hidden) | self.modules)
            sys.path[:0] = self._added_paths
            sys.meta_path.insert(0, self)
            self._active = True
            try:
                yield
            finally:
                self._active = False
                sys.meta_path.remove(self)
                self._added_paths = [path for path in sys.path if path not in paths]
                sys.path[:] = paths
                self.modules = self._take_out()
                sys.modules.update(hidden)

    def _already_linked(self, imported: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """The compiled modules among the user's. Many of them fail if they are started twice."""
        return {
            name: imported[name]
            for name, source in self.sources.modules.items()
            if source.is_compiled
            and getattr(imported.get(name), "__file__", None) == source.path
            and _compiled.setdefault(source.path, source.content) == source.content
        }

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if self._adopting:
            self.sources.adopt(name)
        if not self._owns(name):
            return None
        if name not in self.sources.modules:
            problem = f"No module named {name!r} was found when the scenario was loaded"
            raise ModuleNotFoundError(problem, name=name)
        source = _on_this_machine(name, self.sources.modules[name], path)
        folders = None if source.folders is None else list(source.folders)
        if not source.path:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = folders
            return spec
        if source.is_compiled:
            _require_unchanged(name, source)
        loader = None if source.is_compiled else _Loader(name, source.path, source.content, self)
        return spec_from_file_location(
            name, source.path, loader=loader, submodule_search_locations=folders
        )

    @cached_property
    def _scratch(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="gmpsim-", ignore_cleanup_errors=True)

    def filename(self, name: str, path: str) -> str:
        """The file that a module's code says it is from.

        Numba's `cache=True` keeps machine code beside that file, and misses edits to the modules
        that it imports. So where the cache may be in use, it gets a fresh copy to lie beside.
        """
        texts = [source.content for source in self.sources.modules.values()]
        if not any(b"numba" in text for text in texts) or not any(b"cache" in t for t in texts):
            return path
        copy = Path(self._scratch.name, name, Path(path).name)
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(self.sources.modules[name].content)
        return str(copy)


def _provides(module: ModuleType | None, names: Sequence[str] | None) -> bool:
    return module is not None and all(name in vars(module) for name in names or ())


def _on_this_machine(name: str, source: Source, path: Sequence[str] | None) -> Source:
    """A worker may have the module, and the data beside it, in another place."""
    if not source.path or Path(source.path).exists():
        return source
    spec = PathFinder.find_spec(name, path) if path else ordinary_spec(name)
    if not spec or not spec.origin or Path(spec.origin).name != Path(source.path).name:
        return source
    return Source.read(spec)._replace(content=source.content)


def _require_unchanged(name: str, source: Source) -> None:
    if not source.is_current:
        raise ImportError(f"the compiled module {name} is not the one that the scenario loaded")
    if _compiled.setdefault(source.path, source.content) != source.content:
        raise ImportError(f"the compiled module {name} has changed; restart Python to load it")
