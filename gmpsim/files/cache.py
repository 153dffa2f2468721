"""What was made from a file is shared while it is in use and the file stays the same."""

import hashlib
import os
import time
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from gmpsim.options.files import locate, reading

SETTLING_SECONDS = 2.5
"""File systems count time in steps of up to 2 s, and a second edit within a step leaves no mark."""
T = TypeVar("T")


def _stamp(name: str) -> Hashable | None:
    """Changes with any edit. None for a file too fresh for that, or that is not a regular one."""
    path = locate(name)
    if os.name != "posix" or not os.path.isfile(path):  # elsewhere, ctime is the time of creation
        return None
    try:
        with path.open("rb") as file:  # opening makes a network file system ask its server
            status = os.fstat(file.fileno())
    except OSError:
        return None
    if time.time() - status.st_ctime < SETTLING_SECONDS:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class FileCache(Generic[T]):
    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._made: WeakValueDictionary[Hashable, T] = WeakValueDictionary()

    def get(self, name: str, options: Hashable, make: Callable[[bytes], T]) -> T:
        """`make` of the content of a block's `path`, which may depend on `options` too."""
        stamp = _stamp(name)
        if stamp and (made := self._made.get((stamp, options))) is not None:
            return made
        with reading(name, self._limit) as content:
            key = hashlib.sha256(content).digest(), options
            if (made := self._made.get(key)) is None:
                made = self._made[key] = make(content)
        if stamp:
            self._made[stamp, options] = made
        return made
