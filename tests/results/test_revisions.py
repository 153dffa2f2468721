"""Old counts resume and merge unless a correction or an edit has changed them."""

import shutil
from pathlib import Path

import pytest
from conftest import counts, scenario

import gmpsim
from gmpsim.codes.convolutional import Convolutional
from gmpsim.options import Revision
from gmpsim.receivers.bounds import MatchedFilterBound
from gmpsim.results.corrections import CORRECTIONS
from gmpsim.results.hdf5 import read_record
from gmpsim.results.outdated import corrections_since, outdated_warnings

FORMATS = Path(__file__).parents[1] / "formats"
CORRECTED = property(lambda self: Revision(2, "it now does better"))


def frames(path):
    return {(c.case, c.receiver): c.frames.tolist() for c in gmpsim.load_results(path).curves}


def test_only_a_corrected_receiver_is_refused_and_it_can_be_redone(cli, monkeypatch):
    cli("run", "link.yaml", "-o", "a.h5", "--set", "stop.frames=16")
    monkeypatch.setattr(MatchedFilterBound, "revision", CORRECTED)
    rerun = ("run", "link.yaml", "-o", "a.h5", "--set", "stop.frames=32")
    for _ in range(2):
        error = cli(*rerun, status=2).stderr
        assert "for mfb, since gmpsim has corrected its receiver" in error
        assert "it now does better" in error
        assert frames("a.h5") == {("", "lmmse-wp"): [32, 32], ("", "mfb"): [16, 16]}
    cli(*rerun, "--redo", "--set", "stop.frames=8")
    assert frames("a.h5") == {("", "lmmse-wp"): [32, 32], ("", "mfb"): [8, 8]}
    cli(*rerun)


def test_a_corrected_code_refuses_its_own_cases_alone(tmp_path, monkeypatch):
    path, sweep = tmp_path / "a.h5", {"code": ["none", {"type": "conv", "generators": [7, 5]}]}
    gmpsim.simulate(scenario(sweep=sweep, stop={"frames": 16}), path)
    monkeypatch.setattr(Convolutional, "revision", CORRECTED)
    link = scenario(sweep=sweep, receivers=["lmmse-wp", "mfb"])
    with pytest.raises(gmpsim.InputError, match="corrected its code"):
        gmpsim.simulate(link, path)
    assert list(frames(path).values()) == [[64], [64], [16]]
    assert counts(gmpsim.simulate(link, path, redo=True)) == counts(gmpsim.simulate(link))


def test_merge_joins_all_but_the_corrected_curve(tmp_path, monkeypatch):
    old, new, both = (tmp_path / f"{name}.h5" for name in ("old", "new", "both"))
    gmpsim.simulate(scenario(receivers=["lmmse-wp", "mfb"]), old)
    monkeypatch.setattr(MatchedFilterBound, "revision", CORRECTED)
    gmpsim.simulate(scenario(receivers=["lmmse-wp", "mfb"], seed=2), new)
    with pytest.raises(gmpsim.InputError, match=r"all but mfb of .*old.h5, since"):
        gmpsim.merge([new, old], both)
    assert frames(both) == {("", "lmmse-wp"): [128], ("", "mfb"): [64]}


def test_an_edited_plugin_holds_back_no_other_curve(cli):
    text = "def f(*given):\n    return given[3], 1.0\n"
    flags = ("-o", "a.h5", "--set", "receivers=[mfb, 'edited:f']", "--set", "ebn0_db=2")
    Path("edited.py").write_text(text)
    cli("run", "link.yaml", *flags, "--set", "stop.frames=16")
    Path("edited.py").write_text(text.replace("1.0", "2.0"))
    assert (
        "edited:f, since"
        in cli("run", "link.yaml", *flags, "--set=stop.frames=32", status=2).stderr
    )
    assert frames("a.h5") == {("", "mfb"): [32], ("", "edited:f"): [16]}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_released_file_resumes_the_curves_that_no_correction_touches(tmp_path):
    path = shutil.copy(FORMATS / "v1-corrected.h5", tmp_path)
    link = gmpsim.load_scenario(FORMATS / "v1-corrected.yaml", {"stop.frames": 40})
    before = frames(path)
    with pytest.raises(gmpsim.InputError) as refusal:
        gmpsim.simulate(link, path)
    for cause in ("set of channels", "importance sampling", "early stop"):
        assert f"corrected its {cause}" in str(refusal.value)
    resumed = [key[1] for key, count in frames(path).items() if count != before[key]]
    assert resumed == ["mfb", "awgn"]  # of the set that whole passes cover
    assert counts(gmpsim.simulate(link, path, redo=True))[:] == counts(gmpsim.simulate(link))


