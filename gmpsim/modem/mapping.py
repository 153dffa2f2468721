"""From bits to symbols, from bits' priors to Gaussians, and from messages back to bits.

`bit_indices[symbol, axis, position]` says which coded bit each position of a label carries, so
these kernels puncture and interleave as they go.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmpsim.aliases.names import keep_released_names
from gmpsim.modem.constellations import Axis, Constellation
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.modem.weights import moments, weigh_by_priors, weigh_levels, write_extrinsic_ratios
from gmpsim.simd import (
    Lane,
    LaneArray,
    Rows,
    Step,
    clipped,
    exp,
    fill,
    inline,
    kernel,
    local,
    prefetch,
    unrolled,
    where,
    zero,
)


@inline
def choose_level(levels: Rows, label: Rows, bits: Rows, flipped: int, like: Rows) -> Lane:
    """The level of the bits at the indices `label`, with the one at position `flipped` inverted."""
    choices = local(like, levels.shape[0])
    for index in unrolled(levels.shape[0]):
        choices[index] = levels[index]
    for position in unrolled(label.shape[0]):
        bit, half = bits[label[position]] ^ (position == flipped), len(levels) >> (position + 1)
        for index in range(half):
            choices[index] = where(bit, choices[index + half], choices[index])
    return choices[0]


@kernel
def _modulate(levels: Rows, bit_indices: Rows, bits: Rows, symbols: Rows) -> None:
    for i in range(len(bit_indices)):
        for axis in unrolled(bit_indices.shape[1]):
            symbols[i, axis] = choose_level(levels, bit_indices[i, axis], bits, -1, symbols)


@inline
def fetch_ahead(bit_indices: Rows, i: int, ratios: Rows) -> None:
    """The interleaver's order is one that no processor can guess."""
    coming = bit_indices[min(i + 8, len(bit_indices) - 1)]
    for axis in unrolled(bit_indices.shape[1]):
        for position in unrolled(bit_indices.shape[2]):
            prefetch(ratios, coming[axis, position])


@kernel
def _soft_modulate(
    levels: Rows, bit_indices: Rows, prior: Rows, factor: float, mean: Rows, variance: Rows
) -> None:
    weights = local(prior, levels.shape[0])
    for i in range(len(bit_indices)):
        fetch_ahead(bit_indices, i, prior)
        total = zero(variance)
        for axis in unrolled(bit_indices.shape[1]):
            weigh_by_priors(bit_indices[i, axis], prior, weights)
            mean[i, axis], spread = moments(levels, weights)
            total += spread
        variance[i] = total * factor


@kernel
def _demap(
    shape: Axis,
    bit_indices: Rows,
    message: Message,
    prior: Rows,
    use_priors: bool,
    clip_level: float,
    extrinsic: Rows,
) -> None:
    weights = local(prior, shape.levels.shape[0])
    for i in range(len(bit_indices)):
        fetch_ahead(bit_indices, i, prior)
        fetch_ahead(bit_indices, i, extrinsic)
        for axis in unrolled(bit_indices.shape[1]):
            bits = bit_indices[i, axis]
            if use_priors:
                weigh_by_priors(bits, prior, weights)
            else:
                fill(weights, 1.0)
            weigh_levels(shape, message.weighted[i, axis], message.precision[i], np.inf, weights)
            write_extrinsic_ratios(bits, weights, prior, use_priors, clip_level, extrinsic)


@kernel
def _demap_antipodal(
    bit_indices: Rows, weighted: Rows, slope: float, limit: float, extrinsic: Rows
) -> None:
    for i in range(len(bit_indices)):
        fetch_ahead(bit_indices, i, extrinsic)
        for axis in unrolled(bit_indices.shape[1]):
            llr = clipped(weighted[i, axis] * slope, limit)
            extrinsic[bit_indices[i, axis, 0]] = exp(llr)


@dataclass(frozen=True, eq=False)
class Mapper:
    """A constellation with the coded bits that each symbol carries."""

    constellation: Constellation
    bit_indices: NDArray[np.uint32]

    @classmethod
    def of(cls, constellation: Constellation, order: NDArray[np.int64]) -> "Mapper":
        shape = (-1, constellation.axes, constellation.axis_bits)
        return cls(constellation, order.astype(np.uint32).reshape(shape))

    @classmethod
    def blank(cls, constellation: Constellation, symbols: int) -> "Mapper":
        """One of the right size that costs nothing to make. It must never reach a kernel."""
        shape = (symbols, constellation.axes, constellation.axis_bits)
        return cls(constellation, np.broadcast_to(np.uint32(0), shape))

    @property
    def symbols(self) -> int:
        return len(self.bit_indices)

    @property
    def circular(self) -> "Mapper":
        """The same with the symbols taken as complex."""
        return Mapper(self.constellation.circular, self.bit_indices)

    def modulate(self, bits: LaneArray, symbols: LaneArray) -> Step:
        table, by_axis = self.constellation.table, self.constellation.by_axis
        return _modulate.bind(table, self.bit_indices, bits, by_axis(symbols))

    def soft_modulate(self, prior: LaneArray, out: Gaussian) -> Step:
        """Each symbol's mean and variance under its bits' prior ratios."""
        shape = self.constellation
        mean, factor = shape.by_axis(out.mean), shape.variance_factor
        return _soft_modulate.bind(shape.table, self.bit_indices, prior, factor, mean, out.variance)

    def demap(
        self,
        message: Message,
        prior: LaneArray,
        extrinsic: LaneArray,
        llr_limit: float,
        *,
        use_priors: bool = True,
    ) -> Step:
        """Each bit's extrinsic ratio, from the message and the symbol's other bits' priors."""
        levels = self.constellation.levels
        weighted = self.constellation.by_axis(message.weighted)
        if len(levels) == 2 and np.isrealobj(levels) and levels[0] == -levels[1]:
            return _demap_antipodal.bind(
                self.bit_indices, weighted, 4 * levels[0], llr_limit, extrinsic
            )
        message, shape = Message(weighted, message.precision), self.constellation.axis
        clip_level = np.exp(llr_limit)
        return _demap.bind(
            shape, self.bit_indices, message, prior, use_priors, clip_level, extrinsic
        )


keep_released_names(__name__)
