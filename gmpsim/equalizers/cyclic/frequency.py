"""LMMSE equalizers that take each frequency bin alone.

With a bin's G and R, its priors (M, V) and P = (V⁻¹ + G)⁻¹, a symbol on that bin has

    d = diag P     w = diag(P G) / d     ξ = m w + P (R − G M) / d

A symbol that is spread over the bins has the means of d and of diag(P G) over them, and its share
of P (R − G M). V is then the mean prior variance, for each antenna, of all that share those bins.
"""

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.equalizers.cyclic.bins import Bins, flat_bins
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.fourier import Fourier
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    LaneArray,
    Rows,
    Step,
    dot,
    in_turn,
    inline,
    kernel,
    local,
    muladd,
    unrolled,
    zero,
)
from gmpsim.waveforms import Blocked
from gmpsim.waveforms.moments import to_samples


@inline
def solve_bin(gram: Rows, inverse: Rows, p: Rows, change: Rows, sums: Rows) -> None:
    """Turn `change` from R − G M into P times it; `sums` gains diag P, then diag(P G)."""
    tx = gram.shape[0]
    for i in unrolled(tx):
        for j in range(tx):
            p[i * tx + j] = gram[i, j]
        p[i * tx + i] += inverse[i]
    for k in range(tx):  # Gauss and Jordan, with no pivoting as the matrix is positive definite
        scale = 1 / p[k * tx + k].real
        p[k * tx + k], change[k] = 1, change[k] * scale
        for j in range(tx):
            p[k * tx + j] *= scale
        for i in range(tx):
            if i != k:
                factor, p[i * tx + k] = -p[i * tx + k], 0
                change[i] = muladd(factor, change[k], change[i])
                for j in range(tx):
                    p[i * tx + j] = muladd(factor, p[k * tx + j], p[i * tx + j])
    for t in unrolled(tx):
        sums[t] += p[t * tx + t].real
        for other in range(tx):
            sums[tx + t] += dot(p[t * tx + other], gram[t, other])


@inline
def find_residual(gram: Rows, output: Rows, mean: Rows, change: Rows) -> None:
    for t in unrolled(gram.shape[0]):
        rest = output[t]
        for other in range(len(gram)):
            rest = muladd(-gram[t, other], mean[other], rest)
        change[t] = rest


@kernel
def equalize_carriers(bins: Bins, prior: Gaussian, square: int, twice: int, out: Message) -> None:
    """The priors and messages are [(block, bin), tx]. `square` is tx², and `twice` 2 tx."""
    tx, phase = bins.output.shape[1], 0
    p, change = local(bins.gram, square), local(bins.gram, tx)
    inverse, sums = local(prior.variance, tx), local(prior.variance, twice)
    for row in range(len(bins.output)):
        for t in unrolled(tx):
            inverse[t], sums[t], sums[tx + t] = 1 / prior.variance[row, t], zero(sums), zero(sums)
        find_residual(bins.gram[phase], bins.output[row], prior.mean[row], change)
        solve_bin(bins.gram[phase], inverse, p, change, sums)
        for t in unrolled(tx):
            scale = 1 / sums[t]
            out.precision[row, t] = sums[tx + t] * scale
            out.weighted[row, t] = muladd(prior.mean[row, t], sums[tx + t], change[t]) * scale
        phase = phase + 1 if phase + 1 < len(bins.gram) else 0


@kernel
def filter_bins(
    bins: Bins, variance: Rows, factor: float, square: int, spectrum: Rows, means: Rows
) -> None:
    """Turn `spectrum` from M into P (R − G M). `means` is [unit, 2 tx]: of diag P and diag(P G)."""
    tx, phase = bins.output.shape[1], 0
    steps, rows = len(variance) // len(means), len(spectrum) // len(means)
    p, change = local(bins.gram, square), local(bins.gram, tx)
    inverse, sums = local(means, tx), local(means, means.shape[1])
    for unit in range(len(means)):
        for t in unrolled(tx):
            total = zero(means)
            for step in range(unit * steps, (unit + 1) * steps):
                total += variance[step, t]
            inverse[t], sums[t], sums[tx + t] = steps / (total * factor), zero(sums), zero(sums)
        for row in range(unit * rows, (unit + 1) * rows):
            find_residual(bins.gram[phase], bins.output[row], spectrum[row], change)
            solve_bin(bins.gram[phase], inverse, p, change, sums)
            for t in unrolled(tx):
                spectrum[row, t] = change[t]
            phase = phase + 1 if phase + 1 < len(bins.gram) else 0
        for i in unrolled(means.shape[1]):
            means[unit, i] = sums[i] / rows


