"""Choosing the precision and the number of lanes, and estimating memory."""

from collections.abc import Sequence

from gmpsim.link.chain import Chain
from gmpsim.link.link import Link
from gmpsim.link.measured_loop import MeasuredLoop
from gmpsim.receivers import Receiver
from gmpsim.simd import Lanes, native_width

AUTO_SINGLE_SNR_DB = 35.0
"""Up to this Es/N0, `precision: auto` may choose single."""
MAX_SNR_DB = {32: 45.0, 64: 120.0}
"""Beyond these, rounding errors show in the equalizer's precision w."""
MIN_SNR_DB = -100.0
SHORT_FRAME_BITS = 300
SHORT_CODEWORD_BITS = 2000
MEMORY_TARGET = 1.25 * 2**30
"""A worker gives up lanes until its arrays fit in this many bytes."""


def max_snr_db(link: Link, receiver: Receiver) -> float:
    arithmetic = MAX_SNR_DB[32 if link.precision == "single" else 64]
    return min(link.plan(receiver).capabilities.max_snr_db, arithmetic)


def choose_float_bits(link: Link, receiver: Receiver, esn0_db: float) -> int:
    """It depends on no other receiver, so adding one to a scenario changes no count."""
    if link.precision != "auto":
        return 32 if link.precision == "single" else 64
    is_high_snr = link.received_snr_db(esn0_db) > AUTO_SINGLE_SNR_DB
    return 64 if is_high_snr or link.plan(receiver).capabilities.needs_double else 32


def memory_bytes(link: Link, receivers: Sequence[Receiver], float_bits: int, width: int) -> int:
    """The size of one worker's arrays."""
    lanes = Lanes(float_bits, width, dry=True)
    chain = Chain(link, receivers, lanes)
    for loop in chain.loops.values():
        MeasuredLoop(chain, loop)
    return lanes.allocated


def choose_width(link: Link, receivers: Sequence[Receiver], float_bits: int) -> int:
    """A register's worth. Short frames get more, to spread the cost of each call over."""
    is_decoder_alone = link.code.capabilities.decodes_in_parts and link.channel.shape == (1, 1, 1)
    is_short = link.format.sent_bits < (
        SHORT_CODEWORD_BITS if is_decoder_alone else SHORT_FRAME_BITS
    )
    width = native_width(float_bits) * (4 if is_short else 1)
    while width > 2 and memory_bytes(link, receivers, float_bits, width) > MEMORY_TARGET:
        width //= 2
    return width
