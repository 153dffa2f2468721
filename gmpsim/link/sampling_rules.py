"""Where importance sampling applies, and which errors it does not seek."""

from collections.abc import Sequence

from gmpsim.link.error_patterns import can_fail_to_converge, meets_interference
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver
from gmpsim.stages import DetectorClass

MOST_SHIFTED_BITS = 2**17
"""Without fading, the mean of the noise is shifted only in frames up to this long."""


def _has_crowded_codewords(link: Link) -> bool:
    """Whether a low-weight codeword's bits share symbols, so that heavier ones are likelier."""
    bits_interact = link.constellation.axis_bits > 1 or link.channel.shape.band > 1
    return link.code.capabilities.is_coded and bits_interact and not link.interleaver.permutes


def sampling_obstacle(link: Link) -> str:
    """What leaves importance sampling nothing to work on; empty if nothing does."""
    channel = link.channel
    if channel.varies:
        return "with time-varying taps"
    if channel.is_random:
        return "" if channel.gaussian_fading else "on channels that it cannot draw itself"
    obstacles = {
        "an estimate of the taps": not link.csi.is_perfect,
        link.waveform.type: link.layout.block,
        "a block code, or a catastrophic one": link.code.burst_bits is None,
        "coded bits that interfere, and no interleaver": _has_crowded_codewords(link),
        "tail-biting in a short frame, or across a puncturing pattern": (
            link.code.has_wraparound_words(link.info_bits)
        ),
        f"over {MOST_SHIFTED_BITS:,} bits a frame": link.info_bits > MOST_SHIFTED_BITS,
    }
    return next((f"without fading, with {text}" for text, holds in obstacles.items() if holds), "")


def can_weigh(link: Link) -> bool:
    """Whether importance sampling is asked for, and has something to work on."""
    return link.importance_sampling and not sampling_obstacle(link)


def is_weighted(link: Link, receiver: Receiver) -> bool:
    return can_weigh(link) and link.plan(receiver).capabilities.uses_samples


def _unsought_errors(link: Link, receiver: Receiver) -> list[str]:
    plan, interferes = link.plan(receiver), meets_interference(link, receiver)
    chain, kinds = plan.capabilities, []
    iterates_on_labels = link.constellation.axis_bits > 1 and not link.modulation.is_gray
    if (
        can_fail_to_converge(link, receiver)
        or (interferes and chain.has_state)
        or (plan.has_loop and iterates_on_labels)
    ):
        kinds.append("a failure to converge")
    leaves_interference = chain.detector_class & (DetectorClass.LMMSE | DetectorClass.FEEDBACK)
    decodes_once = chain.is_coded and not plan.has_loop
    has_model_error = link.channel.model_error is not None
    if interferes and (leaves_interference or decodes_once or has_model_error):
        kinds.append("errors that need a rare pattern of data")
    if chain.is_plug_in or receiver.decoder:
        kinds.append("errors that are specific to a plug-in")
    return kinds


def unsought(link: Link, receivers: Sequence[Receiver]) -> list[str]:
    """A warning for each receiver with errors that importance sampling does not provoke."""
    texts = []
    for receiver in receivers:
        if link.channel.is_random or not is_weighted(link, receiver):
            continue
        if kinds := " or ".join(_unsought_errors(link, receiver)):
            text = (
                f"{receiver.name}: importance sampling draws {kinds} only as often as standard "
                "Monte Carlo does, so a low BER may be too low"
            )
            iterates = link.plan(receiver).has_loop and meets_interference(link, receiver)
            if iterates and link.interleaver.leaves_neighbours:
                text += "; an `s-random` interleaver makes such failures rarer"
            texts.append(text)
    return texts
