"""Where features meet: the one place that holds stages' traits against what is asked."""

import enum
from collections.abc import Sequence

from gmpsim.channels import Fading
from gmpsim.codes import Code
from gmpsim.codes.convolutional import Convolutional
from gmpsim.codes.interleavers import Random
from gmpsim.errors import OptionError
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import Judging
from gmpsim.stages import Trait

MOST_PUSHED_BITS = 2**17
_SHORT_RING_BURSTS = 6
"""In a shorter tail-biting frame, words that never meet the zero state may be the lightest."""


class Feature(enum.Enum):
    """The values are what a user is told of a receiver that must do without it."""

    DOPPLER = "cannot follow taps that move"
    IMPORTANCE_SAMPLING = "is sampled plainly"
    EXIT_CHART = "gets no EXIT chart"


OBJECTIONS = {
    Feature.DOPPLER: {Trait.STILL_TAPS: "it needs taps that hold still within a frame"},
    Feature.IMPORTANCE_SAMPLING: {
        Trait.OWN_NOISE: "it hears neither the channel nor its noise, which are what is tilted"
    },
    Feature.EXIT_CHART: {
        Trait.ONE_SHOT: "its detector takes no priors",
        Trait.FEEDS_ON_ITSELF: "a bit's prior or output returns to it, which a chart rules out",
        Trait.UNCALIBRATED: "its detector or decoder gives no true LLRs, which a chart assumes",
    },
}


def _is_done_at_once(link: Link, receiver: Receiver) -> bool:
    return Trait.ONE_SHOT in receiver.traits(link.view) and not link.csi.refines


def iterations(link: Link, receiver: Receiver) -> int:
    """Those that a receiver runs. Any later ones record the same result."""
    return 1 if _is_done_at_once(link, receiver) else link.iterations


def refines(link: Link, receiver: Receiver) -> bool:
    return link.csi.refines and Trait.NO_TAPS not in receiver.traits(link.view)


def looped_code(link: Link, receiver: Receiver) -> Code:
    """The code with its decoder set for this receiver, which gets the whole budget."""
    own = iterations(link, receiver)
    return link.looped_code if own == link.iterations else link.code.in_loop(own)


def traits(link: Link, receiver: Receiver) -> Trait:
    """Of all the stages in a receiver's row."""
    feedback = Trait.FEEDS_ON_ITSELF if receiver.feedback == "posterior" else Trait.PLAIN
    decoder = looped_code(link, receiver).traits
    estimator = Trait.MEMORY | Trait.FEEDS_ON_ITSELF if refines(link, receiver) else Trait.PLAIN
    return estimator | receiver.traits(link.view) | decoder | feedback


def _reason(own: Trait, feature: Feature) -> str:
    return next((text for trait, text in OBJECTIONS[feature].items() if trait in own), "")


def reason_declined(link: Link, receiver: Receiver, feature: Feature) -> str:
    """Why a receiver must do without a feature; empty if it need not."""
    return _reason(traits(link, receiver), feature)


def refuse_impossible(link: Link, receivers: Sequence[Receiver]) -> None:
    """Raise OptionError where no right result could come of a meeting."""
    for index, receiver in enumerate(receivers):
        if link.view.varies and (reason := reason_declined(link, receiver, Feature.DOPPLER)):
            problem = f"{receiver.name} {Feature.DOPPLER.value}: {reason}"
            raise OptionError(("receivers", index), problem)
        if link.layout.block and not receiver.takes_blocks:
            others = "use ep, lmmse-wp with `form: fast`, lmmse-fd, zf, mfb or awgn"
            problem = f"{receiver.name} is built for serial symbols, not for {link.waveform.type}"
            raise OptionError(("receivers", index), f"{problem}; {others}")
        if Trait.TRAINED in receiver.traits(link.view) and not link.layout.pilots:
            problem = (
                f"{receiver.name} learns from pilots: add `csi: {{type: pilots, length: 256}}`"
            )
            raise OptionError(("receivers", index), problem)
        if _is_done_at_once(link, receiver) and receiver.feedback != "extrinsic":
            problem = f"{receiver.type} does not iterate, so nothing is fed back"
            raise OptionError(("receivers", index, "feedback"), problem)


def declined(link: Link, receivers: Sequence[Receiver], feature: Feature) -> list[str]:
    """A warning for each receiver that runs, but without a feature that was asked for."""
    if feature is Feature.IMPORTANCE_SAMPLING and (obstacle := sampling_obstacle(link)):
        return [f"importance sampling cannot help {obstacle}; sampling plainly"]
    reasons = {receiver.name: reason_declined(link, receiver, feature) for receiver in receivers}
    return [f"{name} {feature.value}: {reason}" for name, reason in reasons.items() if reason]


def _has_ring_words(link: Link) -> bool:
    """Whether tail-biting makes light words that the endless code does not have."""
    code = link.code
    if not isinstance(code, Convolutional) or code.termination != "tail-biting":
        return False
    is_short = link.info_bits < _SHORT_RING_BURSTS * (code.burst_bits or 0)
    return is_short or link.info_bits % len(code.pattern) > 0


