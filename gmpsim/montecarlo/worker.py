"""What a worker does with a task. A task's result is a pure function of the task."""

import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmpsim.link import Frames, Simulator
from gmpsim.scenario import Case
from gmpsim.simd.cache import compile_seconds
from gmpsim.stats.ledger import Piece
from gmpsim.stats.tally import Tally

Poll = Callable[[], None]
"""Called often during a task. It raises if the task is no longer wanted."""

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


def simulate_frames(case: Case, task: Task, poll: Poll) -> Report:
    start = time.perf_counter() - compile_seconds()
    simulator = _simulator(case, task)
    simulator.poll = poll
    values = math.prod(case.channel.shape) + 3 * case.iterations
    size = simulator.width * max(1, _CHUNK_VALUES // (values * simulator.width))
    pieces: dict[str, list[Piece]] = {name: [] for name in task.receivers}
    for chunk in _chunks(task.ranges, size):
        numbers = np.concatenate([np.arange(part.start, part.stop) for part in chunk])
        frames = Frames.plain(case, numbers, case.esn0(task.point))
        for name, outcome in simulator.run(frames, task.receivers).items():
            offset = 0
            for part in chunk:
                own = slice(offset, offset := offset + len(part))
                tally = Tally.of(
                    outcome.bit_errors[own], outcome.information[own], frames.weights[own]
                )
                pieces[name].append(Piece(part.start, tally))
    return Report(pieces, time.perf_counter() - compile_seconds() - start)
