"""The commands that take a scenario: init, check and run."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

_scenario_argument = click.argument(
    "path", metavar="SCENARIO.yaml", type=click.Path(path_type=Path)
)


def _parse_overrides(context: Any, parameter: Any, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    if not all(key.strip() and value.strip() for key, _, value in pairs):
        raise click.BadParameter("expected KEY=VALUE, as in channel.taps=8")
    return {key.strip(): value for key, _, value in pairs}


def _parse_shard(context: Any, parameter: Any, given: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,6})\s*/\s*([0-9]{1,6})\s*", given)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter("expected I/N with I from 1 to N, as in 2/8")
    return int(match[1]), int(match[2])


_set_option = click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_parse_overrides,
    help="Change a key, as in channel.taps=8. Repeatable.",
)


@click.command()
@click.argument("example", required=False)
def init(example: str | None) -> None:
    """Write EXAMPLE.yaml to start from, or list the examples."""
    from gmpsim.cli.examples import list_examples, write_example

    click.echo(list_examples() if example is None else write_example(example))


@click.command()
@_scenario_argument
@_set_option
def check(path: Path, overrides: dict[str, str]) -> None:
    """Validate a scenario and explain its link. Simulates nothing."""
    from gmpsim.cli.explain import explain
    from gmpsim.scenario import load_scenario, variants, warnings

    scenario = load_scenario(path, overrides)
    click.echo(explain(scenario))
    for text in dict.fromkeys(text for _, case in variants(scenario) for text in warnings(case)):
        click.echo(f"Warning: {text}.", err=True)


def _default_output(name: str, shard: tuple[int, int]) -> Path:
    stem = re.sub(r"[^\w.+=,@ -]", "_", name).lstrip(". -").encode()[:150].decode(errors="ignore")
    if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", stem) and os.name == "nt":  # devices
        stem = f"_{stem}"
    part = f".shard-{shard[0]}-of-{shard[1]}" if shard[1] > 1 else ""
    return Path("results", f"{stem or 'scenario'}{part}.h5")


@click.command()
@_scenario_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="Results file.  [default: results/NAME.h5]",
)
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="Threads.  [default: all cores]"
)
@_set_option
@click.option("--overwrite", is_flag=True, help="Discard the results file's counts; do not resume.")
@click.option(
    "--redo",
    is_flag=True,
    help="Discard only the curves that cannot be resumed, and run them afresh.",
)
@click.option(
    "--shard",
    metavar="I/N",
    default="1/1",
    callback=_parse_shard,
    help="Run one of N shares, counted from 1, for `merge` to join.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option(
    "--wait",
    metavar="SECONDS",
    type=click.FloatRange(0),
    default=60,
    help="How long to wait for the scheduler, and while no worker can run.  [default: 60]",
)
@click.option(
    "--save-every",
    metavar="SECONDS",
    type=click.FloatRange(0),
    default=2,
    help="Time between saves.  [default: 2]",
)
@click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors and warnings.")
def run(
    path: Path,
    output: Path | None,
    overrides: dict[str, str],
    shard: tuple[int, int],
    scheduler: str | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Simulate a scenario. Run it again to resume or extend it."""
    from gmpsim.cli.progress import Terminal
    from gmpsim.errors import InputError
    from gmpsim.montecarlo.connection import connect
    from gmpsim.montecarlo.jobs import Shard
    from gmpsim.montecarlo.simulate import run_scenario
    from gmpsim.scenario import load_scenario

    scenario = load_scenario(path, overrides)
    output = output or _default_output(scenario.name, shard)
    if output.resolve() == path.resolve():
        raise InputError(f"{output} is the scenario itself; choose another output")
    if output.suffix.lower() in (".csv", ".png", ".pdf", ".svg", ".yaml", ".mat"):
        raise InputError(f"{output}: `run` writes HDF5; `export` and `plot` make CSV and figures")
    given = click.get_current_context().get_parameter_source("wait") is not ParameterSource.DEFAULT
    wait = options["wait"] if given else None
    cluster = contextlib.nullcontext() if scheduler is None else connect(scheduler, wait)
    with cluster as client, Terminal(output, quiet) as terminal:
        run_scenario(scenario, output, terminal, client=client, shard=Shard(*shard), **options)
