"""All that the dense link takes from gmpsim: raw draws, and definitions."""

import numpy as np

import gmpsim
from gmpsim.codes.standard import table
from gmpsim.equalizers.cyclic.banded_form import folded_sample_order
from gmpsim.estimators.model import tap_model
from gmpsim.frame.padding import spread_evenly
from gmpsim.frame.pilots import pilot_sequence
from gmpsim.scenario import variants
from gmpsim.simd import FrameNumbers, Lanes, Purpose, gaussians, native_width, permutation

__all__ = ["Draws", "folded_sample_order", "pilot_sequence", "spread_evenly"]


class Draws:
    """Those of the first `frames` frames of a run. An array's first axis is the frame."""

    def __init__(self, keys, frames):
        self._case = case = variants(gmpsim.Scenario(**keys))[0].case
        self._numbers = case.frame_numbers(np.arange(frames))
        self.settings = case.resolved()

    def info_bits(self):
        return self._bits(Purpose.INFO_BITS, self.settings["info_bits"])

    def padding_bits(self, count):
        return self._bits(Purpose.PADDING, count)

    def padding_inversions(self, count):
        return permutation(self._case.seed, Purpose.PADDING, count) % 2

    def noise(self, count):
        return gaussians(self._case.seed, Purpose.NOISE, self._numbers, count)

    def estimation_noise(self, *shape):
        return gaussians(self._case.seed, Purpose.ESTIMATION, self._numbers, *shape)

    def prefix_noise(self, *shape):
        return gaussians(self._case.seed, Purpose.PREFIX_NOISE, self._numbers, *shape)

    def tap_model(self):
        """The estimator's knots, windows and basis."""
        return tap_model(self._case.csi, self._case.channel, self._case.layout)

    def interleaver_order(self, length):
        case = self._case
        return case.interleaver.frame_order(case.code, case.constellation.bits, length, case.seed)

    @property
    def channel_shape(self):
        """(taps, rx, tx)."""
        return tuple(self._case.channel.shape)

    def unit_taps(self, times):
        """[frame, time, tap, rx, tx], without the gain. Taps that hold still have one time."""
        channel = self._case.channel
        terms = channel.realise(self._case.seed, self._numbers, times)
        if not channel.varies:
            return terms
        basis, time = channel.basis(times), np.arange(times)
        if len(basis) >= times and terms.shape[1] == basis.shape[1]:
            return np.einsum("ks,fslrt->fklrt", basis[:times], terms)
        near = terms[:, time[:, None] // len(basis) + np.arange(basis.shape[1])]
        return np.einsum("ks,fkslrt->fklrt", basis[time % len(basis)], near)

    def tap_moments(self):
        return self._case.channel.tap_moments

    def given_responses(self):
        """[realisation, tap, rx, tx], as the user gave them."""
        return self._case.channel.responses

    def whole_pulse(self):
        """The taps of a faster-than-Nyquist channel, with those that no receiver models."""
        return self._case.channel.fixed_responses.ravel()

    def parity_checks(self):
        checks = self._case.code.matrix[0]
        matrix = np.zeros((len(checks.starts) - 1, checks.length), int)
        for row, bits in zip(matrix, np.split(checks.bits, checks.starts[1:-1]), strict=True):
            row[bits] = 1
        return matrix

    def sent_columns(self):
        return np.flatnonzero(self._case.code.matrix.sent)

    def code_size(self):
        """(k, n, the standard's name for the rate)."""
        return tuple(self._case.code.size)

    def code_table(self, name):
        """A standard's table, as it is printed."""
        return table(name)

    def _bits(self, purpose, count):
        lanes = Lanes(64, native_width(64))
        numbers, out = FrameNumbers(lanes, self._case.seed), lanes.zeros("bit", count)
        frames, batches = len(self._numbers), []
        for batch in np.resize(self._numbers, (-(-frames // lanes.width), lanes.width)):
            numbers.select(batch)
            numbers.bits(purpose, out)()
            batches.append(out.read())
        return np.concatenate(batches)[:frames].astype(int)
