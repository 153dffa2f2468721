"""Results as users read them: curves of plain arrays."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from gmpsim.arrays import Booleans, Floats, Integers
from gmpsim.errors import InputError
from gmpsim.options import canonical, unknown
from gmpsim.options.names import with_first_names
from gmpsim.results.doubts import point_doubt
from gmpsim.results.labels import contrast, curve_name, flatten
from gmpsim.results.outdated import outdated
from gmpsim.results.rates import rate_curves
from gmpsim.results.record import CaseRecord, Cell, Effort, ExitChart, Record
from gmpsim.stats import populations
from gmpsim.stats.decibels import SnrInterval, crossing, last_above
from gmpsim.stats.gaps import GroupedCurve, gap
from gmpsim.stats.intervals import (
    IntervalEstimate,
    bit_error_rate,
    effective_errors,
    frame_error_rate,
    tap_error,
)
from gmpsim.stats.state import State
from gmpsim.stats.tally import GROUPS, Tally

Iteration = int | Literal["last", "best"]
Rate = Literal["ber", "fer"]

PER_POINT = ("ebn0_db", "esn0_db", "frames", "bits", "mse_bound")
PER_ITERATION = (
    *("bit_errors", "frame_errors", "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"),
    *("info_content", "effective_errors", "mse", "mse_low", "mse_high"),
)


class WorstFrame(NamedTuple):
    number: int
    """Its index in its run, from 0."""
    bit_errors: int
    seed: int


@dataclass(frozen=True, eq=False)
class Curve:
    """One receiver in one case. Arrays are [point] or [point, iteration]; intervals are 95%.

    Points at which no frame has been simulated are left out.
    """

    scenario: str
    case: str
    """What sets this case of a sweep apart; empty without a sweep."""
    receiver: str
    settings: dict[str, Any]
    """The resolved scenario."""
    stop_reason: tuple[str, ...]
    ebn0_db: Floats
    esn0_db: Floats
    frames: Integers
    bits: Integers
    bit_errors: Integers
    frame_errors: Integers
    ber: Floats
    ber_low: Floats
    ber_high: Floats
    fer: Floats
    fer_low: Floats
    fer_high: Floats
    info_content: Floats
    effective_errors: Floats
    """How many equal erroneous frames would pin the BER as well: the effective sample size."""
    mse: Floats
    """Of the estimated taps, over the channel's energy. NaN where nothing is estimated."""
    mse_low: Floats
    mse_high: Floats
    mse_bound: Floats
    """[point]: the least that it could be with all symbols known. NaN without pilots."""
    exit_charts: tuple[ExitChart, ...]
    worst_frames: tuple[tuple[WorstFrame, ...], ...]
    """[point]: the frame with the most errors at the end, then up to 15 other bad ones."""
    doubts: tuple[str, ...]
    """[point]: why it may be wrong beyond its interval; empty if there is no such reason."""
    _is_split: Booleans = field(repr=False)
    """[point]: whether its last iteration is from splitting."""
    _group_errors: dict[Rate, Floats] = field(repr=False)
    """[point, iteration, group]: the wrong bits, or frames. NaN where a file did not keep them."""
    _group_sizes: Floats = field(repr=False)
    """[point, group]: the frames."""
    _seeds: frozenset[int] = field(repr=False)
    _outdated: str = field(repr=False)
    _folder: str = field(repr=False)
    _iterations: int = field(repr=False)
    """Those that the receiver ran. Any later ones repeat the last."""
    _seconds: Floats = field(repr=False)
    """[point]: the receiver's time for each information bit; NaN if it was not recorded."""

    @property
    def snr_db(self) -> Floats:
        """Eb/N0 or Es/N0, whichever the scenario gave."""
        return self.ebn0_db if self.settings["ebn0_db"] else self.esn0_db

    def __repr__(self) -> str:
        return f'<Curve "{curve_name(self.receiver, self.case)}": {len(self.frames)} points>'

    def _repr_html_(self) -> str:
        from gmpsim.results.notebook import curve_html

        return curve_html(self)

    def _best_iterations(self, rate: str) -> Integers:
        """[point], from 0. Splitting knows the last far better than the others, and so takes it."""
        rates = getattr(self, rate)
        return np.asarray(np.where(self._is_split, rates.shape[1] - 1, rates.argmin(axis=1)))

    def _grouped(self, ber: float, iteration: Iteration, rate: Rate) -> GroupedCurve:
        if iteration not in ("last", "best", *range(1, self.ber.shape[1] + 1)):
            raise InputError(f"there is no iteration {iteration!r}: there are {self.ber.shape[1]}")
        if not ber > 0:
            raise InputError(f"the BER must be above 0, not {ber}")
        column = -1 if isinstance(iteration, str) else iteration - 1
        if rate not in ("ber", "fer"):
            raise InputError(unknown("rate", rate, ("ber", "fer")))
        value, low, high = (getattr(self, rate + end) for end in ("", "_low", "_high"))
        at = (np.arange(len(value)), self._best_iterations(rate) if iteration == "best" else column)
        return GroupedCurve(
            self.snr_db,
            IntervalEstimate(value[at], low[at], high[at]),
            self._group_errors[rate][at],
            self._group_sizes,
            self.frame_errors[at],
            self.effective_errors[at] if rate == "ber" else self.frame_errors[at],
        )

    def crossing(
        self, ber: float, iteration: Iteration = "last", *, rate: Rate = "ber"
    ) -> SnrInterval:
        """The `snr_db` at which the BER last falls through a value, as (value, low, high).

        The value interpolates log BER between two points that both have errors. The 95% interval
        allows for the curve's bend between them. What the counts do not support is NaN.
        Iterations count from 1. With `rate="fer"`, it is the FER that falls through the value.
        It warns if it rests on a point with a doubt.
        """
        self._warn_of_doubt(ber, iteration, rate)
        curve = self._grouped(ber, iteration, rate)
        return crossing(curve.snr, curve.rates, ber)

    def crossing_doubt(
        self, ber: float, iteration: Iteration = "last", *, rate: Rate = "ber"
    ) -> str:
        """The doubt about any point that `crossing` rests on; empty if there is none."""
        curve = self._grouped(ber, iteration, rate)
        _, low, high = crossing(curve.snr, curve.rates, ber)
        first = last_above(curve.rates.value, ber)
        is_used = (curve.snr >= low) & (curve.snr <= high)
        is_used[max(first, 0) : first + 2] = True
        return next((self.doubts[i] for i in np.flatnonzero(is_used) if self.doubts[i]), "")

    def _warn_of_doubt(self, ber: float, iteration: Iteration, rate: Rate) -> None:
        if doubt := self.crossing_doubt(ber, iteration, rate=rate):
            name = curve_name(self.receiver, self.case)
            text = f"where {name} reaches {rate.upper()} {ber:g} is in doubt: {doubt}"
            warnings.warn(text, stacklevel=3)

    def snr_at(self, ber: float, iteration: Iteration = "last") -> float:
        """The value of `crossing` alone."""
        return self.crossing(ber, iteration).value

    def gap_to(
        self, reference: Curve, ber: float, iteration: Iteration = "last", *, rate: Rate = "ber"
    ) -> SnrInterval:
        """How much more SNR this curve needs for a BER, as (value, low, high).

        Curves that saw the same frames are paired, which narrows the interval. There is no gap
        between counts from before a correction and counts from after it.
        """
        if bool(self.settings["ebn0_db"]) != bool(reference.settings["ebn0_db"]):
            raise InputError("one curve is against Eb/N0, and the other against Es/N0")
        if self._outdated != reference._outdated:
            return SnrInterval()
        both = (self, reference)
        for curve in both:
            curve._warn_of_doubt(ber, iteration, rate)
        paired = bool(self._seeds & reference._seeds) and not any(
            curve.settings["importance_sampling"] for curve in both
        )
        grouped = [curve._grouped(ber, iteration, rate) for curve in both]
        return gap(grouped[0], grouped[1], ber, paired)


