"""EXIT analysis against closed forms, and against the BER's own cliff."""

from pathlib import Path

import numpy as np
import pytest
from conftest import scenario, simulate

import gmpsim
from gmpsim.link.exit_measurement import llr_deviation, llr_information
from gmpsim.results.hdf5 import read_record
from gmpsim.results.outdated_charts import chart_warnings
from gmpsim.stats.tunnel import RESOLUTION_DB


def test_j_function():
    assert llr_information(2) == pytest.approx(0.48594, abs=1e-5)
    assert llr_deviation(0.48594) == pytest.approx(2, abs=1e-4)


def test_bpsk_with_a_repetition_code_has_known_curves():
    code = {"type": "convolutional", "generators": [1, 1]}
    keys = {"info_bits": 5000, "code": code, "modulation": "bpsk", "channel": "awgn"}
    (chart,) = simulate(**keys, ebn0_db=0, exit={}).curve().exit_charts
    np.testing.assert_allclose(chart.equalizer, 0.48594, atol=0.006)  # σ² = 8 Es/N0 = 4
    np.testing.assert_allclose(chart.decoder, chart.prior, atol=0.006)
    np.testing.assert_allclose(chart.trajectory, 0.48594, atol=0.006)
    assert chart.threshold_db == pytest.approx(20 * np.log10(llr_deviation(0.99) / 2), abs=0.15)


@pytest.mark.slow
def test_the_tunnel_opens_where_the_severe_channels_ber_drops(tmp_path):
    link = scenario(
        info_bits=40000,
        channel={"type": "static", "response": [0.227, 0.46, 0.688, 0.46, 0.227]},
        iterations=20,
        ebn0_db=[13.75, 15],
        stop={"frames": 16},
        exit={"frames": 16},
    )
    gmpsim.simulate(link, tmp_path / "severe.h5")
    curve = gmpsim.load_results(tmp_path / "severe.h5").curve()
    closed, opened = curve.exit_charts
    assert curve.ber[0, -1] > 0.05
    assert curve.ber[1, -1] < 1e-5
    assert 13.75 < closed.threshold_db < 15
    assert closed.trajectory[-1, 1] < 0.6 < 0.99 < opened.trajectory[-1, 1]
    np.testing.assert_allclose(opened.trajectory[:, 1], curve.info_content[1], atol=1e-6)


def test_the_threshold_does_not_snap_to_the_drawn_levels():
    keys = {"code": {"type": "ldpc", "length": 600}, "info_bits": None, "modulation": "bpsk"}
    keys |= {"channel": "awgn", "exit": {"frames": 16}, "sweep": {"exit.samples": [5, 21, 22]}}
    (threshold,) = {curve.exit_charts[0].threshold_db for curve in simulate(**keys).curves}
    assert 1.1 < threshold < 3  # a short code needs more than its ensemble's 1.1 dB


@pytest.mark.slow
def test_the_thresholds_interval_holds_the_closed_form():
    code = {"type": "convolutional", "generators": [1, 1]}
    keys = {"info_bits": 200, "code": code, "modulation": "bpsk", "channel": "awgn"}
    keys |= {"iterations": 1, "exit": {"frames": 16, "samples": 3, "target": 0.8}}
    curves = simulate(**keys, stop={"frames": 1}, sweep={"seed": range(50)}).curves
    truth = 20 * np.log10(llr_deviation(0.8) / 2)
    limits = np.array(
        [(c.exit_charts[0].threshold_low_db, c.exit_charts[0].threshold_high_db) for c in curves]
    )
    assert np.sum((limits[:, 0] < truth) & (truth < limits[:, 1])) >= 45
    assert np.median(np.diff(limits)) < 1.5


@pytest.mark.parametrize(
    "receiver", [{"type": "ep", "feedback": "posterior"}, {"type": "lmmse-guo"}]
)
def test_a_receiver_that_no_chart_describes_gets_none_and_the_reason(receiver):
    with pytest.warns(UserWarning, match="own gets no EXIT chart: .* which a chart"):
        own, bound = simulate(
            receivers=[receiver | {"name": "own"}, "mfb"], exit={"frames": 2}
        ).curves
    assert own.frames[0] == 64
    assert not own.exit_charts
    assert bound.exit_charts


def ldpc_link(inner, outer, **changes):
    code = {"type": "ldpc", "length": 600, "iterations": inner, "restart": False}
    keys = {"code": code, "info_bits": None, "modulation": "bpsk", "channel": "awgn"}
    keys |= {"iterations": outer, "ebn0_db": 2, "stop": {"frames": 8}}
    return keys | {"exit": {"frames": 8, "samples": 5}} | changes


@pytest.mark.parametrize(
    "code",
    [
        {"type": "ldpc", "length": 600},
        pytest.param({"type": "lte-turbo", "k": 104}, marks=pytest.mark.slow),
    ],
    ids=["ldpc", "turbo"],
)
def test_the_same_decoder_has_the_same_threshold_however_its_iterations_are_split(code):
    """On AWGN with BPSK, the detector's output never changes."""

    def chart(inner, outer, restart):
        options = code | {"iterations": inner, "restart": restart}
        return simulate(**ldpc_link(inner, outer, code=options)).curve().exit_charts[0]

    whole = chart(20, 1, restart=True)
    for split in (chart(1, 20, restart=False), chart(20, 8, restart=True)):
        np.testing.assert_allclose(split.decoder, whole.decoder, atol=1e-3)
        assert split.threshold_db == pytest.approx(whole.threshold_db, abs=2 * RESOLUTION_DB)


def test_a_detector_with_state_gets_all_of_the_runs_iterations(cli):
    """This decoder leaves the priors at 0, so the loop ends where the transfer curve starts."""
    Path("silent.py").write_text("def decode(llrs):\n    return llrs[:, :200], 0 * llrs\n")
    receiver = {"type": "ep", "initial_damping": 0.01, "decoder": "silent:decode"}
    keys = {"receivers": [receiver], "iterations": 12, "ebn0_db": 10}
    (chart,) = simulate(**keys, exit={"frames": 8, "samples": 3}).curve().exit_charts
    assert abs(chart.trajectory[-1, 0] - chart.trajectory[5, 0]) > 1e-3
    assert chart.equalizer[0] == pytest.approx(chart.trajectory[-1, 0], abs=1e-5)


@pytest.mark.parametrize(("outer", "is_affected"), [(6, False), (20, True)])
def test_an_old_chart_is_measured_again_and_not_shown_if_it_was_cut_short(
    cli, monkeypatch, outer, is_affected
):
    link = scenario(**ldpc_link(1, outer))
    with monkeypatch.context() as old:
        old.setattr("gmpsim.montecarlo.exit_charts.CHART_REVISION", 2)
        old.setattr("gmpsim.link.exit_measurement._repeats", lambda link, capabilities: 6)
        before = gmpsim.simulate(link, "a.h5").curve().exit_charts[0]
    assert ("too few iterations" in cli("show", "a.h5").stdout) == is_affected
    assert bool(chart_warnings(read_record(Path("a.h5")).cases[0])) == is_affected
    after = gmpsim.simulate(link, "a.h5").curve().exit_charts[0]
    assert (after.threshold_db < before.threshold_db) == is_affected
    assert "too few iterations" not in cli("show", "a.h5").stdout
