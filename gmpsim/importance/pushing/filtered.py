"""The mistakes of a receiver that judges each symbol from one filter's output.

With V the variances that it gives the other symbols, its filter on the matched one's output is
k = (I + V G)⁻¹ e. The output is w·s, plus what is left of the symbols that it does not know, plus
noise. So the LLR between the sent symbol and one that is Δ away is w|Δ|² − 2 Re(Δ* · those two).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.pushing.family import (
    LARGEST_EXPONENT,
    Family,
    Filter,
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
_LEAST_CUT, _WIDEST_REFIT = 1e-3, 600
"""A filter is fitted anew where a frame's end cuts off a tap of this size, if that is cheap."""
_THETAS = 0.5 * 1.15 ** np.arange(-12, 13)


class Doubts(NamedTuple):
    """The variances of the symbols before and after the one that is judged."""

    earlier: float
    later: float


class Ends(NamedTuple):
    """The symbols near a frame's ends, with filters of their own. Arrays are [symbol, window].

    A filter that is merely cut off hears far more noise, and its claims drown all the others.
    """

    symbols: Integers
    places: Integers
    kernels: Samples
    leaks: Samples

    def mend(self, output: Samples, rows: Samples, values: Samples) -> Samples:
        output = output.astype(np.result_type(output, rows), copy=False)
        output[self.symbols] = (rows[:, None] @ values.take(self.places, 0, mode="clip"))[:, 0]
        return output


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
        self._systems, self._gram, self.is_unknown = systems, gram, variances > 0
        self._ends: dict[int, Ends] = {}
        leaks = self.kernels.conj() @ gram
        self.gains, self.spreads = leaks[after == 0].real, (leaks * self.kernels).sum(axis=1).real
        self.listen = _as_filter(self.kernels.conj(), tx)
        self.leak = _as_filter(leaks * self.is_unknown, tx)

        rivals, labels = _rivals(points.levels, is_informed), np.arange(len(points.levels))[:, None]
        turns = np.array([1, 1j] if points.axes == 2 else [1])[:, None, None]
        self.steps = (points.levels[rivals] - points.levels[labels]) * turns
        """[axis, label, k]: Δ."""
        self.flips = bits_of(rivals ^ labels, points.axis_bits)
        typical = _Mistakes(self, trial)
        self.theta = min(_THETAS, key=lambda theta: special.logsumexp(typical.log_chances(theta)))
        self.closeness = self._closeness()

    def ends(self, count: int) -> Ends:
        """Of a frame of so many symbols."""
        if count not in self._ends:
            symbols, reach = np.arange(count), -self.offsets[0]
            is_near = (symbols < reach) | (symbols >= count - reach)
            symbols = symbols[is_near & (len(self.offsets) <= _WIDEST_REFIT)]
            antennas = symbols % self.medium.tx
            places, sizes = (
                (symbols - antennas)[:, None] + self.offsets,
                abs(self.kernels[antennas]),
            )
            is_inside = (places >= 0) & (places < count)
            is_cut = (sizes * ~is_inside).max(axis=1) > _LEAST_CUT * sizes.max(axis=1)
            kernels = np.zeros(places.shape, self.kernels.dtype)
            for k in np.flatnonzero(is_cut):
                own = is_inside[k]
                system = self._systems[antennas[k]][np.ix_(own, own)]
                kernels[k, own] = np.linalg.solve(system, 1.0 * (places[k, own] == symbols[k]))
            arrays = (symbols, places, kernels, kernels.conj() @ self._gram * is_inside)
            self._ends[count] = Ends(*(array[is_cut] for array in arrays))
        return self._ends[count]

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
        antennas = np.arange(len(sent.labels)) % family.medium.tx
        self._ends = ends = family.ends(len(antennas))
        gains, spreads = family.gains[antennas], family.spreads[antennas]
        gains[ends.symbols] = ends.leaks[ends.places == ends.symbols[:, None]].real
        spreads[ends.symbols] = (ends.leaks * ends.kernels).sum(axis=1).real
        leaks = ends.leaks * family.is_unknown[antennas[ends.symbols]]
        left = ends.mend(family.leak(sent.symbols), leaks, sent.symbols)
        sizes = np.square(np.abs(self.steps))
        self._margins = sizes * gains[:, None, None, None] - self._along(left)
        self._spreads = sizes * spreads[:, None, None, None]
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
        heard = self._ends.mend(self._family.listen(noise), self._ends.kernels.conj(), noise)
        exponents = self._family.theta * (self._along(heard) - self._margins)
        return self._by_bit(np.exp(exponents.clip(max=LARGEST_EXPONENT)))

    def ways(self, symbol: int, axis: int, position: int, frame: int) -> Ways:
        family, own, antenna = self._family, (symbol, axis, frame), symbol % self._family.medium.tx
        refitted = self._ends.kernels[self._ends.symbols == symbol]
        kernel = refitted[0] if len(refitted) else family.kernels[antenna]
        values = np.outer(family.theta * self.steps[own], kernel)
        return Ways(
            self._chances[own] * family.flips[self._labels[own], :, position],
            family.theta**2 * self._spreads[own],
            np.broadcast_to(symbol - antenna + family.offsets, values.shape),
            values,
        )
