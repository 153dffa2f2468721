"""The transmitter, the noise level and the turbo loop."""

from typing import NamedTuple

import numpy as np

from dense.channel import apply, channel_gain, channel_matrix, unit_noise
from dense.codes import CODES
from dense.constellations import MODULATIONS, Constellation
from dense.draws import Draws
from dense.knowledge import KNOWLEDGE
from dense.llrs import information
from dense.receivers import ONE_SHOT, detector

DECODER_LIMIT = 16


class Genie(NamedTuple):
    """What only a bound may know: [frame, symbol], and the mean SNR over all receive antennas."""

    sent: np.ndarray
    unit_noise: np.ndarray
    snr: float


class Reception(NamedTuple):
    """The taps, their matrix and the noise variance are those that the receiver believes."""

    constellation: Constellation
    received: np.ndarray
    taps: np.ndarray
    matrix: np.ndarray
    noise: float
    genie: Genie


class Outcome(NamedTuple):
    """Each is [frame, iteration], and `margins` also has an axis of information bits."""

    bit_errors: np.ndarray
    information: np.ndarray
    detector_information: np.ndarray
    margins: np.ndarray
    """The size of the LLR behind each decision."""


class DenseLink:
    """The first `frames` frames of the scenario with these keys, which has one receiver."""

    def __init__(self, keys, frames):
        self.draws = draws = Draws(keys, frames)
        self.settings = settings = draws.settings
        code, modulation, csi = (settings[key] for key in ("code", "modulation", "csi"))
        self.gain, self.recorded = channel_gain(draws), settings["iterations"]
        if settings["receivers"][0]["type"] in ONE_SHOT:
            settings["iterations"] = 1  # before the code is made: its decoder shares out a budget
        self.code = CODES[code["type"]](code, draws)
        self.constellation = MODULATIONS[modulation["type"]](modulation)
        self.knowledge = KNOWLEDGE[csi["type"]](csi, draws, self.gain)
        delays, self.rx, self.tx = draws.channel_shape

        self.info = draws.info_bits()
        self.coded = self.code.encode(self.info)
        self.order = draws.interleaver_order(self.coded.shape[1])
        padding = draws.padding_bits(-len(self.order) % (self.constellation.bits * self.tx))
        self.sent = self.constellation.modulate(np.hstack([self.coded[:, self.order], padding]))
        self.steps = self.sent.shape[1] // self.tx
        self.times = self.steps + delays - 1
        self.taps = np.sqrt(self.gain) * draws.unit_taps(self.times)

    @property
    def bits_per_symbol(self):
        """Es/Eb."""
        if self.settings["ebn0_rate"] == "nominal":
            return self.code.rate * self.constellation.bits
        return self.info.shape[1] / ((self.steps + self.knowledge.overhead) * self.tx)

    def esn0_db(self, point):
        return point + 10 * np.log10(self.bits_per_symbol) if self.settings["ebn0_db"] else point

    def receive(self, noise):
        known, error = self.knowledge.estimate(self.taps, noise)
        is_real = self.constellation.is_real and np.isrealobj(known)
        received = apply(channel_matrix(self.taps, self.steps, self.times), self.sent)
        received = received + np.sqrt(noise) * unit_noise(self.draws, received.shape[1], is_real)
        genie = Genie(self.sent, self.draws.noise(self.sent.shape[1]), self.rx * self.gain / noise)
        matrix, believed = channel_matrix(known, self.steps, self.times), noise + self.tx * error
        return Reception(self.constellation, received, known, matrix, believed, genie)

    def run(self, point):
        """At this SNR, in dB on the scenario's axis."""
        (options,) = self.settings["receivers"]
        detect = detector(options, self.receive(10 ** (-self.esn0_db(point) / 10)))
        limit, decoder_limit = options["llr_limit"], max(options["llr_limit"], DECODER_LIMIT)
        priors, rows = np.zeros((len(self.sent), self.sent.shape[1] * self.constellation.bits)), []
        decode = self.code.decoder(decoder_limit)
        for iteration in range(self.settings["iterations"]):
            llrs = detect(priors.reshape(*self.sent.shape, -1), iteration).reshape(priors.shape)
            evidence = llrs[:, np.argsort(self.order)].clip(-limit, limit)
            extrinsic, posterior = decode(evidence)
            extrinsic = extrinsic.clip(-decoder_limit, decoder_limit)
            errors = np.sum((posterior < 0) != self.info, axis=1)
            contents = (information(values, self.coded) for values in (extrinsic, evidence))
            rows.append((errors, *contents, np.abs(posterior)))
            returned = extrinsic + evidence if options["feedback"] == "posterior" else extrinsic
            priors[:, : len(self.order)] = returned[:, self.order].clip(
                -decoder_limit, decoder_limit
            )
        rows += rows[-1:] * (self.recorded - len(rows))
        return Outcome(*(np.stack(column, axis=1) for column in zip(*rows, strict=True)))
