"""The features that may meet in a scenario, and small scenarios in which every two of them do."""

import functools
from typing import NamedTuple

from examples import FAMILIES, TIED_TO_A_CODE, example, names, with_two_antennas
from pairwise import cover

import gmpsim
from gmpsim.channels.multipath import Multipath
from gmpsim.link.compatibility import Feature, declined
from gmpsim.scenario import variants

PLAINEST = {
    "receivers": "lmmse-wp",
    "code": "convolutional",
    "interleaver": "random",
    "modulation": "qpsk",
    "waveform": "serial",
    "channel": "rayleigh",
    "csi": "perfect",
}
REPRESENTATIVES = {
    "modulation": ["qpsk", "bpsk", "16qam", "8psk", "32qam", "16apsk"],
    "channel": ["tdl-c", "dicode"],
}
"""They stand for the other members of their class, which differ only in size or table."""
FOLDED_CHANNELS = [
    name
    for name, member in FAMILIES["channel"].members.items()
    if name == "rician" or (issubclass(member, Multipath) and name != "tdl-c")
]
"""They differ from rayleigh or tdl-c only in table or spectrum. test_families.py has each."""
LIKE_STATIC = ["ftn"]
"""They only work out a static channel's taps."""
TOO_LONG = {"wifi-ldpc": "nr-ldpc", "dvbs2-ldpc": "nr-ldpc"}
"""Codes whose shortest word does not fit a row, each with one that has its encoder and decoder."""

OPTIONS = {
    "feedback": ("receivers", {"feedback": "posterior"}),
    "circular": ("receivers", {"circular": True}),
    "puncturing": ("code", {"puncture": [[1, 0, 1], [1, 1, 0]]}),
    "recursive": ("code", {"generators": [5], "feedback": 7}),
    "tail_biting": ("code", {"termination": "tail-biting"}),
    "short_prefix": ("waveform", {"prefix": 0}),
    "doppler": ("channel", {"doppler": 0.01}),
    "k_factor": ("channel", {"k_factor": 2}),
    "unnormalized": ("channel", {"normalize": False}),
}
"""Switches that add options to a block. A block that lacks the option refuses it."""
PILOTS = {
    "blocks": {"every": 10, "doppler": 0.02, "profile_db": "uniform"},
    "refined": {"every": 10, "refine": True, "estimate_noise": True},
    "refined-ls": {"estimator": "ls", "refine": True},
}
"""Further values of `csi`. As switches, they would need `pilots` in more rows than it has."""
_BRIEFLY = {"iterations": 2}
"""Inexact rules are chaotic on a failing word: 40 iterations of min-sum make 1e-14 into 1e-2."""
_MIN_SUM = {"rule": "min-sum", "scale": 0.8} | _BRIEFLY
DECODER_OPTIONS = {
    "other_schedule": {"nr-ldpc": {"schedule": "flooding"}, "ldpc": {"schedule": "layered"}},
    "inexact_rule": {
        "nr-ldpc": _MIN_SUM,
        "ldpc": _MIN_SUM,
        "lte-turbo": {"rule": "max-log", "scale": 0.7} | _BRIEFLY,
    },
    "other_restart": {
        "nr-ldpc": {"restart": True},
        "ldpc": {"restart": False},
        "lte-turbo": {"restart": True},
    },
}
"""Switches that turn a code from its own default. Any other gets nr-ldpc's options, to refuse."""
VARIANTS = {
    "lmmse-wp": {"form": "springer"},
    "lmmse-window": {"exact": False},
    "dfe": {"genie": True},
    "mlse": {"soft": True},
    "adaptive": {"algorithm": "nlms"},
}
"""One switch picks each receiver's other kind. Any other gets lmmse-wp's, to take or refuse."""
KEYS = {
    "early_stop": {"early_stop": True},
    "importance_sampling": {"importance_sampling": True},
    "double": {"precision": "double"},
    "exact_rate": {"ebn0_rate": "exact"},
    "exit": {"exit": {"frames": 16, "samples": 3}},
}
"""Switches that add keys to the scenario."""
DECLINABLE = {"exit": Feature.EXIT_CHART}
"""Switches that a scenario may run without, after a warning."""
STOP_RULES = {
    "frames": {"frames": 24},
    "frame_errors": {"frame_errors": 12, "max_frames": 48},
    "precision": {"precision": 0.6, "max_frames": 48},
}


def folded(key):
    members, chosen = FAMILIES[key].members, REPRESENTATIVES.get(key, [])
    represented = {members[name] for name in chosen}
    kept = [name for name in names(key) if name in chosen or members.get(name) not in represented]
    left_out = [*TOO_LONG, *TIED_TO_A_CODE, *FOLDED_CHANNELS, *LIKE_STATIC]
    kept = [name for name in kept if name not in left_out]
    return sorted(kept, key=lambda name: name != PLAINEST[key])


FEATURES = {
    **{key: folded(key) for key in FAMILIES},
    "csi": [*folded("csi"), *PILOTS],
    **{switch: [False, True] for switch in [*OPTIONS, "variant", *DECODER_OPTIONS, *KEYS]},
    "antennas": [1, 2],
    "axis": ["ebn0_db", "esn0_db"],
    "shards": [1, 3],
    "stop": list(STOP_RULES),
}


def scenario_keys(row):
    """One point is for many errors, and the other for frames that converge."""
    keys = {key: example(key, row[key]) for key in FAMILIES if row[key] not in PILOTS}
    if row["csi"] in PILOTS:
        keys["csi"] = example("csi", "pilots", **PILOTS[row["csi"]])
    if row["antennas"] == 2:
        keys["channel"] = with_two_antennas(row["channel"])
    for switch, (key, options) in OPTIONS.items():
        if row[switch]:
            keys[key] |= options
    if row["variant"]:
        keys["receivers"] |= VARIANTS.get(row["receivers"], VARIANTS["lmmse-wp"])
    for switch, by_code in DECODER_OPTIONS.items():
        if row[switch]:
            keys["code"] |= by_code.get(row["code"], by_code["nr-ldpc"])
    for switch, added in KEYS.items():
        if row[switch]:
            keys |= added
    points = {row["axis"]: [-1, 7]}
    return keys | points | {"info_bits": 48, "iterations": 4, "stop": STOP_RULES[row["stop"]]}


class Obstacle(NamedTuple):
    reason: str
    declined_switch: str | None = None

    @property
    def is_refusal(self):
        return self.declined_switch is None


def obstacle(row):
    return _obstacle(frozenset(row.items()))


@functools.cache
def _obstacle(items):
    row = dict(items)
    try:
        case = variants(gmpsim.Scenario(**scenario_keys(row)))[0].case
    except gmpsim.InputError as error:
        return Obstacle(str(error))
    for switch, feature in DECLINABLE.items():
        if row[switch] and (reasons := declined(case, case.receivers, feature)):
            return Obstacle(reasons[0], switch)
    return None


@functools.cache
def covering():
    company = {(switch, True): {"code": "nr-ldpc"} for switch in DECODER_OPTIONS}
    company["receivers", "adaptive"] = {"csi": "pilots"}
    company["short_prefix", True] = {"waveform": "ofdm"}
    return cover(FEATURES, obstacle, company, seed=1)
