"""Importance sampling of the noise: pushing a frame halfway to a rival codeword.

Even a bad channel errs in few frames, so channels alone gain a factor of about 50 at best. Here
some frames get the noise d = H(x' − x)/2 added, for a rival x' that differs in one light word of
the code. The word is chosen in proportion to c = exp(−|d|²/N0). The weight is then

    1 / (1 − share + share · Σ √(p(y|x')/p(y|x)) / Σ c),   summed over all the words.

Only words whose bits lie in symbols that do not interfere are used, so both terms are products
over bits.
"""

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels import propagate
from gmpsim.equalizers import FrontEnd
from gmpsim.equalizers.genie import cancel_interference
from gmpsim.importance.products import choose_word, sum_words
from gmpsim.link import Link
from gmpsim.link.transmitter import Transmitter
from gmpsim.modem import Message
from gmpsim.modem.mapping import choose_level
from gmpsim.simd import Rows, dot, exp, in_turn, kernel, minimum

PLANTED_SHARE = 0.15
_MOST_INFO_BITS = 2**17
_LEAST_TOTAL = 1e-25
"""Below it the sums could underflow, and the frame is left alone."""


@kernel
def _weigh_flips(
    levels: Rows, places: Rows, bits: Rows, sent: Rows, message: Message, heard: bool, out: Rows
) -> None:
    """Each bit's factor of c; or, once the frame is `heard`, of the likelihood ratio's root."""
    for i in range(len(places)):
        w = message.precision[i]
        for axis in range(places.shape[1]):
            noise = message.weighted[i, axis] - w * sent[i, axis]
            for position in range(places.shape[2]):
                change = choose_level(levels, places[i, axis], bits, position, sent) - sent[i, axis]
                distance = w * dot(change, change)
                power = dot(change, noise) - distance * 0.5 if heard else distance * -0.25
                out[places[i, axis, position]] = exp(minimum(power, 60))


def plantable_words(link: Link) -> NDArray[np.uint32]:
    """[word, j]: coded bits. Short words are filled up with the first place after the padding."""
    spare = link.coded_bits + link.padding_bits
    if link.info_bits > _MOST_INFO_BITS or not link.csi.is_perfect or link.layout.block:
        return np.zeros((0, 1), np.uint32)
    words = link.code.low_weight_words(link.info_bits)
    words = np.where(words < 0, spare, words)
    symbol = np.full(spare + 1, np.nan)
    symbol[link.mapper.bit_indices] = np.arange(link.layout.symbol_count)[:, None, None]
    gaps = np.diff(np.sort(symbol[words], axis=1), axis=1)
    interfere = (gaps < link.channel.shape.band).any(axis=1)
    return np.ascontiguousarray(words[~interfere], np.uint32)


class Planter:
    """Alters the batch that a transmitter has just sent. Its other arrays are its own."""

    def __init__(self, link: Link, transmitter: Transmitter) -> None:
        lanes, mapper, sent = transmitter.lanes, transmitter.mapper, transmitter.symbols
        self._words, self._coded = plantable_words(link), transmitter.coded
        front = FrontEnd(lanes, link.layout, transmitter.observation, sent.kind)
        message, factors = (
            Message.empty(lanes, sent.kind, len(sent)),
            lanes.ones(len(self._coded) + 1),
        )
        self._total, self._threshold, self._chosen = (lanes.real(1) for _ in range(3))
        table, by_axis = mapper.constellation.table, mapper.constellation.by_axis
        flips = (table, mapper.bit_indices, self._coded, by_axis(sent))
        alone = Message(by_axis(message.weighted), message.precision)
        listen = in_turn(front.refresh, cancel_interference.bind(front.matched, sent, message))
        add_up = sum_words.bind(self._words, factors, self._total)
        self._sum_chances = in_turn(
            listen, _weigh_flips.bind(*flips, alone, False, factors), add_up
        )
        self._sum_ratios = in_turn(listen, _weigh_flips.bind(*flips, alone, True, factors), add_up)
        self._choose = choose_word.bind(self._words, factors, self._threshold, self._chosen)

        self._rival_bits, rival = (
            lanes.zeros("bit", len(factors)),
            lanes.zeros(sent.kind, len(sent)),
        )
        # With N0 = 1, `propagate` adds to the samples and leaves what they hold as it is.
        adding = transmitter.observation._replace(noise=lanes.ones(1))
        self._push_halfway = in_turn(
            mapper.modulate(self._rival_bits, rival),
            lambda: np.multiply(rival.data - sent.data, 0.5, out=rival.data),
            propagate.bind(rival.reshape(link.layout.data_length, -1), adding),
        )

    def _choose_rivals(self, planted: NDArray[np.bool_], threshold: NDArray[np.float64]) -> None:
        """Flip one word in each planted lane. The others are their own rivals."""
        self._threshold.write(threshold[:, None])
        self._choose()
        self._rival_bits.data[:-1] = self._coded.data
        lanes = np.flatnonzero(planted)
        bits = self._words[self._chosen.data[0, lanes].astype(int)]
        byte, place = np.divmod(lanes[:, None], 8)
        np.bitwise_xor.at(self._rival_bits.data, (bits, byte), (1 << place).astype(np.uint8))

    def plant(self, coin: NDArray[np.float64], choice: NDArray[np.float64]) -> NDArray[np.float64]:
        """Given two uniform numbers for each lane, alter the batch and return its weights."""
        if not len(self._words):
            return np.ones(len(coin))
        self._sum_chances()
        chances = self._total.read()[:, 0].astype(float)
        share = np.where(chances > _LEAST_TOTAL, PLANTED_SHARE, 0)
        self._choose_rivals(coin < share, chances * choice)
        self._push_halfway()
        self._sum_ratios()
        ratios = self._total.read()[:, 0]
        return np.asarray(1 / (1 - share + share * ratios / chances.clip(_LEAST_TOTAL)))
