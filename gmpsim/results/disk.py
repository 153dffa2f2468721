"""Writing a file so that a crash cannot harm it, and keeping two writers apart."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from gmpsim.errors import GmpsimError, InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def _beside(path: Path, suffix: str) -> Path:
    path = Path(os.path.realpath(path))
    return path.with_name(f".{path.name}.{suffix}")


def write_atomically(path: Path, content: bytes) -> None:
    """Afterwards the file is either wholly new or wholly as it was."""
    draft = _beside(path, "tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(os.path.realpath(path))
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        kept = "; the last good file is kept" if os.path.isfile(path) else ""
        raise GmpsimError(f"cannot write {path}: {error.strerror}{kept}") from None


def _open_lock(path: Path, lock: Path) -> int:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        lock.parent.mkdir(parents=True, exist_ok=True)
        return os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        kind = GmpsimError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Claim an output. The system drops the claim when the process ends, however it ends."""
    lock = _beside(path, "lock")
    while True:
        descriptor = _open_lock(path, lock)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                os.close(descriptor)
                raise InputError(f"{path} is being written by another run") from None
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                break
        os.close(descriptor)  # the last holder removed the file that we had opened
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            lock.unlink()
        os.close(descriptor)
