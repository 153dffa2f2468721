"""Compatibility rules: the capabilities of a link's blocks, held against what a scenario asks for.

Any two features together are right, or refused, or run without one of them after a warning.
"""

import enum
from collections.abc import Sequence

import numpy as np

from gmpsim.errors import OptionError
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver

_NEGLIGIBLE_CHANGE = 1e-4
"""Taps that lose less of their correlation over a block are as good as quasi-static in it."""


class Feature(enum.Enum):
    """The values are what a user is told of a receiver that must do without it."""

    EXIT_CHART = "gets no EXIT chart"


_REQUIREMENTS = {
    Feature.EXIT_CHART: {
        "uses_priors": "its detector takes no priors",
        "is_extrinsic": "a bit's prior or output returns to it, which a chart rules out",
        "is_calibrated": "its detector or decoder gives no true LLRs, which a chart assumes",
    },
}
"""The capabilities that each feature needs, with what it means to lack them."""


def reason_declined(link: Link, receiver: Receiver, feature: Feature) -> str:
    """Why a receiver must do without a feature; empty if it need not."""
    capabilities = link.plan(receiver).capabilities
    reasons = _REQUIREMENTS[feature]
    return next((reasons[name] for name in reasons if not getattr(capabilities, name)), "")


def refuse_impossible(link: Link, receivers: Sequence[Receiver]) -> None:
    """Raise OptionError for a receiver from which no right result could come on this link."""
    for index, receiver in enumerate(receivers):
        plan = link.plan(receiver)
        try:
            plan.check()
        except OptionError as error:
            raise OptionError(("receivers", index, *error.key), error.problem) from None
        if link.precision == "single" and plan.capabilities.needs_double:
            problem = f"{receiver.name} needs double precision on this link; use auto"
            raise OptionError("precision", problem)


def declined(link: Link, receivers: Sequence[Receiver], feature: Feature) -> list[str]:
    """A warning for each receiver that runs, but without a feature that was asked for."""
    reasons = {receiver.name: reason_declined(link, receiver, feature) for receiver in receivers}
    return [f"{name} {feature.value}: {reason}" for name, reason in reasons.items() if reason]


def _why_refining_is_idle(link: Link, receivers: Sequence[Receiver]) -> str:
    feeds_back_posterior = any(receiver.feedback == "posterior" for receiver in receivers)
    if not link.code.capabilities.gives_feedback and not feeds_back_posterior:
        return "it needs a code, or `feedback: posterior`"
    if link.iterations == 1:
        return "it needs more than one iteration"
    if not any(link.plan(receiver).refines for receiver in receivers):
        return "no receiver here takes taps"
    return ""


def ineffective_options(link: Link, receivers: Sequence[Receiver]) -> list[str]:
    """A warning for each option that another one undoes."""
    texts = []
    if (bits := link.code.symbol_bits) > 1 and not link.format.keeps_symbols:
        needs = f"`interleaver: none` and {bits} bits a symbol"
        texts.append(f"`qm: {bits}` only reshuffles the bits; a link as in 5G needs {needs}")
    if all(link.plan(receiver).iterations < link.iterations for receiver in receivers):
        texts.append(f"`iterations: {link.iterations}` has no effect: no receiver here iterates")
    if link.csi.refines and (reason := _why_refining_is_idle(link, receivers)):
        texts.append(f"`csi.refine` has no effect: {reason}")
    return texts


def unfair_comparisons(link: Link, receivers: Sequence[Receiver]) -> list[str]:
    """A warning for each comparison that the curves invite, and that would mislead."""
    plans, texts = [link.plan(receiver) for receiver in receivers], []
    bounds = [plan.receiver.name for plan in plans if plan.detector.knows_the_channel]
    for plan in plans:
        name = plan.receiver.name
        if bounds and plan.reads_beyond_blocks:
            texts.append(f"{bounds[0]} is no bound for {name}, which observes the prefixes too")
        if plan.has_doppler_step and link.channel.varies and _is_nearly_cyclic(link):
            texts.append(
                f"{name} equalizes these blocks over their samples, but subcarrier by subcarrier "
                "at Doppler 0; for a sweep from 0 without that step, give it `domain: time`"
            )
    return texts


def _is_nearly_cyclic(link: Link) -> bool:
    lags = np.array([link.layout.block], float)
    changes = (1 - spectrum.autocorrelation(lags).real for _, spectrum in link.channel.scatters)
    return all(change[0] < _NEGLIGIBLE_CHANGE for change in changes)
