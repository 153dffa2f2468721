"""Everything that users' programs, scenarios and scripts can rely on, as named facts.

At a release, `python tests/interface.py > tests/formats/interface-VERSION.json` records them.
"""

import inspect
import json
import tempfile
import typing
from pathlib import Path

import click
import h5py
from click.testing import CliRunner

import gmpsim
from gmpsim import blocks
from gmpsim.cli import main
from gmpsim.options import Block, Family, Options
from gmpsim.scenario import Case

SCENARIO = Path(__file__).with_name("formats") / "v1.yaml"
REQUIRED = "required"


def _parameters(name, function):
    for index, given in enumerate(inspect.signature(function).parameters.values()):
        if given.name == "self":
            continue
        key = f"{name}({given.name})"
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            yield f"{name}({given.kind.description})", True
            continue
        yield key, REQUIRED if given.default is given.empty else repr(given.default)
        if given.kind != given.KEYWORD_ONLY:
            yield f"{key} position", index
        if given.kind != given.POSITIONAL_ONLY:
            yield f"{key} keyword", True


def _attributes(name, value):
    for attribute in (key for key in dir(value) if not key.startswith("_")):
        yield f"{name}.{attribute}", True
        if inspect.ismethod(member := getattr(value, attribute)):
            yield from _parameters(f"{name}.{attribute}", member)


def python_names(results):
    for module in (gmpsim, blocks):
        for name in module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            yield key, True
            if inspect.isfunction(value) or value is gmpsim.Scenario:
                yield from _parameters(key, value)
            if hasattr(value, "_fields"):  # callers unpack these, so they cannot grow
                yield f"{key} fields", list(value._fields)
    curve = results.curves[0]
    for value in (results, curve, curve.exit_charts[0], gmpsim.load_scenario(SCENARIO)):
        yield from _attributes(type(value).__name__, value)


def commands():
    for name, command in {"": main, **main.commands}.items():
        yield (prefix := f"gmpsim {name}".strip()), True
        context = click.Context(command, parent=click.Context(main, **main.context_settings))
        for index, parameter in enumerate(command.get_params(context)):
            info = parameter.to_info_dict()
            is_option = isinstance(parameter, click.Option)
            for flag in parameter.opts if is_option else [f"argument {index + 1}"]:
                key = f"{prefix} {flag}"
                yield key, REQUIRED if parameter.required else info["default"]
                yield f"{key} takes a value", not info.get("is_flag")
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{key} repeats", True
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"{key} choice {choice}", True


def _annotations(item):
    yield getattr(item, "func", item)
    is_field = hasattr(item, "metadata")
    for inner in (item.annotation, *item.metadata) if is_field else typing.get_args(item):
        yield from _annotations(inner)


def _default(key, value):
    """A block counts by its name and a section by what is set in it, so both may gain options."""
    if isinstance(value, Block):
        return [(key, value.type)]
    if isinstance(value, Options):
        given = value.model_dump(exclude_unset=True)
        return [(key, True), *((f"{key} default {name}", item) for name, item in given.items())]
    if isinstance(value, tuple):
        value = [item.type if isinstance(item, Block) else item for item in value]
    return [(key, value)]


def scenario_keys(model=Case, prefix="scenario"):
    for synonym, name in model.synonyms.items():
        yield f"{prefix} synonym {synonym}", name
    for name, field in model.model_fields.items():
        if name == "type":
            continue
        key = f"{prefix}.{name}"
        is_required = field.is_required() or field.default_factory
        yield from _default(key, REQUIRED if is_required else field.default)
        for part in _annotations(field):
            if isinstance(part, Family):
                yield from _family(part, key)
            elif inspect.isclass(part) and issubclass(part, Options):
                yield from () if issubclass(part, Block) else scenario_keys(part, key)
            else:
                yield from ((f"{key} choice {word}", True) for word in getattr(part, "words", ()))


def _family(family, key):
    for synonym, name in family.synonyms.items():
        yield f"{key} synonym {synonym}", name
    imported = {"module:name": family.imported} if family.imported else {}
    for name, member in {**family.members, **imported}.items():
        yield f"{key}[{name}]", True
        yield from scenario_keys(member, f"{key}[{name}]")


def results_file(path):
    header = CliRunner().invoke(main, ["export", str(path)]).stdout.splitlines()[0]
    for index, column in enumerate(header.split(",")):
        yield f"csv {column}", index
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        # The record is gmpsim's own. Old ones are migrated, which tests of the formats check.
        for name in (name for name in names if not name.startswith("record")):
            item = file[name]
            if isinstance(item, h5py.Dataset):
                axes = [axis[0].name for axis in item.dims if len(axis)]
                yield f"hdf5 {name}", [item.dtype.kind, *axes]
            for attribute in filter(str.islower, item.attrs):
                yield f"hdf5 {name} attribute {attribute}", True


def describe():
    with tempfile.TemporaryDirectory() as folder:
        results = gmpsim.simulate(SCENARIO, path := Path(folder, "a.h5"))
        facts = [*python_names(results), *commands(), *scenario_keys(), *results_file(path)]
    return json.loads(json.dumps(dict(facts)))


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in describe().items())
    print("{", ",\n".join(lines), "}", sep="\n")
