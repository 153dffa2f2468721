"""Laws of estimation: more knowledge never hurts, and equivalent channels give equal results."""

import numpy as np
import pytest
from pilot_links import UNCODED, case_of, simulate
from scipy import special
from wiener import Trial, power

from gmpsim.baseband.spectra import Blend, Jakes
from gmpsim.estimators.linking import Windows, link_windows
from gmpsim.estimators.model import tap_model

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*as noise")]

SIGHT = {"type": "rician", "k_factor": 100, "doppler": 0.01}
LONG = {"info_bits": 1600, "channel": SIGHT, "esn0_db": 30}
PREAMBLE = {"type": "pilots", "length": 16}


def mean_error(estimate, truth):
    return power(estimate.taps - truth).sum(axis=2).mean()


@pytest.mark.parametrize("size", [0, 8], ids=["pilots", "soft"])
@pytest.mark.parametrize(
    ("k_factor", "csi"),
    [
        (100, PREAMBLE),
        (100, PREAMBLE | {"every": 500}),
        (1, PREAMBLE | {"every": 100}),
        (1, PREAMBLE | {"length": 2, "every": 40}),
    ],
    ids=["preamble", "far", "sparse", "nyquist"],
)
def test_linked_windows_come_near_the_wiener_filter_of_the_whole_frame(k_factor, csi, size):
    """The best estimate's error is orthogonal to any other estimate, so the two powers add."""
    keys = LONG | {"channel": SIGHT | {"k_factor": k_factor}, "csi": csi | {"refine": True}}
    trial = Trial(4, size, **keys)
    own, exact = trial.own(), trial.exact()
    assert 10 * np.log10(1 + mean_error(own, exact.taps) / exact.errors.mean()) < 0.7
    stated = own.errors.mean() - trial.dense.draws.tap_model().floor
    assert abs(10 * np.log10(stated / exact.errors.mean())) < 0.7


def test_linked_windows_equal_the_dense_ones_in_a_refining_loop():
    keys = LONG | {"csi": PREAMBLE | {"every": 300, "refine": True}, "esn0_db": 8, "iterations": 2}
    keys |= {"receivers": {"type": "lmmse-wp", "feedback": "posterior"}}
    trial = Trial(16, **keys)
    curve, dense = simulate(trial.keys).curve(), trial.dense.run(8)
    assert curve.bit_errors[0].tolist() == dense.bit_errors.sum(axis=0).tolist()


@pytest.mark.parametrize("slow_doppler", [1e-5, 2e-4, 1e-3])
def test_the_chain_of_windows_keeps_a_slow_components_correlation(slow_doppler):
    """Between a frame's first knot and each window's, up to half a cycle: past the first zero."""
    windows = Windows(np.arange(100) * 32, length=48, spacing=6.0)
    spectrum = Blend((Jakes(slow_doppler), Jakes(0.01)), (0.99, 0.01))
    links = link_windows([spectrum], windows, dropped=1e-5)
    at_first_knots = links.bases[::49, 0]
    state, found = at_first_knots[0], []
    for adjoint, basis in zip(links.adjoints[:99, 0], at_first_knots[1:], strict=True):
        state = state @ adjoint
        found.append(state @ basis)
    lags = windows.starts[1:] * windows.spacing
    exact = 0.99 * special.j0(2 * np.pi * slow_doppler * lags)
    exact += 0.01 * special.j0(2 * np.pi * 0.01 * lags)
    np.testing.assert_allclose(*np.array([found, exact])[:, lags * slow_doppler < 0.5], atol=0.02)


def errors_of_both(keys):
    curves = simulate(UNCODED | keys | {"sweep": {"csi.estimator": ["lmmse", "ls"]}}).curves
    return (curve.mse[:, -1] for curve in curves)


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("every", [None, 500])
def test_lmmse_keeps_a_line_of_sight_as_ls_does(every, precision):
    keys = LONG | {"csi": PREAMBLE | {"every": every}, "stop": {"frames": 256}}
    lmmse, ls = errors_of_both(keys | {"precision": precision})
    assert lmmse < ls


def test_lmmse_keeps_a_recordings_steady_path_as_ls_does(tmp_path):
    """A sounding's noise is wide, and makes the windows short.

    Here `ls` is all but the Wiener filter: that gains only on the 40 symbols after the preamble,
    which are 5% of the frame. So the two tie to within that share.
    """
    noise = np.random.default_rng(0).normal(size=(4000, 1, 2)) @ [0.05, 0.05j]
    np.save(tmp_path / "steady.npy", 1 + noise)
    channel = {"type": "file", "path": str(tmp_path / "steady.npy"), "axes": ["time", "tap"]}
    channel |= {"time_rate": 100, "symbol_rate": 4000}
    keys = LONG | {"channel": channel, "csi": PREAMBLE, "stop": {"frames": 256}}
    lmmse, ls = errors_of_both(keys)
    assert lmmse == pytest.approx(ls, rel=0.05)


