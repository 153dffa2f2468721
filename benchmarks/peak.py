"""The equalizer alone, against the processor's multiply-add peak."""

import numpy as np

from benchmarks.timing import link, median_seconds, rayleigh
from gmpsim.batches import Batch
from gmpsim.equalizers import BandedChannel
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.link import Frames
from gmpsim.link.chain import Chain
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    Lanes,
    Rows,
    copy,
    denormals_flushed,
    kernel,
    local,
    muladd,
    native_width,
    unrolled,
)

_CHAINS, _ROUNDS = 12, 200_000


def equalizer_operations(band: int) -> int:
    """Real multiplications and multiply-adds for a complex symbol, with an even `tx`."""
    return (band - 2) * (6 * band + 6) + 26


@kernel
def _multiply_add(values: Rows, rounds: int) -> None:
    chains, factor = local(values, _CHAINS), values[0]
    copy(chains, values)
    for _ in range(rounds):
        for index in unrolled(_CHAINS):
            chains[index] = muladd(chains[index], factor, factor)
    for index in unrolled(_CHAINS):
        values[index] = chains[index]


def peak() -> None:
    """The equalizer's share of one core's multiply-add peak, in single precision"""
    lanes = Lanes(32, native_width(32))
    loop = _multiply_add.bind(lanes.real(_CHAINS), np.int64(_ROUNDS))
    for tx, rx in ((2, 2), (4, 6)):
        case = link(channel=rayleigh(tx, rx, 4))
        chain, symbols = Chain(case, [], lanes), case.layout.symbol_count
        prior = Gaussian.empty(lanes, "complex", symbols)
        channel = BandedChannel.of(lanes, chain.medium.observation, "complex")
        equalize = fast_equalizer(channel, prior, Message.empty(lanes, "complex", symbols))
        indices = np.arange(lanes.width)
        chain.send(Frames.drawn(case, indices, 9.0), Batch.of(indices, lanes.width))
        channel.update()
        prior.variance.fill(0.3)
        with denormals_flushed():
            times = [(median_seconds(loop), median_seconds(equalize, 21)) for _ in range(15)]
        best, spent = _CHAINS * _ROUNDS / min(t[0] for t in times), min(t[1] for t in times)
        count = equalizer_operations(4 * tx)
        share = count * symbols / spent / best
        giga = best * lanes.width / 1e9
        print(f"  {tx}×{rx}, 4 taps: {count} operations a symbol, {share:.0%} of {giga:.0f} G/s")