def test_reading_outdated_counts_warns_and_calls_no_old_sample_fair(cli):
    old = FORMATS / "v1-corrected.h5"
    assert cli("show", old).stdout.count("may be wrong") == 4
    assert "fair" not in cli("show", old).stdout
    warned = cli("show", old).stderr.splitlines()
    assert len(set(warned)) == len(warned) > 0
    assert "Warning: " in cli("export", old).stderr
    assert not cli("export", FORMATS / "v1.h5").stderr


def touched(path):
    cases = read_record(Path(path)).cases
    return [[each for name in c.receivers for each in corrections_since(c, name)] for c in cases]


def test_each_case_of_a_second_release_file_meets_the_correction_that_it_was_made_for():
    unaffected, *others = touched(FORMATS / "v2-corrected.h5")
    assert not unaffected
    assert others == [[correction] for correction in CORRECTIONS if correction.edition == 3][:-1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_refuses_the_curves_that_reading_warns_of_and_redo_ends_the_warnings(tmp_path):
    path = shutil.copy(FORMATS / "v2-corrected.h5", tmp_path)
    link = gmpsim.load_scenario(FORMATS / "v2-corrected.yaml", {"stop.frames": 4})
    with pytest.raises(gmpsim.InputError, match="cannot be resumed"):
        gmpsim.simulate(link, path)
    assert [count == [2] for count in frames(path).values()] == list(map(bool, touched(path)))
    assert touched(path) == touched(FORMATS / "v2-corrected.h5")
    gmpsim.simulate(link, path, redo=True)
    assert not [text for case in read_record(Path(path)).cases for text in outdated_warnings(case)]


FIRST_RELEASE_CHANGES = [
    {"set_size": 7},
    {"early_stop": True, "iterations": 3},
    {"importance_sampling": True, "receivers": [{"name": "mfb", "type": "awgn"}]},
    {"code": {"type": "convolutional", "generators": [7, 5], "feedback": 7}},
    {"modulation": {"type": "custom", "points": ["1+1j", "-1-1j"]}},
    {"channel": {"type": "tdl-a", "k_factor": 10, "delay_spread": 1e-7}},
    {"code": {"type": "ldpc", "path": "overcomplete.alist"}},
    {"coordinates": {"channel.k_factor": 3}},
    {"channel": {"type": "static", "response": ["1", "-1+1.2e-16j"]}},
    {"receivers": [{"name": "mfb", "type": "mine:equalize"}]},
]


@pytest.mark.parametrize(("index", "changes"), list(enumerate(FIRST_RELEASE_CHANGES)))
def test_each_correction_of_the_first_release_warns_when_its_file_is_read(index, changes):
    case = read_record(FORMATS / "v1.h5").cases[0]
    assert not outdated_warnings(case)
    case.settings |= changes
    case.exit_charts = []
    case.set_size = changes.get("set_size", 1)
    case.coordinates = changes.get("coordinates", {})
    assert corrections_since(case, "mfb") == [CORRECTIONS[index]]
    assert f"corrected its {CORRECTIONS[index].feature}" in outdated_warnings(case)[0]
    case.editions = dict.fromkeys(case.editions, 3)
    assert not outdated_warnings(case)


def test_every_row_of_refused_counts_on_the_upgrade_page_has_a_rule():
    sections = (FORMATS.parents[1] / "docs" / "upgrading.md").read_text("utf-8").split("\n## ")
    tables = [section for section in sections if section.startswith("Counts from")]
    rows = [sum(line.startswith("| ") for line in table.splitlines()) - 1 for table in tables]
    assert rows == [sum(each.edition == edition for each in CORRECTIONS) for edition in (3, 2)]


def test_an_old_chart_of_a_padded_frame_warns_whatever_its_iterations():
    case = read_record(FORMATS / "v2.h5").cases[0]
    assert case.settings["iterations"] == 1
    case.summary["frame"] = "200 information, 404 coded and 108 padding bits"
    case.summary["symbols"] = "16-QAM, 64 on each antenna"
    assert ["gave the padding no priors" in text for text in outdated_warnings(case)] == [True]
