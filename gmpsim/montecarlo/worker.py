"""What a worker does with a task. A task's result is a pure function of the task."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.importance import WeightedSimulator
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.scenario import Case
from gmpsim.simd.cache import compile_seconds
from gmpsim.stats.ledger import Piece
from gmpsim.stats.tally import Floats, Tally

Poll = Callable[[], None]
"""Called often during a task. It raises if the task is no longer wanted."""
Weighted = tuple[Floats, Outcome]
Runner = Callable[[NDArray[np.int64]], dict[str, Weighted]]

_CHUNK_VALUES = 2**17
"""Frames are drawn in chunks whose taps and readings hold about this many numbers."""
_kept = threading.local()


class Task(NamedTuple):
    point: float
    bits: int
    receivers: tuple[str, ...]
    ranges: tuple[range, ...]

    @property
    def frames(self) -> int:
        return sum(map(len, self.ranges))


class Report(NamedTuple):
    pieces: dict[str, list[Piece]]
    seconds: float
    """Time spent simulating, without compilation."""


def _simulator(case: Case, task: Task) -> Simulator:
    """Each thread keeps the arrays of its latest case."""
    groups = case.by_precision(task.point)
    if getattr(_kept, "case", None) is not case or _kept.groups != groups:
        _kept.case, _kept.groups, _kept.simulators = case, groups, {}
        _kept.weighted = {}
    simulators: dict[int, Simulator] = _kept.simulators
    if task.bits not in simulators:
        simulators[task.bits] = Simulator(case, groups[task.bits], task.bits)
    return simulators[task.bits]


def _chunks(ranges: tuple[range, ...], size: int) -> list[list[range]]:
    chunks: list[list[range]] = [[]]
    room = size
    for rest in ranges:
        while rest:
            if not room:
                chunks.append([])
                room = size
            chunks[-1].append(rest[:room])
            rest, room = rest[room:], room - len(chunks[-1][-1])
    return chunks


def _runner(case: Case, task: Task, simulator: Simulator) -> Runner:
    esn0_db = case.esn0(task.point)

    def run_plain(numbers: NDArray[np.int64]) -> dict[str, Weighted]:
        frames = Frames.plain(case, numbers, esn0_db)
        outcomes = simulator.run(frames, task.receivers)
        return {name: (np.ones(len(numbers)), outcome) for name, outcome in outcomes.items()}

    if not case.weighted:
        return run_plain
    if task.bits not in _kept.weighted:
        _kept.weighted[task.bits] = WeightedSimulator(simulator)
    weighted: WeightedSimulator = _kept.weighted[task.bits]
    for receiver in case.receivers:
        if receiver.name in task.receivers:
            weighted.train(receiver, esn0_db)
    return lambda numbers: {name: weighted.run(name, esn0_db, numbers) for name in task.receivers}


def _pieces(chunk: list[range], weights: Floats, outcome: Outcome) -> Iterator[Piece]:
    offset = 0
    for part in chunk:
        own = slice(offset, offset := offset + len(part))
        yield Piece(
            part.start, Tally.of(outcome.bit_errors[own], outcome.information[own], weights[own])
        )


def simulate_frames(case: Case, task: Task, poll: Poll) -> Report:
    simulator = _simulator(case, task)
    simulator.poll = poll
    run = _runner(case, task, simulator)
    start = time.perf_counter() - compile_seconds()
    values = math.prod(case.channel.shape) * case.channel.terms(case.times) + 3 * case.iterations
    values += case.csi.pilot_times(case.channel) * case.channel.shape.rx
    size = simulator.width * max(1, _CHUNK_VALUES // (values * simulator.width))
    pieces: dict[str, list[Piece]] = {name: [] for name in task.receivers}
    for chunk in _chunks(task.ranges, size):
        numbers = np.concatenate([np.arange(part.start, part.stop) for part in chunk])
        for name, weighted in run(numbers).items():
            pieces[name] += _pieces(chunk, *weighted)
    return Report(pieces, time.perf_counter() - compile_seconds() - start)
