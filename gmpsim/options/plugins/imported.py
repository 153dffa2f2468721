"""The object behind `package.module:name`, together with the identity of the code that runs."""

import hashlib
import importlib
import re
import sys
import traceback
from operator import attrgetter
from pathlib import Path
from typing import Any, Protocol

from gmpsim.options.cache import ContentCache
from gmpsim.options.files import scenario_folder
from gmpsim.options.plugins.isolation import IMPORTING, Importer
from gmpsim.options.plugins.live import Live
from gmpsim.options.plugins.sources import Sources, top

_BUILT_IN_IDENTITIES = {
    "gmpsim.blocks": "5d552ac8bfe4af87bdb7ff8ea0c27049eda3d76579252f16c46f8079895c6626",
    "gmpsim.blocks.equalizing": "347c5cfcad318d80c8e64f61faf8703de2f26fd687ec2109ac3865c1c934aa55",
}
"""What results files hold for gmpsim's own functions. Revisions track those, so these are fixed."""


class Imported(Protocol):
    """It can be pickled, and then gives the same code in another process."""

    def value(self) -> Any:
        """The function or class."""

    def sha256(self) -> str:
        """The identity of what `value` gives from now on."""

    def warnings(self) -> list[str]: ...


class _BuiltIn:
    """A part of gmpsim."""

    def __init__(self, module: str, attribute: str) -> None:
        self._module, self._attribute = module, attribute

    def value(self) -> Any:
        return attrgetter(self._attribute)(importlib.import_module(self._module))

    def sha256(self) -> str:
        by_name = hashlib.sha256(self._module.encode()).hexdigest()
        return _BUILT_IN_IDENTITIES.get(self._module, by_name)

    def warnings(self) -> list[str]:
        return []


class _Snapshot:
    """An object of a module as its files were when they were read."""

    def __init__(self, sources: Sources, attribute: str) -> None:
        self.importer, self._attribute = Importer(sources), attribute

    def value(self) -> Any:
        return attrgetter(self._attribute)(self.importer.import_module(self.importer.sources.name))

    def sha256(self) -> str:
        return self.importer.sources.sha256()

    def warnings(self) -> list[str]:
        """A value that the user has set on their own copy of a module does not reach this one."""
        unlike = []
        with IMPORTING:
            for name, module in self.importer.modules.items():
                theirs = getattr(sys.modules.get(name), "__dict__", {})
                if theirs.get("__file__") == vars(module).get("__file__"):
                    unlike += [
                        f"{name}.{key}"
                        for key, value in vars(module).items()
                        if type(value) in (bool, int, float, complex, str)
                        and not key.startswith("_")
                        and repr(theirs.get(key, value)) != repr(value)
                    ]
        problem = "differs from the module that you imported; the run takes it from the file"
        by_path = "loads code by its path; an edit to that code would be resumed unnoticed"
        return [f"{name} {problem}" for name in unlike] + [
            f"{name} {by_path}" for name in self.importer.sources.loading_by_path()
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Snapshot, (self.importer.sources, self._attribute)


_snapshots = ContentCache[_Snapshot]()
"""The cases of a sweep share one copy, so that a module is run and compiled only once."""


def _take_snapshot(sources: Sources, attribute: str) -> _Snapshot:
    snapshot = _Snapshot(sources, attribute)
    snapshot.importer.discover()
    return snapshot


def _is_current(snapshot: _Snapshot) -> bool:
    return all(source.is_current for source in snapshot.importer.sources.modules.values())


def is_reference(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d][\w.]*:[^\W\d][\w.]*", text)) and ".py:" not in text


def load(reference: str) -> Imported:
    """Find `package.module:name` beside the scenario, in the current folder or on Python's path.

    It raises whatever the user's module raises.
    """
    module, _, attribute = reference.partition(":")
    if top(module) == "gmpsim":
        return _BuiltIn(module, attribute)
    with IMPORTING:
        importlib.invalidate_caches()
        sources = Sources(module, [scenario_folder.get().absolute(), Path.cwd()])
        if top(module) not in sources.modules:
            importlib.import_module(module)
            return Live(module, attribute)
        key = (reference, frozenset(sources.modules.items()))
        return _snapshots.get(key, lambda: _take_snapshot(sources, attribute), _is_current)


def explain(error: BaseException) -> str:
    """An error on one line, with the first line in the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is the one that caught it
    outside = [
        frame
        for frame in frames
        if Path(frame.filename).parent != Path(__file__).parent
        and "importlib" not in frame.filename
    ]
    in_user_file = [frame for frame in outside if frame.filename == outside[0].filename]
    location = (
        f" ({in_user_file[-1].filename}, line {in_user_file[-1].lineno})" if in_user_file else ""
    )
    return f"{type(error).__name__}: {' '.join(str(error).split())}{location}"
