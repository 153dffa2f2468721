"""Mapping and demapping."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmpsim.arrays import Array
from gmpsim.blocks.batching import as_bits, as_ratios, fitted, numbers, run_on_arrays
from gmpsim.errors import InputError
from gmpsim.modem import MODULATIONS, Constellation, Gaussian, Mapper, Message
from gmpsim.modem.messages import natural_parameters
from gmpsim.options import validated
from gmpsim.receivers.base import DOUBLE_LLR
from gmpsim.simd import double_lanes


class Belief(NamedTuple):
    """A Gaussian for each symbol: real if `mean` is real, else circular complex."""

    mean: Array
    variance: Array


def _constellation(modulation: Any) -> Constellation:
    constellation: Constellation = validated(MODULATIONS.make, modulation).stated
    return constellation


def _mapper(constellation: Constellation, bits: int) -> Mapper:
    if bits % constellation.bits:
        raise InputError(f"{bits} bits do not fill symbols of {constellation.bits} bits")
    return Mapper.of(constellation, np.arange(bits))


def modulate(bits: ArrayLike, modulation: Any) -> Array:
    """Map bits [..., bit] to symbols [..., symbol] of mean energy 1.

    >>> modulate([0, 1], "bpsk").tolist()
    [1.0, -1.0]
    """
    given, lanes = as_bits(bits), double_lanes()
    mapper = _mapper(_constellation(modulation), given.shape[-1])
    source = lanes.zeros("bit", given.shape[-1])
    symbols = lanes.zeros(mapper.constellation.kind, mapper.symbols)
    step = mapper.modulate(source, symbols)
    return run_on_arrays(step, given.shape[:-1], [(source, given)], [symbols.read])[0]


def soft_modulate(llrs: ArrayLike, modulation: Any) -> Belief:
    """Each symbol's mean and variance, from its bits' prior LLRs [..., bit]."""
    constellation, lanes = _constellation(modulation), double_lanes()
    ratios = as_ratios("llrs", llrs, constellation.axis_bits)
    mapper = _mapper(constellation, ratios.shape[-1])
    prior, out = (
        lanes.real(ratios.shape[-1]),
        Gaussian.empty(lanes, constellation.kind, mapper.symbols),
    )
    mean, variance = run_on_arrays(
        mapper.soft_modulate(prior, out),
        ratios.shape[:-1],
        [(prior, ratios)],
        [out.mean.read, out.variance.read],
    )
    return Belief(mean, variance / constellation.variance_factor)


def demap(
    mean: ArrayLike,
    variance: ArrayLike,
    modulation: Any,
    prior_llrs: ArrayLike = 0.0,
    *,
    llr_limit: float = DOUBLE_LLR,
) -> Array:
    """Extrinsic LLRs [..., bit], by Wang and Poor's rule, from estimates [..., symbol].

    Each estimate is the symbol plus Gaussian noise of this variance, as `equalize` gives it.
    In a turbo loop, pass `llr_limit=12`, as `lmmse-wp` does.

    >>> demap([1 + 0j], 1.0, "bpsk").round(6).tolist()
    [4.0]
    """
    constellation, lanes = _constellation(modulation), double_lanes()
    estimates = np.atleast_1d(numbers("mean", mean))
    spread = fitted(
        "variance", numbers("variance", variance, real=True, infinite=True), estimates.shape
    )
    if (spread <= 0).any() or not 0 < llr_limit <= DOUBLE_LLR:
        raise InputError(f"variance must be above 0, and llr_limit from 0 to {DOUBLE_LLR:g}")
    frames, bits = estimates.shape[:-1], estimates.shape[-1] * constellation.bits
    ratios = as_ratios("prior_llrs", prior_llrs, constellation.axis_bits)
    prior, extrinsic = lanes.real(bits), lanes.real(bits)
    message = Message.empty(lanes, constellation.kind, estimates.shape[-1])
    step = _mapper(constellation, bits).demap(message, prior, extrinsic, float(llr_limit))
    inputs = [*zip(message, natural_parameters(estimates, spread), strict=True)]
    inputs.append((prior, fitted("prior_llrs", ratios, (*frames, bits))))
    llrs: Array = np.log(run_on_arrays(step, frames, inputs, [extrinsic.read])[0])
    return llrs