def _measures(case: CaseRecord, receiver: str, point: float, tally: Tally) -> tuple[Any, ...]:
    """The values of PER_POINT and PER_ITERATION."""
    shift, info_bits = case.esn0_minus_ebn0_db, case.settings["info_bits"]
    snr = (point, point + shift) if case.axis == "ebn0_db" else (point - shift, point)
    bit_errors, frame_errors = tally["bit_errors"].copy(), tally["frame_errors"].copy()
    effective = effective_errors(tally["bit_sum"], tally["bit_squares"])
    if found := tally.populations:
        bit_errors[-1] += int(found.counted_bit_errors.sum())
        frame_errors[-1] += populations.POPULATION * np.count_nonzero(found.counted_bit_errors)
        effective[-1] = populations.effective_errors(found.bit_errors)
    counts = [bit_errors, frame_errors]
    rates = [
        *bit_error_rate(tally, case.model(receiver)),
        *frame_error_rate(tally, case.is_weighted(receiver)),
    ]
    if tally.populations and receiver in case.iterations:  # its last iteration is an earlier one
        for array in (*counts, *rates, effective):
            array[case.iterations[receiver] - 1 :] = array[-1]
    return (
        *(*snr, tally.frames, tally.frames * info_bits, case.error_bounds.get(point, np.nan)),
        *counts,
        *rates,
        1 - tally["information_loss"] / tally.frames,
        effective,
        *tap_error(tally),
    )


