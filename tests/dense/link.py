"""The transmitter, the noise level and the turbo loop."""

from typing import NamedTuple

import numpy as np

from dense.burst import Burst
from dense.channel import (
    channel_gain,
    channel_matrix,
    convolve,
    overlap_gain,
    true_samples,
    unit_noise,
    unmodelled_power,
)
from dense.codes import CODES
from dense.constellations import MODULATIONS, Constellation
from dense.draws import Draws
from dense.grid import Grid
from dense.knowledge import CSI_MODELS
from dense.llrs import information
from dense.receivers import NO_TAPS, ONE_SHOT, detector
from dense.waveforms import Waveform

DECODER_LIMIT = 16
MOST_METERED_TIMES = 255


class Genie(NamedTuple):
    """What only a bound may know: [frame, slot], and the mean SNR over all receive antennas."""

    sent: np.ndarray
    unit_noise: np.ndarray
    snr: float


class Reception(NamedTuple):
    """The taps, their matrix and the noise variance are those that the receiver believes.

    The pilots are cancelled and their columns are 0. Samples and taps are scaled to even the noise.
    """

    constellation: Constellation
    received: np.ndarray
    taps: np.ndarray
    matrix: np.ndarray
    noise: float
    genie: Genie
    burst: Burst
    samples: np.ndarray
    """[frame, time, rx]: all that was received, over the channel's mean gain."""
    tap_errors: np.ndarray
    """[frame]: the meter's reading, which no detector uses."""
    scale: np.ndarray
    """[frame, time of the burst]: what each sample and its taps have been scaled by."""
    memory: dict | None = None
    """What a detector keeps when a new estimate replaces this reception."""

    def recall(self, **blanks):
        memory = {} if self.memory is None else self.memory
        memory |= blanks | memory
        return memory


class Outcome(NamedTuple):
    """Each is [frame, iteration], and `margins` also has an axis of information bits."""

    bit_errors: np.ndarray
    information: np.ndarray
    detector_information: np.ndarray
    margins: np.ndarray
    """The size of the LLR behind each decision."""
    tap_errors: np.ndarray
    """NaN if no taps are estimated, or if gmpsim meters only some of the times."""


