"""The second names of scenario keys.

A key's first name is the field of its class, and is the one that results files hold. A second name
works wherever the first does. Like any key, it matches in any letter case, with or without `_`.
"""

from typing import NamedTuple


class Scope(NamedTuple):
    """Where some second names hold."""

    section: str
    """The scenario's key that they lie under; empty for the top level."""
    owner: str
    """The name of a class. It and its subclasses take the second names of the keys they have."""
    block_type: str | None = None
    """The one member of the section's family that is meant, if others use a key differently."""


SECOND_NAMES: dict[Scope, dict[str, tuple[str, ...]]] = {
    Scope("", "Link"): {
        "precision": ("float_precision",),
        "early_stop": ("turbo_early_stop",),
        "receivers": ("receiver",),
        "ebn0_db": ("ebno_db",),
        "esn0_db": ("esno_db",),
    },
    Scope("code", "Code"): {
        "stop_early": ("early_termination",),
        "feedback": ("feedback_polynomial",),
        "generators": ("generator",),
        "puncture": ("puncturing",),
    },
    Scope("waveform", "Waveform"): {
        "block": ("block_size",),
    },
    Scope("channel", "Channel"): {
        "tx": ("nt", "ntx"),
        "rx": ("nr", "nrx"),
        "normalize": ("normalise",),
    },
    Scope("receivers", "Receiver"): {
        "feedback": ("decoder_feedback",),
    },
    # These weight the new value. The `damping` of other receivers weights the old one.
    Scope("receivers", "ExpectationPropagation", block_type="ep"): {
        "damping": ("step_size",),
        "initial_damping": ("initial_step_size",),
    },
    Scope("stop", "StopRule"): {
        "precision": ("relative_error",),
    },
    Scope("find", "Goal"): {
        "within_db": ("tolerance_db",),
    },
    Scope("plot", "PlotOptions"): {
        "receivers": ("receiver",),
        "iterations": ("iteration",),
        "points": ("snr",),
        "references": ("reference",),
        "labels": ("label",),
        "colours": ("colour", "color", "colors"),
    },
}
