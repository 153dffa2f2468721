"""Waveforms, and the table of their names."""

from gmpsim.options import Family
from gmpsim.waveforms.base import Blocked, Serial, Waveform
from gmpsim.waveforms.ofdm import Ofdm
from gmpsim.waveforms.otfs import Otfs
from gmpsim.waveforms.single_carrier import SingleCarrier

WAVEFORMS = Family(
    "waveform", {"serial": Serial, "sc-fde": SingleCarrier, "ofdm": Ofdm, "otfs": Otfs}
)

__all__ = ["WAVEFORMS", "Blocked", "Waveform"]
