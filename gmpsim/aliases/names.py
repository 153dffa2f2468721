"""The names with which earlier releases told users to write blocks, and what each is now.

Nothing else in gmpsim uses these names. A module that has any calls `keep_released_names` at its
end. A target is written `module:name`, and is imported only when someone asks for it.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ADAPTERS = "gmpsim.aliases.adapters"
_CHANNEL_VIEW = "gmpsim.baseband:ChannelStructure"
_FRONT_END = "gmpsim.equalizers:BandedChannel"
_GIVEN = "gmpsim.channels:Deterministic"
_OBSERVATION = {name: f"gmpsim.baseband:{name}" for name in ("Observation", "at_time")}
_RICIAN = "gmpsim.channels.fading:RicianFading"

MOVED_MODULES = {
    "gmpsim.channels.fixed": "gmpsim.channels.deterministic",
    "gmpsim.channels.knowledge": "gmpsim.csi",
    "gmpsim.channels.spectra": "gmpsim.baseband.spectra",
    "gmpsim.stages.traits": "gmpsim.stages",
}

MODULE_NAMES: dict[str, dict[str, str]] = {
    "gmpsim.channels": {
        **_OBSERVATION,
        "AnySight": _RICIAN,
        "ChannelView": _CHANNEL_VIEW,
        "Fading": _RICIAN,
        "Given": _GIVEN,
        "Shape": "gmpsim.baseband:Shape",
    },
    "gmpsim.channels.base": {
        "Level": "gmpsim.baseband.statistics:Level",
        "level_cautions": "gmpsim.baseband.statistics:level_warnings",
    },
    "gmpsim.channels.fading": {"AnySight": _RICIAN, "Fading": _RICIAN},
    "gmpsim.channels.fixed": {"Given": _GIVEN},
    "gmpsim.channels.knowledge": {"ChannelView": _CHANNEL_VIEW},
    "gmpsim.channels.spectra": {
        "Bell": "gmpsim.baseband.spectra:GaussianSpectrum",
        "Floats": "gmpsim.arrays:Floats",
    },
    "gmpsim.equalizers": {
        "FrontEnd": _FRONT_END,
        "LMMSE_FORMS": "gmpsim.equalizers.linear:LMMSE_FORMS",
    },
    "gmpsim.equalizers.matched": {"FrontEnd": _FRONT_END},
    "gmpsim.receivers.base": {
        "Detector": f"{_ADAPTERS}:Detector",
        "Judging": f"{_ADAPTERS}:Judging",
        "Needs": f"{_ADAPTERS}:Needs",
    },
    "gmpsim.receivers.reception": {"KNOWN": "gmpsim.equalizers.effective:KNOWN"},
    "gmpsim.stages": {"Trait": f"{_ADAPTERS}:Trait"},
}
"""By module: names that it no longer defines."""

ATTRIBUTES: dict[str, dict[str, str]] = {
    "gmpsim.codes.base:Ratios": {"evidence": "channel"},
    "gmpsim.modem.mapping:Mapper": {"places": "bit_indices"},
    "gmpsim.receivers.base:Receiver": {"largest_ratio": "clip_level"},
    "gmpsim.receivers.reception:Bits": {"evidence": "extrinsic"},
    "gmpsim.receivers.reception:Reception": {
        "after_front": "without_priors",
        "data_mapper": "mapper",
    },
    "gmpsim.simd.arrays:Lanes": {"bits": "float_bits"},
}
"""By class: attributes that a user's block may read."""

OVERRIDES: dict[str, dict[str, str]] = {
    "gmpsim.channels.fading:GaussianFading": {"spread": "mixing"},
    "gmpsim.codes.base:Code": {
        "rate": "nominal_rate",
        "unhurried": "without_early_termination",
    },
    "gmpsim.options.model:Block": {"cautions": "warnings"},
    "gmpsim.receivers.base:Receiver": {"listen": "adjust"},
    "gmpsim.waveforms.base:Waveform": {"is_on_carriers": "is_on_subcarriers"},
}
"""By base class: members that a user's subclass may define, and that gmpsim then calls."""


def _load(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)


def _classes(table: dict[str, dict[str, str]], module: str) -> list[tuple[type, dict[str, str]]]:
    return [(_load(key), names) for key, names in table.items() if key.startswith(f"{module}:")]


def _keep_module_names(module: ModuleType, fallback: str | None = None) -> None:
    names = MODULE_NAMES.get(module.__name__, {})

    def look_up(name: str) -> Any:
        if name in names:
            return _load(names[name])
        if fallback and not name.startswith("__"):
            return _load(f"{fallback}:{name}")
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = look_up


def keep_released_names(module: str) -> None:
    """Give a module, and the classes that it defines, their names of earlier releases."""
    adapters = import_module(_ADAPTERS)
    if module in MODULE_NAMES:
        _keep_module_names(sys.modules[module])
    for cls, names in _classes(ATTRIBUTES, module):
        adapters.forward_attributes(cls, names)
    for cls, names in _classes(OVERRIDES, module):
        adapters.forward_overrides(cls, names)
    for key, adapt in adapters.ADAPTED_CLASSES.items():
        if key.startswith(f"{module}:"):
            adapt(_load(key))


class MovedModules(MetaPathFinder, Loader):
    """Python asks it last, so it serves only modules that have no file."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        _keep_module_names(module, fallback=MOVED_MODULES[module.__name__])


sys.meta_path.append(MovedModules())
