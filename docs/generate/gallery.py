"""Each example's figure."""

import itertools

from gmpsim.cli.examples import catalogue

INTRODUCTION = """# Gallery

<!-- Made by `make docs`, from each example's first line. -->

`gmpsim init NAME` writes an example, and `gmpsim plot` draws its results as shown here. In a
checkout, `make NAME` redraws one, with its numbers in `results/NAME.csv`; `make gallery` all."""


def _cell(name: str, text: str) -> str:
    image = f'<img src="../results/{name}.png" alt="{text.replace("`", "")}" width="380">'
    return f"[`{name}`](../configs/{name}.yaml): {text}<br>[{image}](../results/{name}.png)"


def gallery() -> str:
    parts = [INTRODUCTION]
    for title, examples in catalogue().items():
        cells = itertools.starmap(_cell, examples.items())
        rows = (f"| {left} | {next(cells, '')} |" for left in cells)
        parts.append("\n".join([f"## {title}\n", "| | |", "|---|---|", *rows]))
    return "\n\n".join(parts) + "\n"
