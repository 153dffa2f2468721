"""The rules in which the kinds of table differ."""

import re
from dataclasses import dataclass
from functools import cached_property

DOS_END_OF_FILE = "\x1a"

_UNICODE_SPACES = (
    " \t\v\f\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000"
    "\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
)
_SPREADSHEET_ERROR = r"N/A|[A-Z/0]+[!?]"
"""After a #, as in #DIV/0!, it stands for a value and is no comment."""


@dataclass(frozen=True)
class Dialect:
    """How one kind of table is written.

    Attributes:
        comment: A regular expression that matches a whole comment.
        filler: The characters that carry no data. A line that has no others is blank.
        separators: The characters that may separate cells, the preferred one first. A space stands
            for any run of white space.
        strict_quotes: Whether a line is refused if its quotes do not match.
    """

    comment: str
    filler: str
    separators: str
    strict_quotes: bool = True

    @cached_property
    def data_character(self) -> re.Pattern[str]:
        return re.compile(rf"[^\n{re.escape(self.filler)}]")

    @cached_property
    def comment_line(self) -> re.Pattern[str]:
        """Matches a line that starts with a comment."""
        return re.compile(rf"\s*+(?:{self.comment})")

    @cached_property
    def line_without_data(self) -> re.Pattern[str]:
        """Matches a blank line or a comment line, together with the line break before it."""
        blank = rf"[{re.escape(self.filler)}]*+(?:\n|\Z)"
        return re.compile(rf"\n(?={blank}|[ \t]*+(?:{self.comment})).*")


ARRAYS = Dialect(
    comment=rf'"?(?!#(?:{_SPREADSHEET_ERROR}))(?:[#%]|sep=|```).*',
    filler=_UNICODE_SPACES + ',;|"',
    separators=";\t|, ",
)
"""Real or complex arrays, such as channels. Excel's `sep=` and Markdown's fences are comments."""

CURVES = Dialect(
    comment=r"[#%].*",
    filler=' \t\xa0,;"',
    separators="\t;|, ",
    strict_quotes=False,
)
"""Error rates against the SNR. Their titles and labels are free text, with any quotes."""

INTEGER_MATRICES = Dialect(
    comment=rf"(?:#(?!{_SPREADSHEET_ERROR})|%|//).*|^sep=.$|^```.*|\A\w+ *=",
    filler=' \t\v\f\xa0,;|"[]{}' + DOS_END_OF_FILE,
    separators=",;",
)
"""Matrices that may be copied from source code: with a name, brackets and trailing comments."""
