"""The revisions that a curve's counts depend on. docs/upgrading.md lists the corrections."""

from gmpsim.csi import Pilots
from gmpsim.estimators.notices import estimator_revision
from gmpsim.frame.pilots import is_long
from gmpsim.link.link import Link
from gmpsim.options import Revision
from gmpsim.receivers import Receiver
from gmpsim.waveforms import Blocked


def _raised(revisions: dict[str, Revision]) -> dict[str, Revision]:
    return {key: revision for key, revision in revisions.items() if revision.number > 1}


def link_revisions(link: Link) -> dict[str, Revision]:
    revisions = {key: block.revision for key, block in link.blocks.items()}
    revisions["decoder"] = link.code.decoder_revision(link.info_bits)
    revisions["estimator"] = estimator_revision(link.csi, link.channel, link.layout)
    if link.format.repeats_bits and (link.waveform.is_on_subcarriers or link.iterations > 1):
        revisions["padding"] = Revision(2, "it is as uncertain as the data, and spread among it")
    return _raised(revisions)


def _averages_estimated_taps(link: Link, receiver: Receiver) -> bool:
    """Whether it takes the mean of estimated, time-varying taps over a waveform's samples."""
    plan, waveform = link.plan(receiver), link.waveform
    is_estimated = isinstance(plan.setup.csi, Pilots)
    if not (is_estimated and plan.setup.channel.varies and isinstance(waveform, Blocked)):
        return False
    return receiver.type == "lmmse-fd" or (plan.uses_banded_form and waveform.mixing.size > 1)


def _depends_on_the_pilots_sequence(link: Link, receiver: Receiver) -> bool:
    """The error of a preamble's correlation has the same law for any orthogonal pilots."""
    plan = link.plan(receiver)
    csi = plan.setup.csi
    tracks = isinstance(csi, Pilots) and csi.needs_tracking(link.channel)
    return plan.detector.trains_on_pilots or (tracks and plan.detector.uses_csi)


def receiver_revisions(link: Link, receiver: Receiver) -> dict[str, Revision]:
    revisions = {"receiver": receiver.revision}
    if _averages_estimated_taps(link, receiver):
        revisions["whitening"] = Revision(2, "an estimate's error no longer windows a block")
    layout = link.layout
    has_long_pilots = is_long(layout.pilots.length, layout.streams, layout.memory + 1)
    if has_long_pilots and _depends_on_the_pilots_sequence(link, receiver):
        revisions["pilots"] = Revision(2, "no pilot follows from its neighbours")
    if link.plan(receiver).detector.knows_the_channel and not link.csi.is_perfect:
        revisions["matched filter bound"] = Revision(2, "it knows the channel, whatever `csi` says")
    if link.set_size > 1:
        revisions["set of channels"] = Revision(2, "a part of a pass is spread over the whole set")
    if link.importance_sampling:
        revisions["importance sampling"] = Revision(
            3, "splitting replaces samplers that missed errors"
        )
    if link.early_stop and link.iterations > 2:  # no frame ends before its second iteration
        revisions["early stop"] = Revision(2, "a frame goes on until its priors stop changing")
    return _raised(revisions)
