"""Everything that a results file holds, in the form in which runs add to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from gmpsim.stats.intervals import FrameModel
from gmpsim.stats.ledger import SKIPPED, Ledger
from gmpsim.stats.stopping import StopRule
from gmpsim.stats.tally import Floats, Tally


class Cell(NamedTuple):
    receiver: str
    point: float
    """The SNR in dB, on the scenario's own axis."""
    seed: int


@dataclass(frozen=True, eq=False)
class ExitChart:
    """One receiver's EXIT chart at one SNR. Information is in bits for each coded bit."""

    receiver: str
    snr_db: float
    """On the scenario's own axis, as is the threshold."""
    prior: Floats
    """The information going in, for both transfer curves."""
    equalizer: Floats
    decoder: Floats
    trajectory: Floats
    """[iteration, (equalizer, decoder)]: the information coming out in the real turbo loop."""
    threshold_db: float
    """Where the tunnel opens; NaN if it was not found."""


@dataclass(eq=False)
class CaseRecord:
    """The counts of one case of a sweep."""

    settings: dict[str, Any]
    """The resolved scenario."""
    coordinates: dict[str, Any]
    summary: dict[str, str]
    esn0_minus_ebn0_db: float
    can_collapse: dict[str, bool]
    """For each receiver; see FrameModel."""
    ledgers: dict[Cell, Ledger] = field(default_factory=dict)
    exit_charts: list[ExitChart] = field(default_factory=list)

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

    @property
    def weighted(self) -> bool:
        return bool(self.settings["importance_sampling"])

    def model(self, receiver: str) -> FrameModel:
        return FrameModel(self.settings["info_bits"], self.can_collapse[receiver])

    def ledger(self, cell: Cell) -> Ledger:
        return self.ledgers.setdefault(cell, Ledger(self.nothing))

    def ends_sweep(self, ledger: Ledger, rule: StopRule) -> bool:
        """Whether a finished point is below `min_ber`, or was itself skipped for that."""
        bits = ledger.settled.frames * self.settings["info_bits"]
        below = ledger.settled.bit_sum[-1] < (rule.min_ber or 0) * bits
        return bool(below) or ledger.reason == SKIPPED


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