def _worst_frames(case: CaseRecord, receiver: str, point: float) -> tuple[WorstFrame, ...]:
    cells = (Cell(receiver, point, seed) for seed in case.seeds)
    frames = [
        WorstFrame(number, errors, cell.seed)
        for cell in cells
        if cell in case.ledgers
        for number, errors in case.ledgers[cell].total.worst_frames()
    ]
    return tuple(sorted(frames, key=lambda frame: (-frame.bit_errors, frame.number))[:GROUPS])


def make_curve(
    name: str, label: str, case: CaseRecord, receiver: str, points: list[float] | None = None
) -> Curve:
    """A receiver's counts, with all seeds added."""
    rows, reasons, tallies, sizes, costs, worst, seeds = [], [], [], [], [], [], case.seeds
    for point in points or case.points:
        cells = (Cell(receiver, point, seed) for seed in seeds)
        ledgers = [case.ledgers[cell] for cell in cells if cell in case.ledgers]
        tally = sum((ledger.total for ledger in ledgers), case.nothing)
        if tally.frames:
            rows.append(_measures(case, receiver, point, tally))
            states = {ledger.state for ledger in ledgers}
            states = {State.UNFINISHED} if State.UNFINISHED in states else states
            reasons.append("+".join(sorted(state.value for state in states)))
            seconds, timed = case.efforts.get((receiver, point), Effort())
            costs.append(seconds / (timed * case.settings["info_bits"]) if timed else np.nan)
            worst.append(_worst_frames(case, receiver, point))
            tallies.append(tally)
            sizes.append(np.sum([ledger.group_sizes for ledger in ledgers], axis=0))
    arrays: dict[str, Any] = {"_outdated": outdated(case, receiver), "_seconds": np.array(costs)}
    arrays["worst_frames"] = tuple(worst)
    arrays["doubts"] = tuple(point_doubt(case, receiver, tally) for tally in tallies)
    arrays["_is_split"] = np.array([tally.populations is not None for tally in tallies], bool)
    arrays["_folder"] = case.folder
    arrays["_iterations"] = case.iterations.get(receiver, case.settings["iterations"])
    for index, key in enumerate(PER_POINT + PER_ITERATION):
        array = np.array([row[index] for row in rows])
        arrays[key] = array if key in PER_POINT else array.reshape(-1, case.settings["iterations"])
    charts = tuple(chart for chart in case.exit_charts if chart.receiver == receiver)
    arrays["_group_errors"] = {
        rate: np.reshape(
            [tally[key] for tally in tallies], (-1, case.settings["iterations"], GROUPS)
        )
        for rate, key in (("ber", "bit_groups"), ("fer", "frame_error_groups"))
    }
    arrays["_group_sizes"] = np.reshape(sizes, (-1, GROUPS))
    arrays["_seeds"] = frozenset(seeds)
    return Curve(name, label, receiver, case.settings, tuple(reasons), **arrays, exit_charts=charts)


