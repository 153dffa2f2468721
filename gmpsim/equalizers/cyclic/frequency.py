"""LMMSE equalizers that take each subcarrier alone.

With a subcarrier's G and R, its priors (M, V) and P = (V⁻¹ + G)⁻¹, a symbol on it has

    d = diag P     w = diag(P G) / d     ξ = m w + P (R − G M) / d

A symbol that is spread over the subcarriers has the means of d and of diag(P G) over them, and its
share of P (R − G M). V is then, for each antenna, the mean prior variance of all symbols that share
those subcarriers.
"""

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.equalizers.cyclic.subcarriers import (
    MatchedSpectra,
    Spectra,
    block_spectra,
    match_spectra,
    to_spectra,
)
from gmpsim.equalizers.effective import BandedChannel, BlockChannel, EffectiveChannel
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


@inline
def solve_subcarrier(gram: Rows, inverse: Rows, p: Rows, change: Rows, sums: Rows) -> None:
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
def equalize_subcarriers(
    matched: MatchedSpectra, prior: Gaussian, square: int, twice: int, out: Message
) -> None:
    """The priors and messages are [(block, subcarrier), tx]. `square` is tx², and `twice` 2 tx."""
    tx, phase = matched.output.shape[1], 0
    p, change = local(matched.gram, square), local(matched.gram, tx)
    inverse, sums = local(prior.variance, tx), local(prior.variance, twice)
    for row in range(len(matched.output)):
        for t in unrolled(tx):
            inverse[t], sums[t], sums[tx + t] = 1 / prior.variance[row, t], zero(sums), zero(sums)
        find_residual(matched.gram[phase], matched.output[row], prior.mean[row], change)
        solve_subcarrier(matched.gram[phase], inverse, p, change, sums)
        for t in unrolled(tx):
            scale = 1 / sums[t]
            out.precision[row, t] = sums[tx + t] * scale
            out.weighted[row, t] = muladd(prior.mean[row, t], sums[tx + t], change[t]) * scale
        phase = phase + 1 if phase + 1 < len(matched.gram) else 0


@kernel
def filter_subcarriers(
    matched: MatchedSpectra, variance: Rows, factor: float, square: int, spectrum: Rows, means: Rows
) -> None:
    """Turn `spectrum` from M into P (R − G M). `means` is [unit, 2 tx]: of diag P and diag(P G)."""
    tx, phase = matched.output.shape[1], 0
    unit_length = len(variance) // len(means)
    rows = len(spectrum) // len(means)
    p, change = local(matched.gram, square), local(matched.gram, tx)
    inverse, sums = local(means, tx), local(means, means.shape[1])
    for unit in range(len(means)):
        for t in unrolled(tx):
            total = zero(means)
            for step in range(unit * unit_length, (unit + 1) * unit_length):
                total += variance[step, t]
            inverse[t] = unit_length / (total * factor)
            sums[t], sums[tx + t] = zero(sums), zero(sums)
        for row in range(unit * rows, (unit + 1) * rows):
            find_residual(matched.gram[phase], matched.output[row], spectrum[row], change)
            solve_subcarrier(matched.gram[phase], inverse, p, change, sums)
            for t in unrolled(tx):
                spectrum[row, t] = change[t]
            phase = phase + 1 if phase + 1 < len(matched.gram) else 0
        for i in unrolled(means.shape[1]):
            means[unit, i] = sums[i] / rows


@kernel
def _unbias(mean: Rows, change: Rows, means: Rows, out: Message) -> None:
    unit_length = len(mean) // len(means)
    tx = mean.shape[1]
    scale, w = local(means, tx), local(means, tx)
    for unit in range(len(means)):
        for t in unrolled(tx):
            scale[t] = 1 / means[unit, t]
            w[t] = means[unit, tx + t] * scale[t]
        for step in range(unit * unit_length, (unit + 1) * unit_length):
            for t in unrolled(tx):
                out.weighted[step, t] = muladd(mean[step, t], w[t], change[step, t] * scale[t])
                out.precision[step, t] = w[t]


def _by_time(pair: Gaussian | Message, tx: int) -> list[LaneArray]:
    return [array.reshape(-1, tx) for array in pair]


def _filter_samples(
    channel: EffectiveChannel,
    spectra: Spectra,
    fourier: Fourier,
    samples: Gaussian,
    size: int,
    means: LaneArray,
    keeps_real: bool,
) -> tuple[LaneArray, Step]:
    """From the samples' prior means, and the symbols' variances, to the samples' P (R − G M).

    `keeps_real` says that real symbols give real samples, whose spectrum is then symmetric.
    """
    tx, is_real = channel.shape.tx, channel.symbol_kind == "real"
    partners = -np.arange(size) % size if is_real and keeps_real else None
    matched = match_spectra(channel, spectra, size, partners)
    factor = 0.5 if is_real and not keeps_real else 1.0
    spectrum, transform = fourier.transform(samples.mean, size, tx)
    change, transform_back = fourier.transform(spectrum, size, tx, inverse=True)
    variance = samples.variance.reshape(-1, tx)
    apply_filter = filter_subcarriers.bind(
        matched, variance, factor, tx * tx, spectrum.reshape(-1, tx), means
    )
    return change, in_turn(transform, apply_filter, transform_back)


def zero_padded_equalizer(channel: BandedChannel, prior: Gaussian, out: Message) -> Step:
    """For quasi-static taps. The silence after the frame makes it one cyclic block."""
    from scipy.fft import next_fast_len  # slow to import

    lanes, tx = channel.lanes, channel.shape.tx
    size = next_fast_len(channel.sample_count)
    _, taps, noise = channel.observation
    spectra = to_spectra(channel, taps, noise, np.arange(channel.sample_count), size)

    mean, padded = prior.mean.reshape(-1, tx), lanes.complex(size * tx)
    times = np.arange(channel.length)
    pad = copy_rows.bind(times, times, mean, padded.reshape(-1, tx))
    fourier, means = Fourier(lanes, len(padded)), lanes.real(1, 2 * tx)
    change, equalize = _filter_samples(
        channel, spectra, fourier, prior._replace(mean=padded), size, means, keeps_real=True
    )
    finish = _unbias.bind(mean, change.reshape(-1, tx), means, Message(*_by_time(out, tx)))
    return in_turn(pad, equalize, finish)


def one_tap_equalizer(channel: BlockChannel, prior: Gaussian, out: Message) -> Step:
    """What is not cyclic in a block's channel is taken as white noise."""
    lanes, waveform, tx, size = channel.lanes, channel.waveform, channel.shape.tx, channel.block
    by_time, message = Gaussian(*_by_time(prior, tx)), Message(*_by_time(out, tx))
    spectra = block_spectra(channel)
    if waveform.is_on_subcarriers or waveform.unit == 1:
        partners = np.arange(size) if channel.symbol_kind == "real" else None
        matched = match_spectra(channel, spectra, size, partners)
        return equalize_subcarriers.bind(matched, by_time, tx * tx, 2 * tx, message)

    fourier = Fourier(lanes, channel.symbol_count)
    means = lanes.real(channel.length // waveform.unit, 2 * tx)
    samples, modulate = waveform.to_samples(fourier, prior.mean, tx)
    keeps_real = waveform.mixing.size == 1
    change, equalize = _filter_samples(
        channel, spectra, fourier, prior._replace(mean=samples), size, means, keeps_real
    )
    change, demodulate = waveform.transform(fourier, change, tx, to_samples=False)
    finish = _unbias.bind(by_time.mean, change.reshape(-1, tx), means, message)
    return in_turn(modulate, equalize, demodulate, finish)
