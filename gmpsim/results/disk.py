"""Writing a file so that a crash cannot harm it, and keeping two writers apart."""

import contextlib
import errno
import os
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gmpsim.errors import GmpsimError, InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.3, 0.5)
"""Seconds. A virus scanner or `gmpsim show` lets go of a file within their sum."""


class HeldError(GmpsimError):
    """The file cannot be replaced just now. On Windows, any program that has it open does that."""

    def __init__(self, path: Path, is_pending: bool) -> None:
        problem = f"cannot replace {path}: another program holds it open, or it is protected"
        kept = f"; what it should hold is in {pending(path).name} beside it" if is_pending else ""
        super().__init__(problem + kept)


def _beside(path: Path, suffix: str) -> Path:
    path = Path(os.path.realpath(path))
    return path.with_name(f".{path.name}.{suffix}")


def pending(path: Path) -> Path:
    """Where a file's next content waits while it is held. The next good write removes it."""
    path = Path(os.path.realpath(path))
    return path.with_name(f"{path.stem}.gmpsim-pending{path.suffix}")


def patiently(action: Callable[[], Any]) -> Any:
    """Windows denies a file to a reader while it is replaced, and to a writer while it is read."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _is_moved(draft: Path, target: Path) -> bool:
    try:
        patiently(lambda: os.replace(draft, os.path.realpath(target)))
    except PermissionError:
        return False
    return True


def write_atomically(path: Path, content: bytes) -> None:
    """Afterwards the file is either wholly new or wholly as it was."""
    draft = _beside(path, "tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not _is_moved(draft, path):
            raise HeldError(path, _is_moved(draft, pending(path)))
    except OSError as error:
        kept = "; the last good file is kept" if os.path.isfile(path) else ""
        raise GmpsimError(f"cannot write {path}: {error.strerror}{kept}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    with contextlib.suppress(OSError):
        pending(path).unlink()


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Claim an output. The system drops the claim when the process ends, however it ends."""
    with warnings.catch_warnings(action="ignore"):  # of the kind of lock that it settles for
        import filelock

    name = _beside(path, "lock")
    # A marker file would outlive a run that is killed on another node of a cluster.
    lock = filelock.FileLock(name, timeout=0.3, fallback_to_soft=False)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        name.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{path} is being written by another run") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            kind = GmpsimError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
            raise kind(f"cannot write {path}: {error.strerror}") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            name.unlink()  # Windows refuses, and there the release removes it
        lock.release()