@pytest.mark.parametrize("doppler", [1e-9, 1e-6, 1e-4])
def test_lmmse_has_no_floor_above_the_error_of_ls(doppler):
    channel, csi = {"type": "rayleigh", "doppler": doppler}, PREAMBLE | {"every": 50}
    keys = LONG | {"channel": channel, "csi": csi, "esn0_db": [40, 70], "stop": {"frames": 64}}
    lmmse, ls = errors_of_both(keys)
    np.testing.assert_array_less(lmmse, ls)


def test_a_lower_floor_follows_the_wiener_filter_to_a_higher_snr():
    keys = {"channel": {"type": "rayleigh", "doppler": 0.002}, "info_bits": 1000, "esn0_db": 60}
    csi = PREAMBLE | {"length": 4, "every": 60}
    trial = Trial(4, csi=csi | {"floor_db": -87}, **keys)
    exact = trial.exact()
    assert mean_error(trial.own(), exact.taps) < 0.1 * exact.errors.mean()
    assert mean_error(Trial(4, csi=csi, **keys).own(), exact.taps) > exact.errors.mean()


@pytest.mark.parametrize("estimator", ["ls", "lmmse"])
@pytest.mark.parametrize("waveform", ["serial", {"type": "ofdm", "block": 10}], ids=str)
def test_a_tiny_doppler_is_no_doppler(estimator, waveform):
    """With a line of sight alone, both links have the same frames."""
    keys = UNCODED | {"waveform": waveform, "esn0_db": [5, 60], "iterations": 2}
    keys |= {
        "channel": {"type": "rician", "k_factor": 1e9},
        "csi": {"type": "pilots", "length": 1, "every": 20, "estimator": estimator, "refine": True},
        "receivers": {"type": "lmmse-wp", "feedback": "posterior"},
        "sweep": {"channel.doppler": [0, 1e-9]},
    }
    quasi_static, slow = simulate(keys).curves
    np.testing.assert_allclose(slow.mse[0], quasi_static.mse[0], rtol=1e-3)
    assert slow.bit_errors.tolist() == quasi_static.bit_errors.tolist()
    case = case_of(keys | {"sweep": {"channel.doppler": [1e-9]}})
    assert tap_model(case.csi, case.channel, case.layout).floor < 1e-12


def test_ls_without_interpolation_has_the_error_of_a_mean_of_all_pilots():
    csi = {"type": "pilots", "length": 1, "every": 20, "estimator": "ls", "interpolation": "none"}
    keys = UNCODED | {"channel": "rayleigh", "csi": csi, "esn0_db": 10, "stop": {"frames": 1600}}
    assert simulate(keys).curve().mse.item() == pytest.approx(0.1 / 4, rel=4 / 40)


@pytest.mark.parametrize(
    ("waveform", "receivers"),
    [
        ({"type": "ofdm", "block": 64}, ["lmmse-fd", "mlse", "lmmse-wp", "zf", "ep"]),
        ({"type": "sc-fde", "block": 64}, ["lmmse-fd", "lmmse-wp"]),
        ({"type": "otfs", "block": 16, "doppler_bins": 4}, ["lmmse-fd", "dfe", "lmmse-wp"]),
    ],
    ids=["ofdm", "sc-fde", "otfs"],
)
def test_with_an_estimate_on_blocks_the_error_rate_falls_as_the_snr_rises(waveform, receivers):
    """The estimate's error passes N0 between the two points, whose frames are the same."""
    keys = UNCODED | {
        "info_bits": 6144,
        "modulation": "64qam",
        "channel": {"type": "rayleigh", "taps": 2, "rx": 2, "doppler": 0.0005},
        "csi": {"type": "pilots", "length": 8, "every": 512},
        "esn0_db": [25, 45],
        "stop": {"frames": 64},
    }
    for curve in simulate(keys | {"waveform": waveform, "receivers": receivers}).curves:
        assert curve.ber[1, -1] < curve.ber[0, -1], curve.receiver


@pytest.mark.parametrize(
    ("waveform", "receiver"),
    [
        ({"type": "ofdm", "block": 8}, "lmmse-fd"),
        ({"type": "otfs", "block": 4, "doppler_bins": 2}, "dfe"),
    ],
    ids=["ofdm", "otfs"],
)
def test_one_scale_for_the_samples_of_a_transform_is_as_in_the_dense_link(waveform, receiver):
    channel = {"type": "rayleigh", "taps": 2, "rx": 2, "doppler": 0.01}
    keys = {"waveform": waveform, "receivers": receiver, "channel": channel, "modulation": "64qam"}
    trial = Trial(16, csi=PREAMBLE | {"length": 4, "every": 32}, info_bits=384, **keys)
    errors = simulate(trial.keys).curve().bit_errors
    assert errors[0].tolist() == trial.dense.run(15).bit_errors.sum(axis=0).tolist()
