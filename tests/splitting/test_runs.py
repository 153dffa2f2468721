"""Splitting has all that other runs have: stop rules, resume, shards, workers and `find`."""

import numpy as np
import pytest
from conftest import counts, topped_up
from scipy import special

import gmpsim
from gmpsim.montecarlo import splitting

pytestmark = pytest.mark.filterwarnings("ignore:.*in doubt")

LINK = {
    "info_bits": 32,
    "code": "none",
    "modulation": "qpsk",
    "channel": "awgn",
    "importance_sampling": True,
    "ebn0_db": [4, 9, 10.5],
    "stop": {"frames": 256},
}


def link(**changes):
    return gmpsim.Scenario(**LINK | changes)


def numbers(results):
    return counts(results), [
        (c.ber.tolist(), c.ber_high.tolist(), c.doubts) for c in results.curves
    ]


def test_any_number_of_workers_gives_the_same_from_one_pilot_run_for_each_receiver(monkeypatch):
    scenario, trained = link(receivers=["lmmse-wp", "mfb"]), []
    train = splitting.train_ladder
    monkeypatch.setattr(splitting, "train_ladder", lambda *a: trained.append(1) or train(*a))
    alone = gmpsim.simulate(scenario, workers=1)
    assert numbers(gmpsim.simulate(scenario, workers=3)) == numbers(alone)
    assert len(trained) == 4


def test_a_resumed_run_with_more_points_and_frames_equals_a_whole_one(tmp_path):
    path = tmp_path / "a.h5"
    gmpsim.simulate(link(ebn0_db=9, stop={"frames": 128}), path)
    gmpsim.simulate(link(importance_sampling="splitting"), path)
    assert numbers(gmpsim.load_results(path)) == numbers(gmpsim.simulate(link()))


@pytest.mark.parametrize("stop", [{"frames": 700}, {"precision": 0.2, "max_frames": 4096}], ids=str)
def test_merged_shards_equal_one_run(stop, tmp_path):
    scenario, paths = link(stop=stop), [tmp_path / f"{number}.h5" for number in range(3)]
    parts = [gmpsim.simulate(scenario, path, shard=(n + 1, 3)) for n, path in enumerate(paths)]
    whole = gmpsim.simulate(scenario)
    assert all(part.curve().frames.max() < whole.curve().frames.max() for part in parts)
    merged = topped_up(scenario, paths, tmp_path / "all.h5")
    assert counts(merged) == counts(whole)
    np.testing.assert_allclose(merged.curve().ber_high, whole.curve().ber_high)


def test_frames_are_rounded_up_to_whole_populations():
    assert gmpsim.simulate(link(stop={"frames": 100})).curve().frames.tolist() == [128] * 3


def test_a_target_of_frame_errors_asks_for_the_precision_that_so_many_would_give():
    curve = gmpsim.simulate(link(ebn0_db=11, stop={"frame_errors": 300})).curve()
    assert curve.stop_reason == ("frame_errors",)
    assert curve.frames[0] > 1024
    assert curve.fer_high[0, -1] / curve.fer_low[0, -1] == pytest.approx(
        np.exp(4 / 300**0.5), rel=0.1
    )


@pytest.mark.parametrize("workers", [1, 4])
def test_min_ber_ends_the_curve_after_the_first_point_below_it(workers):
    scenario = link(ebn0_db="8:1:13", stop={"frames": 256, "min_ber": 1.2e-5})
    assert gmpsim.simulate(scenario, workers=workers).curve().snr_db.tolist() == [8, 9, 10]


def test_two_seeds_merge_into_a_narrower_interval(tmp_path):
    paths = [tmp_path / f"{seed}.h5" for seed in (1, 2)]
    runs = [gmpsim.simulate(link(seed=int(path.stem)), path).curve() for path in paths]
    merged = gmpsim.merge(paths, tmp_path / "all.h5").curve()
    assert merged.ber[-1, -1] == pytest.approx(np.mean([run.ber[-1, -1] for run in runs]))
    assert merged.ber_high[-1, -1] < max(run.ber_high[-1, -1] for run in runs)


def test_find_splits():
    curve = gmpsim.simulate(
        link(ebn0_db=None, stop={"max_frames": 4096}, find={"ber": 1e-9, "within_db": 0.3})
    ).curve()
    _, low, high = curve.crossing(1e-9)
    assert 12 < low < 10 * np.log10(special.erfcinv(2e-9) ** 2) < high < 13


@pytest.mark.parametrize("workers", [1, 3])
def test_a_standard_point_ends_at_a_whole_population(workers):
    curve = gmpsim.simulate(link(ebn0_db=4, stop={"frame_errors": 35}), workers=workers).curve()
    assert curve.frames.tolist() == [128]


@pytest.mark.filterwarnings("ignore:.*no receiver here iterates")
def test_a_receiver_that_runs_once_has_its_rate_at_every_iteration():
    curve = gmpsim.simulate(link(receivers="zf", iterations=3, ebn0_db=11)).curve()
    assert 0 < curve.ber[0, 0] == curve.ber[0, -1]
    assert curve.ber_high[0, 0] == curve.ber_high[0, -1]
