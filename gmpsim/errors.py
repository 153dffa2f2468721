"""The errors that gmpsim raises on purpose. Each message is fit to show to a user as it is."""

import signal
from collections.abc import Sequence

Key = tuple[str | int, ...]
"""The way to a value in a scenario, such as ("code", "generators", 0)."""


class GmpsimError(Exception):
    """A run failed. The command line exits with status 1."""


class InputError(GmpsimError, ValueError):
    """A scenario, file or argument is at fault. The command line exits with status 2."""


class OptionError(InputError):
    """The value at `key`, counted from the section that raises this, is at fault."""

    def __init__(self, key: str | Sequence[str | int], problem: str) -> None:
        self.key: Key = tuple(key.split(".") if isinstance(key, str) else key)
        self.problem = problem
        super().__init__(self.key, problem)

    def __str__(self) -> str:
        shown = (
            self.key[:-1] if self.problem.startswith(("unknown key", "missing key")) else self.key
        )
        names = ".".join(part for part in shown if isinstance(part, str))
        return f"{names}: {self.problem}" if names else self.problem


class Interrupted(KeyboardInterrupt):
    """The signal with this number ended the run."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def stop_signals() -> list[int]:
    """Those that end a run in good order. Windows alone has the last, for Ctrl-Break."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def quoted(value: object) -> str:
    """A user's value for a message: on one line, and short."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[:200])
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'
