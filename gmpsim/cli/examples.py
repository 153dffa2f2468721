"""The example scenarios that come with gmpsim."""

import re
import textwrap
from pathlib import Path

from gmpsim.errors import InputError
from gmpsim.options import canonical, unknown


def _folder() -> Path:
    """A wheel carries configs/ inside the package; a checkout has it beside."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def _examples() -> dict[str, Path]:
    paths = sorted(
        _folder().glob("*.yaml"), key=lambda path: (path.stem != "quickstart", path.stem)
    )
    return {path.stem: path for path in paths}


def list_examples() -> str:
    examples = _examples()
    margin = max(map(len, examples)) + 2
    return "\n".join(
        textwrap.fill(
            path.read_text("utf-8").partition("\n")[0].lstrip("# "),
            80,
            initial_indent=name.ljust(margin),
            subsequent_indent=" " * margin,
        )
        for name, path in examples.items()
    )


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
