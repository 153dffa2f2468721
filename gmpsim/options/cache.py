"""Sharing what is costly to make or large to hold, among all who ask for the same content."""

import hashlib
import os
import time
from collections.abc import Callable, Hashable, MutableMapping
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from gmpsim.options.files import locate, reading

SETTLING_SECONDS = 2.5
"""File systems count time in steps of up to 2 s, and a second edit within a step leaves no mark."""
T = TypeVar("T")


def _stamp(name: str) -> Hashable | None:
    """Return a value that any edit of the file changes.

    There is none for a file that was edited just now, or that is not a regular file.
    """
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


class ContentCache(Generic[T]):
    """Values by the content that they are made from.

    The cases of a sweep then share one copy of a channel, a matrix or a plug-in. So do the cases
    that a worker unpickles one after another.

    Args:
        keep: Hold this many of the values that were last asked for, whether or not they are in use.
            By default a value is held by a weak reference, for just as long as it is in use.
    """

    def __init__(self, keep: int | None = None) -> None:
        self._keep = keep
        self._values: MutableMapping[Hashable, T] = {} if keep else WeakValueDictionary()
        self._digests: dict[Hashable, bytes] = {}

    def get(
        self,
        key: Hashable,
        make: Callable[[], T],
        is_current: Callable[[T], bool] = lambda value: True,
    ) -> T:
        """Return the value of this key. Make it if there is none, or if it is out of date."""
        value = self._values.get(key)
        if value is None or not is_current(value):
            value = make()
        self._hold(key, value)
        return value

    def from_file(self, name: str, limit: int, options: Hashable, make: Callable[[bytes], T]) -> T:
        """Return `make` of the content of a block's `path`. An unchanged file is not read again.

        Args:
            name: The path, as the scenario gives it.
            limit: The most bytes that the file may have.
            options: Whatever else `make` depends on.
            make: Makes the value from the file's content.
        """
        stamp = _stamp(name)
        if stamp in self._digests:
            key = (self._digests[stamp], options)
            value = self._values.get(key)
            if value is not None:
                self._hold(key, value)
                return value
        with reading(name, limit) as content:
            digest = hashlib.sha256(content).digest()
            if stamp is not None:
                self._digests[stamp] = digest
            return self.get((digest, options), lambda: make(content))

    def _hold(self, key: Hashable, value: T) -> None:
        self._values.pop(key, None)  # so that the keys stay in the order of their last use
        self._values[key] = value
        if self._keep:
            for old_key in list(self._values)[: -self._keep]:
                self._values.pop(old_key, None)
