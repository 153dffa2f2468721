"""Rough figures for a link's time, and for the memory that its workers share."""

from collections.abc import Sequence

from gmpsim.link.compatibility import iterations, looped_code, refines
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver

SECONDS_PER_OPERATION = 0.35e-9
"""For one operation on a whole vector, on the benchmark machine."""
PROCESS_BYTES = 220 * 2**20
"""Python, the libraries and the compiler."""
_TABLE_BYTES_PER_BIT = 48
"""Drawing and sorting the interleaver takes the most."""
_SENDING_OPERATIONS = 60
_METERING_OPERATIONS = 6
_MOST_TERMS = 200
"""Beyond so many, moving taps are interpolated."""


def frame_seconds(link: Link, receivers: Sequence[Receiver], width: int) -> float:
    """One core's time for one frame through these receivers, with no early stop."""
    layout, (taps, rx, tx) = link.layout, link.channel.shape
    moving = (
        min(link.channel.terms(layout.burst_samples), _MOST_TERMS) + taps * tx
        if link.channel.varies
        else 0
    )
    total: float = layout.burst_samples * rx * (_SENDING_OPERATIONS + 4 * taps * tx * (2 + moving))
    estimating = 0.0
    if link.csi.is_tracked(link.channel):
        estimating = (
            layout.sample_count * taps * tx * (taps * tx + rx) * (16 if link.view.varies else 4)
        )
    total += 0 if link.csi.refines else estimating
    for receiver in receivers:
        detecting = layout.symbol_count * receiver.operations(link.view, link.blank_mapper)
        decoding = looped_code(link, receiver).operations(link.info_bits)
        if refines(link, receiver):
            detecting += estimating
        metering = _METERING_OPERATIONS * link.coded_bits
        total += iterations(link, receiver) * (detecting + decoding + metering)
    return float(total * SECONDS_PER_OPERATION / width)


def shared_bytes(link: Link) -> int:
    """What a process holds once, however many workers it has."""
    held = sum(block.held_bytes for block in link.blocks.values())
    return PROCESS_BYTES + held + _TABLE_BYTES_PER_BIT * link.coded_bits
