"""Writing a figure to its file."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.pgfplots import pgfplots
from gmpsim.results.disk import sole_writer, write_atomically

_IMAGES = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""With the metadata that keeps a figure's bytes the same from one day to the next."""


def save(figure: Figure, path: Path, size: str | None) -> None:
    """With a `size`, the page has exactly the figure's size. Without, it is cropped."""
    extension, content = path.suffix.lower().lstrip("."), io.BytesIO()
    if extension == "tex":
        content.write(pgfplots(figure, size).encode())
    elif extension in _IMAGES:
        box = None if size else "tight"
        figure.savefig(content, format=extension, bbox_inches=box, metadata=_IMAGES[extension])
    else:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg, or in .tex")
    with sole_writer(path):
        write_atomically(path, content.getvalue())
