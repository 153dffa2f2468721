"""A key's second name works wherever its first does, and results files hold the first."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml
from conftest import MIMO, counts, scenario, simulate

import gmpsim
from gmpsim.aliases.keys import SECOND_NAMES
from gmpsim.options import Real, option
from gmpsim.receivers import RECEIVERS
from gmpsim.scenario import variants

SCHEMA = json.loads((Path(__file__).parents[2] / "docs/scenario.schema.json").read_bytes())
CONVOLUTIONAL = {"type": "convolutional", "generators": [7, 5]}
RAYLEIGH = {"type": "rayleigh"}
EXAMPLES = {
    "precision": ({}, "single", "double"),
    "early_stop": ({}, False, True),
    "receivers": ({}, "mfb", "ep"),
    "ebn0_db": ({}, 1, 2),
    "esn0_db": ({}, 1, 2),
    "code.stop_early": ({"type": "nr-ldpc", "k": 200, "n": 400}, True, False),
    "code.feedback": (CONVOLUTIONAL, 5, 7),
    "code.generators": ({"type": "convolutional"}, [7, 5], [13, 15]),
    "code.puncture": (CONVOLUTIONAL, [[1, 1], [0, 1]], [[1, 1], [1, 0]]),
    "waveform.block": ({"type": "ofdm"}, 8, 16),
    "channel.tx": (RAYLEIGH, 2, 3),
    "channel.rx": (RAYLEIGH, 2, 3),
    "channel.normalize": ({"type": "dicode"}, True, False),
    "receivers.feedback": ({"type": "mfb"}, "extrinsic", "posterior"),
    "receivers.damping": ({"type": "ep"}, 0.6, 0.8),
    "receivers.initial_damping": ({"type": "ep"}, 0.2, 0.3),
    "stop.precision": ({}, 0.1, 0.2),
    "find.within_db": ({"ber": 0.01}, 0.3, 0.5),
    "plot.receivers": ({}, "mfb", "ep"),
    "plot.iterations": ({}, 1, 2),
    "plot.points": ({}, 1, 2),
    "plot.references": ({}, "a.csv", "b.csv"),
    "plot.labels": ({}, {"ep": "a"}, {"ep": "b"}),
    "plot.colours": ({}, {"ep": "red"}, {"ep": "blue"}),
}
"""For each key of the table: what else its section needs, and two values."""


class Alias:
    def __init__(self, section, first, second):
        self.section, self.first, self.second = section, first, second
        self.others, self.old, self.new = EXAMPLES[self.dotted(first)]

    def dotted(self, name):
        return f"{self.section}.{name}" if self.section else name

    def tree(self, values):
        """A scenario with these values in the section."""
        if self.section:
            return MIMO | {self.section: self.others | values}
        replaced = "ebn0_db" if self.first == "esn0_db" else self.first
        return {key: value for key, value in MIMO.items() if key != replaced} | values

    def both_ways(self):
        return (self.first, self.second), (self.second, self.first)


ALIASES = [
    Alias(scope.section, first, second)
    for scope, names in SECOND_NAMES.items()
    for first, second_names in names.items()
    for second in second_names
]


def each(aliases):
    return pytest.mark.parametrize("alias", aliases, ids=lambda alias: alias.dotted(alias.second))


@pytest.fixture
def load(tmp_path):
    """Loads a tree from a file, and gives each case's coordinates and settings."""

    def loaded(tree, overrides=None):
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump(tree, sort_keys=False))
        cases = variants(gmpsim.load_scenario(path, overrides))
        return [(coordinates, case.resolved()) for coordinates, case in cases]

    return loaded


@each(ALIASES)
def test_either_name_gives_one_scenario_in_a_file_in_python_and_in_an_override(alias, load):
    expected = load(alias.tree({alias.first: alias.new}))
    assert load(alias.tree({alias.first: alias.old})) != expected
    tree = alias.tree({alias.second: alias.new})
    assert load(tree) == expected
    assert variants(gmpsim.Scenario(**tree))[0].case.resolved() == expected[0][1]
    for in_file, in_override in alias.both_ways():
        override = {alias.dotted(in_override): alias.new}
        assert load(alias.tree({in_file: alias.old}), override) == expected


@each([alias for alias in ALIASES if alias.section != "plot"])
def test_either_name_sweeps_and_ends_a_sweep(alias, load):
    def swept(in_file, in_sweep, values):
        return alias.tree({in_file: alias.old}) | {"sweep": {alias.dotted(in_sweep): values}}

    values = [alias.old, alias.new]
    expected = load(swept(alias.first, alias.first, values))
    assert [list(coordinates) for coordinates, _ in expected] == [[alias.dotted(alias.first)]] * 2
    fixed = load(alias.tree({alias.first: alias.new}))
    for one, other in alias.both_ways():
        assert load(swept(one, other, values)) == expected
        assert load(swept(one, one, values), {alias.dotted(other): alias.new}) == fixed
        override = {f"sweep.{alias.dotted(other)}": values}
        assert load(swept(one, one, [alias.new]), override) == expected


@each(ALIASES)
def test_giving_both_names_is_an_error(alias, load):
    for one, other in alias.both_ways():
        problem = rf"{other}: means the same as \S*{one}, which is given too"
        with pytest.raises(gmpsim.InputError, match=problem):
            load(alias.tree({one: alias.old, other: alias.new}))
        tree = alias.tree({one: alias.old})
        both = {alias.dotted(name): alias.new for name in (one, other)}
        with pytest.raises(gmpsim.InputError, match=problem):
            load(tree, both)
        if alias.section != "plot":
            with pytest.raises(gmpsim.InputError, match=problem):
                load(tree | {"sweep": {key: [value] for key, value in both.items()}})


