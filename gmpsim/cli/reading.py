"""The commands that take results files: plot, show, export and merge."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from gmpsim.cli.console import for_a_file
from gmpsim.cli.figure_options import figure_options
from gmpsim.errors import InputError

_PATH = click.Path(path_type=Path)
_results_arguments = click.argument(
    "paths", metavar="RESULTS.h5...", nargs=-1, required=True, type=_PATH
)
_ber_option = click.option(
    "--ber",
    type=click.FloatRange(0, 0.5, min_open=True),
    default=1e-4,
    metavar="BER",
    help="Report the SNR that each receiver needs for this BER.  [default: `find`'s, or 1e-4]",
)
_fer_option = click.option(
    "--fer",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="FER",
    help="Report the SNR needed for this frame error rate.",
)


def _given_ber(ber: float | None) -> float | None:
    """The default gives way to what `find` sought."""
    source = click.get_current_context().get_parameter_source("ber")
    return None if source is ParameterSource.DEFAULT else ber


def _target(ber: float | None, fer: float | None) -> Any:
    from gmpsim.results.curves import Target

    ber = _given_ber(ber)
    if ber and fer:
        raise click.UsageError("give either --ber or --fer")
    return Target(ber) if ber else Target(fer, "fer") if fer else None


def _split(context: Any, parameter: Any, given: tuple[str, ...]) -> list[str]:
    return [part.strip() for text in given for part in text.split(",")]


@click.command()
@_results_arguments
@click.option(
    "-o",
    "--output",
    type=_PATH,
    help="A .png, .pdf, .svg or .tex.  [default: beside the first file]",
)
@click.option(
    "--kind",
    type=click.Choice(
        [
            "ber",
            "fer",
            "iterations",
            "convergence",
            "exit",
            "rate",
            "cost",
            "mse",
            "papr",
            "required",
        ],
        case_sensitive=False,
    ),
    default="ber",
    help="ber, fer: error rate against SNR. iterations: a BER curve for each iteration. "
    "convergence: information content against iteration. exit: EXIT chart. rate: information "
    "rates. cost: BER against run time. mse: error of the channel estimate. papr: peak-to-average "
    "power ratio. required: the required SNR across a sweep.  "
    "[default: ber]",
)
@click.option(
    "--receiver",
    "receivers",
    metavar="NAME",
    multiple=True,
    help="Draw only this receiver. Repeatable.",
)
@click.option(
    "--iteration",
    "iterations",
    metavar="N|last|best|all",
    multiple=True,
    callback=_split,
    help="As in 1,3,last. With a name, as in mfb=1, for that receiver alone.  [default: last]",
)
@click.option(
    "--snr",
    "points",
    metavar="DB",
    type=float,
    multiple=True,
    help="For convergence, exit and cost: draw only this point. Repeatable.",
)
@click.option(
    "--theory",
    metavar="NAME",
    multiple=True,
    callback=_split,
    help="Add awgn or rayleigh, the uncoded closed forms; union, the code's union bound; or the "
    "limits shannon and outage. Repeatable.",
)
@click.option("--title", help="[default: the scenario's name]")
@figure_options
@click.option(
    "--from-scenario",
    is_flag=True,
    help="Take further options from the comment `# Plot with: ...` in the first file's scenario.",
)
@click.pass_context
def plot(
    context: click.Context,
    /,
    paths: tuple[Path, ...],
    output: Path | None,
    from_scenario: bool,
    **options: Any,
) -> None:
    """Draw the curves of one or more results files.

    What no flag gives comes from the `plot:` section of the first file's scenario.
    """
    from gmpsim import figures
    from gmpsim.cli.plot_comment import commented_options
    from gmpsim.results.hdf5 import read_record

    sources = {name: context.get_parameter_source(name) for name in options}
    given = {
        name: options[name] for name in options if sources[name] is not ParameterSource.DEFAULT
    }
    if from_scenario:
        allowed = [option for option in context.command.params if option.name in options]
        given = commented_options(paths[0], allowed) | given
    if output is None:
        section = (
            None if given.get("plain") else read_record(paths[0]).cases[0].settings.get("plot")
        )
        kind = ({"kind": "ber"} | (section or {}) | given)["kind"]
        output = paths[0].parent / f"{paths[0].stem}{'' if kind == 'ber' else f'-{kind}'}.png"
    figures.plot(paths, output, **given)
    click.echo(f"Wrote {output}.", err=True)


@click.command()
@click.argument("path", metavar="RESULTS.h5", type=_PATH)
@click.option("--iteration", type=click.IntRange(1), metavar="N", help="[default: the last]")
@_ber_option
@_fer_option
@click.option(
    "--versus",
    metavar="NAME",
    help="Report gaps in dB to this receiver, or to a swept value such as waveform=ofdm.  "
    "[default: mfb]",
)
@click.option(
    "--format",
    "markup",
    type=click.Choice(["text", "markdown", "latex"], case_sensitive=False),
    default="text",
    help="Markdown and LaTeX give only the table of needed SNRs and gaps.  [default: text]",
)
def show(path: Path, markup: str, ber: float | None, fer: float | None, **options: Any) -> None:
    """Print the counts, the SNR needed, the scenario and how it was run."""
    from gmpsim.results.hdf5 import read_record
    from gmpsim.results.report import needed_table, report

    options["target"] = _target(ber, fer)
    if markup == "text":
        click.echo(report(read_record(path), **options))
    else:
        click.echo(needed_table(read_record(path), markup, **options), for_a_file())


@click.command()
@_results_arguments
@click.option(
    "--kind",
    type=click.Choice(["ber", "crossing", "rate", "mse"], case_sensitive=False),
    default="ber",
    help="The counts and error rates, the SNR that each receiver needs, the information "
    "rates, or the MSE of the channel estimate.  [default: ber]",
)
@_ber_option
@_fer_option
def export(paths: tuple[Path, ...], kind: str, ber: float | None, fer: float | None) -> None:
    """Print the results as CSV."""
    from gmpsim.results.curves import with_estimates
    from gmpsim.results.export import write_crossings, write_csv, write_estimates, write_rates
    from gmpsim.results.hdf5 import load_results
    from gmpsim.results.rates import NO_RATES

    ber = _given_ber(ber)
    if kind != "crossing" and (ber or fer):
        raise click.UsageError(f"{'--ber' if ber else '--fer'} goes with --kind crossing")
    loaded = [load_results(path) for path in paths]
    curves = [curve for results in loaded for curve in results.curves]
    if kind == "rate":
        for path, results in zip(paths, loaded, strict=True):
            if not results.rates:
                raise InputError(f"{path}: {NO_RATES}")
        write_rates((curve for results in loaded for curve in results.rates), for_a_file())
    elif kind == "mse":
        write_estimates(with_estimates(curves), for_a_file())
    elif kind == "crossing":
        write_crossings(curves, _target(ber, fer), for_a_file())
    else:
        write_csv(curves, for_a_file())


@click.command()
@_results_arguments
@click.option(
    "-o", "--output", type=_PATH, required=True, help="The joined file. What it holds is kept."
)
def merge(paths: tuple[Path, ...], output: Path) -> None:
    """Join shards, or runs with different seeds."""
    from gmpsim.results.merge import merge_files

    merger = merge_files(list(paths), output)
    click.echo(f"Wrote {output}.", err=True)
    if merger.surplus:
        kept = "They are kept for a stricter rule, but not counted"
        click.echo(f"{merger.surplus:,} frames lie past the stop rule's end. {kept}.", err=True)
    for text in merger.warnings(output):
        click.echo(f"Warning: {text}.", err=True)
    merger.raise_refusal(output)


COMMANDS = (plot, show, export, merge)
