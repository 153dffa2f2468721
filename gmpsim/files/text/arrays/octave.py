"""Octave's text format, which its `save` writes unless told otherwise."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.files.nesting import Cells, Node, NodeCount, flatten
from gmpsim.files.text.lines import line_end
from gmpsim.files.text.numbers import parse_words
from gmpsim.files.variables import Variable, check_size

_ENTRY = re.compile(r"# name: (.*)\n# type: (?:global )?(.*)")
_KEYWORD = re.compile(r"\n# (?!name:)([a-z, ]+)(?:: *(.*))?")
_STRING_LENGTH = re.compile(r"\n# length: ([0-9]{1,9})\n")
_NUMERIC = re.compile(
    r"(sparse )?(float |u?int[0-9]+ |bool )?(complex )?(diagonal |permutation |null_)?"
    r"(scalar|matrix)|bool|(double_)?range"
)


def is_octave(text: str) -> bool:
    return text.lstrip()[:1] == "#" and bool(_ENTRY.search(text, 0, 4096))


@dataclass(frozen=True)
class _Entry:
    """A variable, a field or a cell: its keywords, and where in the text its numbers are."""

    text: str
    name: str
    kind: str
    line: int
    keywords: dict[str, str]
    start: int
    end: int

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {quoted(self.name)} {problem}")

    def sizes(self, words: str) -> tuple[int, ...]:
        if not re.fullmatch(r" *([0-9]{1,9}( +|$)){1,32}", words):
            raise self.error("has no proper size; the file is damaged")
        return tuple(map(int, words.split()))

    def count(self, keyword: str) -> int:
        return self.sizes(self.keywords.get(keyword, ""))[0]

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return self.sizes(self.keywords["ndims"])
        if self.kind.endswith(("scalar", "bool")):
            return (1, 1)
        if self.kind.startswith("permutation"):
            return (self.count("size"),) * 2
        return (self.count("rows"), self.count("columns"))

    def numbers(self, count: int) -> NDArray[Any]:
        try:
            values = parse_words(self.text[self.start : self.end], count)
        except ValueError as error:
            raise self.error(f"is damaged: {error}") from None
        if len(values) != count:
            found = "more" if len(values) > count else f"{len(values):,}"
            raise self.error(f"should hold {count:,} numbers, not {found}; the file is damaged")
        if self.end == len(self.text) and not self.text.endswith("\n"):
            raise self.error("may be cut short: its last line has no end")
        return values


def _dense(entry: _Entry) -> NDArray[Any]:
    shape = entry.shape
    size = math.prod(shape)
    check_size(size)
    if not size:
        return np.empty(shape if max(shape) < 2**10 and len(shape) < 6 else (0, 0))
    if "diagonal" in entry.kind:
        diagonal = entry.numbers(min(shape))
        matrix = np.zeros((shape[0], shape[-1]), diagonal.dtype)
        np.fill_diagonal(matrix, diagonal)
        return matrix
    if "permutation" in entry.kind:
        ones = entry.numbers(shape[0]) == np.arange(1, shape[0] + 1)[:, None]
        return np.asarray(ones if entry.keywords.get("orient") == "c" else ones.T, float)
    return entry.numbers(size).reshape(shape, order="F" if "ndims" in entry.keywords else "C")


def _sparse(entry: _Entry) -> Any:
    from scipy import sparse

    count = entry.count("nnz")
    check_size(count)
    triples = entry.numbers(3 * count).reshape(count, 3)
    indices = triples[:, :2].real
    if len(entry.shape) != 2 or not ((indices >= 1) & (indices <= entry.shape)).all():
        raise entry.error("has an entry outside its shape; the file is damaged")
    return sparse.coo_array((triples[:, 2], tuple(indices.T.astype(int) - 1)), entry.shape)


def _range(entry: _Entry) -> Variable:
    base, limit, step = map(float, entry.numbers(3).real)
    # Octave keeps a count in indices of the limit when the step is 0.
    steps = (limit - base) / step if step else limit - 1
    if not math.isfinite(steps):
        raise entry.error("is a range with no end")
    count = max(math.floor(steps * (1 + 1e-15)) + 1, 0)

    def load() -> NDArray[Any]:
        check_size(count)
        return base + step * np.arange(count)[None]

    return Variable(entry.name, (1, count), load)


def _numeric(entry: _Entry) -> Variable:
    if entry.kind.endswith("range"):
        return _range(entry)
    load: Callable[[], Any] = partial(_sparse if "sparse" in entry.kind else _dense, entry)
    return Variable(entry.name, entry.shape, load, logical="bool" in entry.kind)


class _Reader:
    """Goes through the entries in order: only a container's size says where it ends."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.offset = self.counted = 0
        self.nodes = NodeCount()
        self.line = 1

    def next_entry(self, prefix: str = "") -> _Entry | None:
        text = self.text
        if (head := _ENTRY.search(text, self.offset)) is None:
            return None
        self.line += text.count("\n", self.counted, head.start())
        self.counted = head.start()
        kind = head[2].strip()
        start = head.end()
        keywords = {}
        while keyword := _KEYWORD.match(text, start):
            if "string" in kind and keyword[1] == "length":
                break
            keywords[keyword[1]] = keyword[2] or ""
            start = keyword.end()
            if keyword[1] == "ndims":
                end = line_end(text, start + 1)
                keywords["ndims"] = text[start + 1 : end]
                start = end
        # A string may hold anything, even what looks like an entry. Its length counts bytes.
        while "string" in kind and (length := _STRING_LENGTH.match(text, start)):
            content = text[length.end() : length.end() + int(length[1])].encode()
            start = length.end() + len(content[: int(length[1])].decode(errors="ignore"))
        end = text.find("\n# name: ", start)
        self.offset = end = len(text) if end < 0 else end
        return _Entry(text, prefix + head[1].strip(), kind, self.line, keywords, start, end)

    def children(self, parent: _Entry, count: int, depth: int) -> Iterator[tuple[str, Node]]:
        for _ in range(count):
            if (entry := self.next_entry(f"{parent.name}.")) is None:
                raise parent.error("is cut short")
            yield entry.name.removeprefix(f"{parent.name}."), self.node(entry, depth + 1)

    def node(self, entry: _Entry, depth: int = 0) -> Node:
        self.nodes.enter(depth)
        if _NUMERIC.fullmatch(entry.kind):
            return _numeric(entry)
        if entry.kind == "cell":
            cells = self.children(entry, math.prod(entry.shape), depth)
            return Cells(entry.shape, [node for _, node in cells])
        if entry.kind.endswith("struct") or entry.kind == "class":
            return dict(self.children(entry, entry.count("length"), depth))
        if entry.kind == "function handle":
            # The values that it captured follow it, and are no variables of the file.
            captured = _STRING_LENGTH.search(self.text, entry.start, entry.end + 1)
            list(self.children(entry, int(captured[1]) if captured else 0, depth))
        elif not re.search("string|function|object", entry.kind):
            raise entry.error(f"has the unknown type {quoted(entry.kind)}")
        return None


def read_octave(text: str) -> list[Variable]:
    """The numeric variables and fields. Strings and functions are passed over."""
    reader = _Reader(text)
    variables = []
    while entry := reader.next_entry():
        variables += flatten(entry.name, reader.node(entry))
    return variables
