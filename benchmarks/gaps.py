"""Intervals of paired gaps, against a jackknife over frames and against a long independent run.

Each link is simulated once, and its frames are cut into disjoint runs.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import gmpsim
from benchmarks.timing import code, rayleigh
from gmpsim.arrays import Floats, Integers
from gmpsim.link import Frames, Simulator
from gmpsim.montecarlo.resume import _new_case
from gmpsim.results.curves import Rate, Target, make_curve
from gmpsim.results.record import Cell
from gmpsim.scenario import variants
from gmpsim.stats.ledger import Ledger
from gmpsim.stats.stopping import block_end
from gmpsim.stats.tally import Tally

RUNS = 200


class Trial(NamedTuple):
    """How a run uses its frames."""

    target: Target
    frames: int
    frame_errors: int | None = None
    stride: int = 1
    """It takes every so many of the points."""


class Score(NamedTuple):
    truth: float
    held: float
    """The share of runs whose interval holds the truth. A missing limit counts as a miss."""
    one_sided: float
    """The share that lack a limit, and do not exclude the truth either."""
    width: float
    ratio: float
    """The median width over the jackknife's."""


def _counted(errors: Integers, rate: Rate) -> Floats:
    return np.asarray(errors if rate == "ber" else errors > 0, float)


def _stopped(errors: Integers, frame_errors: int | None) -> Integers:
    """The frames that a point keeps under the stop rule."""
    enough = int(np.searchsorted(np.cumsum(errors > 0), frame_errors or math.inf))
    return errors[: block_end(enough)]


class Pool:
    """The bit errors that some receivers' last iteration makes in each frame of RUNS runs."""

    def __init__(self, frames: int, **keys: Any) -> None:
        (variant,) = variants(gmpsim.Scenario(**keys))
        self.case, self.frames, self._record = variant.case, frames, _new_case(variant, ".")
        self._simulator = Simulator(self.case, self.case.receivers, 32)
        self._truths: dict[tuple[str, Target], float] = {}
        self.errors = {
            point: self._simulate(point, 0, self._record.receivers) for point in self.case.points
        }

    def _simulate(self, snr_db: float, first: int, names: list[str]) -> dict[str, Integers]:
        """[run, frame] for each receiver."""
        parts = []
        for indices in first + np.arange(RUNS * self.frames).reshape(10, -1):
            frames = Frames.drawn(self.case, indices, self.case.esn0(snr_db))
            outcomes = self._simulator.run(frames, names)
            parts.append([outcomes[name].bit_errors[:, -1] for name in names])
        return dict(zip(names, np.hstack(parts).reshape(len(names), RUNS, -1), strict=True))

    def _log_excess(self, errors: Floats, target: Target) -> Floats:
        """The log of a rate over the target, from the mean count of a frame."""
        units = self.case.info_bits if target.rate == "ber" else 1
        return np.log(np.maximum(errors, 1e-30) / units / target.value)

    def true_crossing(self, name: str, target: Target) -> float:
        """From as many other frames as all runs have, at two SNRs 0.3 dB apart."""

        def excess(errors: Iterable[Integers]) -> Floats:
            means = [_counted(each, target.rate).mean() for each in errors]
            return self._log_excess(np.array(means), target)

        if (name, target) not in self._truths:
            rough = excess(errors[name] for errors in self.errors.values())
            start = float(np.interp(0, -rough, self.case.points)) - 0.15
            nearby = (self._simulate(start + step, RUNS * self.frames, [name]) for step in (0, 0.3))
            before, after = excess(errors[name] for errors in nearby)
            self._truths[name, target] = start + 0.3 * before / (before - after)
        return self._truths[name, target]

    def run(self, name: str, index: int, trial: Trial) -> dict[float, Integers]:
        """The errors in the frames of each point."""
        return {
            point: _stopped(self.errors[point][name][index, : trial.frames], trial.frame_errors)
            for point in self.case.points[:: trial.stride]
        }

    def curve(self, name: str, run: dict[float, Integers]) -> gmpsim.Curve:
        record = dataclasses.replace(self._record, ledgers={})
        record.settings = record.settings | {"iterations": 1}
        for point, errors in run.items():
            tally = Tally.of({"bit_errors": errors[:, None]}, np.ones(len(errors)))
            record.ledgers[Cell(name, point, self.case.seed)] = Ledger(tally)
        return make_curve("", "", record, name)

    def _without_each_frame(self, run: dict[float, Integers], trial: Trial) -> Floats:
        """[frame]: the crossing with that frame left out of every point that has it."""
        counts = [_counted(errors, trial.target.rate) for errors in run.values()]
        means = np.array([each.mean() for each in counts])
        above = np.flatnonzero(self._log_excess(means, trial.target) >= 0)
        if not len(above) or (first := above[-1]) == len(run) - 1:
            return np.full(trial.frames, np.nan)
        rates = np.repeat(means[first : first + 2, None], trial.frames, axis=1)
        for row, each in zip(rates, counts[first : first + 2], strict=True):
            row[: len(each)] = (each.sum() - each) / (len(each) - 1)
        before, after = self._log_excess(rates, trial.target)
        start, end = list(run)[first : first + 2]
        return np.asarray(start + (end - start) * before / (before - after))

    def score(self, name: str, reference: str, trial: Trial) -> Score:
        (level, rate), both = trial.target, (name, reference)
        truth = self.true_crossing(name, trial.target) - self.true_crossing(reference, trial.target)
        held, excluded, widths, jackknives = [], [], [], []
        for index in range(RUNS):
            runs = [self.run(each, index, trial) for each in both]
            curve, other = map(self.curve, both, runs)
            _, low, high = curve.gap_to(other, level, rate=rate)
            left_out = np.subtract(*(self._without_each_frame(run, trial) for run in runs))
            held.append(low <= truth <= high)
            excluded.append(low > truth or high < truth)
            widths.append(high - low)
            jackknives.append(2 * 1.96 * math.sqrt(trial.frames - 1) * left_out.std())
        width = float(np.nanmedian(widths))
        ratio, one_sided = width / float(np.nanmedian(jackknives)), RUNS - sum(held) - sum(excluded)
        return Score(truth, sum(held) / RUNS, one_sided / RUNS, width, ratio)


