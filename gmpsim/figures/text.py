"""Users' words as matplotlib's text: names as they are, and labels with their mathematics."""

import re
import textwrap

from matplotlib.mathtext import MathTextParser

from gmpsim.errors import InputError, quoted
from gmpsim.results.markup import MATHEMATICS

_IN_PROSE = re.compile(r"((?<!\\)\$(?!\s)(?:\\.|[^$\\])+(?<!\s)\$(?![0-9]))")
"""A price, as in "$5 or $6", is no formula."""


def escaped(text: str) -> str:
    return text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Lines of about this width, with each formula whole and counted as half its source."""
    formulas = iter(MATHEMATICS.findall(text))
    masked = MATHEMATICS.sub(lambda match: "\0" + "\1" * min(len(match[0]) // 2, width // 2), text)
    lines = (textwrap.fill(line, width, break_on_hyphens=False) for line in masked.split("\n"))
    text = re.sub("\0", lambda _: next(formulas), "\n".join(lines)).replace("\1", "")
    return f" {text}" if text.startswith("_") else text


def literal(text: str, width: int = 60) -> str:
    """A user's name as matplotlib will show it unchanged: no maths, and not hidden."""
    shown = escaped(textwrap.fill(text, width, break_on_hyphens=False))
    return f" {shown}" if shown.startswith("_") else shown


def typeset(text: str, key: str, prose: bool = False) -> str:
    """Text whose mathematics lies between dollars. In `prose`, a lone dollar stands for itself."""
    pieces = (_IN_PROSE if prose else MATHEMATICS).split(text)
    for formula in pieces[1::2]:
        try:
            MathTextParser("path").parse(formula)
        except (ValueError, RecursionError) as error:
            reason = re.sub(r"^\w+: |\s*\(at char.*", "", str(error).strip().splitlines()[-1])
            raise InputError(f"{key}: cannot set {quoted(formula)}: {reason}") from None
    plain = [re.sub(r"(?<!\\)\$", r"\\$", piece) for piece in pieces[::2]]
    if plain != pieces[::2] and not prose:
        raise InputError(rf"{key}: {quoted(text)} has a $ with no partner; for a dollar, write \$")
    pieces[::2] = plain
    return "".join(pieces)
