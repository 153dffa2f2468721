"""What a worker does with a task. A task's result is a pure function of the task."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.importance import WeightedSimulator
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.link.compatibility import is_weighted
from gmpsim.link.simulator import running_seconds
from gmpsim.results.record import Effort
from gmpsim.scenario import Case
from gmpsim.stats.ledger import Piece
from gmpsim.stats.tally import Tally

Poll = Callable[[], None]
"""Called often during a task. It raises if the task is no longer wanted."""
Runner = Callable[[NDArray[np.int64]], dict[str, Outcome]]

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
    efforts: dict[str, Effort]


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
    tilted = [r for r in case.receivers if r.name in task.receivers and is_weighted(case, r)]
    plain = [name for name in task.receivers if all(name != r.name for r in tilted)]
    if tilted and task.bits not in _kept.weighted:
        _kept.weighted[task.bits] = WeightedSimulator(simulator)
    for receiver in tilted:
        _kept.weighted[task.bits].train(receiver, esn0_db)

    def run(places: NDArray[np.int64]) -> dict[str, Outcome]:
        outcomes = simulator.run(Frames.plain(case, places, esn0_db), plain) if plain else {}
        for receiver in tilted:
            outcomes[receiver.name] = _kept.weighted[task.bits].run(receiver.name, esn0_db, places)
        return outcomes

    return run


def _pieces(chunk: list[range], outcome: Outcome) -> Iterator[Piece]:
    offset = 0
    for part in chunk:
        own = slice(offset, offset := offset + len(part))
        errors, information, weights, taps = outcome
        tally = Tally.of(errors[own], information[own], weights[own], part.start, taps[own])
        yield Piece(part.start, tally)


def simulate_frames(case: Case, task: Task, poll: Poll) -> Report:
    simulator = _simulator(case, task)
    simulator.poll = poll
    run = _runner(case, task, simulator)
    start, simulator.spent = running_seconds(), dict.fromkeys(simulator.spent, 0.0)
    values = math.prod(case.channel.shape) * case.channel.terms(case.layout.sample_count)
    values += case.layout.preamble_length * case.channel.shape.rx + 3 * case.iterations
    size = simulator.width * max(1, _CHUNK_VALUES // (values * simulator.width))
    pieces: dict[str, list[Piece]] = {name: [] for name in task.receivers}
    for chunk in _chunks(task.ranges, size):
        places = np.concatenate([np.arange(part.start, part.stop) for part in chunk])
        for name, outcome in run(places).items():
            pieces[name] += _pieces(chunk, outcome)
    frames = -(-task.frames // simulator.width) * simulator.width  # a lane costs, even if idle
    efforts = {name: Effort(simulator.spent[name], frames) for name in task.receivers}
    return Report(pieces, running_seconds() - start, efforts)
