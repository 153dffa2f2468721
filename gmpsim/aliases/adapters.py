"""What lets a block that was written for an earlier release work, where a new name is not enough.

Release 0.2.0 declared a block's capabilities as `Trait` flags, `Needs` and several properties.
Release 0.1.0 had `is_bound` and `has_memory`, and its decoders were plain steps.
"""

import contextlib
import enum
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np


class Judging(enum.Flag):
    """It aimed importance sampling at a detector's errors. Splitting needs no such hint."""

    LMMSE = enum.auto()
    ZERO_FORCING = enum.auto()
    FEEDBACK = enum.auto()
    SEQUENCES = enum.auto()
    ANY = LMMSE | ZERO_FORCING | FEEDBACK | SEQUENCES


class Trait(enum.Flag):
    PLAIN = 0
    GENIE = enum.auto()
    ALONE = enum.auto()
    OWN_NOISE = enum.auto()
    NO_TAPS = enum.auto()
    TRAINED = enum.auto()
    STILL_TAPS = enum.auto()
    MEMORY = enum.auto()
    FEEDS_ON_ITSELF = enum.auto()
    UNCALIBRATED = enum.auto()
    FOREIGN = enum.auto()
    ONE_SHOT = enum.auto()
    NO_FEEDBACK = enum.auto()


_TRAITS = {
    Trait.GENIE: ("uses_genie", True),
    Trait.ALONE: ("is_interference_free", True),
    Trait.OWN_NOISE: ("uses_samples", False),
    Trait.NO_TAPS: ("uses_csi", False),
    Trait.TRAINED: ("trains_on_pilots", True),
    Trait.STILL_TAPS: ("takes_time_variation", False),
    Trait.MEMORY: ("has_state", True),
    Trait.FEEDS_ON_ITSELF: ("is_extrinsic", False),
    Trait.UNCALIBRATED: ("is_calibrated", False),
    Trait.FOREIGN: ("is_plug_in", True),
    Trait.ONE_SHOT: ("uses_priors", False),
    Trait.NO_FEEDBACK: ("gives_feedback", False),
}
"""The capability that each flag stands for, and its value where the flag is set."""

_RECEIVER_MEMBERS = {
    "has_memory": ("has_state",),
    "is_bound": ("uses_genie", "is_interference_free"),
    "is_soft": ("is_soft",),
    "knows_pilot_slots": ("takes_null_symbols",),
    "takes_blocks": ("takes_blocks",),
}
_CODE_MEMBERS = {"decodes_in_parts": ("decodes_in_parts",), "joint_bits": ("joint_bits",)}
"""Properties and class variables, each with the capabilities that take its value."""


_ADAPTING: list[Any] = []
"""The members that this module has given to subclasses."""


class Needs(NamedTuple):
    double: bool = False
    joint_bits: int = 1
    max_snr_db: float = math.inf


def _stage_class() -> Any:
    return import_module("gmpsim.stages").Stage


def Detector(detect: Callable[[int], Any], prepare: Callable[[], Any] = lambda: None) -> Any:  # noqa: N802
    return _stage_class()(detect, prepare)


def _declared(cls: type, base: type) -> dict[str, Any]:
    """The members that a new subclass brings: its own, and those of any plain mixins."""
    sources = [cls, *(c for c in cls.__mro__ if not issubclass(c, base) and c not in base.__mro__)]
    return {name: value for source in reversed(sources) for name, value in vars(source).items()}


def _on_subclass(base: Any, hook: Callable[[Any], None]) -> None:
    """Call the hook for each class that derives from `base` from now on."""
    earlier = vars(base).get("__init_subclass__")

    def init_subclass(cls: Any, /, **keywords: Any) -> None:
        if earlier:
            earlier.__func__(cls, **keywords)
        else:
            super(base, cls).__init_subclass__(**keywords)
        hook(cls)

    base.__init_subclass__ = classmethod(init_subclass)


def forward_attributes(cls: type, names: dict[str, str]) -> None:
    for old, new in names.items():
        setattr(cls, old, property(attrgetter(new)))
        if hasattr(cls, "_fields"):
            import_module("gmpsim.aliases.kernel_fields").forward_field(cls, old, new)


def forward_overrides(base: type, names: dict[str, str]) -> None:
    """A member under an old name serves as the new one, and `super()` finds methods by both."""

    def join_names(cls: type) -> None:
        members, fields = _declared(cls, base), inspect.get_annotations(cls)
        for old, new in names.items():
            is_key = old in fields and "ClassVar" not in str(fields[old])
            if old in members and new not in members and not is_key:
                setattr(cls, new, members[old])
            elif inspect.isfunction(members.get(new)) and old not in members:
                setattr(cls, old, members[new])

    join_names(base)
    _on_subclass(base, join_names)


def _to_traits(capabilities: Any) -> Trait:
    traits = Trait.PLAIN
    for trait, (name, value) in _TRAITS.items():
        if getattr(capabilities, name) == value:
            traits |= trait
    return traits


def _from_traits(traits: Trait) -> dict[str, bool]:
    fields = {name: (trait in traits) == value for trait, (name, value) in _TRAITS.items()}
    return fields | {"is_coded": fields["gives_feedback"]}


def _built_in(block: Any, name: str) -> Any:
    """A block's member as the nearest class that defines it by today's names has it."""
    members = (vars(cls).get(name) for cls in type(block).__mro__)
    member: Any = next(one for one in members if one is not None and one not in _ADAPTING)
    return member.__get__(block)


