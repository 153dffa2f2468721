"""Matching the names that users write: in any spelling, and by a key's second name."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from gmpsim.aliases.keys import SECOND_NAMES
from gmpsim.errors import quoted

_IGNORED = r"[\s_/;‐-―−\u200b-\u200f\u2060\ufeff\xad-]"


def canonical(name: object) -> str:
    """A name without its letter case and punctuation, so that 16-QAM matches 16qam."""
    return re.sub(_IGNORED, "", unicodedata.normalize("NFKC", str(name)).casefold())


def unknown(what: str, name: object, known: Iterable[str], also: Iterable[str] = ()) -> str:
    """The message for a name that is not known. The names in `also` are suggested, not listed."""
    listed = {canonical(choice): choice for choice in known}
    names = {canonical(choice): choice for choice in also} | listed
    close = difflib.get_close_matches(canonical(name)[:60], names, n=1, cutoff=0.81)
    hint = f'did you mean "{names[close[0]]}"?' if close else f"use {', '.join(listed.values())}"
    return f"unknown {what} {quoted(name)}; {hint}"


def second_names_in(
    section: Sequence[str] | None, block_type: object = None
) -> dict[str, tuple[str, ...]]:
    """Return the second names of each key in a section, which is given by its path of first names.

    A `section` or a `block_type` of None stands for any. List indices in the path do not count.
    """
    wanted = ".".join(canonical(part) for part in section or () if not part.isdigit())
    found: dict[str, tuple[str, ...]] = {}
    for scope, names in SECOND_NAMES.items():
        if section is not None and scope.section != wanted:
            continue
        if scope.block_type and block_type and canonical(block_type) != canonical(scope.block_type):
            continue
        for key, second_names in names.items():
            found[key] = (*found.get(key, ()), *second_names)
    return found


def first_name(name: str, section: Sequence[str] | None, block_type: object = None) -> str:
    """Return the key that a second name stands for. Any other name is returned as it is."""
    wanted = canonical(name)
    for key, second_names in second_names_in(section, block_type).items():
        if wanted in map(canonical, second_names):
            return key
    return name


def with_first_names(dotted_key: str) -> str:
    """Replace the second names in a dotted key.

    >>> with_first_names("receiver.0.step_size")
    'receivers.0.damping'
    """
    path: list[str] = []
    for part in dotted_key.split("."):
        path.append(first_name(part, path))
    return ".".join(path)


def key_identity(dotted_key: str) -> str:
    """Return a text that is equal for all the ways to write one dotted key."""
    return canonical(with_first_names(dotted_key))
