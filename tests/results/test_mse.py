"""The estimate's error, from a run to its file, its table and its figure."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import SMALL, scenario
from scipy import special

import gmpsim
from gmpsim.montecarlo.estimation_bounds import EstimationBounds, error_bounds
from gmpsim.scenario import variants

FORMATS = Path(__file__).parents[1] / "formats"
PILOTS = {"type": "pilots", "length": 16, "estimator": "ls"}
FIELDS = ("mse", "mse_low", "mse_high", "mse_bound")
N0 = 10 ** (-np.array([2, 6]) / 10) / 2
"""At the two values of Eb/N0, with two information bits a symbol."""


def link(frames=200, **changes):
    return scenario(**{"csi": PILOTS, "ebn0_db": [2, 6], "stop": {"frames": frames}} | changes)


def assert_same(results, expected):
    for name in FIELDS:
        found, other = (getattr(each.curve(), name) for each in (results, expected))
        assert np.isfinite(found).all()
        np.testing.assert_allclose(found, other, rtol=1e-9)


def test_least_squares_has_its_textbook_error_and_interval():
    """Each frame's error is the mean of 16 exponential numbers, so it deviates by a quarter."""
    curve, expected = gmpsim.simulate(link(1600)).curve(), np.outer(4 * N0 / 16, np.ones(3))
    deviation = 1 / 4 / 40
    np.testing.assert_allclose(curve.mse, expected, rtol=4 * deviation)
    width = curve.mse_high - curve.mse_low
    np.testing.assert_allclose(width, 2 * 1.96 * deviation * expected, rtol=0.1)
    symbols = 51 + 16 + 3  # data, pilots and prefix
    np.testing.assert_allclose(curve.mse_bound, 1 / (1 + symbols / 4 / N0), rtol=1e-6)


def test_a_stated_error_has_no_bound_and_perfect_knowledge_no_error():
    csis = ["perfect", {"type": "error", "variance": 0.05}]
    perfect, stated = gmpsim.simulate(link(1600, sweep={"csi": csis})).curves
    assert all(np.isnan(getattr(perfect, name)).all() for name in FIELDS)
    np.testing.assert_allclose(stated.mse, 0.05, rtol=4 / 160)
    assert np.isnan(stated.mse_bound).all()


MOVING = {
    "channel": {"type": "rayleigh", "taps": 2, "doppler": 0.003},
    "csi": {"type": "pilots", "length": 4, "every": 20, "refine": True},
    "early_stop": True,
}


@pytest.mark.parametrize("keys", [{}, pytest.param(MOVING, marks=pytest.mark.slow)])
def test_it_survives_saving_resuming_and_merging(tmp_path, keys):
    whole = gmpsim.simulate(link(**keys), tmp_path / "whole.h5", workers=1)
    assert_same(gmpsim.load_results(tmp_path / "whole.h5"), whole)
    gmpsim.simulate(link(37, ebn0_db=6, **keys), tmp_path / "resumed.h5")
    assert_same(gmpsim.simulate(link(**keys), tmp_path / "resumed.h5", workers=2), whole)
    paths = [tmp_path / f"{number}.h5" for number in (1, 2, 3)]
    for number, path in enumerate(paths, 1):
        gmpsim.simulate(link(**keys), path, shard=(number, 3))
    assert_same(gmpsim.merge(paths, tmp_path / "all.h5"), whole)
    assert_same(gmpsim.load_results(tmp_path / "all.h5"), whole)


def test_merging_seeds_and_points(tmp_path):
    paths = [tmp_path / f"{name}.h5" for name in "abc"]
    a, b, c = (
        gmpsim.simulate(link(frames, seed=seed, ebn0_db=point), path).curve()
        for path, frames, seed, point in zip(
            paths, (50, 150, 80), (1, 2, 1), (2, 2, 6), strict=True
        )
    )
    merged = gmpsim.merge(paths, tmp_path / "all.h5").curve()
    np.testing.assert_allclose(merged.mse, [(a.mse[0] + 3 * b.mse[0]) / 4, c.mse[0]])
    np.testing.assert_allclose(merged.mse_bound, [a.mse_bound[0], c.mse_bound[0]])


@pytest.mark.filterwarnings("ignore:.*may be wrong")
@pytest.mark.parametrize("name", ["v1.h5", "v1-corrected.h5", "v2.h5"])
def test_old_files_have_none(cli, name):
    shutil.copy(FORMATS / name, name)
    for curve in gmpsim.load_results(name).curves:
        assert curve.mse.shape == curve.ber.shape
        assert all(np.isnan(getattr(curve, field)).all() for field in FIELDS)
    assert "MSE" not in cli("show", name).stdout
    for command in (["export", name], ["plot", name, "-o", "mse.png"]):
        assert "estimate" in cli(*command, "--kind", "mse", status=2).stderr


