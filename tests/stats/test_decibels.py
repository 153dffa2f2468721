"""Crossings and gaps against closed forms, over many seeds."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest
from conftest import simulate
from oracles import diversity_ber
from scipy import optimize, stats

from gmpsim.stats.decibels import SnrInterval, crossing
from gmpsim.stats.intervals import IntervalEstimate

UNCODED = {"code": "none", "modulation": "bpsk", "iterations": 1}
SEEDS = {"seed": range(200)}


def solve(ber, target):
    return optimize.brentq(lambda snr: math.log(ber(snr) / target), -20, 25)


def awgn_ber(ebn0_db):
    return stats.norm.sf(np.sqrt(2 * 10 ** (np.asarray(ebn0_db) / 10)))


def exact_crossing(snr, ber, target):
    rates = IntervalEstimate(*[np.array(ber)] * 3)
    return crossing(np.array(snr, float), rates, target)


def held(figures, truth):
    return sum(figure.low <= truth <= figure.high for figure in figures)


@pytest.mark.parametrize("snr", [[8, 9], [7, 8, 9], [8, 9, 10], [2, 6, 10, 14], [6, 8, 10, 12]])
def test_the_interval_allows_for_the_bend_between_exact_points(snr):
    value, low, high = exact_crossing(snr, awgn_ber(snr), 1e-4)
    assert low <= value < solve(awgn_ber, 1e-4) < high < low + (snr[1] - snr[0]) / 2


def test_a_waterfall_may_lie_anywhere_that_its_neighbours_allow():
    value, low, high = exact_crossing([0, 1, 2, 3], [0.12, 0.1, 1e-7, 9e-8], 1e-4)
    assert (low, value, high) == pytest.approx((1, 1.5, 2))


@pytest.mark.slow
def test_intervals_hold_the_truth_on_awgn():
    keys = {"info_bits": 1000, "channel": "awgn", "ebn0_db": "5:1:8", "stop": {"frames": 208}}
    found = [curve.crossing(1e-3) for curve in simulate(**UNCODED, **keys, sweep=SEEDS).curves]
    assert held(found, solve(awgn_ber, 1e-3)) >= 180
    assert np.median([figure.high - figure.low for figure in found]) < 1


@pytest.mark.slow
def test_crossings_and_paired_gaps_hold_the_truth_on_fading():
    keys = {"info_bits": 20, "channel": {"type": "rayleigh", "rx": 2}, "ebn0_db": "-2:2:6"}
    keys |= {"receivers": ["mfb", "awgn"], "stop": {"frame_errors": 200, "max_frames": 2000}}
    curves = simulate(**UNCODED, **keys, sweep=SEEDS).curves
    fading = solve(lambda snr: diversity_ber(snr, 2), 2e-2)
    plain = solve(lambda snr: awgn_ber(snr + 10 * math.log10(2)), 2e-2)
    assert held([curve.crossing(2e-2) for curve in curves[::2]], fading) >= 180
    gaps = [a.gap_to(b, 2e-2) for a, b in zip(curves[::2], curves[1::2], strict=True)]
    assert held(gaps, fading - plain) >= 180


@pytest.mark.parametrize("frames", [16, 100, 30_000])
def test_a_point_with_no_errors_gives_a_limit_and_no_figure(cli, frames):
    text = "info_bits: 1000\ncode: none\nmodulation: bpsk\nchannel: awgn\nebn0_db: [6, 14]\n"
    Path("link.yaml").write_text(f"{text}stop: {{frames: {frames}}}")
    cli("run", "link.yaml", "-o", "a.h5")
    (row,) = csv.DictReader(io.StringIO(cli("export", "a.h5", "--kind", "crossing").stdout))
    clears = 3.7 * 2 / (1000 * frames) < 1e-4  # 3.7 bursts of 2 bits
    snrs = ["", "6.00", "14.00" if clears else ""]
    assert list(row.values()) == ["link", "lmmse-wp", "", *snrs, "ber", "0.0001"]
    assert ("between 6.00 and 14.00 dB" if clears else "above 6.00") in cli("show", "a.h5").stdout


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (SnrInterval(8.3721, 8.3391, 8.4612), "8.37 dB (8.33 to 8.47)"),
        (SnrInterval(8.3721, 7.91, 9.12), "8.4 dB (7.9 to 9.2)"),
        (SnrInterval(8.3721, 5.2, 13.1), "8 dB (5 to 14)"),
        (SnrInterval(-0.01, -0.5, math.nan), "0.0 dB (above -0.5)"),
        (SnrInterval(), "-"),
    ],
)
def test_a_figure_has_no_more_digits_than_its_interval_allows(figure, text):
    assert figure.describe() == text


@pytest.mark.slow
def test_a_paired_gap_holds_on_a_small_set_with_one_weak_channel(tmp_path):
    np.save(tmp_path / "set.npy", [[1, 0.1], [1, 0.2], [1, -0.1], [0.35, 0.3]])
    channel = {"type": "file", "path": tmp_path / "set.npy", "axes": ["realisation", "tap"]}
    keys = {"receivers": ["lmmse-wp", "mfb"], "ebn0_db": "3:1.5:15", "stop": {"frames": 320}}
    curves = simulate(
        **UNCODED, **keys, channel=channel, info_bits=64, sweep={"seed": range(60)}
    ).curves
    gaps = [a.gap_to(b, 1e-2) for a, b in zip(curves[::2], curves[1::2], strict=True)]
    assert held(gaps, np.mean([gap.value for gap in gaps])) >= 54
