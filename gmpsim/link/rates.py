"""Measuring information rates, in bits for each symbol time over all antennas.

A rate is that of independent symbols, so the link's code is left out. Each function gives the rate
of each frame, drawn from its true law.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.csi.models import Perfect
from gmpsim.equalizers import FrontEnd
from gmpsim.equalizers.enumerating.hypotheses import Alphabet
from gmpsim.equalizers.information import gaussian_information, uniform_information
from gmpsim.errors import GmpsimError, OptionError
from gmpsim.link.chain import Chain
from gmpsim.link.frames import Frames
from gmpsim.link.link import MAX_INFO_BITS, Link
from gmpsim.link.metrics import measure_scaled
from gmpsim.link.sizing import choose_width, precision_bits
from gmpsim.link.transmitter import Transmitter
from gmpsim.receivers import Receiver
from gmpsim.simd import LaneArray, Lanes, Step, denormals_flushed, in_turn
from gmpsim.theory.gaussian import Modes

Poll = Callable[[], None]

LIMIT_STEPS = 1024
"""The symbol times of each frame that count towards a limit."""
_LONGEST_STEPS = 8192
_SCALES = 2 ** np.arange(-10, 3.1, 0.5)


def trellis_obstacle(link: Link) -> str:
    """Why there is no rate for uniform inputs; empty if there is one."""
    view = Perfect(type="perfect").view(link.channel)
    try:
        Alphabet(view, link.constellation).check(link.channel.shape.taps)
    except ValueError as error:
        return str(error)
    return ""


def _settling_steps(link: Link) -> int:
    return 128 + 4 * link.channel.shape.taps


def check_rate_frames(link: Link) -> None:
    """Raise OptionError if the channel cannot serve the frames on which limits are measured."""
    try:
        link.channel.check(_settling_steps(link) + LIMIT_STEPS + link.channel.shape.taps - 1)
    except OptionError as error:
        raise OptionError(
            "rates", f"are measured on frames of their own, and {error.problem}"
        ) from None


def detected_steps(link: Link) -> int:
    """A receiver gets frames of the link's own length, as far as that can matter to it."""
    longest = MAX_INFO_BITS // (link.channel.shape.tx * link.constellation.bits)
    return min(link.layout.data_length, _LONGEST_STEPS if link.csi.is_perfect else longest)


def _uncoded(link: Link, steps: int, **changes: Any) -> Link:
    kept = {
        key: getattr(link, key)
        for key in ("seed", "modulation", "waveform", "channel", "csi", "precision")
    }
    bits = steps * link.channel.shape.tx * link.constellation.bits
    plain = {"code": "none", "interleaver": "none", "info_bits": bits}
    return Link.model_validate(kept | plain | changes)


def _of_each_frame(
    link: Link, sender: Transmitter, step: Step, out: LaneArray, esn0_db: float, frames: int
) -> Floats:
    readings = []
    with denormals_flushed():
        for start in range(0, frames, sender.lanes.width):
            sender.send(Frames.plain(link, start + np.arange(sender.lanes.width), esn0_db))
            step()
            readings.append(out.read())
    return np.concatenate(readings)[:frames].astype(float)


def _by_chain_rule(link: Link, esn0_db: float, frames: int, poll: Poll, uniform: bool) -> Floats:
    first = _settling_steps(link)
    link = _uncoded(link, first + LIMIT_STEPS, csi="perfect", waveform="serial")
    lanes = Lanes(64, choose_width(link, [], 64))
    sender, nats = Transmitter(link, lanes), lanes.real(1)
    front = FrontEnd(lanes, link.layout, sender.observation, link.constellation.kind)
    if uniform:
        delays = np.arange(link.channel.shape.taps)
        branches = Alphabet(link.view, link.constellation).hypotheses(front, link.mapper, delays)
        measure = uniform_information(front, branches, sender.symbols, first, nats)
    else:
        measure = gaussian_information(front, first, nats)
    step = in_turn(poll, front.refresh, measure)
    totals = _of_each_frame(link, sender, step, nats, esn0_db, frames)
    return totals[:, 0] / (LIMIT_STEPS * math.log(2))


def gaussian_rates(link: Link, snrs_db: list[float], frames: int, poll: Poll) -> list[Floats]:
    """For each Es/N0. Given channels that hold still are each taken once, at most."""
    if link.channel.varies:
        return [_by_chain_rule(link, esn0_db, frames, poll, False) for esn0_db in snrs_db]
    is_given = link.set_size > 1 or not link.channel.is_random
    places = np.arange(min(frames, link.set_size) if is_given else frames)
    rates = []
    size = max(1, 2**18 // math.prod(link.channel.shape))
    for start in range(0, len(places), size):
        poll()
        taps = link.channel.realise(link.seed, link.frame_numbers(places[start : start + size]), 1)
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

    link = _uncoded(link, detected_steps(link))
    bits = precision_bits(link, receiver, esn0_db)
    lanes = Lanes(bits, choose_width(link, [receiver], bits))
    chain, contents = Chain(link, [receiver], lanes), lanes.real(len(_SCALES))
    loop, sender = chain.loops[receiver.name], chain.transmitter
    meter = measure_scaled.bind(loop.evidence, sender.coded, _SCALES, contents)
    step = in_turn(poll, chain.shared.reset, loop.reset, lambda: loop.detector.step(0), meter)
    by_scale = _of_each_frame(link, sender, step, contents, esn0_db, frames)
    if np.isnan(by_scale).any():
        raise GmpsimError(f"{receiver.name} produced NaN; try precision: double")
    knots = np.arange(len(_SCALES))
    between = CubicSpline(knots, np.eye(len(knots)))(np.linspace(0, knots[-1], 8 * knots[-1] + 1))
    best = between[np.argmax(between @ by_scale.mean(axis=0))]
    return np.asarray(by_scale @ best * link.channel.shape.tx * link.constellation.bits)