def test_export_show_and_plot(cli):
    Path("link.yaml").write_text(SMALL + "csi: {type: pilots, length: 16, estimator: ls}\n")
    cli("run", "link.yaml", "-o", "out.h5", "--set", "receivers=lmmse-wp")
    results = gmpsim.load_results("out.h5")
    curve = results.curve()
    rows = list(csv.DictReader(io.StringIO(cli("export", "out.h5", "--kind", "mse").stdout)))
    points = [(float(row["ebn0_db"]), int(row["iteration"])) for row in rows]
    assert points == [(snr, iteration) for snr in (2, 6) for iteration in (1, 2, 3)]
    for name in FIELDS:
        expected = np.broadcast_to(getattr(curve, name).reshape(2, -1), (2, 3))
        np.testing.assert_allclose([float(row[name]) for row in rows], expected.ravel(), rtol=1e-9)

    listed = cli("show", "out.h5").stdout.split("taps' MSE")[1].splitlines()[1:3]
    shown = np.array([line.split()[1:] for line in listed], float)
    expected = np.column_stack([[2, 6], curve.mse[:, 0], curve.mse[:, -1], curve.mse_bound])
    np.testing.assert_allclose(shown, expected, rtol=0.05)

    estimate, bound = gmpsim.plot(results, kind="mse").axes[0].lines
    np.testing.assert_allclose(estimate.get_xydata(), expected[:, :2])
    np.testing.assert_allclose(bound.get_xydata(), expected[:, ::3])
    cli("plot", "out.h5", "--kind", "mse", "-o", "mse.png")
    assert Path("mse.png").stat().st_size


FLAT = {"type": "rician", "rx": 2}


@pytest.mark.parametrize(
    ("channel", "powers"),
    [(FLAT | {"k_factor": 3}, [0.25]), (FLAT | {"k_factor": 0, "rx_correlation": 0.9}, [1.9, 0.1])],
    ids=["line-of-sight", "correlated"],
)
def test_the_bound_knows_the_line_of_sight_and_the_antennas_correlation(channel, powers):
    case = variants(link(channel=channel))[0].case
    powers, symbols = np.array(powers)[:, None], case.layout.charged_symbols
    expected = np.mean(powers / (1 + powers * symbols / N0), axis=0)
    np.testing.assert_allclose(error_bounds(case, (2, 6)), expected, rtol=1e-6)


def test_a_long_frames_bound_is_that_of_an_endless_one_and_below_its_own():
    channel = {"type": "rayleigh", "doppler": 0.05}
    case = variants(link(channel=channel, info_bits=800))[0].case
    times = np.arange(case.layout.sample_count)
    powers = np.linalg.eigvalsh(special.j0(0.1 * np.pi * np.subtract.outer(times, times)))[:, None]
    exact = np.mean(powers / (1 + powers / N0), axis=0)
    shifts = 0.05 * (np.arange(10_000) + 0.5) / 10_000
    density = 1 / (np.pi * np.sqrt(0.05**2 - shifts[:, None] ** 2))
    endless = 0.1 * np.mean(density / (1 + density / N0), axis=0)
    np.testing.assert_array_less(error_bounds(case, (2, 6)), exact)
    np.testing.assert_allclose(error_bounds(case, (2, 6)), endless, rtol=0.01)


@pytest.mark.parametrize("channel", ["proakis-b", {"type": "rayleigh", "taps": 4}])
def test_a_given_response_has_no_bound_and_an_outdated_bound_is_replaced(
    tmp_path, monkeypatch, channel
):
    def with_a_wrong_bound(self, assignment):
        start(self, assignment)
        self.record.error_bounds.update({2: 1.0, 6: 1.0})
        self._sent = {2, 6}

    start = EstimationBounds.__init__
    expected = gmpsim.simulate(link(channel=channel), workers=1).curve().mse_bound
    assert np.isnan(expected).all() == (channel == "proakis-b")
    with monkeypatch.context() as patch:
        patch.setattr(EstimationBounds, "__init__", with_a_wrong_bound)
        gmpsim.simulate(link(channel=channel), tmp_path / "old.h5", workers=1)
    assert (gmpsim.load_results(tmp_path / "old.h5").curve().mse_bound == 1).all()
    gmpsim.simulate(link(channel=channel), tmp_path / "old.h5", workers=1)
    np.testing.assert_allclose(gmpsim.load_results(tmp_path / "old.h5").curve().mse_bound, expected)
