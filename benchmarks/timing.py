"""Timing the whole chain on one thread."""

import collections
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

from gmpsim import Scenario
from gmpsim.montecarlo.worker import Task, simulate_frames
from gmpsim.scenario import Case, variants
from gmpsim.simd.kernel import Call

SEVERE = {"type": "static", "response": [0.227, 0.46, 0.688, 0.46, 0.227]}


def code(*generators: int) -> dict[str, Any]:
    return {"type": "convolutional", "generators": generators}


def rayleigh(tx: int, rx: int, taps: int) -> dict[str, Any]:
    return {"type": "rayleigh", "tx": tx, "rx": rx, "taps": taps}


MAIN_LINK = {
    "info_bits": 4096,
    "code": code(7, 5),
    "modulation": "16qam",
    "channel": rayleigh(2, 2, 4),
    "iterations": 7,
    "ebn0_db": 6,
}


def alone(code: dict[str, Any], ebn0_db: float) -> dict[str, Any]:
    """The keys for one codeword a frame, with BPSK on AWGN."""
    keys = {"modulation": "bpsk", "channel": "awgn", "iterations": 1, "ebn0_db": ebn0_db}
    return keys | {"code": code, "info_bits": code["k"]}


def link(**changes: Any) -> Case:
    return variants(Scenario(**MAIN_LINK | changes))[0].case


def median_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


class Speed(NamedTuple):
    rate: float
    """Information bits × iterations for each second."""
    ber: float
    shares: dict[str, float]
    """Each kernel's share of the time."""


def _kernel_shares(work: Callable[[], Any]) -> dict[str, float]:
    spent: dict[str, float] = collections.defaultdict(float)
    untimed = Call.__call__

    def timed(call: Call) -> Any:
        start = time.perf_counter()
        untimed(call)
        spent[call.kernel.name.rpartition(".")[2].strip("_")] += time.perf_counter() - start

    with mock.patch.object(Call, "__call__", timed):
        total = median_seconds(work, 1)
    shares = {name: seconds / total for name, seconds in spent.items()}
    return shares | {"Python and numpy": 1 - sum(shares.values())}


def measure(case: Case, seconds: float = 0.2, repeats: int = 5) -> Speed:
    """The speed of a worker's task: draws, transmitter, receiver and counting."""
    ((bits, (receiver,)),) = case.by_precision(case.points[0]).items()

    def run(frames: int) -> Any:
        task = Task(case.points[0], bits, (receiver.name,), (range(frames),))
        return simulate_frames(case, task, lambda: None)

    frames = 16
    while (spent := run(frames).seconds) < seconds / 4:
        frames *= 4
    frames = 16 * max(1, round(frames * seconds / spent / 16))
    errors = sum(piece.tally["bit_errors"][-1] for piece in run(frames).pieces[receiver.name])
    total = frames * case.info_bits
    rate = total * case.iterations / median_seconds(lambda: run(frames), repeats)
    return Speed(rate, errors / total, _kernel_shares(lambda: run(frames)))


def time_ratio(case: Case, reference: Case, rounds: int = 9) -> float:
    """Of the times for each bit and iteration. The two take turns, as a machine's speed drifts."""
    speeds = [[measure(each, 0.05, 3).rate for each in (case, reference)] for _ in range(rounds)]
    return statistics.median(reference_rate / rate for rate, reference_rate in speeds)