@kernel
def _unbias(mean: Rows, change: Rows, means: Rows, out: Message) -> None:
    steps, tx = len(mean) // len(means), mean.shape[1]
    scale, w = local(means, tx), local(means, tx)
    for unit in range(len(means)):
        for t in unrolled(tx):
            scale[t] = 1 / means[unit, t]
            w[t] = means[unit, tx + t] * scale[t]
        for step in range(unit * steps, (unit + 1) * steps):
            for t in unrolled(tx):
                out.weighted[step, t] = muladd(mean[step, t], w[t], change[step, t] * scale[t])
                out.precision[step, t] = w[t]


def _by_step(pair: Gaussian | Message, tx: int) -> list[LaneArray]:
    return [array.reshape(-1, tx) for array in pair]


def _through_bins(
    front: FrontEnd,
    fourier: Fourier,
    samples: LaneArray,
    size: int,
    variance: LaneArray,
    means: LaneArray,
    keeps_real: bool,
) -> tuple[LaneArray, Step]:
    """From the prior means of the samples to their P (R − G M)."""
    tx, is_real = front.layout.shape.tx, front.kind == "real"
    bins = flat_bins(front, size, -np.arange(size) % size if is_real and keeps_real else None)
    factor = 0.5 if is_real and not keeps_real else 1.0
    spectrum, there = fourier.transform(samples, size, tx)
    change, back = fourier.transform(spectrum, size, tx, inverse=True)
    arrays = (variance.reshape(-1, tx), factor, tx * tx, spectrum.reshape(-1, tx), means)
    return change, in_turn(there, filter_bins.bind(bins, *arrays), back)


def frequency_equalizer(front: FrontEnd, prior: Gaussian, out: Message) -> Step:
    """For a serial frame, which the silence after it makes cyclic."""
    from scipy.fft import next_fast_len  # slow to import

    lanes, tx = front.lanes, front.layout.shape.tx
    size, steps = next_fast_len(front.layout.burst_samples), np.arange(front.layout.burst_length)
    padded, means = lanes.complex(size * tx), lanes.real(1, 2 * tx)
    mean = prior.mean.reshape(-1, tx)
    fourier = Fourier(lanes, len(padded))
    change, equalize = _through_bins(front, fourier, padded, size, prior.variance, means, True)
    return in_turn(
        copy_rows.bind(steps, steps, mean, padded.reshape(-1, tx)),
        equalize,
        _unbias.bind(mean, change.reshape(-1, tx), means, Message(*_by_step(out, tx))),
    )


def bin_equalizer(front: FrontEnd, waveform: Blocked, prior: Gaussian, out: Message) -> Step:
    """For blocks. What is not cyclic in a block's channel is taken as white noise."""
    lanes, layout, tx, size = front.lanes, front.layout, front.layout.shape.tx, waveform.block
    given, message = Gaussian(*_by_step(prior, tx)), Message(*_by_step(out, tx))
    if waveform.is_on_carriers or waveform.unit == 1:
        bins = flat_bins(front, size, np.arange(size) if front.kind == "real" else None)
        return equalize_carriers.bind(bins, given, tx * tx, 2 * tx, message)
    fourier = Fourier(lanes, layout.symbol_count)
    means = lanes.real(layout.data_length // waveform.unit, 2 * tx)
    samples, modulate = to_samples(waveform, fourier, prior.mean, tx)
    keeps_real = waveform.mixing.size == 1
    change, equalize = _through_bins(
        front, fourier, samples, size, prior.variance, means, keeps_real
    )
    change, demodulate = waveform.transform(fourier, change, tx, to_samples=False)
    finish = _unbias.bind(given.mean, change.reshape(-1, tx), means, message)
    return in_turn(modulate, equalize, demodulate, finish)
