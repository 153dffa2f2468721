"""Everything that a results file holds, in the form in which runs add to it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from gmpsim.arrays import Floats
from gmpsim.options import Revision
from gmpsim.stats.intervals import FrameModel
from gmpsim.stats.ledger import Ledger
from gmpsim.stats.populations import POPULATION
from gmpsim.stats.state import State
from gmpsim.stats.stopping import StopRule
from gmpsim.stats.tally import Tally

EDITION = 3
"""Rises with each release that corrects counts: 0.1.0 is 1, and 0.2.0 is 2."""
CHART_REVISION = 3
"""2 added the threshold's interval; 3 gave stages with state all of the run's iterations."""
GAUSSIAN, UNIFORM = "gaussian", "iud"
"""The measures of information rates that are no receiver's."""
Revisions = dict[str, Revision]
"""By the key of the scenario that each belongs to. Those at 1 are left out."""


class Cell(NamedTuple):
    receiver: str
    point: float
    """The SNR in dB, on the scenario's axis."""
    seed: int


@dataclass(frozen=True, eq=False)
class ExitChart:
    """One receiver's EXIT chart at one SNR. Information is in bits for each coded bit."""

    receiver: str
    snr_db: float
    """On the scenario's axis, as is the threshold."""
    prior: Floats
    """The information going in, for both transfer curves."""
    equalizer: Floats
    decoder: Floats
    trajectory: Floats
    """[iteration, (equalizer, decoder)]: the information coming out in the real turbo loop."""
    threshold_db: float
    """Where the tunnel opens; NaN if it was not found."""
    threshold_low_db: float = math.nan
    threshold_high_db: float = math.nan
    """The limits of its 95% interval; NaN where the frames do not give one."""
    revision: int = 1
    """A run measures a chart again if this is below CHART_REVISION."""


class Rate(NamedTuple):
    """An information rate with its 95% interval, in bits for each symbol time."""

    measure: str
    snr_db: float
    """On the scenario's axis."""
    seed: int
    frames: int
    value: float
    low: float
    high: float
    revision: int = 1
    """See `results.rates.RATE_REVISION`."""


class Effort(NamedTuple):
    """The time that a receiver's stages took for some frames."""

    seconds: float = 0.0
    frames: int = 0


@dataclass(eq=False)
class CaseRecord:
    """The counts of one case of a sweep."""

    settings: dict[str, Any]
    """The resolved scenario."""
    coordinates: dict[str, Any]
    summary: dict[str, str]
    esn0_minus_ebn0_db: float
    may_not_converge: dict[str, bool]
    """For each receiver; see FrameModel. Results files hold it as `can_collapse`."""
    set_size: int
    revisions: Revisions
    """Of the link's blocks."""
    receiver_revisions: dict[str, Revisions]
    """For each receiver: its revision, and those of the features that it is combined with."""
    warnings: list[str]
    editions: dict[str, int]
    """For each receiver: the latest that has made its counts, or found them fit to resume."""
    ledgers: dict[Cell, Ledger] = field(default_factory=dict)
    exit_charts: list[ExitChart] = field(default_factory=list)
    rates: list[Rate] = field(default_factory=list)
    efforts: dict[tuple[str, float], Effort] = field(default_factory=dict)
    """By receiver and point."""
    iterations: dict[str, int] = field(default_factory=dict)
    """For the receivers that run fewer than the scenario's."""
    error_bounds: dict[float, float] = field(default_factory=dict)
    """By point: the least mean squared error of the taps, with all symbols known."""
    bursts: dict[str, float] = field(default_factory=dict)
    """For the receivers that have one; see FrameModel."""
    folder: str = "."
    """Where the paths in `settings` started from."""

    @property
    def axis(self) -> str:
        return "ebn0_db" if self.settings["ebn0_db"] else "esn0_db"

    @property
    def receivers(self) -> list[str]:
        return [receiver["name"] for receiver in self.settings["receivers"]]

    @property
    def points(self) -> list[float]:
        return sorted({cell.point for cell in self.ledgers} | {*self.settings[self.axis]})

    @property
    def seeds(self) -> list[int]:
        return sorted({cell.seed for cell in self.ledgers} | {self.settings["seed"]})

    @property
    def rule(self) -> StopRule:
        return StopRule.model_validate(self.settings["stop"])

    @cached_property
    def nothing(self) -> Tally:
        return Tally.empty(self.settings["iterations"])

    def is_weighted(self, receiver: str) -> bool:
        """Whether its frames have weights, as the importance samplers before splitting gave."""
        revision = self.receiver_revisions[receiver].get("importance sampling", Revision())
        return bool(self.settings["importance_sampling"]) and revision.number == 1

    def model(self, receiver: str) -> FrameModel:
        known = (self.may_not_converge[receiver], self.set_size, self.bursts.get(receiver))
        is_split = self.settings["importance_sampling"] and not self.is_weighted(receiver)
        return FrameModel(self.settings["info_bits"], *known, POPULATION if is_split else 1)

    def ledger(self, cell: Cell) -> Ledger:
        return self.ledgers.setdefault(cell, Ledger(self.nothing))

    def add_charts(self, charts: list[ExitChart]) -> None:
        self.exit_charts = sorted(self.exit_charts + charts, key=lambda c: (c.receiver, c.snr_db))

    def add_rates(self, rates: list[Rate]) -> None:
        """They replace any of the same measure, point and seed."""
        self.rates = sorted({rate[:3]: rate for rate in self.rates + rates}.values())

    def add_effort(self, receiver: str, point: float, effort: Effort) -> None:
        seconds, frames = self.efforts.get((receiver, point), Effort())
        self.efforts[receiver, point] = Effort(seconds + effort.seconds, frames + effort.frames)

    def ends_sweep(self, ledger: Ledger, rule: StopRule) -> bool:
        """Whether a finished point is below `min_ber`, or was itself skipped for that."""
        found, counted = ledger.settled.populations, ledger.settled["bit_sum"][-1]
        errors = max(counted, found.bit_errors.mean() * ledger.settled.frames) if found else counted
        below = errors < (rule.min_ber or 0) * ledger.settled.frames * self.settings["info_bits"]
        return bool(rule.min_ber and (below or ledger.state is State.SKIPPED))

    def discard(self, receiver: str) -> None:
        """Forget a receiver's counts, its other measurements, and what it was."""
        self.ledgers = {c: ledger for c, ledger in self.ledgers.items() if c.receiver != receiver}
        self.exit_charts = [chart for chart in self.exit_charts if chart.receiver != receiver]
        self.rates = [rate for rate in self.rates if rate.measure != receiver]
        self.efforts = {key: effort for key, effort in self.efforts.items() if key[0] != receiver}
        self.iterations.pop(receiver, None)
        self.bursts.pop(receiver, None)
        others = [other for other in self.settings["receivers"] if other["name"] != receiver]
        self.settings = self.settings | {"receivers": others}
        del self.may_not_converge[receiver], self.receiver_revisions[receiver]
        del self.editions[receiver]


@dataclass(eq=False)
class Record:
    name: str
    scenario_text: str
    cases: list[CaseRecord] = field(default_factory=list)
    runs: list[dict[str, Any]] = field(default_factory=list)
    """How each run that added to the file was made."""

    def ledgers(self) -> Iterator[tuple[int, Cell, Ledger]]:
        for index, case in enumerate(self.cases):
            for cell, ledger in case.ledgers.items():
                yield index, cell, ledger
