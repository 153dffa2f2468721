"""Sending symbols through taps and noise."""

from gmpsim.baseband import Observation, at_time
from gmpsim.simd import Rows, kernel, local, muladd, sqrt, unrolled


@kernel
def propagate(symbols: Rows, channel: Observation) -> None:
    """Turn the unit noise in `channel.received` into y. `symbols` is [time, tx]."""
    received = channel.received
    deviation = sqrt(channel.noise[0])
    sums = local(received, received.shape[1])
    for time in range(len(received)):
        taps = at_time(channel.taps, time)
        for r in unrolled(received.shape[1]):
            sums[r] = received[time, r] * deviation
        for delay in range(max(0, time + 1 - len(symbols)), min(time + 1, len(taps))):
            for t in range(symbols.shape[1]):
                for r in unrolled(received.shape[1]):
                    sums[r] = muladd(taps[delay, r, t], symbols[time - delay, t], sums[r])
        for r in unrolled(received.shape[1]):
            received[time, r] = sums[r]


@kernel
def add_response(taps: Rows, advance: int, symbols: Rows, samples: Rows, out: Rows) -> None:
    """out[k] = samples[k] + Σ_l taps[l] symbols[k + advance − l], for one antenna on each side."""
    for time in range(len(out)):
        total, newest = samples[time, 0], time + advance
        for delay in range(max(0, newest + 1 - len(symbols)), min(newest + 1, len(taps))):
            total = muladd(taps[delay], symbols[newest - delay, 0], total)
        out[time, 0] = total
