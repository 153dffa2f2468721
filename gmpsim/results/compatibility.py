"""When two sets of counts measure the same thing, and may be joined."""

from typing import Any

from gmpsim.errors import InputError
from gmpsim.options import Revision
from gmpsim.results.labels import brief, differing_keys, flatten
from gmpsim.results.record import CaseRecord, Record, Revisions

_NOT_PHYSICS = ("name", "seed", "receivers", "ebn0_db", "esn0_db", "stop", "exit", "array_gain_db")
_FILE_KEYS = ("path", "variable", "delay_variable", "axes", "lifting", "transposed")
"""A file counts by its content, however it is read."""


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


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    """A key that is None is like one that an older release did not have."""
    return {key: value for key, value in flatten(settings).items() if value is not None}


def find_case(record: Record, new: CaseRecord) -> CaseRecord | None:
    """The record's case at the same place in the sweep, or None if there is room for a new one.

    Raises:
        UnlikeError: The new case does not belong with the record's.
    """
    if not record.cases:
        return None
    first = record.cases[0]
    if set(first.coordinates) != set(new.coordinates):
        was, now = (", ".join(case.coordinates) or "nothing" for case in (first, new))
        raise UnlikeError(f"sweep differs (over {was}, then over {now})")
    place = _given(new.coordinates)
    old = next((case for case in record.cases if _given(case.coordinates) == place), None)
    if old is None:
        # A swept key can decide others: a code its content's hash, and the frame's length.
        swept = [*new.coordinates, *(f"{key.partition('.')[0]}.sha256" for key in new.coordinates)]
        swept += ["info_bits"] * (new.settings["code"]["type"] == "ldpc" and "code.sha256" in swept)
        swept += ["importance_sampling"] * ("channel.sha256" in swept)
        _require_alike(physics(first), physics(new), swept, "")
        return None
    _require_alike(physics(old), physics(new), [], "")
    for name, (was, now) in _shared_receivers(old, new).items():
        _require_alike(was, now, ["sha256"], f"receivers.{name}.")
    return old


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
    return "; ".join(
        f"{', '.join(own[:4])}{f' and {len(own) - 4} more' * (len(own) > 4)}, since {reason}"
        for reason, own in names.items()
    )


def adopt_settings(old: CaseRecord, new: CaseRecord) -> None:
    """Take over the new case's settings, keeping the receivers and points of both."""
    receivers = {r["name"]: r for case in (old, new) for r in case.settings["receivers"]}
    points = sorted({*old.points, *new.points})
    kept = old.warnings if set(old.receivers) - set(new.receivers) else []
    old.warnings = list(dict.fromkeys(kept + new.warnings))
    old.settings = new.settings | {"receivers": list(receivers.values()), new.axis: points}
    old.can_collapse |= new.can_collapse
    old.receiver_revisions |= new.receiver_revisions
    old.summary = new.summary | {"receivers": ", ".join(receivers)}
