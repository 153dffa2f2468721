"""This checkout's speed over that of another commit, which `$AGAINST` names."""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import SEVERE, code, rayleigh

RELEASE = "ce13962"
_ROOT = Path(__file__).parent.parent
_ROUNDS = 7
# Each side times itself with its own benchmarks, and keeps its arrays while the work is the same.
_SERVER = """
import functools, json, sys
from benchmarks.timing import link, measure
case = functools.lru_cache(1)(lambda line: link(**json.loads(line)))
for line in sys.stdin:
    print(json.dumps(measure(case(line), 0.1, 3)), flush=True)
"""
_MAP = {"code": code(5, 7), "modulation": "bpsk", "channel": SEVERE, "receivers": "map"}

WORK: dict[str, tuple[dict[str, Any], str]] = {
    "main link": ({}, ""),
    "ep": ({"receivers": "ep"}, ""),
    "early_stop at 10 dB": ({"ebn0_db": 10, "early_stop": True}, ""),
    "map, severe channel": (_MAP | {"iterations": 5, "ebn0_db": 4}, ""),
    "kalman": ({"receivers": "kalman"}, ""),
    "form: paper": ({"receivers": {"type": "lmmse-wp", "form": "paper"}}, ""),
    "64 states": ({"code": code(133, 171)}, ""),
    "256 states": ({"code": code(561, 753)}, ""),
    **{
        f"equalizer, {tx}×{tx} with {taps} taps": ({"channel": rayleigh(tx, tx, taps)}, "equalize")
        for tx, taps in ((4, 4), (4, 8), (1, 100), (8, 16))
    },
    "40,960 bits": ({"info_bits": 40_960}, ""),
}
"""Changes to the main link, and the kernel to time if not the whole chain."""

Timer = Callable[[dict[str, Any]], tuple[float, float, dict[str, float]]]


@contextlib.contextmanager
def timer(folder: Path) -> Iterator[Timer]:
    """Gives the rate, the BER and the kernels' shares, from a process that runs a tree's code."""
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    variables = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, cwd=folder, env=variables, text=True
    ) as server:

        def ask(changes: dict[str, Any]) -> Any:
            assert server.stdin
            assert server.stdout
            print(json.dumps(changes), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline() or sys.exit(f"{folder} could not run it"))

        yield ask


@contextlib.contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def _nanoseconds(ask: Timer, changes: dict[str, Any], kernel: str) -> float:
    rate, _, shares = ask(changes)
    return (shares[kernel] if kernel else 1) * 1e9 / rate


def against() -> None:
    """Nanoseconds a bit and iteration, at the commit $AGAINST and here; the two take turns"""
    commit = os.environ.get("AGAINST") or RELEASE
    print(f"  {'':32}{commit:>9}{'here':>9}  speed")
    with checked_out(commit) as folder, timer(folder) as there, timer(_ROOT) as here:
        for name, work in WORK.items():
            times = [[_nanoseconds(ask, *work) for ask in (there, here)] for _ in range(_ROUNDS)]
            old, new = map(statistics.median, zip(*times, strict=True))
            ratio = statistics.median(a / b for a, b in times)
            print(f"  {name:32}{old:9.1f}{new:9.1f}  × {ratio:.2f}", flush=True)
