"""Old counts resume and merge unless a correction or an edit has changed them."""

import shutil
from pathlib import Path

import pytest
from conftest import counts, scenario

import gmpsim
from gmpsim.codes.convolutional import Convolutional
from gmpsim.options import Revision
from gmpsim.receivers.bounds import MatchedFilterBound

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
    assert resumed == ["mfb", "awgn", "mfb"]  # whole passes; and weighted, hearing the channel
    assert counts(gmpsim.simulate(link, path, redo=True))[:] == counts(gmpsim.simulate(link))


def test_reading_outdated_counts_warns_and_calls_no_old_sample_fair(cli):
    old = FORMATS / "v1-corrected.h5"
    assert cli("show", old).stdout.count("may be wrong") == 3
    assert "fair" not in cli("show", old).stdout
    assert "Warning: " in cli("export", old).stderr
    assert not cli("export", FORMATS / "v1.h5").stderr
