"""The matched filter: all of an observation that bears on the symbols.

Symbols are numbered i = time·tx + antenna. The likelihood of a frame x is
exp(−xᴴ G x + 2 Re(xᴴ r)), with G = HᴴH/N0 and r = Hᴴy/N0. For real symbols only the real parts
of G and r matter, and only those are kept.
"""

from typing import NamedTuple

from gmpsim.aliases.names import keep_released_names
from gmpsim.baseband import Observation, at_time
from gmpsim.modem import Message
from gmpsim.simd import (
    Rows,
    conj,
    kernel,
    local,
    muladd,
    unrolled,
    zero,
)


class Matched(NamedTuple):
    gram: Rows
    """G[i, i + a] is at [i % len(gram), a], for a below tx·taps. G[i + a, i] is its conjugate.

    Quasi-static taps repeat their rows, so only the first tx are kept.
    """
    output: Rows
    """[i] = r[i]."""


@kernel
def correlate_taps(observation: Observation, gram: Rows, is_repeated: bool) -> None:
    """A division for each entry rounds best, but is too slow to repeat in every iteration."""
    _, delays, rx, tx = observation.taps.shape
    sums, scale = local(gram, tx), 1 / observation.noise[0]
    for time in range(len(gram) // tx):
        for lag in range(delays):
            for j in range(tx):
                for other in unrolled(tx):
                    sums[other] = zero(sums)
                for delay in range(lag, delays):
                    taps = at_time(observation.taps, time + delay)
                    for r in range(rx):
                        weight = conj(taps[delay, r, j])
                        for other in unrolled(tx):
                            sums[other] = muladd(weight, taps[delay - lag, r, other], sums[other])
                for other in unrolled(tx):
                    a = lag * tx + other - j
                    if a >= 0 and is_repeated:
                        gram[time * tx + j, a] = sums[other] * scale
                    elif a >= 0:
                        gram[time * tx + j, a] = sums[other] / observation.noise[0]


@kernel
def matched_filter(observation: Observation, output: Rows) -> None:
    _, delays, rx, tx = observation.taps.shape
    sums, scale = local(observation.received, tx), 1 / observation.noise[0]
    for time in range(len(output)):
        for t in unrolled(tx):
            sums[t] = zero(sums)
        for delay in range(delays):
            taps = at_time(observation.taps, time + delay)[delay]
            for r in range(rx):
                for t in unrolled(tx):
                    sums[t] = muladd(
                        conj(taps[r, t]), observation.received[time + delay, r], sums[t]
                    )
        for t in unrolled(tx):
            output[time, t] = sums[t] * scale


@kernel
def pass_on(matched: Matched, out: Message) -> None:
    """With one tap and one antenna, the filter's output is each symbol's whole message."""
    for i in range(len(matched.output)):
        out.weighted[i], out.precision[i] = matched.output[i], at_time(matched.gram, i)[0]


@kernel
def split_antennas(observation: Observation, split: Observation) -> None:
    _, delays, rx, tx = observation.taps.shape
    for time in range(len(observation.received)):
        for r in range(rx):
            sample = observation.received[time, r]
            split.received[time, r], split.received[time, rx + r] = sample.real, sample.imag
    for time in range(len(observation.taps)):
        for delay in range(delays):
            taps, parts = observation.taps[time, delay], split.taps[time, delay]
            for r in range(rx):
                for t in range(tx):
                    parts[r, t], parts[rx + r, t] = taps[r, t].real, taps[r, t].imag


keep_released_names(__name__)
