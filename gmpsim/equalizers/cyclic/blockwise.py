"""The LMMSE equalizer for a waveform's blocks.

If each block's channel is a cyclic convolution, the subcarriers are equalized one by one. Otherwise
they interfere, and the work is done on the samples in time, where the channel is banded:

1. The symbols' priors are modulated. A sample's variance v is the mean over the symbols in it.
2. Each block's samples are put in the folded order, in which a cyclic band is an ordinary one.
3. The banded equalizer gives each sample its extrinsic message (ξ, w).
4. With A = (I + G V)⁻¹, that message gives the three terms of the sample's LMMSE filter:

       prior share   a = diag A      = 1 / (1 + v w)
       gain          b = diag(A G)   = w a
       correction    u = A (r − G m) = (ξ − m w) a

5. These terms are linear in the samples, so they carry over to the symbols: u is demodulated, and a
   and b are averaged over the samples of each symbol, or found exactly for each subcarrier.
6. A symbol's extrinsic message is then w = b/a and ξ = m w + u/a.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.equalizers.cyclic.folded import Folding, match_blocks
from gmpsim.equalizers.cyclic.frequency import one_tap_equalizer
from gmpsim.equalizers.cyclic.subcarrier_gains import subcarrier_gains
from gmpsim.equalizers.effective import BlockChannel
from gmpsim.equalizers.fast import banded_equalizer
from gmpsim.equalizers.matched import Matched
from gmpsim.fourier import Fourier
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Kind, Rows, Step, in_turn, kernel, muladd


class _Filter(NamedTuple):
    """Each is flat [time, tx]: first of the samples, and then of the symbols."""

    prior_share: Rows
    gain: Rows
    correction: Rows


@kernel
def _to_filter_terms(folded_times: Rows, prior: Gaussian, message: Message, out: _Filter) -> None:
    """Step 4. The priors and messages are in the folded order, and the result in that of time."""
    tx = len(out.gain) // len(folded_times)
    for time in range(len(folded_times)):
        for t in range(tx):
            i = time * tx + t
            folded = folded_times[time] * tx + t
            w = message.precision[folded]
            a = 1 / muladd(prior.variance[folded], w, 1)
            out.prior_share[i] = a
            out.gain[i] = w * a
            out.correction[i] = muladd(prior.mean[folded], -w, message.weighted[folded]) * a


@kernel
def _to_messages(mean: Rows, terms: _Filter, out: Message) -> None:
    """Step 6."""
    for i in range(len(mean)):
        scale = 1 / terms.prior_share[i]
        out.weighted[i] = muladd(mean[i], terms.gain[i], terms.correction[i]) * scale
        out.precision[i] = terms.gain[i] * scale


def _sample_kind(channel: BlockChannel) -> Kind:
    """Real symbols give real samples only if the waveform leaves them as they are."""
    waveform = channel.waveform
    is_identity = waveform.mixing.size == 1 and not waveform.is_on_subcarriers
    return channel.symbol_kind if is_identity else "complex"


def _modulate_priors(
    channel: BlockChannel, fourier: Fourier, prior: Gaussian
) -> tuple[Gaussian, Step]:
    """Step 1. The samples' variances are true ones, for real symbols too."""
    waveform, tx = channel.waveform, channel.shape.tx
    mean, modulate = waveform.to_samples(fourier, prior.mean, tx)
    variance = channel.lanes.real(channel.symbol_count)
    factor = 0.5 if channel.symbol_kind == "real" else 1.0
    average = waveform.mixing.average(tx, prior.variance, variance, factor)
    return Gaussian(mean, variance), in_turn(modulate, average)


def _matched_blocks(channel: BlockChannel, earlier: Gaussian) -> tuple[Matched, Step]:
    """G and r in the folded order. `earlier` has the priors by which other blocks are cancelled."""
    lanes, (taps, _, tx), kind = channel.lanes, channel.shape, _sample_kind(channel)
    band = min(2 * taps - 1, channel.block) * tx
    count = channel.symbol_count
    matched = Matched(lanes.zeros(kind, count, band), lanes.zeros(kind, count))
    by_time = Gaussian(*(array.reshape(-1, tx) for array in earlier))
    match = match_blocks.bind(channel.observation, Folding.of(channel), by_time, matched)
    if channel.has_short_prefix:
        return matched, match
    channel.updates.append(match)  # no other block interferes, so the priors play no part
    return matched, in_turn()


def _equalize_samples(
    channel: BlockChannel, matched: Matched, prior: Gaussian, out: _Filter
) -> Step:
    """Steps 2 to 4."""
    lanes, tx, block = channel.lanes, channel.shape.tx, channel.block
    times = np.arange(channel.length)
    folded_times = times // block * block + Folding.of(channel).order[times % block]
    folded = Gaussian.empty(lanes, _sample_kind(channel), channel.symbol_count)
    message = Message.empty(lanes, _sample_kind(channel), channel.symbol_count)
    fold = [
        copy_rows.bind(folded_times, times, source.reshape(-1, tx), target.reshape(-1, tx))
        for source, target in zip(prior, folded, strict=True)
    ]
    equalize = banded_equalizer(lanes, matched, tx, folded, message)
    return in_turn(*fold, equalize, _to_filter_terms.bind(folded_times, folded, message, out))


def blockwise_equalizer(
    channel: BlockChannel, prior: Gaussian, out: Message, *, is_zero_forcing: bool = False
) -> Step:
    """For zero forcing the priors say nothing, and other blocks are noise of the variance 1."""
    if channel.is_cyclic:
        return one_tap_equalizer(channel, prior, out)
    lanes, waveform, tx = channel.lanes, channel.waveform, channel.shape.tx
    count = channel.symbol_count
    fourier = Fourier(lanes, count)

    samples, modulate = _modulate_priors(channel, fourier, prior)
    earlier = samples._replace(variance=lanes.ones(count)) if is_zero_forcing else samples
    matched, match = _matched_blocks(channel, earlier)

    # The banded equalizer takes a real Gaussian's variance doubled, as the symbols' priors have it.
    is_real = _sample_kind(channel) == "real"
    sample_prior = samples._replace(variance=prior.variance) if is_real else samples
    terms = _Filter(lanes.real(count), lanes.real(count), fourier.buffers[0])
    equalize = _equalize_samples(channel, matched, sample_prior, terms)

    correction, demodulate = waveform.transform(fourier, terms.correction, tx, to_samples=False)
    terms = terms._replace(correction=correction)
    if waveform.is_on_subcarriers:
        gains = [subcarrier_gains(channel, matched, samples.variance, *terms[:2])]
    else:
        gains = [waveform.mixing.average(tx, array, array) for array in terms[:2]]
    finish = _to_messages.bind(prior.mean, terms, out)
    return in_turn(modulate, match, equalize, demodulate, *gains, finish)
