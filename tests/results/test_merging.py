"""`merge` hides no frame that it was given."""

import pytest
from conftest import counts, scenario, topped_up

import gmpsim


@pytest.fixture
def shards(tmp_path):
    def run(link, total=2):
        paths = [tmp_path / f"{number}.h5" for number in range(1, total + 1)]
        for number, path in enumerate(paths, 1):
            gmpsim.simulate(link, path, shard=(number, total))
        return paths

    return run


@pytest.mark.parametrize(
    "trial", [{"frames": 32}, {"frames": 21}, {"frame_errors": 3}, {"frames": 16, "min_ber": 0.4}]
)
@pytest.mark.parametrize("stop", [{"frames": 1000}, {"frame_errors": 200}])
@pytest.mark.parametrize("trial_is_output", [True, False])
def test_a_quick_trial_does_not_hide_the_shards(tmp_path, shards, trial, stop, trial_is_output):
    link = scenario(ebn0_db=[2, 5], stop=stop)
    paths, first = shards(link), tmp_path / "trial.h5"
    gmpsim.simulate(scenario(ebn0_db=[2, 5], stop=trial), first)
    output = first if trial_is_output else tmp_path / "all.h5"
    merged = topped_up(link, paths if trial_is_output else [*paths, first], output)
    assert counts(merged) == counts(gmpsim.simulate(link)) == counts(gmpsim.load_results(output))


def test_shards_under_a_time_limit_all_count(tmp_path):
    paths = [tmp_path / "1.h5", tmp_path / "2.h5"]
    parts = [
        gmpsim.simulate(scenario(stop={"seconds": seconds}), path, shard=(number, 2))
        for number, (seconds, path) in enumerate(zip((0.3, 0.02), paths, strict=True), 1)
    ]
    given = sum(part.curve().frames[0] for part in parts)
    assert gmpsim.merge(paths, tmp_path / "all.h5").curve().frames[0] == given
    resumed = gmpsim.simulate(scenario(stop={"seconds": 0.02}), tmp_path / "all.h5")
    assert resumed.curve().frames[0] >= given


def test_a_looser_rule_hides_nothing_that_a_shard_has_shown(tmp_path, shards):
    shards(scenario(stop={"frames": 1000}))
    paths = shards(scenario(stop={"frames": 50}))
    assert gmpsim.merge(paths, tmp_path / "all.h5").curve().frames[0] == 1000
    assert gmpsim.simulate(scenario(stop={"frames": 21}), paths[0]).curve().frames[0] >= 500


def test_it_accounts_for_a_surplus_and_for_an_overlap(cli):
    for shard in ("1/2", "2/2"):
        cli("run", "link.yaml", "--shard", shard, "-o", f"{shard[0]}.h5")
    assert "past the stop rule's end" in cli("merge", "1.h5", "2.h5", "-o", "all.h5").stderr
    for total in (2, 3):  # frames 8 to 15, and 5 to 9
        flags = ("--set", "stop.frames=16", "--set", "receivers=mfb", "--set", "ebn0_db=2")
        cli("run", "link.yaml", "--shard", f"1/{total}", "-o", f"of{total}.h5", *flags)
    assert "3 frames are left out" in cli("merge", "of2.h5", "of3.h5", "-o", "b.h5").stderr


def test_a_point_keeps_the_rule_that_it_was_run_under(tmp_path, shards):
    shards(scenario(receivers="mfb", stop={"frames": 1000}))
    paths = shards(scenario(stop={"frame_errors": 20}))
    assert gmpsim.merge(paths, tmp_path / "all.h5").curve("mfb").frames[0] == 1000


@pytest.mark.filterwarnings("ignore:1 points lack frames")
def test_merging_in_steps_equals_merging_at_once(tmp_path, shards):
    first, *others = shards(scenario(stop={"frames": 1000}), total=3)
    gmpsim.simulate(scenario(stop={"frame_errors": 20}), tmp_path / "short.h5")
    once = gmpsim.merge([first, tmp_path / "short.h5"], tmp_path / "a.h5")
    assert counts(gmpsim.merge([tmp_path / "a.h5"], tmp_path / "b.h5")) == counts(once)
    assert gmpsim.merge(others, tmp_path / "b.h5").curve().frames[0] == 1000
