"""A mean shift of the noise on fading channels, to the midpoint between two codewords.

Even a bad channel causes errors in few frames, so biasing only the channel gains a factor of about
50 at best. Therefore a fraction α of the frames has d = H(x′ − x)/2 added to its noise. x holds the
sent symbols, and the competitor x′ differs from it by one low-weight codeword. That codeword is
drawn in proportion to its Bhattacharyya bound c = exp(−‖d‖²/N0). The likelihood ratio is

    p(y)/q(y) = 1 / (1 − α + α · Σ √(p(y|x′)/p(y|x)) / Σ c),

where both sums run over all the codewords. Only codewords whose bits lie in symbols that do not
interfere with each other are used, so the terms of both sums are products over bits.
"""

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Booleans, Floats
from gmpsim.channels import propagate
from gmpsim.importance.adapters import BatchArrays, genie_matched_filter
from gmpsim.importance.codeword_sums import choose_codeword, sum_over_codewords
from gmpsim.link import Link
from gmpsim.modem import Message
from gmpsim.modem.mapping import choose_level
from gmpsim.simd import Rows, Step, dot, exp, in_turn, kernel, minimum

SHIFTED_FRACTION = 0.15
"""α."""
_MAX_INFO_BITS = 2**17
_MIN_UNION_BOUND = 1e-25
"""Below this Σ c, the sums could underflow, so the frame's noise is not shifted."""
_MAX_EXPONENT = 60
"""It keeps a bit's factor finite in single precision."""


@kernel
def _write_bit_factors(
    levels: Rows,
    bit_indices: Rows,
    coded: Rows,
    sent: Rows,
    matched: Message,
    of_likelihood_ratio: bool,
    factors: Rows,
) -> None:
    """Write each coded bit's factor of c, or else of √(p(y|x′)/p(y|x)).

    Flipping the bit moves its symbol by Δ. With the symbol's SNR w and the noise n at its matched
    filter's output, the two factors are exp(−w|Δ|²/4) and exp(Re(conj(Δ) n) − w|Δ|²/2).

    Args:
        bit_indices: The coded bits of each symbol, shape [symbol, axis, position].
        sent: The sent symbols, shape [symbol, axis].
    """
    for i in range(len(bit_indices)):
        snr = matched.precision[i]
        for axis in range(bit_indices.shape[1]):
            noise = matched.weighted[i, axis] - snr * sent[i, axis]
            for position in range(bit_indices.shape[2]):
                flipped = choose_level(levels, bit_indices[i, axis], coded, position, sent)
                difference = flipped - sent[i, axis]
                squared_distance = snr * dot(difference, difference)
                if of_likelihood_ratio:
                    exponent = dot(difference, noise) - squared_distance * 0.5
                else:
                    exponent = squared_distance * -0.25
                factors[bit_indices[i, axis, position]] = exp(minimum(exponent, _MAX_EXPONENT))


def interference_free_codewords(link: Link) -> NDArray[np.uint32]:
    """Return the low-weight codewords whose bits lie in symbols that do not interfere.

    The array [codeword, j] holds the indices of their 1 bits. Short rows are padded with the index
    of a dummy bit, which follows the frame's last bit. It has no rows where the shift cannot serve.
    """
    if link.info_bits > _MAX_INFO_BITS or not link.csi.is_perfect or link.layout.block:
        return np.zeros((0, 1), np.uint32)
    dummy_bit = link.format.coded_bits + link.format.padding_bits
    codewords = link.code.low_weight_words(link.info_bits)
    codewords = np.where(codewords < 0, dummy_bit, codewords)

    # The dummy bit's symbol is NaN, so no gap to it counts as small.
    symbol_of_bit = np.full(dummy_bit + 1, np.nan)
    symbol_of_bit[link.format.mapper.bit_indices] = np.arange(link.layout.symbol_count)[
        :, None, None
    ]
    gaps = np.diff(np.sort(symbol_of_bit[codewords], axis=1), axis=1)
    interferes = (gaps < link.channel.shape.band).any(axis=1)
    return np.ascontiguousarray(codewords[~interferes], np.uint32)