UNCODED = {"code": "none", "modulation": "qpsk", "iterations": 1, "info_bits": 128}
UNCODED |= {"receivers": ["map", "lmmse-wp", "mfb"]}
TURBO = {"code": code(7, 5), "modulation": "qpsk", "iterations": 3, "info_bits": 254}
TURBO |= {"receivers": ["ep", "lmmse-wp", "mfb"], "early_stop": True}


def _static(*response: float) -> dict[str, Any]:
    return {"type": "static", "response": response}


def _trials(frames: int, ber: float, fer: float, coarse: int) -> list[Trial]:
    return [
        Trial(Target(ber), frames),
        Trial(Target(ber), frames, stride=coarse),
        Trial(Target(ber), frames, frame_errors=50),
        Trial(Target(ber), frames, frame_errors=15),
        Trial(Target(fer, "fer"), frames),
    ]


_LINKS: dict[str, tuple[dict[str, Any], list[Trial]]] = {
    "uncoded, static": (
        UNCODED | {"channel": _static(1, 0.4), "ebn0_db": "4:0.5:10"},
        _trials(1024, 2e-3, 0.2, 4),
    ),
    "uncoded, 1×2 fading": (
        UNCODED | {"channel": rayleigh(1, 2, 3), "ebn0_db": "-1:1:8"},
        _trials(1024, 1e-2, 0.4, 3),
    ),
    "turbo, static": (
        TURBO | {"channel": _static(0.8, 0.5, 0.3), "ebn0_db": "0:1:6"},
        _trials(256, 4e-3, 0.3, 2),
    ),
    "turbo, 2×2 fading": (
        TURBO | {"channel": rayleigh(2, 2, 3), "ebn0_db": "-3:1:5"},
        _trials(256, 1e-2, 0.3, 2),
    ),
}


def paired_gaps() -> None:
    """Print each gap to `mfb`, how often its interval holds it, and the interval's width."""
    for label, (keys, trials) in _LINKS.items():
        pool = Pool(trials[0].frames, **keys)
        for trial in trials:
            step = pool.case.points[trial.stride] - pool.case.points[0]
            rule = (
                f"{trial.frame_errors} errors" if trial.frame_errors else f"{trial.frames} frames"
            )
            print(f"  {label}, {trial.target.rate} {trial.target.value:g}, by {step:g} dB, {rule}:")
            for name in keys["receivers"][:-1]:
                truth, held, one_sided, width, ratio = pool.score(name, "mfb", trial)
                found = f"{held:.1%}, {width:.2f} dB wide, {ratio:.1f} × the jackknife"
                found += f"; {one_sided:.1%} more lack a limit" if one_sided else ""
                print(f"    {name}, {truth:.2f} dB from mfb: {found}", flush=True)
