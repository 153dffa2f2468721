"""Joining a scenario's `plot:` section with the caller's options, which win."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gmpsim.errors import InputError, OptionError
from gmpsim.options import canonical, validated
from gmpsim.options.plotting import LIMITS, PlotOptions
from gmpsim.results.curves import Curve

ERROR_RATES = ("ber", "fer", "iterations")
_OF_ONE_KIND = ("iterations", "points", "theory", "references", "xlim", "ylim", "xlabel", "ylabel")
_SELECTING = ("kind", "receivers", "iterations", "points", "theory", "references", "against")


class Choices(NamedTuple):
    options: PlotOptions
    lenient: set[str]
    """The section's names, as key.name, if the caller has chosen other lines than it expects."""


def _for_another_kind(section: dict[str, Any], kind: str, given: dict[str, Any]) -> dict[str, Any]:
    """Without what belongs to the section's own kind."""
    kinds, kept = {kind, section["kind"]}, set(given)
    if kinds <= set(ERROR_RATES):
        kept |= {"xlim", "xlabel"} | ({"iterations"} if kind != "iterations" else set())
    if kinds <= {"ber", "iterations"}:
        kept |= {"theory", "references", "ylim", "ylabel"}
    if aside := [key for key in _OF_ONE_KIND if key in section and key not in kept]:
        text = f"`plot:` is for the kind {section['kind']}, so {kind} is drawn without its"
        warnings.warn(f"{text} {', '.join(aside)}", stacklevel=4)
    return {key: value for key, value in section.items() if key not in aside}


def _section(first: Curve) -> dict[str, Any]:
    """With its files where the run would have found them, if that folder is there."""
    stored = first.settings.get("plot") or {}
    section = {key: value for key, value in stored.items() if value is not None}
    if "references" in section and os.path.isdir(first._folder):
        section["references"] = [
            reference | {"path": os.path.join(first._folder, os.path.expanduser(reference["path"]))}
            for reference in section["references"]
        ]
    return section


def _validate(keys: dict[str, Any]) -> PlotOptions:
    try:
        options: PlotOptions = validated(PlotOptions.model_validate, keys)
    except OptionError as error:
        raise InputError(str(error)) from None
    return options


def _check(options: PlotOptions, given: dict[str, Any]) -> None:
    kind, theory = options.kind, options.theory or ()
    if set(theory) - set(LIMITS) and kind not in ("ber", "iterations"):
        raise InputError("theory curves are of the BER: use the kind ber or iterations")
    for what, wanted in (("limits", theory), ("references", options.references)):
        if wanted and kind not in ERROR_RATES:
            raise InputError(
                f"{what} are drawn with error rates: use the kind ber, fer or iterations"
            )
    if options.points and kind not in ("convergence", "exit", "cost"):
        raise InputError("points can be chosen only for the kinds convergence, exit and cost")
    if kind != "required" and ("ber" in given or "against" in given):
        raise InputError("ber and against go with the kind required")


def _for_these(iterations: Sequence[str], receivers: Sequence[str]) -> list[str]:
    """Without the choices for receivers that the caller has left out."""
    drawn = {"", *(canonical(name) for item in receivers for name in (item, *item.split(",")))}
    return [item for item in iterations if canonical(item.rpartition("=")[0]) in drawn]


@contextlib.contextmanager
def naming_the_section(first: Curve | None) -> Iterator[None]:
    """An error may come from an option that the caller never typed."""
    try:
        yield
    except InputError as error:
        if not (first and first.settings.get("plot")):
            raise
        raise InputError(f"{error} (the scenario's `plot:` applies; --plain ignores it)") from None


def choose(first: Curve | None, given: dict[str, Any]) -> Choices:
    """`first` carries the section. Labels and colours are joined name by name."""
    explicit = _validate(given)
    section = _section(first) if first else {}
    if section and "kind" in given and explicit.kind != section["kind"]:
        section = _for_another_kind(section, explicit.kind, given)
    if explicit.receivers and "iterations" in section:
        section["iterations"] = _for_these(section["iterations"], explicit.receivers)
    keys = section | given
    for key in ("labels", "colours"):
        keys[key] = section.get(key, {}) | (getattr(explicit, key) or {})
    options = _validate(keys)
    _check(options, given)
    names = {
        f"{key}.{name}"
        for key in ("labels", "colours", "order")
        for name in section.get(key, ())
        if name not in (getattr(explicit, key) or ())
    }
    return Choices(options, names if set(_SELECTING) & set(given) else set())
