"""Compiled kernels on disk.

numba's own cache watches only the file that defines a function, so it goes stale when a helper
elsewhere changes. Here a kernel's file is named by a hash of all the source that it is made of, the
library versions, the CPU and the signature. A missing, damaged or unwritable cache only
costs a compilation.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from gmpsim.simd.sources import kernel_digest, vocabulary_digest
from gmpsim.simd.values import Code

_loaded: dict[tuple[Code, ...], Code] = {}
_waited = threading.local()


def _user() -> int | None:
    """Windows has no such number. There the cache and the temporary folder are private anyway."""
    return os.getuid() if hasattr(os, "getuid") else None


def _is_own(folder: Path) -> bool:
    """Cached kernels are code, so a folder that someone else may write to is never used."""
    status = folder.stat()
    return _user() is None or (status.st_uid == _user() and not status.st_mode & 0o022)


def _stays_put(folder: Path) -> bool:
    """Whether strangers cannot swap it for one of theirs."""
    status = folder.parent.stat()
    is_open_to_all = status.st_mode & stat.S_IWOTH and not status.st_mode & stat.S_ISVTX
    return _user() is None or (status.st_uid in (0, _user()) and not is_open_to_all)


def _chosen() -> Path:
    """If there is none, it is relative, and so passed over."""
    name = os.environ.get("GMPSIM_CACHE_DIR")
    return Path(name).expanduser().absolute() if name else Path()


def _user_cache() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("gmpsim", appauthor=False)


@functools.cache
def directory() -> Path | None:
    """The first usable of $GMPSIM_CACHE_DIR, the user's cache and a private temporary folder."""
    candidates: list[Callable[[], Path]] = [
        _chosen,
        _user_cache,
        lambda: Path(tempfile.gettempdir(), f"gmpsim-{_user() or 0}"),
    ]
    for candidate in candidates:
        with contextlib.suppress(ImportError, RuntimeError, OSError):
            root = candidate()
            if root.is_absolute():
                root.mkdir(mode=0o700, parents=True, exist_ok=True)
                folder = root / vocabulary_digest()[:16]
                folder.mkdir(mode=0o700, exist_ok=True)
                if _is_own(folder) and _stays_put(folder) and os.access(folder, os.W_OK):
                    return folder
    return None


def _path(name: str, dispatcher: Code, signature: tuple[Code, ...]) -> Path | None:
    folder = directory()
    if folder is None:
        return None
    machine = dispatcher.targetctx.codegen().magic_tuple()
    source = kernel_digest(dispatcher.py_func, signature)
    key = (source, signature, machine, numba.__version__, llvmlite.__version__, sys.version)
    name = re.sub(r"[^\w.]", "", name)  # Windows forbids the brackets of <locals>
    return folder / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"


def _read(path: Path, dispatcher: Code) -> Code | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        return None
    return CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(content[32:]))


def _write(path: Path, compiled: Code) -> None:
    content = serialize.dumps(compiled._reduce())
    draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def _load_or_compile(name: str, dispatcher: Code, signature: tuple[Code, ...]) -> Code:
    path = _path(name, dispatcher, signature)
    compiled = _read(path, dispatcher) if path else None
    if compiled is None:
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature]
        if path:
            _write(path, compiled)
    return compiled


def entry_point(name: str, dispatcher: Code, signature: tuple[Code, ...]) -> Callable[..., Any]:
    """The machine code of a kernel for one signature."""
    key = (dispatcher, *signature)
    if key not in _loaded:
        start = time.perf_counter()
        with global_compiler_lock:
            if key not in _loaded:
                _loaded[key] = _load_or_compile(name, dispatcher, signature)
        _waited.seconds = compile_seconds() + time.perf_counter() - start
    function: Callable[..., Any] = _loaded[key].entry_point
    return function


def compile_seconds() -> float:
    """How long this thread has waited for kernels so far."""
    return getattr(_waited, "seconds", 0.0)
