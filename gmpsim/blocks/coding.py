"""Encoding and decoding."""

from __future__ import annotations

import bisect
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmpsim.arrays import Array
from gmpsim.blocks.batching import as_bits, as_ratios, run_on_arrays
from gmpsim.codes import CODES, Code, Ratios
from gmpsim.errors import InputError
from gmpsim.options import validated
from gmpsim.receivers.base import DOUBLE_LLR
from gmpsim.simd import double_lanes, in_turn


class Decoded(NamedTuple):
    posterior: Array
    """LLRs of the information bits. Decide 1 where negative."""
    extrinsic: Array
    """LLRs of the sent bits, each without its own input: the equalizer's next priors."""


def encode(bits: ArrayLike, code: Any) -> Array:
    """Encode, terminate and puncture information bits [..., bit].

    >>> encode([1, 0], {"type": "convolutional", "generators": [7, 5]}).tolist()
    [1, 1, 1, 0, 1, 1, 0, 0]
    """
    info, lanes = as_bits(bits), double_lanes()
    block: Code = validated(CODES.make, code)
    count = info.shape[-1]
    block.check(count)
    source, coded = lanes.zeros("bit", count), lanes.zeros("bit", block.coded_bits(count))
    step = block.encoder(lanes, source, coded)
    (word,) = run_on_arrays(step, info.shape[:-1], [(source, info)], [coded.read])
    return word[..., block.kept(count)].astype(int)


def _info_bits(block: Code, sent: int) -> int:
    sizes = range(block.block_bits or 1, sent + 1, block.block_bits or 1)
    index = bisect.bisect_left(sizes, sent, key=lambda size: len(block.kept(size)))
    if index == len(sizes) or len(block.kept(sizes[index])) != sent:
        raise InputError(f"no frame of this code has {sent} sent bits")
    return sizes[index]


def decode(llrs: ArrayLike, code: Any) -> Decoded:
    """Decode the LLRs [..., bit] of the bits that `encode` gives. Outputs saturate near ±70."""
    block: Code = validated(CODES.make, code)
    given, lanes = as_ratios("llrs", llrs, block.capabilities.joint_bits), double_lanes()
    count = _info_bits(block, given.shape[-1])
    block.check(count)
    length, kept = block.coded_bits(count), block.kept(count)
    channel_ratios = np.ones((*given.shape[:-1], length))
    channel_ratios[..., kept] = given
    ratios = Ratios(lanes.real(length), lanes.real(length), lanes.real(count))
    decoder = block.in_loop(1).decoder(lanes, ratios, math.exp(DOUBLE_LLR))
    posterior, extrinsic = run_on_arrays(
        in_turn(decoder.reset, lambda: decoder.step(0)),
        given.shape[:-1],
        [(ratios.channel, channel_ratios)],
        [ratios.posterior.read, ratios.extrinsic.read],
    )
    return Decoded(np.log(posterior), np.log(extrinsic[..., kept]))
