"""Where errors can only come in short bursts, so that no rare frame is ruined."""

from gmpsim.link.compatibility import can_collapse, has_loop, meets_interference, traits
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver
from gmpsim.stages import Trait

_ERRORS_CAN_SPREAD = Trait.UNCALIBRATED | Trait.FEEDS_ON_ITSELF | Trait.FOREIGN


def longest_burst(link: Link, receiver: Receiver) -> float | None:
    """The information bits of a long burst; None where a whole frame may fail at once.

    That takes a channel or an estimate that is drawn for each frame, a block code, a loop that may
    not converge, or an equalizer whose errors feed on each other.
    """
    own, burst = traits(link, receiver), None if receiver.decoder else link.code.burst_bits
    is_steady = link.csi.is_perfect and not link.channel.is_random
    if burst is None or own & _ERRORS_CAN_SPREAD or not (is_steady or Trait.OWN_NOISE in own):
        return None
    if can_collapse(link, receiver) or (has_loop(link, receiver) and not link.modulation.is_gray):
        return None
    burst *= 1 if link.modulation.is_gray else link.constellation.bits
    if not meets_interference(link, receiver):
        return burst
    # A null makes the noise behind a filter without priors as slow as the frame. And a detector
    # that iterates on its own beliefs may settle on a long run of wrong ones.
    if own & (Trait.ONE_SHOT | Trait.MEMORY):
        return None
    # An error that a null hides goes on until a symbol has no neighbour on that side: 1 in M.
    return burst * link.channel.shape.band * len(link.constellation.levels) / 2
