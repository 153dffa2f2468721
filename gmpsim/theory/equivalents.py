"""The simplest waveform that has the same information rate as a link's own.

A waveform is a unitary transform of each antenna's symbols, and a prefix that receivers drop. The
transform changes no rate if the symbols are circular Gaussian, as it leaves their law as it is, or
if it commutes with the channel, as the receiver can then undo it.
"""

from gmpsim.channels import Channel
from gmpsim.errors import InputError
from gmpsim.waveforms import WAVEFORMS, Blocked, Waveform


class UnknownRateError(InputError):
    """There is no method for this rate. The text is a clause that says why."""


def equivalent_waveform(waveform: Waveform, channel: Channel, is_circular: bool) -> Waveform:
    """Return `serial`, or blocks within their prefix: `sc-fde`, or subcarriers free of Doppler.

    Args:
        is_circular: Whether the symbols are complex Gaussian.

    Raises:
        UnknownRateError: None of these has the same rate.
    """
    taps = channel.shape.taps
    block, prefix = waveform.framing(taps)
    is_flat = taps == 1 and channel.model_error is None
    is_within_prefix = prefix >= taps - 1 and channel.model_error is None
    is_across_blocks = isinstance(waveform, Blocked) and waveform.mixes_across_blocks_only
    commutes = not channel.varies and (is_flat or (is_across_blocks and is_within_prefix))
    is_transparent = is_circular or waveform.sends_symbols_unchanged or commutes

    if is_transparent and (is_flat or not prefix):
        serial = WAVEFORMS.make("serial")
        assert isinstance(serial, Waveform)
        return serial
    if not is_within_prefix:
        raise UnknownRateError(f"the channel outlasts the prefix of {waveform.type}")
    if is_transparent:
        single_carrier = WAVEFORMS.make({"type": "sc-fde", "block": block, "prefix": prefix})
        assert isinstance(single_carrier, Waveform)
        return single_carrier
    if waveform.is_on_subcarriers and not channel.varies:
        return waveform
    cause = "time-varying taps" if channel.varies else "these taps"
    raise UnknownRateError(
        f"on {cause}, the symbols of {waveform.type} interfere in a way that is not banded"
    )
