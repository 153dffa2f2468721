"""Sending symbols through taps and noise."""

from typing import NamedTuple

from gmpsim.simd import Rows, inline, kernel, local, muladd, sqrt, unrolled


class Observation(NamedTuple):
    """All that a receiver knows of a batch of frames."""

    received: Rows
    """[time, rx], for N + L − 1 times. Real if the taps and the symbols are."""
    taps: Rows
    """[time, tap, rx, tx]. A channel that holds still has one time."""
    noise: Rows
    """[1]: the variance N0."""


@inline
def at_time(rows: Rows, time: int) -> Rows:
    """The row for this time, of something that has either one row or one for each time."""
    return rows[min(time, len(rows) - 1)]


@kernel
def propagate(symbols: Rows, channel: Observation) -> None:
    """Turn the unit noise in `channel.received` into y. `symbols` is [time, tx]."""
    received, deviation = channel.received, sqrt(channel.noise[0])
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