def doubt_warnings(curves: Sequence[Curve]) -> list[str]:
    """One for each curve and doubt. Counts from before a correction have a warning of their own."""
    texts = []
    for curve in (curve for curve in curves if not curve._outdated):
        for doubt in dict.fromkeys(filter(None, curve.doubts)):
            points = (
                snr for snr, its in zip(curve.snr_db, curve.doubts, strict=True) if its == doubt
            )
            name, listed = (
                curve_name(curve.receiver, curve.case),
                ", ".join(f"{p:g}" for p in points),
            )
            texts.append(f"{name} is in doubt at {listed} dB: {doubt}")
    return texts


class Target(NamedTuple):
    value: float
    rate: Rate = "ber"


def target_of(curve: Curve, given: Target | None) -> Target:
    """The error rate to report an SNR for: the given one, the one that was sought, or BER 1e-4."""
    sought = curve.settings.get("find") or {"ber": 1e-4}
    return given or (Target(sought["ber"]) if sought["ber"] else Target(sought["fer"], "fer"))


def with_estimates(curves: Sequence[Curve]) -> list[Curve]:
    if found := [curve for curve in curves if np.isfinite(curve.mse).any()]:
        return found
    raise InputError("these results hold no error of estimated taps: that needs a `csi` with one")


def case_labels(record: Record) -> list[str]:
    return contrast([case.coordinates for case in record.cases])


def _setting(curve: Curve, key: str) -> Any:
    """Return the value at a dotted key, by either of its names. That of a block is its type."""
    settings = flatten(curve.settings)
    if key not in settings:
        key = with_first_names(key)
    return settings.get(key, settings.get(f"{key}.type"))


class Results:
    """The curves of one results file, or of one call of `simulate`."""

    def __init__(self, record: Record) -> None:
        self.name = record.name
        self.scenario_text = record.scenario_text
        self.runs = tuple(record.runs)
        """For each run that added counts: its time, versions, workers and overrides."""
        self.curves = tuple(
            make_curve(record.name, label, case, receiver)
            for label, case in zip(case_labels(record), record.cases, strict=True)
            for receiver in case.receivers
        )
        coordinates = (case.coordinates for case in record.cases for _ in case.receivers)
        self._coordinates = dict(zip(self.curves, coordinates, strict=True))
        self.rates = tuple(
            curve
            for label, case in zip(case_labels(record), record.cases, strict=True)
            for curve in rate_curves(record.name, label, case)
        )
        """The information rates, if the scenario asked for them."""

    def curve(self, receiver: str | None = None, where: dict[str, Any] | None = None) -> Curve:
        """The one curve of this receiver whose settings match, as in {"channel.taps": 4}."""
        found = list(self.curves) if receiver is None else select(self.curves, [receiver])
        for key, value in (where or {}).items():
            found = [curve for curve in found if _setting(curve, key) == value]
        if len(found) != 1:
            names = "; ".join(f"{curve.receiver} {curve.case}".strip() for curve in self.curves)
            raise InputError(f"{len(found)} curves match; the results hold: {names}")
        return found[0]

    def __repr__(self) -> str:
        return f'<Results "{self.name}": {len(self.curves)} curves>'

    def _repr_html_(self) -> str:
        from gmpsim.results.notebook import results_html

        return results_html(self)


def select(curves: tuple[Curve, ...] | list[Curve], receivers: list[str]) -> list[Curve]:
    """The curves of the named receivers. An exact name is preferred to another spelling."""
    known = dict.fromkeys(curve.receiver for curve in curves)
    wanted = set()
    for name in (
        part for given in receivers for part in ([given] if given in known else given.split(","))
    ):
        matches = [name] if name in known else [k for k in known if canonical(k) == canonical(name)]
        if not matches:
            raise InputError(unknown("receiver", name, known))
        wanted.update(matches)
    return [curve for curve in curves if curve.receiver in wanted]
