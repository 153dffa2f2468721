"""Arrays as MATLAB, Octave and numpy print them, copied from a terminal."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.files.text.lines import Line, data_lines, line_at
from gmpsim.files.text.numbers import LOOSE_IMAGINARY, UNSIGNED, RowParser, join_parts, parse_words
from gmpsim.files.variables import Variable, check_size

MAX_PRINTED = 2**23
"""The most characters. Printing rounds, and nobody copies more than this from a terminal."""

_MOST_AXES = 8
_NAME = r"[ \t]*+(?P<name>[A-Za-z_][\w.]*+)(?:\(:,:(?P<page>(?:,[0-9]{1,7}){1,6})\))? *+="
_HEADING = re.compile(_NAME + "(?P<rest>.*)")
_COLUMNS = re.compile(r"[ \t]*+Columns? ([0-9]{1,8})(?: (?:through|and|to) ([0-9]{1,8}))?:? *$")
_SCALE = re.compile(rf"[ \t]*+(?:({UNSIGNED}) +\*|Common scale factor is ({UNSIGNED})) *$")
_PROMPT_OR_SIZE = re.compile(r"\s*+(>>|[0-9]+[×x][0-9]+ [a-z0-9 ]+$)")
_BRACKETS = re.compile(r"\s*+(?:(?:np\.|numpy\.)?array\()?(?=\[)")
_NUMPY_SCALAR = re.compile(r"np\.(?:float|complex|int)[0-9]+\(([^()]*+)\)")
_PADDED = re.compile(rf"(?<=[0-9.]) ++(?=[+-]{UNSIGNED}j)")
_WHOLE_COMPLEX = re.compile(rf"[0-9.][+-]{UNSIGNED}j")


def is_printed(first_lines: list[Line]) -> bool:
    marks = (_HEADING, _COLUMNS, _SCALE, _BRACKETS)
    return any(mark.match(line.text) for line in first_lines[:3] for mark in marks)


@dataclass
class _Page:
    """A matrix, which a narrow terminal shows in several blocks of columns."""

    heading: Line
    scale: float = 1.0
    blocks: list[tuple[Line | None, list[Line]]] = field(default_factory=lambda: [(None, [])])

    def values(self) -> NDArray[Any]:
        blocks = [(title, rows) for title, rows in self.blocks if title or rows]
        if len(blocks) == 1 and blocks[0][1] and _BRACKETS.match(blocks[0][1][0].text):
            return _from_brackets(blocks[0][1])
        parts: list[NDArray[Any]] = []
        done = 0
        for title, rows in blocks:
            if not rows or (parts and len(rows) != len(parts[0])):
                raise (title or self.heading).error("rows are missing under these columns")
            parts.append(_from_rows(rows))
            if title and (span := _COLUMNS.match(title.text)):
                found = (done + 1, done + parts[-1].shape[1])
                if (int(span[1]), int(span[2] or span[1])) != found:
                    raise title.error("the values here are columns {} to {}".format(*found))
            done += parts[-1].shape[1]
        if not parts:
            raise self.heading.error("no numbers follow")
        with np.errstate(all="ignore"):
            return np.asarray(np.hstack(parts) * self.scale)


def _from_rows(rows: list[Line]) -> NDArray[Any]:
    for row in rows:
        if loose := LOOSE_IMAGINARY.search(join_parts(row.text)):
            raise row.error(f"{quoted(loose[0])} may be one value or two; remove the space")
    width = len(join_parts(rows[0].text).split())
    return RowParser(" ", width, range(width)).read(_text_of(rows), rows[0]._replace(start=0))


def _text_of(rows: list[Line]) -> str:
    """With the gaps between the lines, so that their numbers hold."""
    return "".join("\n" * (b.number - a.number) + b.text for a, b in pairwise([rows[0], *rows]))


def _from_brackets(rows: list[Line]) -> NDArray[Any]:
    """numpy's print and repr, a Python list, or MATLAB's [1 2; 3 4]."""
    text, first = _text_of(rows), rows[0]
    if (dots := text.find("...")) >= 0:
        raise InputError(
            f'line {first.number + line_at(text, dots).number - 1}: "..." stands for values '
            "that were not printed; save the array with np.save"
        )
    body = text[text.index("[") : text.rfind("]") + 1]
    tail = text[text.rfind("]") + 1 :]
    if not re.fullmatch(r"\s*+(,\s*+dtype=[\w.]+)?\)?[;\s]*", tail):
        raise rows[-1].error("the array must end with its closing bracket")
    body = join_parts(_NUMPY_SCALAR.sub(r"\1", body))
    if loose := _PADDED.search(body):
        # numpy pads real parts to one width, so the widest stands right before its sign.
        if "," not in body and not _WHOLE_COMPLEX.search(body):
            shown = body[: loose.start()].split()[-1] + " " + body[loose.end() :].split()[0]
            raise first.error(f"{quoted(shown)} may be one value or two; use commas between values")
        body = _PADDED.sub("", body)
    if body.count("[") == 1:
        # numpy breaks a vector's line only when it is nearly full; MATLAB means a new row.
        wrapped = ";" not in body and (len(first.text) > 40 or re.search(r", *\n", body))
        parts = [body[1:-1]] if wrapped else re.split("[;\n]", body[1:-1])
        parts = [f"[{part}]" for part in parts if part.strip()]
        body = f"[{' '.join(parts)}]" if len(parts) > 1 else body.replace(";", "")
    shape = _shape_of(body, first)
    try:
        return parse_words(re.sub(r"[][,]", " ", body), math.prod(shape)).reshape(shape)
    except ValueError as error:
        raise first.error(error) from None


def _shape_of(body: str, first: Line) -> tuple[int, ...]:
    ragged = first.error("the brackets do not match, or the rows differ in length")
    stack: list[list[tuple[int, ...]]] = [[]]
    for token in re.findall(r"[][]|[^][\s,]+", body):
        if token == "[" and len(stack) <= _MOST_AXES:
            stack.append([])
        elif token == "]" and len(stack) > 1 and len(set(stack[-1])) == 1:
            items = stack.pop()
            stack[-1].append((len(items), *items[0]))
        elif token in "[]":
            raise ragged
        else:
            stack[-1].append(())
    if len(stack) > 1 or len(stack[0]) != 1:
        raise ragged
    return stack[0][0]


def _stack(name: str, pages: dict[tuple[int, ...], _Page]) -> Variable:
    if len(pages) > 1 and () in pages and pages[()].blocks == [(None, [])]:
        del pages[()]
    arrays = {index: page.values() for index, page in pages.items()}
    heading = next(iter(pages.values())).heading
    counts = tuple(map(max, zip(*pages, strict=False)))
    forms = {(len(index), array.shape) for index, array in arrays.items()}
    if len(forms) > 1 or len(pages) != math.prod(counts) or any(0 in index for index in pages):
        raise heading.error(f"pages of {quoted(name)} are missing, or differ in size")
    values = np.stack([arrays[index] for index in sorted(arrays)], axis=-1)
    check_size(values.size)
    return Variable.of(name, values.reshape(values.shape[:-1] + counts))


def read_printed(text: str) -> list[Variable]:
    """The arrays after each `name =`, or the one array of a text with no name."""
    if len(text) > MAX_PRINTED:
        raise InputError(
            f"a printed array is read up to {MAX_PRINTED // 2**20} MB; save it as .mat or .npy"
        )
    arrays: dict[str, dict[tuple[int, ...], _Page]] = {}
    name, page = "", None
    for line in data_lines(text):
        if _PROMPT_OR_SIZE.match(line.text):
            continue
        if heading := _HEADING.match(line.text):
            index = tuple(map(int, (heading["page"] or "").split(",")[1:]))
            # Octave calls every page "ans".
            name = name if index and name and heading["name"] == "ans" else heading["name"]
            if index in arrays.setdefault(name, {}):
                raise line.error(f"{quoted(name)} comes twice")
            page = arrays[name][index] = _Page(line)
            line = line._replace(text=heading["rest"].strip().rstrip("; "))
            if not line.text:
                continue
        if page is None:
            page = arrays.setdefault("", {})[()] = _Page(line)
        if scale := _SCALE.match(line.text):
            if page.scale != 1 or any(rows for _, rows in page.blocks):
                raise line.error("a scale factor must come once, before the values")
            page.scale = float(scale[1] or scale[2])
        elif _COLUMNS.match(line.text):
            page.blocks.append((line, []))
        else:
            page.blocks[-1][1].append(line)
    return [_stack(name, pages) for name, pages in arrays.items()]
