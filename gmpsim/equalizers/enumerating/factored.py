"""The hypotheses' likelihoods from a few exponentials, and not one for each.

exp(−|y − o|²/N0) is exp(−|o|²/N0), which holds for the whole frame, times exp((2 y·o − |y|²)/N0).
The output o is a sum over the taps, so the latter is a product. The terms fit a float as long as
the least likelihood does. At higher SNRs, each hypothesis gets its own exponential.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation
from gmpsim.equalizers.enumerating.hypotheses import (
    Hypotheses,
    load_sample,
    weigh_hypotheses,
)
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    anywhere,
    by_precision,
    dot,
    exp,
    inline,
    local,
    maximum,
    sqrt,
    unrolled,
    where,
    zero,
)

_GROUP = 16
_log_range = by_precision(85.0, 700.0)


class Factors(NamedTuple):
    """Of the outputs that hold for all of a frame's inside."""

    fixed: Rows
    """[hypothesis]: exp(−|o|²/N0)."""
    reach: Rows
    """The clip_level |y|² for which the terms fit, or less than 0 if many y would not."""
    spare: Rows

    @classmethod
    def empty(cls, lanes: Lanes, h: Hypotheses) -> "Factors":
        return cls(lanes.real(len(h.outputs)), lanes.real(1), lanes.real(len(h.outputs)))


@inline
def inner(a: Rows, b: Rows) -> Lane:
    total = zero(a).real
    for r in range(len(a)):
        total += dot(a[r], b[r])
    return total


@inline
def prepare_factors(h: Hypotheses, noise: Lane, factors: Factors) -> None:
    strongest, scale = zero(factors.reach), -1 / noise
    for hypothesis in range(len(h.outputs)):
        energy = inner(h.outputs[hypothesis], h.outputs[hypothesis])
        factors.fixed[hypothesis], strongest = exp(energy * scale), maximum(strongest, energy)
    room = sqrt(_log_range(noise) * noise) - sqrt(strongest)
    factors.reach[0] = where(room > sqrt(strongest), room * room, -1)


@inline
def _multiply_out(
    h: Hypotheses, fixed: Rows, sample: Rows, scale: Lane, vectors: int, out: Rows
) -> None:
    """The products over the lowest digits stay in registers. Each group of those gets a factor."""
    base, size, low = inner(sample, h.outputs[0]), 1, local(out, _GROUP)
    low[0] = factor = exp((2 * base - inner(sample, sample)) * scale)
    for index in unrolled(_GROUP):
        if index and min(_GROUP, len(out)) >= size * vectors:
            if index % size:
                low[index] = low[index % size] * factor
            else:
                factor = exp((inner(sample, h.outputs[index]) - base) * (2 * scale))
                low[index] = low[0] * factor
            if index + 1 == size * vectors:
                size *= vectors
    for index in unrolled(_GROUP):
        if index < size:
            out[index] = low[index] * fixed[index]
    for first in range(size, len(out), size):
        factor = exp((inner(sample, h.outputs[first]) - base) * (2 * scale))
        for index in unrolled(_GROUP):
            if index < size:
                out[first + index] = low[index] * factor * fixed[first + index]


@inline
def weigh_by_factors(
    h: Hypotheses,
    factors: Factors,
    observation: Observation,
    time: int,
    plane: int,
    vectors: int,
    out: Rows,
) -> None:
    """Each hypothesis's likelihood, at most 1. A frame's own numbers decide how it is found."""
    sample, scale = local(h.outputs, h.outputs.shape[1]), 1 / observation.noise[0]
    load_sample(observation, time, plane, sample)
    fits = inner(sample, sample) < factors.reach[0]
    is_mixed = anywhere(fits) and anywhere(fits ^ True)
    if anywhere(fits):
        _multiply_out(h, factors.fixed, sample, scale, vectors, out)
    if anywhere(fits ^ True):
        for hypothesis in range(len(out) if is_mixed else 0):
            factors.spare[hypothesis] = out[hypothesis]
        weigh_hypotheses(h, observation, time, plane, out)
        for hypothesis in range(len(out) if is_mixed else 0):
            out[hypothesis] = where(fits, factors.spare[hypothesis], out[hypothesis])
