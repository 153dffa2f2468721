"""The description of a link, and the lengths, rates and noise levels that follow from it."""

import contextlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gmpsim.arrays import Array, Integers
from gmpsim.channels import CHANNELS, Channel, Deterministic
from gmpsim.channels.order import balanced_order
from gmpsim.codes import CODES, INTERLEAVERS, Code, Interleaver
from gmpsim.csi import CSI_MODELS, CsiModel
from gmpsim.errors import OptionError, quoted
from gmpsim.frame import FrameFormat, Layout
from gmpsim.link.dvbs2 import check_dvbs2_interleaver, sent_constellation
from gmpsim.link.energy import coded_overlap_gain, frame_energy, overlap_gain
from gmpsim.modem import MODULATIONS, Constellation, Modulation
from gmpsim.options import Block, Integer, Options, Switch, canonical, one_of, option
from gmpsim.options.numbers import parse_switch
from gmpsim.receivers import Receiver
from gmpsim.turbo import ReceiverPlan, ReceiverSetup
from gmpsim.waveforms import WAVEFORMS, Waveform

MAX_INFO_BITS = 10_000_000
MAX_CODED_BITS = 100_000_000


def _parse_method(value: object) -> bool | str:
    if isinstance(value, str) and canonical(value) == "splitting":
        return "splitting"
    try:
        return parse_switch(value)
    except ValueError:
        raise ValueError(f"expected true, false or splitting, not {quoted(value)}") from None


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
    importance_sampling: Annotated[bool | str, BeforeValidator(_parse_method)] = option(
        False, "For low error rates: `splitting`, or `true` to let gmpsim pick the method."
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
        check_dvbs2_interleaver(self.code, self.interleaver, self.modulation)
        coded_bits = self.format.coded_bits
        if coded_bits > MAX_CODED_BITS:
            problem = f"gives {coded_bits:,} coded bits; the limit is {MAX_CODED_BITS:,}"
            raise OptionError("info_bits", problem)
        sent_bits = self.format.sent_bits
        if sent_bits < self.info_bits:
            raise OptionError("code", f"sends only {sent_bits} bits of so short a frame")
        with _within("waveform"):
            layout = self.layout
        with _within("channel"):
            self.channel.check(layout.sample_count)
        with _within("interleaver"):
            self.interleaver.check(sent_bits)
        with _within("csi"):
            self.csi.check(self.channel, layout)
        return self

    @property
    def blocks(self) -> dict[str, Block]:
        values = {key: getattr(self, key) for key in Link.model_fields}
        return {key: value for key, value in values.items() if isinstance(value, Block)}

    @cached_property
    def format(self) -> FrameFormat:
        return FrameFormat(
            info_bits=self.info_bits,
            code=self.code,
            interleaver=self.interleaver,
            seed=self.seed,
            constellation=self.constellation,
            waveform=self.waveform,
            streams=self.channel.shape.tx,
            memory=self.channel.shape.taps - 1,
            pilots=self.csi.pilots,
        )

    @cached_property
    def receiver_setup(self) -> ReceiverSetup:
        return ReceiverSetup.of(
            self.format, self.csi, self.channel, self.iterations, self.early_stop
        )

    def plan(self, receiver: Receiver) -> ReceiverPlan:
        """How a receiver runs on this link, and what it can do there."""
        return ReceiverPlan(self.receiver_setup, receiver)

    @property
    def constellation(self) -> Constellation:
        return sent_constellation(self.interleaver, self.modulation)

    @property
    def layout(self) -> Layout:
        return self.format.layout

    @property
    def set_size(self) -> int:
        """How many channels the frames take turns on; 1 if there is no such set."""
        return self.channel.set_size if isinstance(self.channel, Deterministic) else 1

    @cached_property
    def _set_order(self) -> Integers:
        assert isinstance(self.channel, Deterministic)
        energies = np.square(np.abs(self.channel.unit_responses)).sum(axis=1).mean(axis=(1, 2))
        return balanced_order(energies, self.seed)

    def frame_numbers(self, indices: Integers) -> Integers:
        """The frames at these indices of a run. They differ only within passes over a set."""
        if self.set_size == 1:
            return indices
        within = indices % self.set_size
        return np.asarray(indices - within + self._set_order[within])

    @cached_property
    def pulse_amplitude(self) -> float:
        """The factor on the taps that makes Es the energy really sent, where pulses overlap."""
        if (correlation := self.channel.pulse_correlation) is None:
            return 1.0
        return 1 / math.sqrt(coded_overlap_gain(self.format, correlation))

    def as_sent(self, taps: Array) -> Array:
        """A channel's taps with the pulses' amplitude."""
        return taps if self.pulse_amplitude == 1 else taps * self.pulse_amplitude

    @cached_property
    def exact_rate(self) -> float:
        """The code rate that charges all the energy of a frame."""
        if (correlation := self.channel.pulse_correlation) is None:
            return self.format.exact_rate
        energy = frame_energy(self.format, correlation) / overlap_gain(self.format, correlation)
        return self.info_bits / (energy * self.constellation.bits)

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
