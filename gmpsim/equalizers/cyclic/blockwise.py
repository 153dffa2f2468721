"""The LMMSE equalizer for waveforms in blocks.

If each block's channel is cyclic, its bins are apart. If not, `fast` works on the block's samples,
whose variances are the means over the symbols mixed into them. Its messages give each sample's

    a = diag A = 1/(1 + v w)      b = diag(A G) = w a      u = A (r − G m) = (ξ − m w) a

with A = (I + G V)⁻¹. A symbol has its share of u, its own a and b, and so w = b/a, ξ = m w + u/a.
"""

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.equalizers.cyclic.bins import is_cyclic
from gmpsim.equalizers.cyclic.carriers import TOGETHER, weigh_carriers
from gmpsim.equalizers.cyclic.folded import Folding, match_blocks
from gmpsim.equalizers.cyclic.frequency import bin_equalizer
from gmpsim.equalizers.elimination import Work
from gmpsim.equalizers.fast import banded_equalizer
from gmpsim.equalizers.matched import FrontEnd, Matched
from gmpsim.fourier import Fourier
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Kind, LaneArray, Rows, Step, in_turn, kernel, muladd
from gmpsim.waveforms import Blocked
from gmpsim.waveforms.moments import pool, to_samples


@kernel
def _unfold(places: Rows, prior: Gaussian, heard: Message, u: Rows, a: Rows, b: Rows) -> None:
    tx = len(u) // len(places)
    for sample in range(len(places)):
        for t in range(tx):
            i, j = sample * tx + t, places[sample] * tx + t
            w = heard.precision[j]
            a[i] = 1 / muladd(prior.variance[j], w, 1)
            b[i], u[i] = w * a[i], muladd(prior.mean[j], -w, heard.weighted[j]) * a[i]


@kernel
def _unbias(mean: Rows, u: Rows, a: Rows, b: Rows, out: Message) -> None:
    for i in range(len(mean)):
        scale = 1 / a[i]
        out.weighted[i], out.precision[i] = muladd(mean[i], b[i], u[i]) * scale, b[i] * scale


def _weigh(
    front: FrontEnd, waveform: Blocked, matched: Matched, variance: LaneArray, *shares: LaneArray
) -> Step:
    """Turn the samples' a and b into the symbols'."""
    lanes, tx, size = front.lanes, front.layout.shape.tx, waveform.block
    if not waveform.is_on_carriers:
        return in_turn(*(pool(waveform.mixing, tx, own, own) for own in shares))
    rows = matched.gram.shape[1] + size * tx
    tones = lanes.plain(np.exp(2j * np.pi * np.arange(size) / size) / np.sqrt(size))
    scratch = (Work.empty(lanes, matched, rows), lanes.complex(rows, TOGETHER))
    variance, a, b = (array.reshape(-1, tx) for array in (variance, *shares))
    samples = np.argsort(Folding.of(front.layout).order)
    return weigh_carriers.bind(matched.gram, variance, tones, samples, *scratch, a, b)


def blockwise_equalizer(
    front: FrontEnd, waveform: Blocked, prior: Gaussian, out: Message, *, forces_zeros: bool = False
) -> Step:
    """If it `forces_zeros`, the priors say nothing, and other blocks have the variance 1."""
    if is_cyclic(front):
        return bin_equalizer(front, waveform, prior, out)
    lanes, layout, (taps, _, tx) = front.lanes, front.layout, front.layout.shape
    count, size, folding = layout.symbol_count, layout.block, Folding.of(layout)
    is_plain = waveform.mixing.size == 1 and not waveform.is_on_carriers
    kind: Kind = front.kind if is_plain else "complex"
    to_true = 0.5 if front.kind == "real" else 1.0

    fourier, variance = Fourier(lanes, count), lanes.real(count)
    mean, modulate = to_samples(waveform, fourier, prior.mean, tx)
    steps = [modulate, pool(waveform.mixing, tx, prior.variance, variance, to_true)]
    band = min(2 * taps - 1, size) * tx
    matched = Matched(lanes.zeros(kind, count, band), lanes.zeros(kind, count))
    doubt = lanes.ones(count) if forces_zeros else variance
    others = Gaussian(mean.reshape(-1, tx), doubt.reshape(-1, tx))
    match = match_blocks.bind(front.observation, folding, others, matched)
    (steps if layout.prefix < taps - 1 else front.steps).append(match)

    samples = np.arange(layout.data_length)
    places = samples // size * size + folding.order[samples % size]
    folded, heard = Gaussian.empty(lanes, kind, count), Message.empty(lanes, kind, count)
    for pair in zip((mean, prior.variance if kind == "real" else variance), folded, strict=True):
        steps.append(copy_rows.bind(places, samples, *(array.reshape(-1, tx) for array in pair)))
    u, a, b = fourier.buffers[0], lanes.real(count), lanes.real(count)
    steps.append(banded_equalizer(lanes, matched, tx, folded, heard))
    steps.append(_unfold.bind(places, folded, heard, u, a, b))
    u, demodulate = waveform.transform(fourier, u, tx, to_samples=False)
    weigh = _weigh(front, waveform, matched, variance, a, b)
    return in_turn(*steps, demodulate, weigh, _unbias.bind(prior.mean, u, a, b, out))
