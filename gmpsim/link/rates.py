"""Measuring information rates, in bits for each symbol time over all antennas.

A rate is that of independent symbols, so the link's code is left out. Each function gives the rate
of each frame, drawn from its true distribution.
"""

import math
from typing import Any

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.baseband import ChannelStructure, Observation
from gmpsim.batches import Poll
from gmpsim.csi.models import Perfect
from gmpsim.equalizers import BandedChannel, BlockChannel
from gmpsim.equalizers.cyclic.banded_form import banded_form, banded_structure, banded_symbols
from gmpsim.equalizers.enumerating.hypotheses import Alphabet, hypotheses
from gmpsim.equalizers.information import gaussian_information, uniform_information
from gmpsim.errors import GmpsimError, OptionError
from gmpsim.link.chain import Chain
from gmpsim.link.information import measure_scaled
from gmpsim.link.link import MAX_INFO_BITS, Link
from gmpsim.link.sizing import choose_float_bits, choose_width
from gmpsim.receivers import Receiver
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.theory.equivalents import UnknownRateError, equivalent_waveform
from gmpsim.theory.gaussian import Modes
from gmpsim.turbo.front_end import effective_channel
from gmpsim.waveforms import Blocked, Waveform

LIMIT_LENGTH = 1024
"""The symbol times of each frame that count towards a limit, before rounding up to blocks."""
_LONGEST_DETECTED = 8192
_SCALES = 2 ** np.arange(-10, 3.1, 0.5)


def _equivalent(link: Link, uniform: bool) -> Waveform:
    is_circular = not uniform and link.constellation.kind == "complex"
    return equivalent_waveform(link.waveform, link.channel, is_circular)


def _banded_structure(link: Link, waveform: Waveform) -> ChannelStructure:
    structure = Perfect(type="perfect").structure(link.channel)
    return banded_structure(structure, waveform) if isinstance(waveform, Blocked) else structure


def limit_obstacle(link: Link, uniform: bool) -> str:
    """Why there is no rate for uniform inputs, or for Gaussian ones; empty if there is one."""
    try:
        structure = _banded_structure(link, _equivalent(link, uniform))
    except UnknownRateError as error:
        return str(error)
    try:
        if uniform:
            Alphabet(structure, link.constellation).check(structure.shape.taps)
    except ValueError as error:
        return f"its trellis {error}"
    return ""


def limit_warnings(link: Link) -> list[str]:
    """What `rates` cannot give on this link."""
    obstacles = {"gaussian": limit_obstacle(link, False), "iud": limit_obstacle(link, True)}
    texts = [f"`rates` leaves out {name}: {reason}" for name, reason in obstacles.items() if reason]
    if link.channel.model_error is not None and not obstacles["iud"]:
        texts.append("iud is a lower bound: its trellis has only the taps that `kept_energy` keeps")
    return texts


def _limit_lengths(link: Link, waveform: Waveform) -> tuple[int, int]:
    """The symbol times in which a recursion settles, and those that count, in whole blocks."""
    settling, unit = 128 + 4 * link.channel.shape.taps, waveform.unit
    return -(-settling // unit) * unit, -(-LIMIT_LENGTH // unit) * unit


def check_rate_frames(link: Link) -> None:
    """Raise OptionError if the channel cannot serve the frames on which limits are measured."""
    taps = link.channel.shape.taps
    for uniform in (False, True):
        if limit_obstacle(link, uniform):
            continue
        waveform = _equivalent(link, uniform)
        length = sum(_limit_lengths(link, waveform))
        block, prefix = waveform.framing(taps)
        prefixes = length // block * prefix if block else 0
        try:
            link.channel.check(length + prefixes + taps - 1)
        except OptionError as error:
            raise OptionError(
                "rates", f"are measured on frames of their own, and {error.problem}"
            ) from None


def detected_length(link: Link) -> int:
    """A receiver gets frames of the link's own length, as far as that can matter to it."""
    longest = MAX_INFO_BITS // (link.channel.shape.tx * link.constellation.bits)
    length = min(link.layout.data_length, _LONGEST_DETECTED if link.csi.is_perfect else longest)
    return max(length // link.waveform.unit, 1) * link.waveform.unit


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


def _banded_channel(chain: Chain) -> tuple[BandedChannel, LaneArray, Step]:
    """The channel in banded form, the sent symbols in its order, and the step that updates both."""
    samples, taps, noise = chain.medium.receiver_input
    assert taps is not None
    assert noise is not None
    observation, sent = Observation(samples, taps, noise), chain.transmitter.symbols
    channel = effective_channel(chain.link.receiver_setup, chain.lanes, observation)
    if not isinstance(channel, BlockChannel):
        return channel.banded, sent, channel.update
    if (order := banded_symbols(channel)) is None:
        return banded_form(channel), sent, channel.update
    folded = chain.lanes.zeros(sent.kind, *sent.shape)
    return banded_form(channel), folded, in_turn(channel.update, order.place(sent, folded))


def _by_chain_rule(link: Link, esn0_db: float, frames: int, poll: Poll, uniform: bool) -> Floats:
    """If the taps have a model error, this is Arnold and Loeliger's auxiliary-channel bound."""
    waveform = _equivalent(link, uniform)
    first, counted = _limit_lengths(link, waveform)
    link = _uncoded(link, first + counted, csi="perfect", waveform=waveform)
    lanes = Lanes(64, choose_width(link, [], 64))
    chain, nats = Chain(link, [], lanes), lanes.real(1)
    channel, sent, update = _banded_channel(chain)
    if uniform:
        branches = hypotheses(channel, link.format.mapper, np.arange(channel.shape.taps))
        measure = uniform_information(channel, branches, sent, first, nats)
    else:
        measure = gaussian_information(channel, first, nats)
    totals = _of_each_frame(chain, in_turn(poll, update, measure), nats, esn0_db, frames)
    return totals[:, 0] / (counted * math.log(2))


def _responses(link: Link, indices: Integers) -> Array:
    """[frame, tap, rx, tx]: the true ones of these frames."""
    channel, numbers = link.channel, link.frame_numbers(indices)
    if (listed := channel.fixed_responses) is not None:
        return listed[numbers % len(listed)]
    return channel.realise(link.seed, numbers, 1)[:, 0]


def gaussian_rates(link: Link, snrs_db: list[float], frames: int, poll: Poll) -> list[Floats]:
    """For each Es/N0. Each quasi-static channel of a set is taken once, at most."""
    if link.channel.varies:
        return [_by_chain_rule(link, esn0_db, frames, poll, False) for esn0_db in snrs_db]
    is_finite_set = link.set_size > 1 or not link.channel.is_random
    indices = np.arange(min(frames, link.set_size) if is_finite_set else frames)
    is_real, waveform = link.constellation.kind == "real", _equivalent(link, False)
    rates = []
    size = max(1, 2**18 // math.prod(link.channel.shape))
    for start in range(0, len(indices), size):
        poll()
        modes = Modes.of(_responses(link, indices[start : start + size]), is_real, waveform)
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
