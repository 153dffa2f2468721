"""The channel of a batch of frames: its taps, its noise, and the samples that they give."""

import math

import numpy as np

from gmpsim.arrays import Array
from gmpsim.baseband import Observation
from gmpsim.channels.convolution import convolve
from gmpsim.channels.mobility import sum_terms
from gmpsim.channels.propagation import add_response
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.simd import FrameNumbers, Kind, LaneArray, Lanes, Purpose, Step, in_turn
from gmpsim.turbo import ReceiverInput


class _Taps:
    """[1 or sample, tap, rx, tx], from the terms that a channel model draws."""

    def __init__(self, link: Link, lanes: Lanes, kind: Kind) -> None:
        channel, sample_count = link.channel, link.layout.sample_count
        self._terms = lanes.zeros(kind, channel.terms(sample_count), *channel.shape)
        self._sum_terms: Step = in_turn()
        self.values = self._terms
        if channel.varies:
            self.values = lanes.complex(sample_count, *channel.shape)
            lanes.reserve(3 * math.prod(self._terms.shape))  # the terms, as they are drawn
            basis = np.zeros((1, 1)) if lanes.dry else channel.basis(sample_count)
            flat = (array.reshape(len(array), -1) for array in (self._terms, self.values))
            self._sum_terms = sum_terms.bind(basis.ravel(), np.int64(len(basis)), *flat)

    def load(self, terms: Array) -> None:
        self._terms.write(terms)
        self._sum_terms()


def _unit_noise(link: Link, lanes: Lanes, numbers: FrameNumbers) -> tuple[LaneArray, Step]:
    """[sample, rx], and the step that fills it with CN(0, 1) draws.

    The preamble has streams of draws of its own, so that the burst's noise does not depend on it.
    """
    layout, rx = link.layout, link.channel.shape.rx
    count = layout.sample_count * rx
    kinds = (link.constellation.kind, link.receiver_setup.channel.kind)
    if "complex" not in kinds and layout.is_data_alone:
        pairs = lanes.complex(-(-count // 2))  # each complex draw serves two real samples
        real = pairs.parts().reshape(-1)[:count]
        return real.reshape(-1, rx), numbers.gaussians(Purpose.NOISE, pairs)
    noise = lanes.complex(layout.sample_count, rx)
    draws = [numbers.gaussians(Purpose.NOISE, noise[layout.preamble_samples :])]
    if layout.preamble_samples:
        rest = noise[layout.memory : layout.preamble_samples]
        draws.append(numbers.gaussians(Purpose.PREFIX_NOISE, noise[: layout.memory]))
        draws.append(numbers.gaussians(Purpose.ESTIMATION, rest))
    return noise, in_turn(*draws)


def _model_error_power(link: Link) -> float:
    """The N0 of a noise as strong as the interference from the taps that receivers do not model."""
    if (error := link.channel.model_error) is None:
        return 0.0
    # Real samples put all of it on the real axis, where noise has only half of N0.
    factor = link.constellation.variance_factor if link.waveform.sends_symbols_unchanged else 1.0
    return factor * link.pulse_amplitude**2 * float(error @ error)


class Medium:
    """Carries what was sent to the receive antennas, and tells the receiver what `csi` allows.

    Attributes:
        observation: The whole frame's samples, with the true N0 and the true taps, as far as
            receivers model them.
        modelled: The same, with the samples that those taps and the noise alone give. They are
            another array only on a channel with a `model_error`.
        truth: What the matched filter bound gets: the samples of `modelled`, and the true CSI.
        receiver_input: The samples, with what the receiver is told of the taps and of N0.
    """

    def __init__(self, link: Link, lanes: Lanes, numbers: FrameNumbers, sent: LaneArray) -> None:
        self._link = link
        samples, draw_noise = _unit_noise(link, lanes, numbers)
        self._taps = _Taps(link, lanes, link.channel.kind)
        self.modelled = Observation(samples, self._taps.values, lanes.real(1))
        self._propagate = in_turn(draw_noise, convolve(lanes, sent, self.modelled))
        self._add_model_error: Step = in_turn()
        if link.channel.model_error is not None:
            samples, self._add_model_error = self._through_true_response(lanes, sent)
        self.observation = self.modelled._replace(received=samples)

        taps, noise = self.observation.taps, self.observation.noise
        burst_taps = taps[link.layout.preamble_samples :] if link.channel.varies else taps
        self.truth = ReceiverInput(self.modelled.received, burst_taps, noise)
        if link.csi.error_variance is not None:
            self._told_taps = _Taps(link, lanes, "complex")
            taps = self._told_taps.values
        self._told_noise: LaneArray | None = None
        if link.csi.error_variance is not None or link.channel.model_error is not None:
            self._told_noise = noise = lanes.real(1)
        self.receiver_input = ReceiverInput(
            samples,
            taps=None if link.csi.pilots.length else taps,
            noise=None if link.csi.estimates_noise else noise,
        )

    def _through_true_response(self, lanes: Lanes, sent: LaneArray) -> tuple[LaneArray, Step]:
        """The samples are those that the modelled taps reach. Any others are not observed."""
        channel, modelled = self._link.channel, self.modelled.received
        assert channel.model_error is not None
        amplitude = 1.0 if lanes.dry else self._link.pulse_amplitude
        error = lanes.constant("real", channel.model_error * amplitude)
        advance = np.int64((len(error) - channel.shape.taps) // 2)
        samples = lanes.zeros(modelled.kind, *modelled.shape)
        return samples, add_response.bind(error, advance, sent, modelled, samples)

    def carry(self, frames: Frames) -> None:
        """For one frame in each lane. The receiver is told to count its taps' errors as noise."""
        self._taps.load(frames.taps)
        self.observation.noise.fill(frames.noise)
        self._propagate()
        self._add_model_error()
        if self._told_noise is not None:
            told_noise = frames.noise + _model_error_power(self._link)
            if frames.tap_errors is not None:
                told_noise += self._tell_with_error(frames, frames.tap_errors)
            self._told_noise.fill(told_noise)

    def _tell_with_error(self, frames: Frames, white: Array) -> float:
        """The error is fixed within a frame. Returns its power in a sample."""
        link, channel = self._link, self._link.channel
        variance = (link.csi.error_variance or 0.0) * link.pulse_amplitude**2
        deviation = np.sqrt(variance / channel.shape.taps)
        terms = channel.constant(link.layout.sample_count) * deviation
        self._told_taps.load(frames.taps + white[:, None] * terms[:, None, None, None])
        return channel.shape.tx * variance
