"""The matched filter: all of an observation that bears on the symbols.

Symbols are numbered i = time·tx + antenna. The likelihood of a frame x is
exp(−xᴴ G x + 2 Re(xᴴ r)), with G = HᴴH/N0 and r = Hᴴy/N0. For real symbols only the real parts
of G and r matter, and only those are kept.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gmpsim.baseband import Observation, at_time
from gmpsim.frame import Layout
from gmpsim.modem import Message
from gmpsim.simd import (
    Kind,
    Lanes,
    Rows,
    Step,
    conj,
    kernel,
    local,
    muladd,
    unrolled,
    zero,
)


class Matched(NamedTuple):
    gram: Rows
    """[i, a] = G[i, i + a] for a below tx·taps. If the taps hold still, only the first tx rows."""
    output: Rows
    """[i] = r[i]."""


@kernel
def _correlate_taps(channel: Observation, gram: Rows, hurry: bool) -> None:
    """A division for each entry rounds best, but is too slow for every iteration."""
    _, delays, rx, tx = channel.taps.shape
    sums, scale = local(gram, tx), 1 / channel.noise[0]
    for time in range(len(gram) // tx):
        for lag in range(delays):
            for j in range(tx):
                for other in unrolled(tx):
                    sums[other] = zero(sums)
                for delay in range(lag, delays):
                    taps = at_time(channel.taps, time + delay)
                    for r in range(rx):
                        own = conj(taps[delay, r, j])
                        for other in unrolled(tx):
                            sums[other] = muladd(own, taps[delay - lag, r, other], sums[other])
                for other in unrolled(tx):
                    a, total = lag * tx + other - j, sums[other]
                    if a >= 0:
                        gram[time * tx + j, a] = (
                            total * scale if hurry else total / channel.noise[0]
                        )


@kernel
def _filter(channel: Observation, output: Rows) -> None:
    _, delays, rx, tx = channel.taps.shape
    sums, scale = local(channel.received, tx), 1 / channel.noise[0]
    for time in range(len(output)):
        for t in unrolled(tx):
            sums[t] = zero(sums)
        for delay in range(delays):
            taps = at_time(channel.taps, time + delay)[delay]
            for r in range(rx):
                for t in unrolled(tx):
                    sums[t] = muladd(conj(taps[r, t]), channel.received[time + delay, r], sums[t])
        for t in unrolled(tx):
            output[time, t] = sums[t] * scale


@kernel
def pass_on(matched: Matched, out: Message) -> None:
    """With one tap and one antenna, the filter's output is each symbol's whole message."""
    for i in range(len(matched.output)):
        out.weighted[i], out.precision[i] = matched.output[i], at_time(matched.gram, i)[0]


@kernel
def _split_antennas(channel: Observation, split: Observation) -> None:
    _, delays, rx, tx = channel.taps.shape
    for time in range(len(channel.received)):
        for r in range(rx):
            sample = channel.received[time, r]
            split.received[time, r], split.received[time, rx + r] = sample.real, sample.imag
    for time in range(len(channel.taps)):
        for delay in range(delays):
            taps, parts = channel.taps[time, delay], split.taps[time, delay]
            for r in range(rx):
                for t in range(tx):
                    parts[r, t], parts[rx + r, t] = taps[r, t].real, taps[r, t].imag


@dataclass(eq=False)
class FrontEnd:
    """An observation, and the work on it that equalizers share. It is done when that changes."""

    lanes: Lanes
    layout: Layout
    observation: Observation
    kind: Kind
    """Whether the symbols are real or complex."""
    is_renewed: bool = False
    """Whether the observation changes in every iteration, and not only with each batch."""
    steps: list[Step] = field(default_factory=list, kw_only=True)

    @cached_property
    def matched(self) -> Matched:
        channel = self.observation
        times, delays, _, tx = channel.taps.shape
        steps = self.layout.burst_length
        gram_kind: Kind = "real" if self.kind == "real" else channel.taps.kind
        gram = self.lanes.zeros(gram_kind, min(times, steps) * tx, delays * tx)
        output = self.lanes.zeros(self.kind, steps * tx)
        self.steps.append(_correlate_taps.bind(channel, gram, self.is_renewed))
        self.steps.append(_filter.bind(channel, output.reshape(steps, tx)))
        return Matched(gram, output)

    @cached_property
    def like_symbols(self) -> Observation:
        """The observation, made real if the symbols are: an antenna's Re and Im are then two."""
        channel = self.observation
        if self.kind == "complex" or channel.received.kind == "real":
            return channel
        times, delays, rx, tx = channel.taps.shape
        received = self.lanes.real(len(channel.received), 2 * rx)
        split = Observation(received, self.lanes.real(times, delays, 2 * rx, tx), channel.noise)
        self.steps.append(_split_antennas.bind(channel, split))
        return split

    @cached_property
    def circular(self) -> "FrontEnd":
        """For symbols that are taken as complex. It is refreshed along with this one."""
        return self if self.kind == "complex" else replace(self, kind="complex")

    def refresh(self) -> None:
        for step in self.steps:
            step()
