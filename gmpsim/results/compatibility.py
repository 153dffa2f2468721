"""When two sets of counts measure the same thing, and may be joined."""

from collections.abc import Sequence
from typing import Any

from gmpsim.errors import InputError
from gmpsim.options import Revision
from gmpsim.results.labels import NOT_THE_LINK, brief, differing_keys, flatten
from gmpsim.results.record import CaseRecord, Record, Revisions

_NOT_PHYSICS = ("name", "seed", *NOT_THE_LINK)
_FILE_KEYS = ("path", "variable", "delay_variable", "axes", "lifting", "transposed")
"""A file counts by its content, however it is read."""
_DERIVED = {
    "channel.symbol_rate": "channel.doppler",
    "code.generators": "code.puncture",
    "code.feedback": "code.puncture",
}
_MOST_NAMED = 4
_ANY_LENGTH = {"none", "convolutional"}
"""Any other code decides the frame's default length."""


class UnlikeError(InputError):
    """Two scenarios differ in a way that changes their counts."""


def physics(case: CaseRecord) -> dict[str, Any]:
    flat = flatten({key: value for key, value in case.settings.items() if key not in _NOT_PHYSICS})
    kept = {key: value for key, value in flat.items() if key.rpartition(".")[2] not in _FILE_KEYS}
    return kept | {"SNR axis": case.axis}


def _require_alike(old: dict[str, Any], new: dict[str, Any], swept: list[str], prefix: str) -> None:
    for key in differing_keys([old, new]):
        if not any(f"{key}.".startswith(f"{name}.") for name in swept):
            if key.endswith("sha256"):
                raise UnlikeError(
                    f"the file behind {key.removesuffix('.sha256')} differs in content"
                )
            was, now = (brief(flatten(side).get(key))[:60] for side in (old, new))
            raise UnlikeError(f"{prefix}{key} differs ({was}, then {now})")


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list) else value


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    """A key that is None is like one that an older release did not have."""
    return flatten(_without_none(settings))


def is_anchored(record: Record, coordinates: Sequence[dict[str, Any]]) -> bool:
    """Whether a sweep's new cases need no check of their own.

    They need none in an empty record, or if another case of theirs is checked against its twin.
    """
    known = [_given(case.coordinates) for case in record.cases]
    return not known or any(_given(values) in known for values in coordinates)


def _decided_by(new: CaseRecord, first: CaseRecord) -> list[str]:
    """The swept keys, and those whose values may follow from them."""
    blocks = {key.partition(".")[0] for key in new.coordinates}
    keys = [*new.coordinates, *(f"{block}.sha256" for block in blocks)]
    keys += [_DERIVED[key] for key in new.coordinates if key in _DERIVED]
    if "code" in blocks and {case.settings["code"]["type"] for case in (new, first)} - _ANY_LENGTH:
        keys.append("info_bits")
    return keys + ["importance_sampling"] * ("channel" in blocks)


def find_case(record: Record, new: CaseRecord, anchored: bool) -> CaseRecord | None:
    """The record's case with the same swept values, or None if there is room for a new one.

    The record takes over the new case's `plot:` section.

    Raises:
        UnlikeError: The new case does not belong with the record's.
    """
    if not record.cases:
        return None
    adopt_figure(record, new)
    first = record.cases[0]
    if set(first.coordinates) != set(new.coordinates):
        was, now = (", ".join(case.coordinates) or "nothing" for case in (first, new))
        raise UnlikeError(f"sweep differs (over {was}, then over {now})")
    swept_values = _given(new.coordinates)
    old = next((case for case in record.cases if _given(case.coordinates) == swept_values), None)
    if old is None:
        if not anchored:
            _require_alike(physics(first), physics(new), _decided_by(new, first), "")
        return None
    _require_alike(physics(old), physics(new), [], "")
    for name, (was, now) in _shared_receivers(old, new).items():
        _require_alike(was, now, ["sha256"], f"receivers.{name}.")
    return old


def adopt_figure(record: Record, new: CaseRecord) -> None:
    """A record has one `plot:` section, the newest, even in the cases that a run leaves out."""
    for case in record.cases:
        case.settings = case.settings | {"plot": new.settings.get("plot")}


def _shared_receivers(old: CaseRecord, new: CaseRecord) -> dict[str, tuple[Any, Any]]:
    known = {receiver["name"]: receiver for receiver in old.settings["receivers"]}
    return {
        r["name"]: (known[r["name"]], r) for r in new.settings["receivers"] if r["name"] in known
    }


def _correction(old: Revisions, new: Revisions) -> str:
    for key in sorted({*old, *new}):
        was, now = (side.get(key, Revision()) for side in (old, new))
        if was.number != now.number:
            numbers = f"revision {was.number}, then {now.number}"
            return f"gmpsim has corrected its {key} ({numbers}): {max(was, now).correction}"
    return ""


def link_conflict(old: CaseRecord, new: CaseRecord) -> str:
    """Why no curve of two like cases may be joined; empty if some may."""
    return _correction(old.revisions, new.revisions)


def conflicts(old: CaseRecord, new: CaseRecord) -> dict[str, str]:
    """The curves of the new case that may not join a like old one, each with the reason."""
    if reason := link_conflict(old, new):
        return dict.fromkeys(new.receivers, reason)
    reasons = {
        name: f"the code behind {now['type']} differs in content"
        if was.get("sha256") != now.get("sha256")
        else _correction(old.receiver_revisions[name], new.receiver_revisions[name])
        for name, (was, now) in _shared_receivers(old, new).items()
    }
    return {name: reason for name, reason in reasons.items() if reason}


def describe_conflicts(refused: list[tuple[str, str]]) -> str:
    """Curves, as (name, reason), on one line with each reason once."""
    names: dict[str, list[str]] = {}
    for name, reason in refused:
        names.setdefault(reason, []).append(name)
    clauses = []
    for reason, curves in names.items():
        listed = ", ".join(curves[:_MOST_NAMED])
        if len(curves) > _MOST_NAMED:
            listed += f" and {len(curves) - _MOST_NAMED} more"
        clauses.append(f"{listed}, since {reason}")
    return "; ".join(clauses)


def adopt_settings(old: CaseRecord, new: CaseRecord) -> None:
    """Take over the new case's settings, keeping the receivers and points of both."""
    receivers = {r["name"]: r for case in (old, new) for r in case.settings["receivers"]}
    points = sorted({*old.points, *new.points})
    kept = old.warnings if set(old.receivers) - set(new.receivers) else []
    old.warnings = list(dict.fromkeys(kept + new.warnings))
    old.settings = new.settings | {"receivers": list(receivers.values()), new.axis: points}
    old.error_bounds |= new.error_bounds
    old.bursts |= new.bursts
    old.folder = new.folder
    old.iterations |= new.iterations
    old.may_not_converge |= new.may_not_converge
    old.receiver_revisions |= new.receiver_revisions
    old.editions |= {
        name: max(each, old.editions.get(name, 0)) for name, each in new.editions.items()
    }
    old.summary = new.summary | {"receivers": ", ".join(receivers)}
