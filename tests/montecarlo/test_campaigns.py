"""Resuming, sweeping, sharding and merging: nothing is lost, and nothing counts twice."""

import errno
from pathlib import Path

import pytest
from conftest import SMALL, counts, exported, scenario, simulate, topped_up

import gmpsim
from gmpsim import InputError
from gmpsim.link import Simulator

BOTH = ["lmmse-wp", "mfb"]


@pytest.fixture
def work(monkeypatch):
    """Every (receiver, noise level, frame) that gets simulated."""
    done, run = [], Simulator.run

    def spy(self, frames, names):
        done.extend((name, frames.noise, n) for name in names for n in frames.numbers.tolist())
        return run(self, frames, names)

    monkeypatch.setattr(Simulator, "run", spy)
    return done


def test_a_rerun_computes_only_what_is_missing(tmp_path, work):
    path, full = tmp_path / "a.h5", scenario(receivers=BOTH, ebn0_db=[2, 4], stop={"frames": 150})
    gmpsim.simulate(scenario(ebn0_db=4, stop={"frames": 70}), path)
    resumed = gmpsim.simulate(full, path)
    gmpsim.simulate(full, path)
    assert len(work) == len(set(work)) == 4 * 150
    assert counts(resumed) == counts(gmpsim.simulate(full)) == counts(gmpsim.load_results(path))


def test_a_tighter_error_count_ends_where_a_clean_run_does(tmp_path):
    for errors in (10, 35, 120):
        resumed = gmpsim.simulate(
            scenario(ebn0_db=7, stop={"frame_errors": errors}), tmp_path / "a.h5"
        )
    assert counts(resumed) == counts(simulate(ebn0_db=7, stop={"frame_errors": 120}))


def test_asking_for_less_loses_nothing(tmp_path):
    first = gmpsim.simulate(scenario(receivers=BOTH, ebn0_db=[2, 4]), tmp_path / "a.h5")
    assert counts(gmpsim.simulate(scenario(stop={"frames": 10}), tmp_path / "a.h5")) == counts(
        first
    )


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ("channel.taps=3", "channel.taps"),
        ("seed=2", "seed"),
        ("iterations=4", "iterations"),
        ("receivers.llr_limit=8", "lmmse-wp.llr_limit"),
        ("esn0_db=3", "SNR axis"),
        ("sweep.info_bits=[200,300]", "sweep"),
    ],
)
def test_changed_physics_is_refused_by_name(cli, change, key):
    cli("run", "link.yaml", "-o", "a.h5")
    before = Path("a.h5").read_bytes()
    assert (
        f"{key} differs" in cli("run", "link.yaml", "-o", "a.h5", "--set", change, status=2).stderr
    )
    assert Path("a.h5").read_bytes() == before
    if key == "seed":
        cli("run", "link.yaml", "-o", "a.h5", "--set", change, "--overwrite")
        assert gmpsim.load_results("a.h5").curves[0].settings["seed"] == 2


