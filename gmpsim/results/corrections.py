"""The corrections of each release, and how a record alone tells whether they touch its curves.

Each has a row in docs/upgrading.md. A run decides by the blocks' revisions, which are exact.
Reading a file builds no block, so it goes by these rules.
"""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmpsim.options.residue import SINGLE_RESIDUE, residue_share
from gmpsim.results.record import CaseRecord


class StoredCurve:
    """What a record says of one curve. Sizes come from the summary, which every format has."""

    def __init__(self, case: CaseRecord, name: str) -> None:
        self.case, self.settings = case, case.settings
        self.receiver = next(r for r in case.settings["receivers"] if r["name"] == name)
        self.revised = {*case.revisions, *case.receiver_revisions[name]}
        self.code, self.channel, self.csi, self.waveform = (
            case.settings[key] for key in ("code", "channel", "csi", "waveform")
        )

    def _number(self, line: str, before: str) -> int:
        found = re.search(rf"([0-9,]+) {before}", self.case.summary[line])
        return int(found[1].replace(",", "")) if found else 0

    @cached_property
    def tx(self) -> int:
        return self._number("channel", "tx")

    @cached_property
    def taps(self) -> int:
        return self._number("channel", "tap")

    @property
    def varies(self) -> bool:
        return any(self.channel.get(key) for key in ("doppler", "spread")) or self.is_replay

    @property
    def is_replay(self) -> bool:
        return "replayed" in self.case.summary["channel"]

    @property
    def estimate_varies(self) -> bool:
        """As releases up to 0.2.0 had it."""
        if self.csi["type"] != "pilots":
            return False
        doppler = self.csi.get("doppler")
        can_follow = self.csi.get("every") or self.csi["estimator"] == "lmmse"
        return bool(can_follow and (self.varies if doppler is None else doppler))

    @property
    def has_much_padding(self) -> bool:
        sent, padding = self._number("frame", "coded"), self._number("frame", "padding")
        symbols = self.tx * self._number("symbols", "on each antenna")
        is_on_blocks = self.waveform["type"] != "serial"
        return padding * symbols >= 2 * (sent + padding) and (is_on_blocks or 100 * padding > sent)

    @property
    def has_long_pilots(self) -> bool:
        length = self.csi.get("length", 0)
        return bool(length > 2 * self.taps * self.tx and (self.taps * self.tx > 1 or length > 32))


class Correction(NamedTuple):
    edition: int
    """The first whose counts are right: see `record.EDITION`."""
    feature: str
    touches: Callable[[StoredCurve], Any]
    remark: str = ""
    """For counts that may well be sound: when they are not, or what else has changed."""


def _sent_systematic_twice(curve: StoredCurve) -> bool:
    code = curve.code
    has_spare_row = len(code.get("puncture") or ()) > len(code.get("generators", ()))
    return code.get("feedback") in code.get("generators", ()) and not has_spare_row


def _is_complex_line(curve: StoredCurve) -> bool:
    points = np.array(curve.settings["modulation"].get("points", [1])).astype(complex).ravel()
    across = (points / points[np.abs(points).argmax()]).imag
    return bool(points.imag.any() and np.abs(across).max() < SINGLE_RESIDUE)


def _has_rician_spread(curve: StoredCurve) -> bool:
    channel = curve.channel
    is_tdl = channel["type"] in ("tdl-a", "tdl-b", "tdl-c")
    return bool(is_tdl and channel["k_factor"] * channel["delay_spread"] > 0)


def _may_have_residue(curve: StoredCurve) -> bool:
    if curve.channel["type"] != "static":
        return bool(curve.channel["type"] == "file")
    response = np.array(curve.channel["response"]).astype(complex)
    parts = np.abs([response.real, response.imag])
    return bool(((parts > 0) & (parts <= residue_share(response) * np.abs(response).max())).any())


def _has_plug_in(curve: StoredCurve) -> bool:
    blocks = (curve.receiver, curve.receiver.get("decoder") or {"type": ""}, curve.channel)
    return any(":" in block["type"] and not block["type"].startswith("gmpsim.") for block in blocks)


def _unless_revised(
    feature: str, touches: Callable[[StoredCurve], Any], remark: str = ""
) -> Correction:
    """One of 0.2.0, which may have added to the file without recording its edition."""
    return Correction(2, feature, lambda c: feature not in c.revised and touches(c), remark)