@each(ALIASES)
def test_the_json_schema_takes_either_name_but_not_both(alias):
    is_valid = jsonschema.Draft202012Validator(SCHEMA).is_valid
    assert is_valid(alias.tree({alias.first: alias.new}))
    assert is_valid(alias.tree({alias.second: alias.new}))
    assert not is_valid(alias.tree({alias.first: alias.new, alias.second: alias.new}))


def test_the_json_schema_still_requires_one_of_the_names():
    assert not jsonschema.Draft202012Validator(SCHEMA).is_valid(
        MIMO | {"waveform": {"type": "ofdm"}}
    )


def test_an_override_drops_what_it_excludes_under_either_name(load):
    exact, adaptive = (MIMO | {"stop": stop} for stop in ({"frames": 9}, {"relative_error": 0.1}))
    assert load(adaptive, {"stop.frames": 9}) == load(exact)
    assert load(exact, {"stop.relative_error": 0.1}) == load(adaptive)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("float_precison: double", 'line 5: unknown key "float_precison"; did you mean "float_pr'),
        ("receivers: {type: ep, stepsiz: 0.5}", 'did you mean "step_size"'),
        ("receivers:\n- type: ep\n  step_size: 2", "line 7: receivers.step_size: must be at most"),
        (
            "waveform:\n  type: ofdm\n  block_size: 131",
            "line 7: waveform.block_size: has",
        ),
        ("sweep:\n  stop.relative_error: [2]", "line 6: sweep.stop.relative_error: must be below"),
        ("receivers: {type: mrf, step_size: 0.5}", 'unknown key "step_size"'),
    ],
)
def test_a_mistake_is_reported_by_the_name_that_was_written(cli, text, message):
    start = "code: {type: nr-ldpc, k: 200, n: 400}\nmodulation: qpsk\nchannel: awgn\nebn0_db: 1\n"
    Path("link.yaml").write_text(start + text)
    assert message in cli("check", "link.yaml", status=2).stderr


def test_a_step_size_never_sets_the_damping_that_weights_the_old_value(load):
    with pytest.raises(gmpsim.InputError, match='unknown key "step_size"'):
        load(MIMO | {"receivers": {"type": "mrf", "damping": 0.2}}, {"receivers.step_size": 0.8})


def test_an_added_block_keeps_a_key_that_is_a_second_name_elsewhere(load, monkeypatch):
    class Tracking(RECEIVERS.members["lmmse-wp"]):
        damping: Real = option(0.0, "One thing.")
        step_size: Real = option(0.0, "Another.")

    monkeypatch.setitem(RECEIVERS.members, "tracking", Tracking)
    tree = MIMO | {"receivers": {"type": "tracking", "damping": 0.2}}
    ((coordinates, settings),) = load(tree | {"sweep": {"receivers.step_size": [0.8]}})
    assert coordinates == {"receivers.step_size": 0.8}
    assert settings["receivers"][0]["damping"] == 0.2


def swept_blocks(name, **changes):
    keys = {"modulation": "qpsk", "channel": "awgn", "code": "none", "iterations": 1}
    keys |= {"waveform": "ofdm", "sweep": {f"waveform.{name}": [8, 16]}, "ebn0_db": [0, 4]}
    return scenario(**keys | changes)


def test_a_file_made_with_one_name_resumes_and_merges_with_the_other(tmp_path):
    whole = gmpsim.simulate(swept_blocks("block"))
    resumed = tmp_path / "resumed.h5"
    gmpsim.simulate(swept_blocks("block_size", stop={"frames": 16}), resumed)
    assert counts(gmpsim.simulate(swept_blocks("block"), resumed)) == counts(whole)
    shards = [tmp_path / "1.h5", tmp_path / "2.h5"]
    gmpsim.simulate(swept_blocks("block"), shards[0], shard=(1, 2))
    gmpsim.simulate(swept_blocks("block_size"), shards[1], shard=(2, 2))
    assert counts(gmpsim.merge(shards, tmp_path / "merged.h5")) == counts(whole)


def test_results_are_picked_by_either_name(cli):
    results = gmpsim.simulate(swept_blocks("block"), "out.h5")
    assert results.curve(where={"waveform.block_size": 16}) is results.curves[1]

    first, second = (
        cli("show", "out.h5", "--ber", 0.03, "--versus", f"{name}=16").stdout
        for name in ("block", "block_size")
    )
    assert "block_size=16" in second
    assert second.replace("block_size=", "block=").split() == first.split()

    for against in ("block_size", "waveform.block_size"):
        figure = gmpsim.plot(results, kind="required", ber=0.03, against=against)
        assert figure.axes[0].lines[0].get_xdata().tolist() == [8, 16]
    with pytest.raises(gmpsim.InputError, match=re.escape('did you mean "block_size"?')):
        gmpsim.plot(results, kind="required", ber=0.03, against="blok_size")

    legend = gmpsim.plot(results, labels={"block_size=16": "long"}).axes[0].get_legend()
    assert "long" in [text.get_text() for text in legend.texts]


def test_against_tells_apart_two_keys_of_one_first_name():
    keys = {"modulation": "qpsk", "channel": "awgn", "code": "none", "iterations": 1}
    sweep = {"precision": ["double"], "stop.precision": [0.3, 0.4]}
    results = simulate(**keys, ebn0_db=[0, 4], sweep=sweep)
    figure = gmpsim.plot(results, kind="required", ber=0.03, against="relative_error")
    assert figure.axes[0].lines[0].get_xdata().tolist() == [0.3, 0.4]