def test_a_full_disk_leaves_the_last_good_file(cli, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    cli("run", "link.yaml", "-o", "out/a.h5")
    before = exported(cli, "out/a.h5")
    monkeypatch.setattr("os.fsync", no_space)
    result = cli("run", "link.yaml", "-o", "out/a.h5", "--set", "ebn0_db=3", status=1)
    assert "No space left on device; the last good file is kept" in result.stderr
    assert exported(cli, "out/a.h5") == before
    assert [path.name for path in Path("out").iterdir()] == ["a.h5"]


@pytest.mark.parametrize("output", ["link.yaml/a.h5", "link.yaml", "."])
def test_an_impossible_output_is_refused(cli, output):
    assert cli("run", "link.yaml", "-o", output, "--overwrite", status=2).stderr.startswith("Error")
    assert Path("link.yaml").read_text() == SMALL


def test_each_case_of_a_sweep_equals_its_own_run_and_more_can_follow(tmp_path, work):
    gmpsim.simulate(
        scenario(sweep={"iterations": [3], "modulation": ["QPSK", "16-QAM"]}), tmp_path / "a.h5"
    )
    link = scenario(sweep={"iterations": "2:3", "modulation": ["qpsk", "16qam"]})
    swept = gmpsim.simulate(link, tmp_path / "a.h5")
    assert len(work) == 4 * 64
    assert swept.curves[-1].case == "iterations=2, modulation=16qam"
    own = swept.curve(where={"iterations": 2, "modulation": "qpsk"})
    assert (own.bit_errors == simulate(iterations=2, modulation="qpsk").curve().bit_errors).all()
    assert counts(gmpsim.load_results(tmp_path / "a.h5")) == counts(swept)


def test_joined_keys_change_together():
    results = simulate(sweep={"channel.tx + channel.rx": [[1, 2], 2]})
    assert [(c.settings["channel"]["tx"], c.settings["channel"]["rx"]) for c in results.curves] == [
        (1, 2),
        (2, 2),
    ]


@pytest.mark.parametrize(
    "stop",
    [
        {"frames": 1001},
        {"frames": 2},
        {"frame_errors": 300, "max_frames": 5000},
        {"precision": 0.25, "max_frames": 5000},
        {"frame_errors": 30, "max_frames": 2000, "min_ber": 3e-3},
    ],
)
@pytest.mark.parametrize("total", [3, 7])
def test_merged_shards_equal_one_run(tmp_path, stop, total):
    link = scenario(receivers=BOTH, ebn0_db=[2, 5, 9], stop=stop)
    paths = [tmp_path / f"{number}.h5" for number in range(1, total + 1)]
    for number, path in enumerate(paths, 1):
        gmpsim.simulate(link, path, shard=(number, total))
    merged = topped_up(link, paths[::-1] + paths[:1], tmp_path / "all.h5")
    assert counts(merged) == counts(gmpsim.simulate(link))


def test_a_point_that_only_some_shards_began_is_skipped_as_in_one_run(tmp_path):
    keys = {"info_bits": 100, "modulation": "bpsk", "channel": "awgn", "iterations": 1}
    link = scenario(**keys, ebn0_db="2:1:6", stop={"frame_errors": 20, "min_ber": 6e-4})
    paths = [tmp_path / f"{number}.h5" for number in range(7)]
    begun = [gmpsim.simulate(link, path, shard=(n, 7)) for n, path in enumerate(paths, 1)]
    whole = gmpsim.simulate(link)
    assert max(len(own.curve().frames) for own in begun) > len(whole.curve().frames)
    assert counts(topped_up(link, paths, tmp_path / "all.h5")) == counts(whole)
    assert counts(gmpsim.simulate(link, tmp_path / "all.h5")) == counts(whole)


@pytest.mark.parametrize("stop", [{"frame_errors": 1000}, {"precision": 0.08}])
def test_shards_share_the_work_of_a_target(tmp_path, work, stop):
    link, paths = scenario(ebn0_db=5, stop=stop), [tmp_path / f"{n}.h5" for n in range(8)]
    whole, spent = gmpsim.simulate(link), []
    for number, path in enumerate(paths, 1):
        work.clear()
        gmpsim.simulate(link, path, shard=(number, 8), workers=1)
        spent.append(len(work) / whole.curve().frames[0])
    work.clear()
    assert counts(topped_up(link, paths, tmp_path / "all.h5")) == counts(whole)
    assert 0.8 / 8 < sum(spent) / 8 < 1.5 / 8
    assert len(work) < 0.3 * whole.curve().frames[0]


def test_shards_share_the_work_and_a_run_fills_in_a_lost_one(cli, work):
    Path("link.yaml").write_text(SMALL.replace("frame_errors: 40", "frames: 300"))
    for shard in ("1/3", "3/3"):
        cli("run", "link.yaml", "--shard", shard)
    assert 0.6 < len(work) / 1200 < 0.73
    assert (
        "4 points lack frames" in cli("merge", *Path("results").glob("*.h5"), "-o", "all.h5").stderr
    )
    cli("run", "link.yaml", "-o", "all.h5")
    assert len(work) == len(set(work)) == 1200
    assert counts(gmpsim.load_results("all.h5")) == counts(gmpsim.simulate("link.yaml"))


def test_merge_adds_seeds_once_and_keeps_what_its_output_held(tmp_path):
    a, b, short, out = (tmp_path / f"{name}.h5" for name in ("a", "b", "short", "out"))
    parts = [gmpsim.simulate(scenario(seed=seed), path).curve() for seed, path in ((1, a), (2, b))]
    gmpsim.simulate(scenario(stop={"frames": 20}), short)
    gmpsim.merge([a, short], out)
    joined = gmpsim.merge([b, b, short], out).curve()
    assert joined.frames[0] == 128
    assert (joined.bit_errors == parts[0].bit_errors + parts[1].bit_errors).all()


def test_merge_refuses_unlike_scenarios(tmp_path):
    gmpsim.simulate(scenario(), tmp_path / "a.h5")
    gmpsim.simulate(scenario(info_bits=100), tmp_path / "b.h5")
    with pytest.raises(InputError, match=r"info_bits differs \(200, then 100\)"):
        gmpsim.merge([tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "all.h5")
    assert not (tmp_path / "all.h5").exists()


def test_a_swept_key_may_decide_others_but_nothing_else_may_differ(tmp_path):
    channel = {"type": "paths", "delays": [0], "profile_db": [0], "doppler": "50 Hz"}

    def run(rates, **changes):
        link = scenario(channel=channel, sweep={"channel.symbol_rate": rates}, **changes)
        return gmpsim.simulate(link, tmp_path / "a.h5").curves

    assert [c.settings["channel"]["doppler"] for c in run([1e6, 2e6])] == [5e-5, 2.5e-5]
    assert len(run([5e6])) == 3
    for rates in ([4e6], [4e6, 1e6]):
        with pytest.raises(InputError, match="iterations differs"):
            run(rates, iterations=2)