def _padding_matters(curve: StoredCurve) -> bool:
    meets_priors = curve.settings["iterations"] > 1
    return curve.has_much_padding and (curve.waveform["type"] == "ofdm" or meets_priors)


def _tracks_on_long_pilots(curve: StoredCurve) -> bool:
    csi = curve.csi
    assumes = csi.get("doppler") is not None or csi.get("profile_db") is not None
    tracks = any(map(csi.get, ("every", "refine", "estimate_noise"))) or curve.varies or assumes
    return curve.has_long_pilots and tracks and curve.receiver["type"] not in ("mfb", "awgn")


def _was_told_whether_taps_vary(curve: StoredCurve) -> bool:
    csi, unknowns = curve.csi, curve.tx * curve.taps
    if csi.get("estimator") != "ls" or not csi.get("every"):
        return False
    has_room = csi["every"] >= 2 * unknowns - csi["length"]
    lacks_residual = csi["estimate_noise"] and csi["length"] - curve.taps < unknowns
    return (has_room and not lacks_residual) != curve.varies


def _averaged_windowed_taps(curve: StoredCurve) -> bool:
    is_on_blocks = curve.waveform["type"] != "serial"
    return curve.estimate_varies and is_on_blocks and curve.receiver["type"] == "lmmse-fd"


def _took_one_tail_biting_pass(curve: StoredCurve) -> bool:
    code = curve.code
    if code.get("termination") != "tail-biting":
        return False
    polynomials = [*code["generators"], code["feedback"] or 0]
    length = max(int(str(digits), 8) for digits in polynomials).bit_length()
    return bool(length > 1 and curve.settings["info_bits"] >= 24 * length)


def _aimed_at_known_errors(curve: StoredCurve) -> bool:
    """Only with antipodal bits in plain noise were there no other errors."""
    modulation = curve.settings["modulation"]["type"]
    is_plain = curve.channel["type"] == "awgn" and modulation in ("bpsk", "qpsk")
    is_weighted = curve.case.is_weighted(curve.receiver["name"])
    return is_weighted and curve.receiver["type"] != "awgn" and not is_plain


CORRECTIONS = (
    _unless_revised("set of channels", lambda c: c.case.set_size > 1),
    _unless_revised(
        "early stop", lambda c: c.settings["early_stop"] and c.settings["iterations"] > 2
    ),
    _unless_revised(
        "importance sampling",
        lambda c: c.settings["importance_sampling"] and c.receiver["type"] == "awgn",
    ),
    _unless_revised("code", _sent_systematic_twice),
    _unless_revised("modulation", _is_complex_line),
    _unless_revised("channel", _has_rician_spread),
    Correction(
        2,
        "reading of an alist",
        lambda c: c.code["type"] == "ldpc" and c.code.get("path"),
        "that matters if it has more checks than bits",
    ),
    Correction(
        2,
        "sweep of k_factor",
        lambda c: "channel.k_factor" in c.case.coordinates,
        "that matters if its range was in dB",
    ),
    _unless_revised(
        "channel",
        _may_have_residue,
        "rounding residue in the taps now counts as zero, which changes frames but not rates",
    ),
    Correction(
        2,
        "check of plug-ins",
        _has_plug_in,
        "that matters if the plug-in imports local modules or lives in a notebook, and was edited",
    ),
    Correction(3, "padding", _padding_matters),
    Correction(3, "pilots", lambda c: c.has_long_pilots and c.receiver["type"] == "adaptive"),
    Correction(
        3,
        "pilots",
        _tracks_on_long_pilots,
        "they are for another sequence, which does worse on time-varying taps",
    ),
    Correction(
        3,
        "matched filter bound",
        lambda c: c.receiver["type"] == "mfb" and c.csi["type"] != "perfect",
    ),
    Correction(
        3,
        "estimator",
        _was_told_whether_taps_vary,
        "`ls` was told whether the taps vary, and now has the key `interpolation`",
    ),
    Correction(
        3,
        "estimator",
        lambda c: c.estimate_varies and c.csi["estimator"] == "lmmse",
        "that matters with a line of sight, a recording, sparse pilots or very slow fading",
    ),
    Correction(3, "whitening", _averaged_windowed_taps),
    Correction(3, "channel", lambda c: c.channel["type"] == "ftn" and c.channel["tau"] < 1),
    Correction(3, "decoder", _took_one_tail_biting_pass),
    Correction(3, "importance sampling", _aimed_at_known_errors),
)