def _adapting(member: Any) -> Any:
    _ADAPTING.append(member)
    return member


def _from_members(block: Any, defined: set[str], members: Mapping[str, Sequence[str]]) -> Any:
    return {field: getattr(block, old) for old in defined & set(members) for field in members[old]}


def _adapt_receiver_subclass(base: type, cls: Any) -> None:
    defined = set(_declared(cls, base)) & {"traits", "needs", "fewest_pilots", *_RECEIVER_MEMBERS}
    if not defined or "capabilities" in vars(cls):
        return

    def capabilities(self: Any, channel: Any, mapper: Any) -> Any:
        changes = _from_traits(self.traits(channel)) if "traits" in defined else {}
        if "fewest_pilots" in defined:
            changes["training_symbols"] = self.fewest_pilots(channel)
        if "needs" in defined:
            with contextlib.suppress(ValueError):  # `check` reports it
                needs = self.needs(channel, mapper)
                changes |= dict(zip(("needs_double", *Needs._fields[1:]), needs, strict=True))
        changes |= _from_members(self, defined, _RECEIVER_MEMBERS)
        return replace(super(cls, self).capabilities(channel, mapper), **changes)

    cls.capabilities = _adapting(capabilities)
    if "needs" in defined and "check" not in vars(cls):
        cls.check = _adapting(lambda self, channel, mapper: self.needs(channel, mapper))


def _adapt_receiver(base: Any) -> None:
    def traits(self: Any, channel: Any) -> Trait:
        modem = import_module("gmpsim.modem")
        any_mapper = modem.Mapper.blank(modem.Constellation(np.array([1.0, -1.0])), 1)
        return _to_traits(_built_in(self, "capabilities")(channel, any_mapper))

    def needs(self: Any, channel: Any, mapper: Any) -> Needs:
        _built_in(self, "check")(channel, mapper)
        found = _built_in(self, "capabilities")(channel, mapper)
        return Needs(found.needs_double, found.joint_bits, found.max_snr_db)

    base.traits, base.needs = traits, needs
    _on_subclass(base, functools.partial(_adapt_receiver_subclass, base))


def _adapt_code_subclass(base: type, cls: Any) -> None:
    members = _declared(cls, base)
    defined = set(members) & {"traits", *_CODE_MEMBERS}

    def capabilities(self: Any) -> Any:
        changes = _from_traits(self.traits) if "traits" in defined else {}
        changes |= _from_members(self, defined, _CODE_MEMBERS)
        return replace(super(cls, self).capabilities, **changes)

    if defined and "capabilities" not in vars(cls):
        cls.capabilities = _adapting(property(capabilities))
    if bind_decoder := members.get("decoder"):

        @functools.wraps(bind_decoder)
        def decoder(*arguments: Any, **keywords: Any) -> Any:
            made, stage = bind_decoder(*arguments, **keywords), _stage_class()
            return made if isinstance(made, stage) else stage.repeating(made)

        cls.decoder = decoder


def _adapt_code(base: Any) -> None:
    base.traits = property(lambda self: _to_traits(_built_in(self, "capabilities")))
    base.joint_bits = property(lambda self: _built_in(self, "capabilities").joint_bits)
    _on_subclass(base, functools.partial(_adapt_code_subclass, base))


class _FrontEnd:
    """An effective channel as `reception.front` had it. Equalizers take it as the channel."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel
        self.kind, self.steps = channel.symbol_kind, channel.updates
        self.is_renewed = channel.is_refined

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    @property
    def layout(self) -> SimpleNamespace:
        channel = self._channel
        return SimpleNamespace(
            shape=channel.shape,
            steps=channel.length,
            times=len(channel.observation.received),
            slots=channel.symbol_count,
            symbols=channel.symbol_count - len(channel.nulls) * channel.shape.tx,
            block=channel.block,
            is_data=lambda: channel.is_data,
            data_places=lambda: np.flatnonzero(channel.is_data),
        )


def _adapt_reception(cls: Any) -> None:
    def past_pilots(self: Any, prior: Any, equalize: Any) -> Any:
        return import_module("gmpsim.simd").in_turn(self.channel.pin_nulls(prior), equalize)

    def of_front_end(self: Any, name: str) -> Any:
        """In 0.1.0, a reception was a front end itself."""
        if name.startswith("_") or name == "channel":
            raise AttributeError(name)
        return getattr(_FrontEnd(self.channel), name)

    def waveform(self: Any) -> Any:
        """A banded channel is serial to its detector, whatever was sent."""
        if self.channel.block:
            return self.channel.waveform
        return import_module("gmpsim.waveforms").WAVEFORMS.make("serial")

    cls.waveform = property(waveform)
    cls.front = property(lambda self: _FrontEnd(self.channel))
    cls.past_pilots = past_pilots
    cls.sent_in_burst = lambda self: (self.genie.sent, lambda: None)
    for old, new in (("sent", "sent"), ("true_noise", "noise"), ("numbers", "numbers")):
        setattr(cls, old, property(attrgetter(f"genie.{new}")))
    cls.__getattr__ = of_front_end


ADAPTED_CLASSES: dict[str, Callable[[Any], None]] = {
    "gmpsim.codes.base:Code": _adapt_code,
    "gmpsim.receivers.base:Receiver": _adapt_receiver,
    "gmpsim.receivers.reception:Reception": _adapt_reception,
}
