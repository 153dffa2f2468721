"""What a worker does with a task. A task's result is a pure function of the task."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmpsim.batches import Poll
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.link.measured_loop import running_seconds
from gmpsim.link.metrics import METRICS
from gmpsim.results.record import Effort
from gmpsim.scenario import Case
from gmpsim.stats.ledger import Piece
from gmpsim.stats.tally import Tally

_CHUNK_VALUES = 2**17
"""Frames are drawn in chunks whose taps and metrics hold about this many numbers."""
_kept = threading.local()


class Task(NamedTuple):
    point: float
    float_bits: int
    receivers: tuple[str, ...]
    ranges: tuple[range, ...]

    @property
    def frames(self) -> int:
        return sum(map(len, self.ranges))


class Report(NamedTuple):
    pieces: dict[str, list[Piece]]
    seconds: float
    """Time spent simulating, without compilation."""
    efforts: dict[str, Effort]


def _simulator(case: Case, task: Task) -> Simulator:
    """Each thread keeps the arrays of its latest case."""
    groups = case.by_precision(task.point)
    if getattr(_kept, "case", None) is not case or _kept.groups != groups:
        _kept.case, _kept.groups, _kept.simulators = case, groups, {}
    simulators: dict[int, Simulator] = _kept.simulators
    if task.float_bits not in simulators:
        simulators[task.float_bits] = Simulator(case, groups[task.float_bits], task.float_bits)
    return simulators[task.float_bits]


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


def _pieces(chunk: list[range], outcome: Outcome) -> Iterator[Piece]:
    start = 0
    for part in chunk:
        rows = slice(start, start + len(part))
        metrics = {name: values[rows] for name, values in outcome.metrics.items()}
        yield Piece(part.start, Tally.of(metrics, np.ones(len(part)), part.start))
        start = rows.stop


def _chunk_frames(case: Case, width: int) -> int:
    taps = math.prod(case.channel.shape) * case.channel.terms(case.layout.sample_count)
    values = taps + len(METRICS) * case.iterations
    return width * max(1, _CHUNK_VALUES // (values * width))


def simulate_frames(case: Case, task: Task, poll: Poll) -> Report:
    simulator = _simulator(case, task)
    simulator.poll = poll
    start = running_seconds()
    for loop in simulator.loops.values():
        loop.seconds = 0.0
    pieces: dict[str, list[Piece]] = {name: [] for name in task.receivers}
    for chunk in _chunks(task.ranges, _chunk_frames(case, simulator.width)):
        indices = np.concatenate([np.arange(part.start, part.stop) for part in chunk])
        drawn = Frames.drawn(case, indices, case.esn0(task.point))
        for name, outcome in simulator.run(drawn, task.receivers).items():
            pieces[name] += _pieces(chunk, outcome)
    frames = -(-task.frames // simulator.width) * simulator.width  # a lane costs, even if idle
    efforts = {name: Effort(simulator.loops[name].seconds, frames) for name in task.receivers}
    return Report(pieces, running_seconds() - start, efforts)
