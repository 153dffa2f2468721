"""The command that runs one frame of a results file again."""

from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument("path", metavar="RESULTS.h5", type=click.Path(path_type=Path))
@click.option("--receiver", metavar="NAME", help="[default: the first with errors]")
@click.option("--snr", "point", metavar="DB", type=float, help="[default: the highest with errors]")
@click.option(
    "--frame",
    metavar="N",
    type=click.IntRange(0, 10**15),
    help="The frame's index in the run, from 0.  [default: the worst]",
)
@click.option(
    "--case",
    metavar="N",
    type=click.IntRange(1),
    help="The case of a sweep, from 1.  [default: the first with errors]",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .png, .pdf or .svg.  [default: beside the results]",
)
def inspect(path: Path, output: Path | None, **choice: Any) -> None:
    """Run one frame again, and draw its frame trace. It runs the scenario's plug-ins."""
    from gmpsim.figures.frame_trace import draw_frame_trace
    from gmpsim.montecarlo.inspection import Choice, inspect_frame
    from gmpsim.results.hdf5 import read_record

    frame = inspect_frame(read_record(path), Choice(**choice))
    counts = frame.errors.sum(axis=1)
    click.echo(f"{frame.title}: {counts[-1]} bit errors")
    click.echo(f"After each iteration: {', '.join(map(str, counts))}")
    output = output or path.parent / f"{path.stem}-frame.png"
    draw_frame_trace(frame, output)
    click.echo(f"Wrote {output}.", err=True)
