"""The Cramér-Rao bound on the error of the taps' estimate, at each point of a case."""

import math

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Line, Scatter
from gmpsim.batches import Poll
from gmpsim.channels.fading import GaussianFading
from gmpsim.estimators.bound import known_symbol_bounds
from gmpsim.montecarlo.measurement import Assignment, Measurement
from gmpsim.scenario import Case

Points = tuple[float, ...]


def _scattered(fading: GaussianFading) -> list[Scatter]:
    """All but the line of sight, which is the last component of a time-varying channel."""
    if not fading.varies:
        return [Scatter(fading.mixing / math.sqrt(1 + fading.rice), Line())]
    return fading.scatters[:-1] if fading.rice else fading.scatters


def _eigenvalues(antennas: int, correlation: float) -> Floats:
    lags = np.abs(np.subtract.outer(np.arange(antennas), np.arange(antennas)))
    return np.asarray(np.linalg.eigvalsh(correlation**lags).clip(0))


def error_bounds(case: Case, points: Points) -> list[float]:
    fading = case.channel.gaussian_fading
    assert fading
    at_rx = _eigenvalues(fading.rx, fading.rx_correlation)
    at_tx = _eigenvalues(fading.tx, fading.tx_correlation)
    noises = (case.noise_variance(case.esn0(point)) for point in points)
    antenna_powers = np.outer(at_rx, at_tx).ravel()
    return known_symbol_bounds(_scattered(fading), antenna_powers, case.layout, noises)


class EstimationBounds(Measurement[Points, list[float]]):
    """It follows the record's points, since a search adds to them as it goes.

    Only Gaussian fading has one. Of given responses, a good guess can have any small error.
    """

    title = "the bound on the estimate's error"

    def __init__(self, assignment: Assignment) -> None:
        super().__init__(assignment)
        self._has_bound = assignment.case.channel.gaussian_fading is not None
        if self.record.error_bounds and not self._is_current(assignment.case):
            self.record.error_bounds.clear()
        self._sent = set(self.record.error_bounds)

    def _is_current(self, case: Case) -> bool:
        """Whether the stored bounds are today's. They have no revision, but are quick to find."""
        points, stored = zip(*self.record.error_bounds.items(), strict=True)
        return self._has_bound and np.allclose(stored, error_bounds(case, points), 1e-6, 0)

    @property
    def _points(self) -> Points:
        return tuple(self.record.points) if self._has_bound else ()

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return bool(assignment.case.layout.pilots.length)

    def next_task(self, workers: int) -> Points | None:
        points = tuple(point for point in self._points if point not in self._sent)
        self._sent.update(points)
        return points or None

    @staticmethod
    def run(case: Case, task: Points, poll: Poll) -> list[float]:
        return error_bounds(case, task)

    def join(self, task: Points, result: list[float], seconds: float) -> None:
        self.record.error_bounds.update(zip(task, result, strict=True))

    @property
    def is_done(self) -> bool:
        return self.record.error_bounds.keys() >= set(self._points)
