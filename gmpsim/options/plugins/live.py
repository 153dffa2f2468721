"""An object of a notebook, or of the running script, which cannot be loaded again from a file."""

import ast
import contextlib
import hashlib
import pickle
import sys
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from gmpsim.errors import InputError
from gmpsim.options.plugins.fingerprint import Fingerprint
from gmpsim.options.plugins.isolation import IMPORTING


def _is_plain(statement: ast.stmt) -> bool:
    """Whether a statement has no effect but to name a function, a constant or a loaded module."""
    match statement:
        case ast.FunctionDef():
            return not statement.decorator_list and not _holds(statement.args, ast.Call)
        case ast.Assign([ast.Name()], value) | ast.AnnAssign(ast.Name(), value=value):
            return value is not None and not _holds(value, ast.Call | ast.Attribute | ast.Subscript)
        case ast.Import():
            return all(alias.name in sys.modules for alias in statement.names)
        case ast.ImportFrom():
            return statement.module in sys.modules
    return False


def _holds(node: ast.AST, kind: Any) -> bool:
    return any(isinstance(part, kind) for part in ast.walk(node))


def _as_written(script: bytes, name: str) -> ModuleType:
    """What a script's plain statements define, without running the rest of it."""
    module = ModuleType(name)
    for statement in filter(_is_plain, ast.parse(script).body):
        with contextlib.suppress(NameError):  # it needs a statement that was left out
            exec(compile(ast.Module([statement], []), name, "exec"), vars(module))
    return module


class Live:
    """It is looked up and hashed when a run starts, so a cell that was run again takes effect."""

    def __init__(self, module: str, attribute: str) -> None:
        self._module, self._attribute = module, attribute
        self._value = self._look_up(sys.modules[module])
        self._sent: str | None = None

    def _look_up(self, module: ModuleType) -> Any:
        return attrgetter(self._attribute)(module)

    def value(self) -> Any:
        return self._value

    def sha256(self) -> str:
        if self._sent:
            return self._sent
        with contextlib.suppress(KeyError, AttributeError):  # if it is deleted, it stays as it was
            self._value = self._look_up(sys.modules[self._module])
        with IMPORTING:
            fingerprint = Fingerprint(self._value)
            return self._script_digest(fingerprint) or fingerprint.sha256

    def _script_digest(self, fingerprint: Fingerprint) -> str | None:
        """A script counts by its text, like any module, if that alone decides the object."""
        if fingerprint.modules - {self._module}:
            return None
        try:
            script = Path(sys.modules[self._module].__file__ or "").read_bytes()
            written = Fingerprint(self._look_up(_as_written(script, self._module)))
        except Exception:  # there is no script, or it is no longer the one that runs
            return None
        return hashlib.sha256(script).hexdigest() if written.sha256 == fingerprint.sha256 else None

    def warnings(self) -> list[str]:
        return []

    def __getstate__(self) -> tuple[str, str, bytes, str]:
        """Workers get the object itself, with the user's modules as they are in this process."""
        import cloudpickle  # type: ignore[import-untyped]  # comes with Dask

        name = f"{self._module}:{self._attribute}"
        with IMPORTING, contextlib.ExitStack() as stack:
            fingerprint = Fingerprint(self._value)
            if late := ", ".join(sorted(fingerprint.late_imports)):
                raise InputError(f"to send {name} to workers, import {late} outside its functions")
            names = fingerprint.modules - cloudpickle.list_registry_pickle_by_value()
            for module in filter(None, map(sys.modules.get, names)):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                packed = cloudpickle.dumps(self._value)
            except (TypeError, pickle.PicklingError) as error:
                raise InputError(f"cannot send {name} to workers: {error}") from None
        return self._module, self._attribute, packed, self._sent or fingerprint.sha256

    def __setstate__(self, state: tuple[str, str, bytes, str]) -> None:
        self._module, self._attribute, packed, self._sent = state
        self._value = pickle.loads(packed)
