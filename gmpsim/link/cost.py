"""Rough figures for a link's time, and for the memory that its workers share."""

from collections.abc import Sequence

from gmpsim.csi import Pilots
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver

SECONDS_PER_OPERATION = 0.35e-9
"""For one operation on a whole vector, on the benchmark machine."""
PROCESS_BYTES = 220 * 2**20
"""Python, the libraries and the compiler."""
_TABLE_BYTES_PER_BIT = 48
"""Drawing and sorting the interleaver takes the most."""
_SENDING_OPERATIONS = 60
_MEASURING_OPERATIONS = 6
_MOST_TERMS = 200
"""Beyond so many, time-varying taps are interpolated."""


def _sending_operations(link: Link) -> float:
    samples, (taps, rx, tx) = link.layout.burst_samples, link.channel.shape
    time_variation = 0
    if link.channel.varies:
        time_variation = min(link.channel.terms(samples), _MOST_TERMS) + taps * tx
    return samples * rx * (_SENDING_OPERATIONS + 4 * taps * tx * (2 + time_variation))


def _estimating_operations(link: Link) -> float:
    if not isinstance(link.csi, Pilots) or not link.csi.needs_tracking(link.channel):
        return 0
    band, rx = link.channel.shape.band, link.channel.shape.rx
    for_each_product = 16 if link.receiver_setup.channel.varies else 4
    return link.layout.sample_count * band * (band + rx) * for_each_product


def frame_seconds(link: Link, receivers: Sequence[Receiver], width: int) -> float:
    """One core's time for one frame through these receivers, with no early stop."""
    total, estimating = _sending_operations(link), _estimating_operations(link)
    if not link.csi.refines:
        total += estimating
    for receiver in receivers:
        plan = link.plan(receiver)
        detecting = plan.mapper.symbols * receiver.operations(plan.channel, plan.mapper)
        if plan.refines:
            detecting += estimating
        decoding = plan.code.operations(link.info_bits)
        measuring = _MEASURING_OPERATIONS * link.format.coded_bits
        total += plan.iterations * (detecting + decoding + measuring)
    return float(total * SECONDS_PER_OPERATION / width)


def shared_bytes(link: Link) -> int:
    """What a process holds once, however many workers it has."""
    held = sum(block.held_bytes for block in link.blocks.values())
    return PROCESS_BYTES + held + _TABLE_BYTES_PER_BIT * link.format.coded_bits
