"""`find`, and the intervals that it rests on."""

import csv
import io

import numpy as np
import pytest
from conftest import counts
from scipy import special

import gmpsim
from gmpsim.link import Frames, Simulator
from gmpsim.link.error_patterns import longest_burst
from gmpsim.montecarlo.campaign import Campaign
from gmpsim.scenario import variants
from gmpsim.stats.intervals import FrameModel, bit_error_rate
from gmpsim.stats.tally import Tally

UNCODED = {"code": "none", "modulation": "bpsk", "info_bits": 1000, "channel": "awgn"}
CODED = UNCODED | {"code": {"type": "convolutional", "generators": [7, 5]}}
ROUGH = {"ber": 1e-3, "within_db": 0.2}


def run(output=None, workers=1, **keys):
    return gmpsim.simulate(gmpsim.Scenario(**UNCODED | keys), output, workers=workers)


def bpsk_db(ber):
    return 10 * np.log10(special.erfcinv(2 * ber) ** 2)


def assert_found(snr, truth, within):
    assert max(snr.value - snr.low, snr.high - snr.value) <= within
    assert abs(snr.value - truth) <= 2 * within


@pytest.mark.parametrize("start", [{}, {"ebn0_db": 20}, {"esn0_db": [-30, 0]}])
def test_it_finds_uncoded_bpsk_from_anywhere(start):
    curve = run(find={"ber": 1e-4}, **start).curve()
    assert_found(curve.crossing(1e-4), bpsk_db(1e-4), 0.1)


def test_it_finds_a_frame_error_rate():
    curve = run(find={"fer": 0.1}).curve()
    assert_found(curve.crossing(0.1, rate="fer"), bpsk_db(1 - 0.9**0.001), 0.1)


def test_counts_depend_neither_on_workers_nor_on_interruptions(tmp_path, monkeypatch):
    keys = {"find": ROUGH, "receivers": ["lmmse-wp", "awgn"]}
    whole = run(**keys)
    assert counts(run(workers=3, **keys)) == counts(whole)
    collect, calls = Campaign._collect, []

    def fail_often(self):
        collect(self)
        calls.append(None)
        if len(calls) % 4 == 0:
            raise gmpsim.GmpsimError("interrupted")

    monkeypatch.setattr(Campaign, "_collect", fail_often)
    for _ in range(500):
        try:
            resumed = run(tmp_path / "a.h5", 2, **keys)
            break
        except gmpsim.GmpsimError:
            pass
    assert len(calls) > 8
    assert counts(resumed) == counts(whole)


def test_a_floor_and_a_lack_of_frames_are_reported():
    silent = {"type": "static", "response": [[[1, 0], [0, 0]]]}
    with pytest.warns(UserWarning, match="never reaches 0.001: its BER is still 2.5e-1 at 30 dB"):
        run(find=ROUGH | {"max_db": 30}, channel=silent)
    with pytest.warns(UserWarning, match="raise `stop.max_frames`"):
        curve = run(find={"ber": 1e-4, "within_db": 0.01}, stop={"max_frames": 64}).curve()
    assert curve.frames.max() == 64
    with pytest.raises(gmpsim.InputError, match="shards"):
        gmpsim.simulate(gmpsim.Scenario(**UNCODED, find=ROUGH), shard=(1, 2))
    with pytest.raises(gmpsim.InputError, match="either `ber` or `fer`"):
        run(find={})


def test_the_commands_report_what_was_sought(cli):
    text = "code: none\nmodulation: bpsk\ninfo_bits: 1000\nchannel: awgn\nfind: {fer: 0.1}"
    with open("link.yaml", "w") as file:
        file.write(text)
    printed = cli("run", "link.yaml").stdout
    snr = gmpsim.load_results("results/link.h5").curve().crossing(0.1, rate="fer")
    assert snr.describe() in printed
    assert snr.describe() in cli("show", "results/link.h5").stdout
    (row,) = csv.DictReader(
        io.StringIO(cli("export", "results/link.h5", "--kind", "crossing").stdout)
    )
    assert (row["snr_db"], row["snr_low_db"], row["snr_high_db"]) == snr.texts()


def test_it_spends_nothing_beyond_a_point_with_no_errors():
    code = {"type": "wifi-ldpc", "n": 1944, "k": 972}
    curve = run(code=code, info_bits=972, ebn0_db=[1, 2, 6], find=ROUGH).curve()
    assert curve.ber[-2, -1] == 0
    assert curve.frames[-1] == 16 < curve.frames[-2]


@pytest.mark.slow
def test_it_follows_a_cliff():
    keys = CODED | {"modulation": "16qam", "channel": "proakis-c", "info_bits": 8000}
    keys |= {"iterations": 12, "early_stop": True}
    found = run(**keys, find={"ber": 1e-2}).curve().crossing(1e-2)
    grid = run(**keys, ebn0_db="14.5:0.1:15.2", stop={"frames": 1000}, seed=2).curve()
    assert_found(found, grid.snr_at(1e-2), 0.1)