class MidpointShift:
    """Shifts the received samples of a batch. It only reads the transmitter's other arrays."""

    def __init__(self, link: Link, batch: BatchArrays) -> None:
        lanes = batch.lanes
        self._batch = batch
        self._codewords = interference_free_codewords(link)
        self._factors = lanes.ones(len(batch.coded) + 1)
        self._total = lanes.real(1)
        self._threshold = lanes.real(1)
        self._chosen = lanes.real(1)
        self._competitor_bits = lanes.zeros("bit", len(self._factors))

        self._matched = Message.empty(lanes, batch.symbols.kind, len(batch.symbols))
        self._run_matched_filter = genie_matched_filter(batch, self._matched)
        self._sum_bounds = self._bind_sum(of_likelihood_ratio=False)
        self._sum_likelihood_ratios = self._bind_sum(of_likelihood_ratio=True)
        self._choose = choose_codeword.bind(
            self._codewords, self._factors, self._threshold, self._chosen
        )
        self._add_shift = self._bind_shift(link)

    def apply(self, shift_draws: Floats, codeword_draws: Floats) -> Floats:
        """Shift the noise of the batch that was just sent, and return each lane's weight.

        Args:
            shift_draws: A uniform number for each lane, which decides whether it is shifted.
            codeword_draws: A uniform number for each lane, which chooses its codeword.
        """
        if not len(self._codewords):
            return np.ones(len(shift_draws))
        self._sum_bounds()
        union_bound = self._total.read()[:, 0].astype(float)
        fraction = np.where(union_bound > _MIN_UNION_BOUND, SHIFTED_FRACTION, 0)
        self._choose_competitors(shift_draws < fraction, union_bound * codeword_draws)
        self._add_shift()

        self._sum_likelihood_ratios()
        ratio_sum = self._total.read()[:, 0]
        shifted_density = fraction * ratio_sum / union_bound.clip(_MIN_UNION_BOUND)
        return np.asarray(1 / (1 - fraction + shifted_density))

    def _bind_sum(self, of_likelihood_ratio: bool) -> Step:
        """Return a step that writes Σ c, or else Σ √(p(y|x′)/p(y|x)), to `_total`."""
        batch = self._batch
        constellation = batch.mapper.constellation
        write_factors = _write_bit_factors.bind(
            constellation.table,
            batch.mapper.bit_indices,
            batch.coded,
            constellation.by_axis(batch.symbols),
            Message(constellation.by_axis(self._matched.weighted), self._matched.precision),
            of_likelihood_ratio,
            self._factors,
        )
        add_up = sum_over_codewords.bind(self._codewords, self._factors, self._total)
        return in_turn(self._run_matched_filter, write_factors, add_up)

    def _bind_shift(self, link: Link) -> Step:
        """Return a step that adds H(x′ − x)/2 to the received samples."""
        batch = self._batch
        sent = batch.symbols
        shift = batch.lanes.zeros(sent.kind, len(sent))
        map_competitor = batch.mapper.modulate(self._competitor_bits, shift)

        def halve_difference() -> None:
            np.multiply(shift.data - sent.data, 0.5, out=shift.data)

        # `propagate` scales what the samples hold by √N0 before it adds the signal.
        unscaled = batch.observation._replace(noise=batch.lanes.ones(1))
        add_to_samples = propagate.bind(shift.reshape(link.layout.data_length, -1), unscaled)
        return in_turn(map_competitor, halve_difference, add_to_samples)

    def _choose_competitors(self, is_shifted: Booleans, thresholds: Floats) -> None:
        """Flip the bits of one codeword in each shifted lane. In the other lanes, x′ = x."""
        self._threshold.write(thresholds[:, None])
        self._choose()
        self._competitor_bits.data[:-1] = self._batch.coded.data
        shifted_lanes = np.flatnonzero(is_shifted)
        chosen = self._chosen.data[0, shifted_lanes].astype(int)
        flipped_bits = self._codewords[chosen]
        # Bit arrays pack eight lanes into a byte.
        byte, bit_in_byte = np.divmod(shifted_lanes[:, None], 8)
        lane_masks = (1 << bit_in_byte).astype(np.uint8)
        np.bitwise_xor.at(self._competitor_bits.data, (flipped_bits, byte), lane_masks)
