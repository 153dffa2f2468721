"""Finding fonts for names in any script."""

import contextlib
import warnings
from collections.abc import Iterator

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties, fontManager

from gmpsim.errors import quoted

_REGULAR_WEIGHT = 400
_UNREADABLE = (OSError, RuntimeError, ValueError)


def _lacking(path: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except _UNREADABLE:
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


def _font_file(family: str) -> str:
    return font_manager.findfont(FontProperties(family=[family]))


def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts, the most regular first. Matplotlib's own list misses those newer than it."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with contextlib.suppress(*_UNREADABLE):
            fontManager.addfont(path)
    # Last Resort has a box for every character.
    fonts = [f for f in fontManager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    return sorted(fonts, key=lambda f: (f.weight != _REGULAR_WEIGHT, "Sans" not in f.name, f.name))


@contextlib.contextmanager
def fonts_for(text: str) -> Iterator[None]:
    """Fall back on installed fonts for this text, and warn once of what none of them has."""
    families = list(matplotlib.rcParams["font.family"])
    missing = {character for character in text if character.isprintable()}
    for family in families:
        missing = _lacking(_font_file(family), missing)
    for font in _installed() if missing else []:
        if _lacking(font.fname, missing) != missing and font.name not in families:
            families.append(font.name)
            missing = _lacking(_font_file(font.name), missing)
    if missing:
        shown = quoted("".join(sorted(missing, key=text.index)))
        advice = "install a font for that script, such as one of the Noto family"
        warnings.warn(f"no font has {shown}, so the figure shows boxes; {advice}", stacklevel=4)
    with matplotlib.rc_context({"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ .*missing from|Matplotlib currently does")
        yield
