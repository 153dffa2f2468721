"""Reaching a Dask scheduler."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from gmpsim.errors import GmpsimError, InputError

_SETTING = "distributed.comm.timeouts.connect"
_SHORTEST_SECONDS = 5.0
"""A handshake takes time even with `--wait 0`."""
_LONGEST_SECONDS = 1e6
"""Locks refuse an infinite time-out."""


def connection_seconds(wait: float | None) -> float:
    """The time-out that the user gave to gmpsim or to Dask: the longer of two, else Dask's own."""
    import distributed  # noqa: F401 (it adds its defaults to Dask's configuration)
    from dask import config, utils

    setting = config.get(_SETTING)
    configured = float(utils.parse_timedelta(setting))
    if wait is None:
        return configured
    is_default = setting == config.get(_SETTING, config=config.merge(*config.defaults))
    return min(max(_SHORTEST_SECONDS if is_default else configured, wait), _LONGEST_SECONDS)


@contextlib.contextmanager
def connect(address: str, wait: float | None) -> Iterator[Any]:
    """A client of the scheduler at this address, under the user's own Dask and TLS settings."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install gmpsim with its `cluster` extra"
        ) from None
    if not address.strip():
        raise InputError("--scheduler needs an address, as in tcp://host:8786")
    try:
        with warnings.catch_warnings():
            # The roster says in one line what Dask would say in a table.
            warnings.filterwarnings("ignore", r"(?s)Mismatched versions.*\| distributed ")
            client = Client(address, timeout=connection_seconds(wait), set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except (OSError, RuntimeError) as error:
        problem = f"{str(error) or 'no answer'}; --wait sets the time-out"
        raise GmpsimError(f"cannot reach a Dask scheduler at {address}: {problem}") from None
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.close(timeout=1)
