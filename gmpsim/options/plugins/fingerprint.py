"""The identity of an object that lives in memory, such as a function in a notebook."""

import copyreg
import dis
import functools
import hashlib
import sys
import uuid
from collections.abc import Iterator
from importlib import import_module
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from gmpsim.options.plugins.sources import is_installed, is_shared, ordinary_spec, top

_REFLECTION = {"globals", "eval", "exec", "__import__", "import_module"}
"""Code that uses these can reach things that it does not name."""
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "__doc__"),
}


def _is_users(module_name: str | None) -> bool:
    if module_name is None or module_name == "__main__":
        return True
    if is_shared(module_name) or top(module_name) in sys.stdlib_module_names:
        return False
    spec = getattr(sys.modules.get(module_name), "__spec__", None) or ordinary_spec(
        top(module_name)
    )
    return not (spec and spec.origin and is_installed(spec.origin))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class Fingerprint:
    """A digest of an object, and of the code and values of the user's that it can reach.

    Where something cannot be described, the digest is random, and so matches no other.
    """

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()
        """The user's modules that were reached."""
        self.late_imports: set[str] = set()
        """Those among them that are imported inside a function."""
        self._digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}
        try:
            self._add(value)
        except Exception:  # any object's __reduce__ may raise anything
            self._digest.update(uuid.uuid4().bytes)
        self.sha256 = self._digest.hexdigest()

    def _write(self, kind: str, content: bytes = b"") -> None:
        self._digest.update(f"{kind} {len(content)} ".encode())
        self._digest.update(content)

    def _add(self, value: Any) -> None:
        if type(value) is bytes:
            self._write("bytes", value)
        elif type(value) in (type(None), type(...), bool, int, float, complex, str):
            self._write("literal", repr(value).encode())
        elif type(value) in (tuple, list):
            self._write(f"{type(value).__name__} of {len(value)}")
            for item in value:
                self._add(item)
        elif id(value) in self._seen:
            self._write(f"object {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value  # kept alive, so its id stays its own
            self._write(type(value).__name__)
            self._add(self._parts(value))

    def _parts(self, value: Any) -> Any:
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):  # without its file and lines, which change with each cell
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_exceptiontable, value.co_consts, counts, names
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType):
            return value.__name__, self._members(value, value.__name__)
        if isinstance(value, type):
            members = self._members(value, value.__module__)
            return value.__module__, value.__qualname__, value.__bases__, members
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return value.func
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return getattr(value, "__module__", None), reduced, getattr(value, "__wrapped__", None)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _enters(self, module_name: str | None) -> bool:
        if is_users := _is_users(module_name):
            self.modules.add(module_name or "__main__")
        return is_users

    def _members(self, value: Any, module_name: str) -> list[tuple[str, Any]]:
        members = vars(value).items() if self._enters(module_name) else ()
        return sorted((name, member) for name, member in members if name not in _BOOKKEEPING)

    def _function_parts(self, function: FunctionType) -> Any:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        scope = function.__globals__
        if not self._enters(scope.get("__name__")):  # it may wrap one of the user's
            return function.__module__, function.__qualname__, closure
        steps = list(_instructions(function.__code__))
        if not _REFLECTION.isdisjoint(step.argval for step in steps if step.opcode in dis.hasname):
            raise TypeError("it may reach anything")
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = [(name, scope[name]) for name in sorted(names) if name in scope]
        imports = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        imports = set(filter(_is_users, imports))
        self.late_imports |= imports
        imported = [import_module(name) for name in sorted(imports)]
        if any(hasattr(module, "__path__") for module in imported):
            raise TypeError("the package may load more modules when the function runs")
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, closure, vars(function), used, imported
