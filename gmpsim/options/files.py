"""Reading the files that users supply."""

import codecs
import contextlib
import operator
import os
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from gmpsim.errors import InputError, OptionError, quoted

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
scenario_folder: ContextVar[Path] = ContextVar("scenario_folder", default=Path())
"""Where the paths in a scenario start from."""


def _parse_path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).isprintable() or not str(value):
        advice = "; put backslashes in single quotes" if value and isinstance(value, str) else ""
        raise ValueError(f"expected the path of a file, not {quoted(value)}{advice}")
    return str(value)


FilePath = Annotated[str, BeforeValidator(_parse_path)]


@contextlib.contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    token = scenario_folder.set(folder)
    try:
        yield
    finally:
        scenario_folder.reset(token)


def read_bytes(path: Path, limit: int, attempt: Callable[[Any], Any] = operator.call) -> bytes:
    """`attempt` is given the function that opens the file."""
    try:
        with attempt(lambda: path.open("rb")) as file:
            # A read reserves all that it asks for, so the limit is only for files of unknown size.
            size = os.fstat(file.fileno()).st_size
            content: bytes = file.read(size + 1) if size <= limit else b""
            if len(content) > size:
                content += file.read(limit + 1 - len(content))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: the file is over the limit of {limit // 2**20} MB")
    return content


def locate(name: str) -> Path:
    """The file that a block's `path` means."""
    path = scenario_folder.get() / os.path.expanduser(name)
    return path if os.path.exists(path) else scenario_folder.get() / name.replace("\\", "/")


@contextlib.contextmanager
def reading(name: str, limit: int) -> Iterator[bytes]:
    """The content of a block's `path`. An InputError from within gets the file's name."""
    path = locate(name)
    try:
        content = read_bytes(path, limit)
    except InputError as error:
        raise OptionError("path", str(error)) from None
    try:
        yield content
    except InputError as error:
        raise OptionError("path", f"{path}: {error}") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in content[:4]]
    if sum(zeros) == 3:
        return "utf-32-be" if zeros[0] else "utf-32-le"
    if any(zeros[:2]):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return "utf-8-sig"


def decode_text(content: bytes) -> str:
    """Text in UTF-8, -16, -32 or Windows-1252, with any line ending."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace") if encoding == "utf-8-sig" else "\0"
    if "\0" in text:
        raise InputError("it is neither text nor in a format that gmpsim reads")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
