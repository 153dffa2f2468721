"""The command line: parse, call, print. Each command imports only what it needs, when it runs."""

import os
import signal
import sys
import warnings
from functools import partial
from typing import Any

import click

from gmpsim.cli import console, inspecting, reading, running
from gmpsim.errors import GmpsimError, InputError, Interrupted, stop_signals
from gmpsim.version import __version__


def _terminate(number: int, frame: Any) -> None:
    raise Interrupted(number)


def _show_warning(shown: set[str], message: Warning | str, *details: Any) -> None:
    """Each text once, though a crossing and each gap to it raise the same doubt."""
    if (text := str(message).rstrip(".")) not in shown:
        shown.add(text)
        click.echo(f"Warning: {text}.", err=True)


class _Commands(click.Group):
    """Turns errors into one line and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        console.spell_out_missing_signs()
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        others = (number for number in stop_signals() if number != signal.SIGINT)
        before = {number: signal.signal(number, _terminate) for number in others}
        try:
            with warnings.catch_warnings():
                warnings.showwarning = partial(_show_warning, set())
                return super().invoke(ctx)
        except (GmpsimError, MemoryError) as error:
            text = "out of memory; try fewer --workers" if isinstance(error, MemoryError) else error
            click.echo(f"Error: {text}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt as interruption:
            click.echo("Interrupted.", err=True)
            sys.stdout.flush()
            # A worker may be deep in a kernel or the compiler. All is saved, so do not wait.
            os._exit(128 + getattr(interruption, "number", signal.SIGINT))
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gmpsim", message="%(prog)s %(version)s")
def main() -> None:
    """Simulate the error rates of turbo receivers on MIMO channels with ISI.

    \b
    To start:
      gmpsim init quickstart
      gmpsim run quickstart.yaml
      gmpsim plot results/quickstart.h5
    """


for _command in (running.init, running.check, running.run, *reading.COMMANDS, inspecting.inspect):
    main.add_command(_command)
