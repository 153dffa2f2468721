"""The description of a link, and the lengths, rates and noise levels that follow from it."""

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from gmpsim.channels import CHANNELS, Channel, Deterministic
from gmpsim.channels.order import balanced_order
from gmpsim.codes import CODES, INTERLEAVERS, Code, Interleaver
from gmpsim.csi import CSI_MODELS, ChannelView, CsiModel
from gmpsim.errors import OptionError
from gmpsim.frame import Layout
from gmpsim.modem import MODULATIONS, Constellation, Mapper, Modulation
from gmpsim.options import Block, Integer, Options, Switch, one_of, option
from gmpsim.waveforms import WAVEFORMS, Waveform

MAX_INFO_BITS = 10_000_000
MAX_CODED_BITS = 100_000_000


@contextlib.contextmanager
def _within(section: str) -> Iterator[None]:
    try:
        yield
    except OptionError as error:
        raise OptionError((section, *error.key), error.problem) from None


class Link(Options):
    """Everything that decides what is sent and what arrives, but the SNR."""

    seed: Integer = option(1, "Decides every frame, and the interleaver.", ge=0, lt=2**63)
    code: Annotated[Code, CODES] = option(..., "The channel code.")
    info_bits: Integer = Field(
        default_factory=lambda given: getattr(given.get("code"), "block_bits", None) or 0,
        description="Information bits in a frame. Required, but a block code defaults to one word.",
        ge=1,
        le=MAX_INFO_BITS,
    )
    interleaver: Annotated[Interleaver, INTERLEAVERS] = option(
        INTERLEAVERS.make("random"), "Permutes the sent bits."
    )
    modulation: Annotated[Modulation, MODULATIONS] = option(..., "The constellation.")
    waveform: Annotated[Waveform, WAVEFORMS] = option(
        WAVEFORMS.make("serial"), "How symbols become samples."
    )
    channel: Annotated[Channel, CHANNELS] = option(..., "The channel model.")
    csi: Annotated[CsiModel, CSI_MODELS] = option(
        CSI_MODELS.make("perfect"), "What the receiver knows of the channel."
    )
    iterations: Integer = option(1, "Turbo iterations. Each is recorded.", ge=1, le=200)
    early_stop: Switch = option(False, "Stop iterating on a frame once it has converged.")
    importance_sampling: Switch = option(
        False, "Draw bad channels and bad noise more often, and weight the counts to match."
    )
    precision: Annotated[str, one_of("auto", "single", "double")] = option(
        "auto", "Floating-point precision. `auto` is single wherever that is exact enough."
    )
    ebn0_rate: Annotated[str, one_of("nominal", "exact")] = option(
        "nominal", "The rate in Eb/N0. `exact` charges the tail, padding, prefixes and pilots."
    )

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if not self.info_bits:
            raise OptionError("info_bits", 'missing key "info_bits"')
        self.code.check(self.info_bits)
        if self.coded_bits > MAX_CODED_BITS:
            problem = f"gives {self.coded_bits:,} coded bits; the limit is {MAX_CODED_BITS:,}"
            raise OptionError("info_bits", problem)
        if self.sent_bits < self.info_bits:
            raise OptionError("code", f"sends only {self.sent_bits} bits of so short a frame")
        layout = self.layout
        with _within("channel"):
            self.channel.check(layout.sample_count)
        with _within("interleaver"):
            self.interleaver.check(self.sent_bits)
        with _within("csi"):
            self.csi.check(self.channel, self.layout)
        return self

    @property
    def blocks(self) -> dict[str, Block]:
        values = {key: getattr(self, key) for key in Link.model_fields}
        return {key: value for key, value in values.items() if isinstance(value, Block)}

    @cached_property
    def looped_code(self) -> Code:
        """The code, with its decoder set for this link's turbo iterations."""
        return self.code.in_loop(self.iterations)

    @cached_property
    def view(self) -> ChannelView:
        layout = self.layout
        view = self.csi.view(self.channel)._replace(is_fixed=not self.channel.is_random)
        return view._replace(block=layout.block, prefix=layout.prefix)

    @property
    def constellation(self) -> Constellation:
        return self.modulation.constellation

    @property
    def coded_bits(self) -> int:
        """With the tail, before puncturing."""
        return self.code.coded_bits(self.info_bits)

    @cached_property
    def kept(self) -> NDArray[np.uint32]:
        return self.code.kept(self.info_bits).astype(np.uint32)

    @property
    def sent_bits(self) -> int:
        return len(self.kept)

    @cached_property
    def layout(self) -> Layout:
        symbols = -(-self.sent_bits // self.constellation.bits)
        shape, unit = self.channel.shape, self.waveform.unit
        with _within("waveform"):
            block, prefix = self.waveform.framing(shape.taps)
        layout = self.csi.layout(shape, -(-symbols // (shape.tx * unit)) * unit)
        return layout._replace(block=block, prefix=prefix)

    @property
    def padding_bits(self) -> int:
        return self.layout.symbol_count * self.constellation.bits - self.sent_bits

    @property
    def exact_rate(self) -> float:
        return self.info_bits / (self.layout.charged_symbols * self.constellation.bits)

    @property
    def set_size(self) -> int:
        """How many channels the frames take turns on; 1 if there is no such set."""
        return self.channel.set_size if isinstance(self.channel, Deterministic) else 1

    @cached_property
    def _set_order(self) -> NDArray[np.int64]:
        assert isinstance(self.channel, Deterministic)
        energies = np.square(np.abs(self.channel.unit_responses)).sum(axis=1).mean(axis=(1, 2))
        return balanced_order(energies, self.seed)

    def frame_numbers(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """The frames at these places of a run. They differ only within passes over a set."""
        if self.set_size == 1:
            return places
        within = places % self.set_size
        return np.asarray(places - within + self._set_order[within])

    @property
    def esn0_minus_ebn0_db(self) -> float:
        rate = self.exact_rate if self.ebn0_rate == "exact" else self.code.nominal_rate
        return 10 * math.log10(rate * self.constellation.bits)

    @property
    def array_gain_db(self) -> float:
        """The mean energy that all receive antennas together get of one symbol."""
        return 10 * math.log10(self.channel.gain * self.channel.shape.rx)

    def received_snr_db(self, esn0_db: float) -> float:
        """Es/N0 through one antenna pair, with the channel's gain."""
        return esn0_db + 10 * math.log10(self.channel.gain)

    def noise_variance(self, esn0_db: float) -> float:
        """N0 relative to a channel of unit gain."""
        return math.pow(10, -self.received_snr_db(esn0_db) / 10)

    @property
    def keeps_symbols(self) -> bool:
        """Whether the code arranges its bits in symbols, and they are sent so."""
        is_unchanged = self.interleaver.type == "none"
        return is_unchanged and self.code.symbol_bits == self.constellation.bits > 1

    @cached_property
    def mapper(self) -> Mapper:
        """Padding bits are numbered after the coded ones."""
        order = self.kept[self.interleaver.order(self.sent_bits, self.seed)]
        if self.keeps_symbols and self.constellation.axes == 2:  # our labels have all of I first
            order = order.reshape(-1, self.constellation.axis_bits, 2).transpose(0, 2, 1).ravel()
        padding = self.coded_bits + np.arange(self.padding_bits)
        return Mapper.of(self.constellation, np.concatenate([order, padding]))

    @property
    def blank_mapper(self) -> Mapper:
        """A mapper of the right size that costs nothing to make, for checks and estimates."""
        shape = (self.layout.symbol_count, self.constellation.axes, self.constellation.axis_bits)
        return Mapper(self.constellation, np.broadcast_to(np.uint32(0), shape))
