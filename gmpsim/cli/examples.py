"""The example scenarios that come with gmpsim."""

import re
from pathlib import Path

import click

from gmpsim.errors import InputError
from gmpsim.options import canonical, unknown

GROUPS = {
    "First steps": "quickstart find",
    "Your own parts": "measured plugin labelling",
    "Receivers": "receivers ep-severe rates",
    "Codes": "codes 5g wifi dvb-s2 lte ldpc",
    "Waveforms": "waveforms ftn",
    "Channels, and estimating them": "tdl mobility pilots tracking hf",
    "Low error rates": "deep-fade deep-static",
}
"""The examples by purpose. Those of the paper, and then any others, follow."""


def _folder() -> Path:
    """A wheel carries configs/ inside the package; a checkout has it beside."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def _examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_folder().glob("*.yaml"))}


def catalogue() -> dict[str, dict[str, str]]:
    """Each group's examples, with their first lines."""
    left = {
        name: path.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for name, path in _examples().items()
    }
    groups = {title: names.split() for title, names in GROUPS.items()}
    groups["Sen and Yılmaz's paper"] = [name for name in left if name.startswith("paper-")]
    listed = {
        title: {name: left.pop(name) for name in names if name in left}
        for title, names in groups.items()
    }
    return {title: group for title, group in (listed | {"Others": left}).items() if group}


def list_examples() -> str:
    """Only the examples' names start a line, so that a script can pick them out."""
    margin, lines = max(map(len, _examples())) + 2, []
    for title, examples in catalogue().items():
        lines.append(" " * margin + click.style(f"--- {title} ---", bold=True))
        lines += [name.ljust(margin) + text for name, text in examples.items()]
    return "\n".join(lines)


def write_example(name: str) -> str:
    """Copy an example, and the files that it names, to the current folder."""
    examples = _examples()
    wanted = canonical(name.removesuffix(".yaml"))
    source = next((path for stem, path in examples.items() if canonical(stem) == wanted), None)
    if source is None:
        raise InputError(unknown("example", name, examples))
    words = set(re.findall(r"[\w.-]+", source.read_text("utf-8")))
    data = [path for path in _folder().iterdir() if path.is_file() and path.suffix != ".yaml"]
    files = [source, *(path for path in data if {path.name, path.stem} & words)]
    for path in files:
        if Path(path.name).exists() and (path is source or not _same(path, Path(path.name))):
            raise InputError(f"{path.name} exists already; move it away first")
    try:
        for path in files:
            Path(path.name).write_bytes(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
    return f"Wrote {', '.join(path.name for path in files)}. Next: gmpsim run {source.name}"


def _same(a: Path, b: Path) -> bool:
    return b.is_file() and a.read_bytes() == b.read_bytes()
