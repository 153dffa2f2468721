"""The blocks of a simulated link, built again from the settings that its results file holds."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any, cast

from gmpsim.channels import CHANNELS, Channel
from gmpsim.codes import CODES, INTERLEAVERS, Code, Interleaver
from gmpsim.errors import InputError
from gmpsim.modem import MODULATIONS, Modulation
from gmpsim.options import Block, Family, validated
from gmpsim.waveforms import WAVEFORMS, Waveform


class StoredLink:
    """Builds each block when it is first asked for, and never runs a plug-in.

    So a curve that does not depend on the channel is drawn even if the channel's file is gone.
    A block that cannot be built as it was in the run raises an InputError.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings

    @cached_property
    def code(self) -> Code:
        return cast(Code, self._build("code", CODES))

    @cached_property
    def interleaver(self) -> Interleaver:
        return cast(Interleaver, self._build("interleaver", INTERLEAVERS))

    @cached_property
    def modulation(self) -> Modulation:
        return cast(Modulation, self._build("modulation", MODULATIONS))

    @cached_property
    def waveform(self) -> Waveform:
        return cast(Waveform, self._build("waveform", WAVEFORMS))

    @cached_property
    def channel(self) -> Channel:
        return cast(Channel, self._build("channel", CHANNELS))

    @property
    def has_perfect_csi(self) -> bool:
        return bool(self.settings["csi"]["type"] == "perfect")

    @property
    def array_gain_db(self) -> float:
        """The mean energy of one symbol at all receive antennas together, as the run stored it."""
        return float(self.settings["array_gain_db"])

    def data_bits(self, axis_bits: float) -> float:
        """The information bits in a data symbol, from the Es/Eb of the link's SNR axis.

        An exact rate charges the energy of padding, prefixes and pilots, but they carry nothing.
        """
        if self.settings.get("ebn0_rate") != "exact":
            return axis_bits
        info_bits: int = self.settings["info_bits"]
        return self.modulation.constellation.bits * info_bits / len(self.code.kept(info_bits))

    def _build(self, key: str, family: Family) -> Block:
        options = dict(self.settings[key])
        stored_digest = options.pop("sha256", None)
        if family.is_plug_in(options["type"]):
            problem = f"this figure needs the {key} {options['type']}"
            raise InputError(f"{problem}, but drawing results never runs a plug-in")
        without_plug_ins = dataclasses.replace(family, imported=None)
        try:
            block: Block = validated(without_plug_ins.make, options)
        except InputError as error:
            advice = "; plot from the folder that the run was started in" if stored_digest else ""
            raise InputError(f"this figure needs the {key} again: {error}{advice}") from None
        if block.resolved().get("sha256") != stored_digest:
            source = options.get("path") or f"the {key}"
            raise InputError(f"this figure needs {source}, which has changed since the run")
        return block
