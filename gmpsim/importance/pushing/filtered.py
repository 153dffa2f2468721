"""The mistakes of a receiver that judges each symbol from one filter's output.

With V the variances that it gives the other symbols, its filter on the matched one's output is
k = (I + V G)⁻¹ e. The output is w·s, plus what is left of the symbols that it does not know, plus
noise. So the LLR between the sent symbol and one that is Δ away is w|Δ|² − 2 Re(Δ* · those two).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.importance.pushing.family import (
    LARGEST_EXPONENT,
    Family,
    Filter,
    Floats,
    Integers,
    Medium,
    Mistakes,
    Samples,
    Sent,
    Ways,
    bits_of,
)
from gmpsim.modem import Constellation

_REACH = 64
"""A filter has so many symbols on each side, or else the channel's own length."""
_THETAS = 0.5 * 1.15 ** np.arange(-12, 13)


class Doubts(NamedTuple):
    """The variances of the symbols before and after the one that is judged."""

    earlier: float
    later: float


def _rivals(levels: Samples, is_informed: bool) -> Integers:
    """[label, k]. If the label's other bits are known, a rival differs in one; else it is near."""
    labels = np.arange(len(levels))[:, None]
    if is_informed:
        return np.asarray(labels ^ 1 << np.arange(len(levels).bit_length() - 1))
    nearest = np.argsort(np.abs(levels[:, None] - levels).round(9), axis=1, kind="stable")
    return nearest[:, 1 : 5 if np.isrealobj(levels) else 9]


def _as_filter(rows: Samples, tx: int) -> Filter:
    """From [antenna, symbol of a window that is centred on its time]."""
    kernel = rows.reshape(tx, -1, tx).swapaxes(0, 1)[::-1]
    return Filter(kernel, len(kernel) // 2)


class Filtered(Family):
    def __init__(
        self,
        medium: Medium,
        points: Constellation,
        trial: Sent,
        doubts: Doubts,
        *,
        is_real: bool,
        is_informed: bool = False,
        is_joint: bool = False,
    ) -> None:
        """`trial` has random symbols, on which θ is chosen."""
        self.medium, self.is_joint, tx = medium, is_joint, medium.tx
        side = max(_REACH // tx, medium.delays) if any(doubts) else 0
        self.offsets = np.arange(-side * tx, (side + 1) * tx)
        gram = medium.gram(self.offsets[:, None], self.offsets)
        after = np.sign(self.offsets - np.arange(tx)[:, None])
        variances = np.choose(after + 1, [doubts.earlier, 0, doubts.later])
        seen = 2 * gram.real if is_real else gram
        systems = np.eye(len(gram)) + variances[:, :, None] * seen
        self.kernels = np.linalg.solve(systems, (after == 0)[..., None] * 1.0)[..., 0]
        leaks = self.kernels.conj() @ gram
        self.gains, self.spreads = leaks[after == 0].real, (leaks * self.kernels).sum(axis=1).real
        self.listen = _as_filter(self.kernels.conj(), tx)
        self.leak = _as_filter(leaks * (variances > 0), tx)

        rivals, labels = _rivals(points.levels, is_informed), np.arange(len(points.levels))[:, None]
        turns = np.array([1, 1j] if points.axes == 2 else [1])[:, None, None]
        self.steps = (points.levels[rivals] - points.levels[labels]) * turns
        """[axis, label, k]: Δ."""
        self.flips = bits_of(rivals ^ labels, points.axis_bits)
        typical = _Mistakes(self, trial)
        self.theta = min(_THETAS, key=lambda theta: special.logsumexp(typical.log_chances(theta)))
        self.closeness = self._closeness()

    def _closeness(self) -> Floats:
        tx, sizes = self.medium.tx, np.abs(self.steps)
        is_least = sizes[0] < 1.01 * sizes.min()
        least = np.unique(self.steps[0][is_least].round(9))
        least = least[:: -(-len(least) // 32)]
        products = 2 * self.theta**2 * np.outer(least.conj(), least).ravel() * [[1], [1j]]
        closeness = np.zeros((tx, _REACH + 1, 2))
        for antenna in range(tx):
            times, others = np.divmod(antenna + np.arange(_REACH + 1), tx)
            line = np.arange(self.offsets[0], self.offsets[-1] + times[-1] * tx + 1)
            heard = self.kernels[antenna].conj() @ self.medium.gram(self.offsets[:, None], line)
            windows = heard[times[:, None] * tx + np.arange(len(self.offsets))]
            shared = (windows * self.kernels[others]).sum(axis=1)
            crosses = np.multiply.outer(shared, products).real
            closeness[antenna] = special.logsumexp(crosses, axis=2, b=1 / products.shape[1])
        closeness[:, 0] *= self.flips[is_least].sum(axis=1).max() > 1  # else no step flips both
        return closeness

    def mistakes(self, sent: Sent) -> Mistakes:
        return _Mistakes(self, sent)


class _Mistakes(Mistakes):
    """Its arrays are [symbol, axis, frame, k]."""

    def __init__(self, family: Filtered, sent: Sent) -> None:
        self._family, self._labels = family, sent.labels
        self.steps = family.steps[np.arange(len(family.steps))[:, None], sent.labels]
        antennas = (np.arange(len(sent.labels)) % family.medium.tx)[:, None, None, None]
        sizes = np.square(np.abs(self.steps))
        self._margins = sizes * family.gains[antennas] - self._along(family.leak(sent.symbols))
        self._spreads = sizes * family.spreads[antennas]
        self._chances = np.empty(0)

    def _along(self, output: Samples) -> Floats:
        return np.asarray(2 * (self.steps.conj() * output[:, None, :, None]).real)

    def log_chances(self, theta: float) -> Floats:
        return np.asarray(theta * (theta * self._spreads - self._margins))

    def _by_bit(self, values: Floats) -> Floats:
        flips = self._family.flips
        if flips.shape[2] == 1:
            return values.swapaxes(2, 3)
        sums = [(values * own[self._labels]).sum(axis=-1) for own in np.moveaxis(flips, 2, 0)]
        return np.stack(sums, axis=2)

    def chances(self) -> Floats:
        self._chances = np.exp(self.log_chances(self._family.theta).clip(max=LARGEST_EXPONENT))
        return self._by_bit(self._chances)

    def claims(self, noise: Samples) -> Floats:
        exponents = self._family.theta * (self._along(self._family.listen(noise)) - self._margins)
        return self._by_bit(np.exp(exponents.clip(max=LARGEST_EXPONENT)))

    def ways(self, symbol: int, axis: int, position: int, frame: int) -> Ways:
        family, own, antenna = self._family, (symbol, axis, frame), symbol % self._family.medium.tx
        values = np.outer(family.theta * self.steps[own], family.kernels[antenna])
        return Ways(
            self._chances[own] * family.flips[self._labels[own], :, position],
            family.theta**2 * self._spreads[own],
            np.broadcast_to(symbol - antenna + family.offsets, values.shape),
            values,
        )