def _is_crowded(link: Link) -> bool:
    """Whether the bits of a light word share symbols, so that heavier words are the likeliest."""
    bits_meet = link.constellation.axis_bits > 1 or link.channel.shape.band > 1
    is_coded = Trait.NO_FEEDBACK not in link.code.traits
    return is_coded and bits_meet and link.interleaver.type == "none"


def sampling_obstacle(link: Link) -> str:
    """What leaves importance sampling nothing to work on; empty if nothing does."""
    if link.channel.varies:
        return "with taps that move within a frame"
    if link.channel.is_random:
        return "" if isinstance(link.channel, Fading) else "on channels that it cannot draw itself"
    obstacles = {
        "an estimate of the taps": not link.csi.is_perfect,
        link.waveform.type: link.layout.block,
        "a block code, or a catastrophic one": link.code.burst_bits is None,
        "coded bits that meet, and no interleaver": _is_crowded(link),
        "tail-biting in a short frame, or across a puncturing pattern": _has_ring_words(link),
        f"over {MOST_PUSHED_BITS:,} bits a frame": link.info_bits > MOST_PUSHED_BITS,
    }
    return next((f"without fading, with {text}" for text, met in obstacles.items() if met), "")


def can_weigh(link: Link) -> bool:
    """Whether importance sampling is asked for, and has something to work on."""
    return link.importance_sampling and not sampling_obstacle(link)


def is_weighted(link: Link, receiver: Receiver) -> bool:
    return can_weigh(link) and not reason_declined(link, receiver, Feature.IMPORTANCE_SAMPLING)


def meets_interference(link: Link, receiver: Receiver) -> bool:
    interferes = link.channel.shape.band > 1 or (link.channel.varies and link.layout.block > 0)
    return interferes and Trait.ALONE not in traits(link, receiver)


def has_loop(link: Link, receiver: Receiver) -> bool:
    return iterations(link, receiver) > 1 and Trait.NO_FEEDBACK not in traits(link, receiver)


def can_collapse(link: Link, receiver: Receiver) -> bool:
    """Whether the receiver relies on feedback to remove interference, or to learn the channel."""
    loops = has_loop(link, receiver)
    learns = Trait.TRAINED in traits(link, receiver) or (loops and refines(link, receiver))
    return learns or (loops and meets_interference(link, receiver))


def unsought(link: Link, receivers: Sequence[Receiver]) -> list[str]:
    """A warning for each receiver with errors that importance sampling does not provoke."""
    texts = []
    for receiver in receivers:
        if link.channel.is_random or not is_weighted(link, receiver):
            continue
        own, interferes = traits(link, receiver), meets_interference(link, receiver)
        leaks = receiver.judging & (Judging.LMMSE | Judging.FEEDBACK)
        is_coded, loops = Trait.NO_FEEDBACK not in own, has_loop(link, receiver)
        decodes_once, bits_meet = is_coded and not loops, link.constellation.axis_bits > 1
        kinds = {
            "a collapse of its loop": can_collapse(link, receiver)
            or (interferes and Trait.MEMORY in own)
            or (loops and bits_meet and not link.modulation.is_gray),
            "errors that need a rare pattern of data": interferes and (leaks or decodes_once),
            "a plug-in's own ways of failing": Trait.FOREIGN in own or receiver.decoder,
        }
        if missed := " or ".join(text for text, met in kinds.items() if met):
            seen = "only as often as plain frames do, so a low BER may be too low"
            if loops and interferes and isinstance(link.interleaver, Random):
                seen += "; an `s-random` interleaver makes collapses rarer"
            texts.append(f"{receiver.name}: importance sampling meets {missed} {seen}")
    return texts


def wasted(link: Link, receivers: Sequence[Receiver]) -> list[str]:
    """A warning for each option that another one undoes."""
    texts = []
    if (bits := link.code.symbol_bits) > 1 and not link.keeps_symbols:
        needs = f"`interleaver: none` and {bits} bits a symbol"
        texts.append(f"`qm: {bits}` only reshuffles the bits; a link as in 5G needs {needs}")
    if all(iterations(link, receiver) < link.iterations for receiver in receivers):
        texts.append(f"`iterations: {link.iterations}` has no effect: no receiver here iterates")
    for receiver in receivers:
        if link.layout.pilots < (fewest := receiver.fewest_pilots(link.view)):
            learnt = f"{fewest} weights to learn from {link.layout.pilots} pilots"
            texts.append(f"{receiver.name} has {learnt} before the first data; raise `csi.length`")
        if link.layout.has_pilot_slots and not receiver.knows_pilot_slots:
            advice = "give its function the argument `is_data`"
            texts.append(f"{receiver.name} takes the pilots' empty slots for data; {advice}")
    is_silent = Trait.NO_FEEDBACK in link.code.traits and all(
        receiver.feedback == "extrinsic" for receiver in receivers
    )
    if link.csi.refines and (link.iterations == 1 or is_silent):
        needs = "a code, or `feedback: posterior`" if is_silent else "more than one iteration"
        texts.append(f"`csi.refine` has no effect: it needs {needs}")
    elif link.csi.refines and not any(refines(link, receiver) for receiver in receivers):
        texts.append("`csi.refine` has no effect: no receiver here takes taps")
    return texts
