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
from gmpsim.equalizers.genie import cancel_interference
from gmpsim.link import Link
from gmpsim.link.transmitter import Transmitter
from gmpsim.modem import Message
from gmpsim.modem.mapping import choose_level
from gmpsim.simd import Lane, Rows, dot, exp, in_turn, inline, kernel, minimum, where, zero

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


@inline
def _product(word: Rows, factors: Rows) -> Lane:
    product = zero(factors) + 1
    for j in range(len(word)):
        product *= factors[word[j]]
    return product


@kernel
def _sum_words(words: Rows, factors: Rows, total: Rows) -> None:
    running = zero(factors)
    for index in range(len(words)):
        running += _product(words[index], factors)
    total[0] = running


@kernel
def _choose_word(words: Rows, factors: Rows, threshold: Rows, chosen: Rows) -> None:
    running = count = zero(factors)
    for index in range(len(words) - 1):
        running += _product(words[index], factors)
        count += where(running < threshold[0], 1, zero(factors))
    chosen[0] = count


def plantable_words(link: Link) -> NDArray[np.uint32]:
    """[word, j]: coded bits. Short words are filled up with the first place after the padding."""
    spare = link.coded_bits + link.padding_bits
    if link.info_bits > _MOST_INFO_BITS or not link.csi.is_perfect:
        return np.zeros((0, 1), np.uint32)
    words = link.code.light_words(link.info_bits)
    words = np.where(words < 0, spare, words)
    symbol = np.full(spare + 1, np.nan)
    symbol[link.mapper.places] = np.arange(link.symbols)[:, None, None]
    gaps = np.diff(np.sort(symbol[words], axis=1), axis=1)
    interfere = (gaps < link.channel.shape.band).any(axis=1)
    return np.ascontiguousarray(words[~interfere], np.uint32)


class Planter:
    """Works on the batch that its transmitter has just sent."""

    def __init__(self, link: Link, transmitter: Transmitter) -> None:
        reception, self._coded = transmitter.reception, transmitter.coded
        lanes, mapper, sent = reception.lanes, reception.mapper, reception.sent
        self._words = plantable_words(link)
        message, factors = reception.new_message(), lanes.ones(len(self._coded) + 1)
        self._rival_bits = lanes.zeros("bit", len(factors))
        self._total, self._chosen = lanes.real(1), lanes.real(1)
        by_axis, rival = mapper.constellation.by_axis, lanes.zeros(sent.kind, len(sent))
        flips = (mapper.constellation.table, mapper.places, self._coded, by_axis(sent))
        self._sum_before, self._sum_after = (
            in_turn(
                cancel_interference.bind(reception.matched, sent, message),
                _weigh_flips.bind(
                    *flips, Message(by_axis(message.weighted), message.precision), heard, factors
                ),
                _sum_words.bind(self._words, factors, self._total),
            )
            for heard in (False, True)
        )
        self._choose = _choose_word.bind(self._words, factors, self._total, self._chosen)
        self._push = in_turn(
            mapper.modulate(self._rival_bits, rival),
            lambda: np.multiply(rival.data - sent.data, 0.5, out=rival.data),
            propagate.bind(
                rival.reshape(link.steps, -1), reception.observation._replace(noise=lanes.ones(1))
            ),
            reception.refresh,
        )

    def plant(self, coin: NDArray[np.float64], choice: NDArray[np.float64]) -> NDArray[np.float64]:
        """Given two uniform numbers for each lane, alter the batch and return its weights."""
        if not len(self._words):
            return np.ones(len(coin))
        self._sum_before()
        before = self._total.read()[:, 0].astype(float)
        share = np.where(before > _LEAST_TOTAL, PLANTED_SHARE, 0)
        self._total.write((before * choice)[:, None])
        self._choose()
        self._rival_bits.data[:-1] = self._coded.data
        lane = np.flatnonzero(coin < share)[:, None]
        bits = self._words[self._chosen.data[0, lane[:, 0]].astype(int)]
        np.bitwise_xor.at(
            self._rival_bits.data, (bits, lane // 8), (1 << lane % 8).astype(np.uint8)
        )
        self._push()
        self._sum_after()
        after = self._total.read()[:, 0]
        return np.asarray(1 / (1 - share + share * after / before.clip(_LEAST_TOTAL)))
