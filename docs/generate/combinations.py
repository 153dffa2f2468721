"""Which features combine. Each cell is what gmpsim says to a small scenario that has both."""

import re
from typing import Any, cast

from gmpsim import InputError, Scenario
from gmpsim.channels import CHANNELS, Channel
from gmpsim.codes import CODES, Code
from gmpsim.link.compatibility import Feature, declined, ineffective_options
from gmpsim.options import Family
from gmpsim.receivers import RECEIVERS
from gmpsim.scenario import Case, variants
from gmpsim.waveforms import WAVEFORMS

Keys = dict[str, Any]

INTRODUCTION = """# Which features combine

<!-- Made by `make docs`, from the capabilities that each block declares. -->

✓: it runs. ✗: the scenario is refused. ○: it runs without that feature, after a warning.
A number points to gmpsim's reason below, and a blank cell would ask for one key in two ways.
Each cell changes only those two things on a serial link with a convolutional code, Rayleigh taps
and `lmmse-wp`; `adaptive` also gets the pilots that it needs. A third change can turn a verdict, as
blocks do for `lmmse-fd` under Doppler. `gmpsim check` gives the verdict on your own scenario."""
BASE: Keys = {
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "qpsk",
    "channel": {"type": "rayleigh", "taps": 2},
    "iterations": 4,
    "receivers": {"type": "lmmse-wp"},
    "ebn0_db": 4,
}
PILOTS = {"type": "pilots", "length": 16}
COLUMNS: dict[str, Keys] = {
    "MIMO": {"channel": {"tx": 2, "rx": 2}},
    "Doppler": {"channel": {"doppler": 0.001}},
    "SC-FDE": {"waveform": {"type": "sc-fde", "block": 32}},
    "OFDM": {"waveform": {"type": "ofdm", "block": 32}},
    "OTFS": {"waveform": {"type": "otfs", "block": 32, "doppler_bins": 4}},
    "Refined estimates": {"csi": PILOTS | {"every": 160, "refine": True}},
    "Early stop": {"early_stop": True},
    "EXIT chart": {"exit": True},
}
OTHER_ROWS: dict[str, Keys] = {
    "Doppler": {"channel": {"type": "rayleigh", "taps": 2, "doppler": 0.001}},
    "A set of channels": {"channel": {"type": "rayleigh-set", "taps": 2, "count": 4}},
    "Faster than Nyquist": {"channel": {"type": "ftn", "tau": 0.8}},
    "Pilots": {"csi": PILOTS},
    "Refined estimates": COLUMNS["Refined estimates"],
    "`feedback: posterior`": {"receivers": {"feedback": "posterior"}},
}


def _members(key: str, family: Family) -> dict[str, Keys]:
    return {f"`{key}: {name}`": {key: family.example(name)} for name in family.members}


def _joined(base: Keys, changes: Keys) -> Keys:
    """A section with a `type` replaces one of another type. One without adds its options."""
    joined = dict(base)
    for key, value in changes.items():
        old = base.get(key, {})
        is_added = isinstance(value, dict) and value.get("type") in (None, old.get("type"))
        joined[key] = old | value if is_added else value
    return joined


def _untyped(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is True or "type" not in value}


def _case(keys: Keys) -> Case:
    if RECEIVERS.make(keys["receivers"]).type == "adaptive":
        keys = {"csi": PILOTS} | keys
    if not cast(Code, CODES.make(keys["code"])).block_bits:
        keys = {"info_bits": 256} | keys
    return variants(Scenario(**keys))[0].case


def _fades(channel: Keys) -> bool:
    return cast(Channel, CHANNELS.make(channel)).is_random


def _clashes(row: Keys, column: Keys) -> bool:
    """Whether they name unlike members. A channel stands for all that fade, or all that do not."""
    for key in row.keys() & column.keys():
        if key == "channel" and "type" in column[key]:
            return _fades(row[key]) != _fades(column[key])
        if column[key].get("type") not in (None, row[key].get("type")):
            return True
    return False


def _verdict(row: Keys, column: Keys) -> tuple[str, str]:
    if _clashes(row, column):
        return "", ""
    try:
        case = _case(_joined(_joined(_joined(BASE, column), row), _untyped(column)))
    except InputError as error:
        return "✗", "the channel has no such option" if "unknown key" in str(error) else str(error)
    reasons = declined(case, case.receivers, Feature.EXIT_CHART) if case.exit else []
    if case.csi.refines:
        reasons += [
            text for text in ineffective_options(case, case.receivers) if "csi.refine" in text
        ]
    return ("○", reasons[0]) if reasons else ("✓", "")


def _general(reason: str) -> str:
    """Without the names that tell one cell from another."""
    names = "|".join(map(re.escape, sorted(RECEIVERS.members, key=len, reverse=True)))
    reason = re.sub(rf"^(receivers: )?({names}) ", "it ", reason.replace("exit:", "a chart"))
    reason = re.sub(rf"(for|with) ({'|'.join(WAVEFORMS.members)});", r"\1 blocks;", reason)
    reason = re.sub(
        rf"those of ({'|'.join(WAVEFORMS.members)}) ", "those of this waveform ", reason
    )
    return f"{reason[0].upper()}{reason[1:]}."


def combinations() -> str:
    rows = _members("receivers", RECEIVERS) | _members("code", CODES)
    rows |= _members("waveform", WAVEFORMS) | OTHER_ROWS
    lines = [f"| | {' | '.join(COLUMNS)} |", "|---" * (len(COLUMNS) + 1) + "|"]
    notes: dict[str, int] = {}
    for name, row in rows.items():
        cells = [name.replace("receivers: ", "")]
        for sign, reason in (_verdict(row, column) for column in COLUMNS.values()):
            note = reason and f" {notes.setdefault(_general(reason), len(notes) + 1)}"
            cells.append(sign + note)
        lines.append(f"| {' | '.join(cells)} |")
    reasons = "\n".join(f"{number}. {text}" for text, number in notes.items())
    return "\n\n".join([INTRODUCTION, "\n".join(lines), reasons]) + "\n"
