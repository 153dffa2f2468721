"""A scenario: its text, and the validated cases that its sweep gives."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gmpsim.errors import InputError, Key, OptionError, quoted
from gmpsim.options import canonical, validated
from gmpsim.options.files import decode_text, read_bytes, relative_to, scenario_folder
from gmpsim.options.names import key_identity
from gmpsim.scenario.case import Case
from gmpsim.scenario.edits import (
    as_written,
    assign,
    combinations,
    look_up,
    refuse_two_names,
    sweep_axes,
)
from gmpsim.scenario.yaml_tree import TreeError, line_key, read_tree

MAX_FILE_BYTES = 2**20
MAX_ROWS = 1_000_000


class Variant(NamedTuple):
    coordinates: dict[str, Any]
    """The resolved value of each swept key."""
    case: Case


class Scenario:
    """A validated scenario. The keywords are those of a scenario file.

    >>> Scenario(info_bits=1000, code="none", modulation="qpsk", channel="awgn", ebn0_db="0:2:8")
    <Scenario "scenario">
    """

    def __init__(self, /, **keys: Any) -> None:
        self._variants = _expand(keys)
        self._text = json.dumps(keys, indent=1, default=_as_plain) + "\n"
        self._overrides: list[str] = []
        self._folder = scenario_folder.get()

    @property
    def name(self) -> str:
        return self._variants[0].case.name

    def __repr__(self) -> str:
        return f"<Scenario {quoted(self.name)}>"


def variants(scenario: Scenario) -> list[Variant]:
    return scenario._variants


def source(scenario: Scenario) -> tuple[str, list[str]]:
    """The scenario's text, and the KEY=VALUE changes made to it."""
    return scenario._text, scenario._overrides


def folder(scenario: Scenario) -> str:
    """Where its paths start from, as the user named it."""
    return scenario._folder.as_posix()


def _as_plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range) else str(value)


def _split_sweep(tree: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    rest = {key: value for key, value in tree.items() if canonical(key) != "sweep"}
    sweep = next((value for key, value in tree.items() if key not in rest), None)
    return rest, {} if sweep is None else sweep_axes(sweep)


def _expand(tree: Mapping[str, Any]) -> list[Variant]:
    base, axes = _split_sweep(tree)
    for key in base:
        if Case.match_key(key) is None:
            raise Case.unknown_key(key, "sweep")
    found: list[Variant] = []
    rows = 0
    for choice in combinations(axes):
        case = _validate_choice(base, choice)
        settings = case.resolved() if choice else {}
        coordinates = dict(look_up(settings, key) for key in choice)
        if all(coordinates != variant.coordinates for variant in found):
            found.append(Variant(coordinates, case))
        rows += len(case.points) * len(case.receivers) * case.iterations
        if rows > MAX_ROWS:
            problem = f"cases × points × receivers × iterations is over the limit of {MAX_ROWS:,}"
            raise OptionError(case.axis, problem)
    return found


def _lies_within(key: Key, dotted_key: str) -> bool:
    """Tell whether an error's key is this dotted key, or one inside it."""
    named = ".".join(part for part in key if isinstance(part, str))
    return f"{key_identity(named)}.".startswith(f"{key_identity(dotted_key)}.")


def _validate_choice(tree: Mapping[str, Any], choice: Mapping[str, Any]) -> Case:
    for key, value in choice.items():
        tree = assign(tree, key, value)
    try:
        case: Case = validated(Case.model_validate, tree)
    except OptionError as error:
        for key in choice:
            if _lies_within(error.key, key):
                raise OptionError(("sweep", key), error.problem) from None
        raise OptionError(as_written(tree, error.key), error.problem) from None
    return case


def _override(tree: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Set a key, which is then no longer swept."""
    if isinstance(value, str):
        try:
            value = read_tree(value)[0]
        except TreeError as error:
            raise OptionError(key, str(error)) from None
    base, axes = _split_sweep(tree)
    if canonical(key).startswith("sweep."):
        written = {key_identity(swept): swept for swept in axes}
        for swept, values in sweep_axes({key.split(".", 1)[1]: value}).items():
            axes[written.get(key_identity(swept), swept)] = values
        return base | {"sweep": axes}
    axes = {swept: axes[swept] for swept in axes if key_identity(swept) != key_identity(key)}
    return assign(base | {"sweep": axes}, key, value)


def _origin(path: Path, key: Key, lines: Mapping[Key, int], overrides: Mapping[str, Any]) -> str:
    """Say where the value at a key came from: an override, or a line of the file."""
    for overridden in overrides:
        if _lies_within(key, overridden):
            return f"--set {overridden}"
    key = line_key(key)
    while key and key not in lines:
        key = key[:-1] if key[-1] == 0 or 0 not in key else tuple(p for p in key if p != 0)
    return f"{path}, line {lines[key]}" if key else str(path)


def load_scenario(
    path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario file. `overrides` maps dotted keys to values, as `--set` does.

    Raises:
        InputError: The file has a mistake. The message gives its line and key.
    """
    if not isinstance(path, str | os.PathLike):
        advice = "make a scenario from its keys with `gmpsim.Scenario(**keys)`"
        raise InputError(f"expected the path of a scenario file, not {quoted(path)}; {advice}")
    path, overrides = Path(path), overrides or {}
    content = read_bytes(path, MAX_FILE_BYTES)
    try:
        text = decode_text(content)
        tree, lines = read_tree(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except TreeError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    if not isinstance(tree, dict):
        raise InputError(f'{path}: expected lines of "key: value"; `gmpsim init` writes an example')
    if not any(canonical(key) == "name" for key in tree):
        tree["name"] = "".join(filter(str.isprintable, path.stem))[:200].strip() or "scenario"
    try:
        refuse_two_names(overrides)
        for key, value in overrides.items():
            tree = _override(tree, key, value)
        with relative_to(path.parent):
            scenario = Scenario(**tree)
    except OptionError as error:
        raise InputError(f"{_origin(path, error.key, lines, overrides)}: {error}") from None
    scenario._text, scenario._overrides = text, [f"{k}={v}" for k, v in overrides.items()]
    return scenario


def single_case(scenario: Scenario | str | os.PathLike[str]) -> Case:
    """The case of a scenario that has no sweep, or of the file at this path."""
    cases = variants(scenario if isinstance(scenario, Scenario) else load_scenario(scenario))
    if len(cases) > 1:
        advice = "fix each swept key with `load_scenario(path, overrides)`"
        raise InputError(f"the scenario has {len(cases)} cases; {advice}")
    return cases[0].case
