"""Measuring information rates, in bits for each symbol time over all antennas.

A rate is that of independent symbols, so the link's code is left out. Each function gives the rate
of each frame, drawn from its true distribution.
"""

import math
from typing import Any

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.batches import Poll
from gmpsim.csi.models import Perfect
from gmpsim.equalizers.enumerating.hypotheses import Alphabet, hypotheses
from gmpsim.equalizers.information import gaussian_information, uniform_information
from gmpsim.errors import GmpsimError, OptionError
from gmpsim.link.chain import Chain
from gmpsim.link.information import measure_scaled
from gmpsim.link.link import MAX_INFO_BITS, Link
from gmpsim.link.sizing import choose_float_bits, choose_width
from gmpsim.receivers import Receiver
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.theory.gaussian import Modes
from gmpsim.turbo.front_end import effective_channel

LIMIT_LENGTH = 1024
"""The symbol times of each frame that count towards a limit."""
_LONGEST_DETECTED = 8192
_SCALES = 2 ** np.arange(-10, 3.1, 0.5)


def trellis_obstacle(link: Link) -> str:
    """Why there is no rate for uniform inputs; empty if there is one."""
    structure = Perfect(type="perfect").structure(link.channel)
    try:
        Alphabet(structure, link.constellation).check(link.channel.shape.taps)
    except ValueError as error:
        return str(error)
    return ""


def _settling_length(link: Link) -> int:
    return 128 + 4 * link.channel.shape.taps


def check_rate_frames(link: Link) -> None:
    """Raise OptionError if the channel cannot serve the frames on which limits are measured."""
    try:
        link.channel.check(_settling_length(link) + LIMIT_LENGTH + link.channel.shape.taps - 1)
    except OptionError as error:
        raise OptionError(
            "rates", f"are measured on frames of their own, and {error.problem}"
        ) from None


def detected_length(link: Link) -> int:
    """A receiver gets frames of the link's own length, as far as that can matter to it."""
    longest = MAX_INFO_BITS // (link.channel.shape.tx * link.constellation.bits)
    return min(link.layout.data_length, _LONGEST_DETECTED if link.csi.is_perfect else longest)


def _uncoded(link: Link, length: int, **changes: Any) -> Link:
    kept = {
        key: getattr(link, key)
        for key in ("seed", "modulation", "waveform", "channel", "csi", "precision")
    }
    bits = length * link.channel.shape.tx * link.constellation.bits
    uncoded = {"code": "none", "interleaver": "none", "info_bits": bits}
    return Link.model_validate(kept | uncoded | changes)


def _of_each_frame(chain: Chain, step: Step, out: LaneArray, esn0_db: float, frames: int) -> Floats:
    def read() -> list[Floats]:
        step()
        return [out.read().astype(float)]

    return chain.measure(frames, esn0_db, read)[0]


def _by_chain_rule(link: Link, esn0_db: float, frames: int, poll: Poll, uniform: bool) -> Floats:
    first = _settling_length(link)
    link = _uncoded(link, first + LIMIT_LENGTH, csi="perfect", waveform="serial")
    lanes = Lanes(64, choose_width(link, [], 64))
    chain, nats = Chain(link, [], lanes), lanes.real(1)
    channel = effective_channel(link.receiver_setup, lanes, chain.medium.observation).banded
    if uniform:
        branches = hypotheses(channel, link.format.mapper, np.arange(channel.shape.taps))
        measure = uniform_information(channel, branches, chain.transmitter.symbols, first, nats)
    else:
        measure = gaussian_information(channel, first, nats)
    totals = _of_each_frame(chain, in_turn(poll, channel.update, measure), nats, esn0_db, frames)
    return totals[:, 0] / (LIMIT_LENGTH * math.log(2))


def gaussian_rates(link: Link, snrs_db: list[float], frames: int, poll: Poll) -> list[Floats]:
    """For each Es/N0. Each quasi-static channel of a set is taken once, at most."""
    if link.channel.varies:
        return [_by_chain_rule(link, esn0_db, frames, poll, False) for esn0_db in snrs_db]
    is_finite_set = link.set_size > 1 or not link.channel.is_random
    indices = np.arange(min(frames, link.set_size) if is_finite_set else frames)
    rates = []
    size = max(1, 2**18 // math.prod(link.channel.shape))
    for start in range(0, len(indices), size):
        poll()
        taps = link.channel.realise(link.seed, link.frame_numbers(indices[start : start + size]), 1)
        modes = Modes.of(taps[:, 0], link.constellation.kind == "real")
        rates.append([modes.rates(1 / link.noise_variance(esn0_db)) for esn0_db in snrs_db])
    return list(np.concatenate(rates, axis=1))


def uniform_rates(link: Link, esn0_db: float, frames: int, poll: Poll) -> Floats:
    return _by_chain_rule(link, esn0_db, frames, poll, True)


def detector_rates(
    link: Link, receiver: Receiver, esn0_db: float, frames: int, poll: Poll
) -> Floats:
    """What a receiver's first LLRs carry, at the one scale that suits them best over all frames.

    That is their generalized mutual information. True LLRs need no scaling, and it is then the sum
    of the bits' own.
    """
    from scipy.interpolate import CubicSpline

    link = _uncoded(link, detected_length(link))
    float_bits = choose_float_bits(link, receiver, esn0_db)
    lanes = Lanes(float_bits, choose_width(link, [receiver], float_bits))
    chain, contents = Chain(link, [receiver], lanes), lanes.real(len(_SCALES))
    loop = chain.loops[receiver.name]
    measure = measure_scaled.bind(loop.bits.extrinsic, chain.transmitter.coded, _SCALES, contents)
    step = in_turn(poll, loop.reset, lambda: loop.detector.step(0), measure)
    by_scale = _of_each_frame(chain, step, contents, esn0_db, frames)
    if np.isnan(by_scale).any():
        raise GmpsimError(f"{receiver.name} produced NaN; try precision: double")
    knots = np.arange(len(_SCALES))
    between = CubicSpline(knots, np.eye(len(knots)))(np.linspace(0, knots[-1], 8 * knots[-1] + 1))
    best = between[np.argmax(between @ by_scale.mean(axis=0))]
    return np.asarray(by_scale @ best * link.channel.shape.tx * link.constellation.bits)
