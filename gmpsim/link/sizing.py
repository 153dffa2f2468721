"""Choosing the precision and the number of lanes, and estimating memory."""

from collections.abc import Sequence

from gmpsim.link.chain import Chain
from gmpsim.link.link import Link
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import Lanes, native_width

AUTO_SINGLE_SNR_DB = 35.0
"""Up to this Es/N0, `precision: auto` may choose single."""
MAX_SNR_DB = {32: 45.0, 64: 120.0}
"""Beyond these, rounding errors show in the equalizer's precision w."""
MIN_SNR_DB = -100.0
SINGLE_JOINT_BITS = 5
"""So many likelihood ratios can be multiplied in single precision."""
DOUBLE_LOG_RANGE = 640
"""The logarithm of the largest such product in double precision."""
SHORT_FRAME_BITS = 300
SHORT_CODEWORD_BITS = 2000
MEMORY_TARGET = 1.25 * 2**30
"""A worker gives up lanes until its arrays fit in this many bytes."""


def joint_bits(link: Link, receiver: Receiver) -> int:
    own = receiver.needs(link.view, link.blank_mapper).joint_bits
    return max(own, link.code.joint_bits, link.constellation.axis_bits)


def needs_double(link: Link, receiver: Receiver) -> bool:
    return (
        receiver.needs(link.view, link.blank_mapper).double
        or receiver.llr_limit > SINGLE_LLR
        or joint_bits(link, receiver) > SINGLE_JOINT_BITS
    )


def max_snr_db(link: Link, receiver: Receiver) -> float:
    own = receiver.needs(link.view, link.blank_mapper).max_snr_db
    return min(own, MAX_SNR_DB[32 if link.precision == "single" else 64])


def precision_bits(link: Link, receiver: Receiver, esn0_db: float) -> int:
    """It depends on no other receiver, so adding one to a scenario changes no count."""
    if link.precision != "auto":
        return 32 if link.precision == "single" else 64
    high_snr = link.received_snr_db(esn0_db) > AUTO_SINGLE_SNR_DB
    return 64 if high_snr or needs_double(link, receiver) else 32


def memory_bytes(link: Link, receivers: Sequence[Receiver], bits: int, width: int) -> int:
    """The size of one worker's arrays."""
    lanes = Lanes(bits, width, dry=True)
    Chain(link, receivers, lanes)
    return lanes.allocated


def choose_width(link: Link, receivers: Sequence[Receiver], bits: int) -> int:
    """A register's worth. Short frames get more, to spread the cost of each call over."""
    is_decoder_alone = link.code.decodes_in_parts and link.channel.shape == (1, 1, 1)
    is_short = link.sent_bits < (SHORT_CODEWORD_BITS if is_decoder_alone else SHORT_FRAME_BITS)
    width = native_width(bits) * (4 if is_short else 1)
    while width > 2 and memory_bytes(link, receivers, bits, width) > MEMORY_TARGET:
        width //= 2
    return width
