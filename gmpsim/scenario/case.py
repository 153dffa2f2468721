"""The schema of a scenario with no sweep left in it."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from gmpsim.errors import InputError, OptionError, quoted
from gmpsim.link import Link
from gmpsim.link.compatibility import refuse_impossible
from gmpsim.link.rates import check_rate_frames
from gmpsim.link.sizing import (
    MIN_SNR_DB,
    choose_float_bits,
    choose_width,
    max_snr_db,
    memory_bytes,
)
from gmpsim.options import Grid, Integer, Options, Real, Text, option, unknown
from gmpsim.options.lists import is_sequence
from gmpsim.options.numbers import parse_switch
from gmpsim.options.plotting import PlotOptions
from gmpsim.receivers import RECEIVERS, Receiver
from gmpsim.stats.search import FIRST_DB, Goal
from gmpsim.stats.stopping import StopRule

MAX_RECEIVERS = 32
MAX_MEMORY = 16 * 2**30


def _parse_receivers(value: object) -> Any:
    if isinstance(value, str):
        value = re.split(r"\s*[,;]\s*", value.strip("(); "))
    return value if is_sequence(value) else [value]


Receivers = Annotated[tuple[Annotated[Receiver, RECEIVERS], ...], BeforeValidator(_parse_receivers)]


class ExitOptions(Options):
    """EXIT charts of every receiver. Write `exit: {}` for the defaults."""

    snr_db: Grid | None = option(None, "Points to chart, on the scenario's axis. Default: all.")
    frames: Integer = option(32, "Frames behind each value.", ge=1, le=10**6)
    samples: Integer = option(21, "Evenly spaced levels of prior information.", ge=3, le=201)
    target: Real = option(
        0.99, "The tunnel is open if the decoder's information can reach this.", gt=0, lt=1
    )


class RateOptions(Options):
    """Information rates of the channel and each receiver. Write `rates: {}` for the defaults."""

    snr_db: Grid | None = option(None, "Points to measure, on the scenario's axis. Default: all.")
    frames: Integer | None = option(
        None,
        "Frames behind each value. Default: 4,096 if the channel is random; else enough for a "
        "million symbol times.",
        ge=2,
        le=10**6,
    )


def _parse_section(value: object) -> Any:
    if isinstance(value, str | bool):
        return {} if value == "" or parse_switch(value) else None
    return value


class Case(Link):
    """A link, its receivers, and the points at which to measure them."""

    name: Text = option("scenario", "Names the results. Default: the file's stem.")
    receivers: Receivers = option(
        (RECEIVERS.make("lmmse-wp"),), "One, or a list. All see the same frames."
    )
    ebn0_db: Grid | None = option(None, "Eb/N0 points: `start:step:stop`, a list or a number.")
    esn0_db: Grid | None = option(None, "Es/N0 points, in place of `ebn0_db`.")
    stop: StopRule = option(
        StopRule(frame_errors=100, max_frames=100_000), "When each receiver's point ends."
    )
    find: Goal | None = option(
        None, "Chooses the points and frames. Any points that are given are where it starts."
    )
    exit: Annotated[ExitOptions | None, BeforeValidator(_parse_section)] = option(
        None, "Adds EXIT charts to the results."
    )
    rates: Annotated[RateOptions | None, BeforeValidator(_parse_section)] = option(
        None, "Adds information rates to the results."
    )
    plot: Annotated[PlotOptions | None, BeforeValidator(_parse_section)] = option(
        None, "How to draw the results."
    )

    @model_validator(mode="before")
    @classmethod
    def _start_somewhere(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        keys = {cls.match_key(key) for key, value in given.items() if value is not None}
        if "find" not in keys or keys & {"ebn0_db", "esn0_db"}:
            return given
        others = {key: value for key, value in given.items() if cls.match_key(key) != "ebn0_db"}
        return others | {"ebn0_db": FIRST_DB}

    @property
    def chart_points(self) -> tuple[float, ...]:
        return (self.exit.snr_db or self.points) if self.exit else ()

    @property
    def rate_points(self) -> tuple[float, ...]:
        return (self.rates.snr_db or self.points) if self.rates else ()

    @property
    def axis(self) -> str:
        return "ebn0_db" if self.ebn0_db else "esn0_db"

    @property
    def points(self) -> tuple[float, ...]:
        return self.ebn0_db or self.esn0_db or ()

    def esn0(self, point: float) -> float:
        return point + (self.esn0_minus_ebn0_db if self.ebn0_db else 0)

    def receiver(self, name: str | None) -> Receiver:
        """The one of this name; by default, the first that uses the link's CSI, or the first."""
        named = {receiver.name: receiver for receiver in self.receivers}
        if name is None:
            with_csi = [r for r in self.receivers if self.plan(r).detector.uses_csi]
            as_told = [r for r in with_csi if self.plan(r).setup is self.receiver_setup]
            return (as_told or with_csi or self.receivers)[0]
        if not isinstance(name, str) or name not in named:
            raise InputError(unknown("receiver", name, named))
        return named[name]

    def by_precision(self, point: float) -> dict[int, tuple[Receiver, ...]]:
        """The receivers that share a transmitter at this point, by the bits of their floats."""
        groups: dict[int, list[Receiver]] = {}
        for receiver in self.receivers:
            float_bits = choose_float_bits(self, receiver, self.esn0(point))
            groups.setdefault(float_bits, []).append(receiver)
        return {float_bits: tuple(groups[float_bits]) for float_bits in sorted(groups)}

    def memory_bytes(self) -> int:
        """The most that one worker's arrays take."""

        def at_point(point: float) -> int:
            return sum(
                memory_bytes(self, receivers, float_bits, choose_width(self, receivers, float_bits))
                for float_bits, receivers in self.by_precision(point).items()
            )

        return max(map(at_point, {self.points[0], self.points[-1]}))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_receivers()
        refuse_impossible(self, self.receivers)
        self._check_points()
        if self.rates:
            check_rate_frames(self)
        if (memory := self.memory_bytes()) > MAX_MEMORY:
            sizes = f"{memory / 2**30:,.0f} GB for each worker; the limit is {MAX_MEMORY >> 30} GB"
            raise OptionError("info_bits", f"this link needs about {sizes}")
        return self

    def _check_points(self) -> None:
        if self.ebn0_db and self.esn0_db:
            raise OptionError("esn0_db", "give either ebn0_db or esn0_db, not both")
        if not self.points:
            raise OptionError("ebn0_db", 'missing key "ebn0_db" (or "esn0_db"), as in 0:2:14')
        weakest = min(self.receivers, key=lambda receiver: max_snr_db(self, receiver))
        highest = max_snr_db(self, weakest)
        keys = dict.fromkeys(self.rate_points, "rates.snr_db")
        keys |= dict.fromkeys(self.chart_points, "exit.snr_db") | dict.fromkeys(
            self.points, self.axis
        )
        for point, key in keys.items():
            if not MIN_SNR_DB <= (snr := self.received_snr_db(self.esn0(point))) <= highest:
                reach = f"{weakest.name} with precision: {self.precision} takes"
                limits = f"{reach} {MIN_SNR_DB:g} to {highest:g} dB"
                raise OptionError(
                    key, f"{point:g} dB is Es/N0 = {snr:.4g} dB as received; {limits}"
                )
        if self.exit and not self.code.capabilities.gives_feedback:
            raise OptionError("exit", "needs a code: without one there is no turbo loop")

    def _check_receivers(self) -> None:
        if not 1 <= len(self.receivers) <= MAX_RECEIVERS:
            raise OptionError("receivers", f"give 1 to {MAX_RECEIVERS} receivers")
        for index, receiver in enumerate(self.receivers):
            if any(other.name == receiver.name for other in self.receivers[:index]):
                problem = f"{quoted(receiver.name)} appears twice; give each its own name"
                raise OptionError(("receivers", index), problem)
            if self.rates and receiver.name in ("gaussian", "iud"):
                problem = f"{quoted(receiver.name)} is taken by `rates`; choose another name"
                raise OptionError(("receivers", index, "name"), problem)
