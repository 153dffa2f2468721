"""Text and tables as Markdown, LaTeX and HTML, with users' names escaped."""

import html
import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence

from gmpsim.errors import quoted

Rows = Sequence[Sequence[str]]
"""The first is the heading."""

_TEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # after \\ they would be its arguments
}
_SIGNS = {
    "−": "-",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\to",
    "†": r"\dagger",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_LAST_LATIN, _PUNCTUATION = 0x17F, "–—‘’“”„…€"
MATHEMATICS = re.compile(r"((?<!\\)\$(?:\\.|[^$\\])+\$)")


class Label(str):
    """Text with mathematics between dollars. A dollar itself has a backslash before it."""


def _outside_mathematics(escape: Callable[[str], str], text: str) -> str:
    if not isinstance(text, Label):
        return escape(text)
    pieces = MATHEMATICS.split(text)
    pieces[::2] = (escape(piece.replace(r"\$", "$")) for piece in pieces[::2])
    return "".join(pieces)


def _tex_sign(sign: str) -> str:
    if sign in _GREEK:
        name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
        return rf"\ensuremath{{\{name.capitalize() if sign.isupper() else name}}}"
    if sign in _SIGNS:
        return rf"\ensuremath{{{_SIGNS[sign]}}}"
    return sign


def tex_signs(text: str) -> str:
    """Greek letters and mathematical signs as commands, since pdflatex reads only Latin text."""
    text = "".join(map(_tex_sign, text))
    if odd := "".join(c for c in text if ord(c) > _LAST_LATIN and c not in _PUNCTUATION):
        advice = "use LuaLaTeX or XeLaTeX, with a font that has it"
        warnings.warn(f"pdflatex cannot set {quoted(odd)}; {advice}", stacklevel=2)
    return text


def tex(text: str) -> str:
    """LaTeX that prints this text as it is."""
    return tex_signs("".join(_TEX.get(sign, sign) for sign in text))


def _tex_cell(text: str) -> str:
    text = re.sub(r"(?<![^\s(])-(?=[0-9])", "$-$", tex(text))
    text = re.sub(r"\b(E[bs])/N0\b", lambda match: f"$E_{match[1][1]}/N_0$", text)
    return re.sub(r"(?<=ER )([0-9.]+)e(-[0-9]+)", r"$\1 \\times 10^{\2}$", text).replace(
        r"$1.0 \times ", "$"
    )


def latex_table(rows: Rows, names: int) -> str:
    """The first `names` columns go to the left. It needs no package."""
    cells = ([_outside_mathematics(_tex_cell, text) for text in row] for row in rows)
    heading, *body = (f"  {' & '.join(row)} \\\\" for row in cells)
    columns, rule = "l" * names + "r" * (len(rows[0]) - names), r"  \hline"
    lines = [rf"\begin{{tabular}}{{{columns}}}", rule, heading, rule, *body, rule, r"\end{tabular}"]
    return "\n".join(lines)


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", text)


def markdown_table(rows: Rows, names: int) -> str:
    heading, *body = ([_outside_mathematics(_markdown, text) for text in row] for row in rows)
    rule = ["---"] * names + ["---:"] * (len(heading) - names)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *body))


def _html(text: str) -> str:
    """A notebook takes text between dollars for mathematics, unless they lie in other tags."""
    return html.escape(text).replace("$", "<span>$</span>")


def html_table(caption: str, rows: Rows) -> str:
    lines = (
        "".join(f"<{tag}>{_html(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * (len(rows) - 1)], rows, strict=True)
    )
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f"<table>\n<caption>{_html(caption)}</caption>\n{body}</table>"