class DenseLink:
    """The first `frames` frames of the scenario with these keys, which has one receiver."""

    def __init__(self, keys, frames):
        self.draws = draws = Draws(keys, frames)
        self.settings = settings = draws.settings
        code, modulation, csi = (settings[key] for key in ("code", "modulation", "csi"))
        self.gain, self.recorded = channel_gain(draws), settings["iterations"]
        if settings["receivers"][0]["type"] in ONE_SHOT and not csi.get("refine"):
            settings["iterations"] = 1  # before the code is made: its decoder shares out a budget
        self.code = CODES[code["type"]](code, draws)
        self.constellation = MODULATIONS[modulation["type"]](modulation)
        self.delays, self.rx, self.tx = draws.channel_shape

        self.info = draws.info_bits()
        self.coded = self.code.encode(self.info)
        self.order = draws.interleaver_order(self.coded.shape[1])
        waveform = Waveform(settings["waveform"], self.delays)
        self.grid = Grid(len(self.order), waveform, self.tx, self.constellation.bits, draws)
        self.sent = self.constellation.modulate(self.grid.bits(self.coded[:, self.order]))
        self.burst = Burst(csi, draws.channel_shape, self.sent.shape[1] // self.tx, waveform)
        self.is_mfb = settings["receivers"][0]["type"] == "mfb"
        self.csi = {"type": "perfect"} if self.is_mfb else csi
        self.knowledge = CSI_MODELS[self.csi["type"]](self.csi, draws, self.gain, self.burst)
        self.steps, self.times = self.burst.steps, self.burst.span - self.burst.lead
        data = Burst({}, draws.channel_shape, self.sent.shape[1] // self.tx, waveform)
        overlap = overlap_gain(draws, data, self.constellation.points.mean())
        self.taps = np.sqrt(self.gain / overlap) * draws.unit_taps(self.burst.span)

    @property
    def bits_per_symbol(self):
        """Es/Eb."""
        if self.settings["ebn0_rate"] == "nominal":
            return self.code.rate * self.constellation.bits
        return self.info.shape[1] / (self.burst.charged_steps * self.tx)

    def esn0_db(self, point):
        return point + 10 * np.log10(self.bits_per_symbol) if self.settings["ebn0_db"] else point

    def samples(self, noise):
        """[frame, time, rx]."""
        burst, is_told = self.burst, self.settings["csi"]["type"] == "perfect"
        is_real = is_told and self.constellation.is_real and np.isrealobj(self.taps)
        is_real &= not burst.waveform.block
        unit = unit_noise(self.draws, self.times * self.rx, is_real)
        parts = [unit.reshape(-1, self.times, self.rx)]
        if burst.lead:
            parts[:0] = [self.draws.estimation_noise(burst.lead - self.delays + 1, self.rx)]
        if burst.lead and self.delays > 1:
            parts[:0] = [self.draws.prefix_noise(self.delays - 1, self.rx)]
        sent = burst.pilots + burst.in_time(self.sent)
        signal = (
            convolve(self.taps, sent) if self.is_mfb else true_samples(self.draws, self.taps, sent)
        )
        return signal + np.sqrt(noise) * np.concatenate(parts, axis=1)

    def tap_errors(self, known):
        errors = np.sum(np.abs(known - self.taps) ** 2, axis=2).mean(axis=(2, 3)) / self.gain
        times = self.burst.data_times if errors.shape[1] > 1 else [0]
        is_metered = self.csi["type"] != "perfect" and len(times) <= MOST_METERED_TIMES
        is_metered &= self.settings["receivers"][0]["type"] not in NO_TAPS
        return errors[:, times].mean(axis=1) * (1 if is_metered else np.nan)

    def listener(self, noise, memory=None):
        """A function from the priors [frame, data symbol, position] and the iteration."""
        burst, samples, points = self.burst, self.samples(noise), self.constellation
        is_real = points.is_real and np.isrealobj(np.real_if_close(burst.transform))
        told = noise + (0 if self.is_mfb else unmodelled_power(self.draws, self.taps, is_real))
        estimate = self.knowledge.estimator(self.taps, samples, told)
        secrets = self.sent, self.draws.noise(self.sent.shape[1])
        genie = Genie(*map(burst.in_slots, secrets), self.rx * self.gain / noise)

        def listen(priors, iteration):
            mean, variance = points.moments(priors)
            mean, variance = burst.in_time(mean), burst.variance_in_time(variance)
            known, believed = estimate(burst.pilots + mean, variance, iteration)
            scale = np.atleast_2d(np.sqrt(noise / believed))[..., None]
            received = ((samples - convolve(known, burst.pilots[None])) * scale)[:, burst.lead :]
            taps = (known * scale[..., None, None])[:, -self.times :]
            received, matrix = burst.heard(received, channel_matrix(taps, self.steps, self.times))
            heard = (points, received, taps, matrix, noise, genie, burst)
            scale = np.broadcast_to(scale[..., 0], samples.shape[:2])[:, burst.lead :]
            unit_samples = samples / np.sqrt(self.gain)
            return Reception(*heard, unit_samples, self.tap_errors(known), scale, memory)

        return listen

    def receive(self, noise):
        """In the first iteration."""
        return self.listener(noise)(np.zeros((*self.sent.shape, self.constellation.bits)), 0)

    def run(self, point):
        """At this SNR, in dB on the scenario's axis."""
        (options,) = self.settings["receivers"]
        listen = self.listener(10 ** (-self.esn0_db(point) / 10), memory={})
        limit, decoder_limit = options["llr_limit"], max(options["llr_limit"], DECODER_LIMIT)
        priors, rows = np.zeros(self.coded.shape), []
        decode = self.code.decoder(decoder_limit)
        for iteration in range(self.settings["iterations"]):
            by_symbol = self.grid.llrs(priors[:, self.order]).reshape(*self.sent.shape, -1)
            if not iteration or self.csi.get("refine"):
                heard = listen(by_symbol, iteration)
                detect = detector(options, heard)
            llrs = detect(self.burst.in_slots(by_symbol), iteration)
            llrs = llrs[:, self.burst.is_data_slot].reshape(len(priors), -1)[:, self.grid.is_sent]
            evidence = llrs[:, np.argsort(self.order)].clip(-limit, limit)
            extrinsic, posterior = decode(evidence)
            extrinsic = extrinsic.clip(-decoder_limit, decoder_limit)
            errors = np.sum((posterior < 0) != self.info, axis=1)
            contents = (information(values, self.coded) for values in (extrinsic, evidence))
            rows.append((errors, *contents, np.abs(posterior), heard.tap_errors))
            returned = extrinsic + evidence if options["feedback"] == "posterior" else extrinsic
            priors = returned.clip(-decoder_limit, decoder_limit)
        rows += rows[-1:] * (self.recorded - len(rows))
        return Outcome(*(np.stack(column, axis=1) for column in zip(*rows, strict=True)))
