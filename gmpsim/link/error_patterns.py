"""How a receiver's errors come: in short bursts, or also as whole frames that fail."""

from gmpsim.link.link import Link
from gmpsim.receivers import Receiver


def meets_interference(link: Link, receiver: Receiver) -> bool:
    has_ici = link.channel.varies and link.layout.block > 0
    interferes = link.channel.shape.band > 1 or has_ici
    return interferes and not link.plan(receiver).capabilities.is_interference_free


def can_fail_to_converge(link: Link, receiver: Receiver) -> bool:
    """Whether the receiver relies on feedback to remove interference, or to learn the channel."""
    plan = link.plan(receiver)
    if plan.detector.trains_on_pilots:
        return True
    return plan.has_loop and (plan.refines or meets_interference(link, receiver))


def longest_burst(link: Link, receiver: Receiver) -> float | None:
    """The information bits of a long error burst; None where a whole frame may fail at once.

    That takes a channel or an estimate that is drawn for each frame, a block code, a loop that may
    not converge, or an equalizer whose errors feed on each other.
    """
    plan, burst = link.plan(receiver), link.code.burst_bits
    chain = plan.capabilities
    if burst is None or receiver.decoder:
        return None
    if chain.is_plug_in or not chain.is_calibrated or not chain.is_extrinsic:
        return None
    if chain.uses_samples and (link.channel.is_random or not link.csi.is_perfect):
        return None
    if can_fail_to_converge(link, receiver) or (plan.has_loop and not link.modulation.is_gray):
        return None
    if not link.modulation.is_gray:
        burst *= link.constellation.bits
    if not meets_interference(link, receiver):
        return burst
    # A spectral null makes the noise behind a filter without priors as slow as the frame. And a
    # detector that iterates on its own beliefs may settle on a long run of wrong ones.
    if not chain.uses_priors or chain.has_state:
        return None
    # An error that a null hides goes on until a symbol has no neighbour on that side: 1 in M.
    return burst * link.channel.shape.band * len(link.constellation.levels) / 2
