"""A small example of each member of each family. Most channels have two taps, to share kernels."""

from pathlib import Path

from gmpsim.channels import CHANNELS
from gmpsim.codes import CODES, INTERLEAVERS
from gmpsim.csi import CSI_MODELS
from gmpsim.modem import MODULATIONS
from gmpsim.receivers import RECEIVERS
from gmpsim.waveforms import WAVEFORMS, Blocked

DATA = Path(__file__).parent / "data"
PLUG_IN = "rake:equalize"
FAMILIES = {
    "receivers": RECEIVERS,
    "code": CODES,
    "interleaver": INTERLEAVERS,
    "modulation": MODULATIONS,
    "waveform": WAVEFORMS,
    "channel": CHANNELS,
    "csi": CSI_MODELS,
}
BLOCKED = [name for name, member in WAVEFORMS.members.items() if issubclass(member, Blocked)]
TIED_TO_A_CODE = ["dvbs2"]
"""Interleavers that are refused with every small code. test_dvbs2_interleaver.py has this one."""

_TDL = {"symbol_rate": 1e6, "delay_spread": 4e-7, "kept_energy": 0.8}
OPTIONS = {
    "receivers": {PLUG_IN: {"options": {"leak": 0.5}}},
    "interleaver": {"s-random": {"spread": 3}},
    "modulation": {"custom": {"points": [-2, -1, 0.5, 3], "labels": ["01", "10", "00", "11"]}},
    "channel": {
        "static": {"response": [1.2, -0.7]},
        "rayleigh": {"taps": 2},
        "rician": {"profile_db": [0, -3], "k_factor": 1},
        "rayleigh-set": {"taps": 2, "count": 5},
        "tdl-a": _TDL,
        "tdl-b": _TDL,
        "tdl-c": _TDL,
        "tdl-d": _TDL | {"delay_spread": 2e-7},
        "tdl-e": _TDL | {"delay_spread": 2e-7},
        "epa": {"symbol_rate": 1e7, "kept_energy": 0.8},
        "eva": {"symbol_rate": 1.5e6, "kept_energy": 0.7},
        "etu": {"symbol_rate": 1e6, "kept_energy": 0.7},
        "cost207": {"profile": "tu6", "symbol_rate": 5e5, "kept_energy": 0.8},
        "watterson": {"delay": "1 ms", "spread": 0, "symbol_rate": 1000},
        "paths": {
            "symbol_rate": 1e6,
            "delays": [0, 0.9e-6],
            "profile_db": [0, -3],
            "kept_energy": 0.9,
        },
        "ftn": {"tau": 0.7, "kept_energy": 0.95},
        "file": {"path": DATA / "one-antenna.csv"},
    },
    "csi": {"error": {"variance": 0.05}, "pilots": {"length": 7}},
}
"""Beyond a member's own `example`."""
TWO_ANTENNAS = {
    "static": {"response": [[[1.2, 0.3], [-0.5, 1.4]], [[0.6, -0.9], [0.8, 0.2]]]},
    "file": {"path": DATA / "two-antennas.csv"},
}
"""For channels that have no `tx` and `rx`."""


def names(key):
    return [*FAMILIES[key].members, *[PLUG_IN] * (key == "receivers")]


def example(key, name, **changes):
    """The value of a scenario's key that picks this member."""
    member = FAMILIES[key].members.get(name, FAMILIES[key].imported)
    options = member.example | OPTIONS.get(key, {}).get(name, {})
    missing = {option for option, field in member.model_fields.items() if field.is_required()}
    missing -= {"type", *options}
    assert not missing, f"give {member.__name__} an `example` with its {sorted(missing)}"
    return {"type": name, **options, **changes}


def needs(receiver):
    """The scenario's keys that a receiver cannot do without."""
    return {"csi": {"type": "pilots", "length": 48}} if receiver == "adaptive" else {}


def with_two_antennas(name):
    return example("channel", name, **TWO_ANTENNAS.get(name, {"tx": 2, "rx": 2}))