@pytest.mark.slow
def test_it_uses_importance_sampling():
    keys = {"channel": {"type": "rayleigh", "rx": 2}, "info_bits": 100, "ebn0_db": 30}
    curve = run(**keys, importance_sampling=True, find={"ber": 1e-8, "within_db": 0.5}).curve()
    assert_found(curve.crossing(1e-8), 5 * np.log10(3 / 16 / 1e-8), 0.5)
    assert curve.frames.sum() < 1e6


def test_a_million_clean_uncoded_bits_prove_much_but_only_where_no_frame_can_be_ruined():
    keys = {"ebn0_db": 70, "stop": {"frames": 1000}}
    assert 3e-6 < run(**keys).curve().ber_high[0, 0] <= 1e-5
    own, bound = run(**keys, channel="rayleigh", receivers=["lmmse-wp", "awgn"]).curves
    assert own.ber_high[0, 0] > 1e-3
    assert bound.ber_high[0, 0] <= 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"csi": {"type": "error", "variance": 0.01}},
        {"channel": "dicode", "iterations": 2},
        {"channel": "dicode", "receivers": "dfe"},
        {"channel": "dicode", "receivers": "zf"},
        {"channel": "dicode", "receivers": "ep", "code": "none", "modulation": "16qam"},
        {"code": {"type": "ldpc", "length": 2000}},
        {"modulation": "32qam", "iterations": 2},
    ],
)
def test_the_bound_stays_careful_where_a_frame_can_be_ruined(changes):
    curve = run(**CODED | changes, ebn0_db=60, stop={"frames": 100}).curve()
    assert curve.ber_high[0, -1] == pytest.approx(1.84 / 100, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "snr"), [(UNCODED, 8.5), (CODED, 5.5)])
def test_five_erroneous_frames_bound_the_ber_closely(keys, snr):
    truth = run(**keys, ebn0_db=snr, seed=1000, stop={"frames": 1e5}).curve().ber[0, 0]
    curves = run(**keys, ebn0_db=snr, stop={"frame_errors": 5}, sweep={"seed": range(200)}).curves
    low, high = np.transpose([(c.ber_low[0, 0], c.ber_high[0, 0]) for c in curves]) / truth
    assert np.median(high) <= 6
    assert np.mean((low <= 1) & (high >= 1)) >= 0.92


@pytest.mark.slow
def test_coverage_where_a_null_hides_long_runs_of_errors():
    """With 16 levels on the dicode channel, an erroneous frame has some 14 wrong bits."""
    keys = {"channel": "dicode", "modulation": "16pam", "receivers": "map", "ebn0_db": 22.8}
    case = variants(gmpsim.Scenario(**UNCODED | keys))[0].case
    frames = Frames.drawn(case, np.arange(4000), case.esn0(22.8))
    pool = Simulator(case, case.receivers, 32).run(frames, ["map"])["map"].bit_errors[:, -1]
    model = FrameModel(1000, False, burst=longest_burst(case, case.receivers[0]))
    held = 0
    for errors in np.random.default_rng(0).choice(pool, (500, round(3 / np.mean(pool > 0)), 1)):
        tally = Tally.of({"bit_errors": errors}, np.ones(len(errors)))
        _, low, high = bit_error_rate(tally, model)
        held += low[0] <= pool.mean() / 1000 <= high[0]
    assert held >= 460


def test_tables_name_each_cases_own_target(cli):
    results = run("a.h5", find=ROUGH, sweep={"find.ber": [1e-2, 1e-3]})
    heading, _, *rows = cli("show", "a.h5", "--format", "markdown").stdout.splitlines()
    exported = csv.DictReader(io.StringIO(cli("export", "a.h5", "--kind", "crossing").stdout))
    assert "BER" not in heading
    for power, curve, row, cells in zip((2, 3), results.curves, rows, exported, strict=True):
        assert f"BER 1.0e-{power} | {curve.crossing(10**-power).describe()}" in row
        assert (cells["rate"], float(cells["target"])) == ("ber", 10**-power)
    with pytest.raises(gmpsim.InputError, match="different error rates"):
        gmpsim.plot(results, kind="required")


@pytest.mark.parametrize("rate", ["ber", "fer"])
def test_the_required_snr_is_drawn_for_what_was_sought(rate):
    goal, sweep = {rate: 0.01, "within_db": 0.3}, {"info_bits": [100, 1000]}
    results = run(find=goal, sweep=sweep, plot={"kind": "required"})
    axes = gmpsim.plot(results).axes[0]
    bers = 1 - 0.99 ** (1 / np.array([100, 1000])) if rate == "fer" else np.full(2, 0.01)
    np.testing.assert_allclose(axes.lines[0].get_ydata(), bpsk_db(bers), atol=0.3)
    assert f"{rate.upper()} $10^{{-2}}$" in axes.get_ylabel()
