"""Rates, outage and Shannon's marks are those of the link's own waveform and alphabet."""

import itertools
import re

import numpy as np
import pytest
from scipy import integrate, optimize, special

import gmpsim
from gmpsim.figures.limits import shannon
from gmpsim.results.hdf5 import read_record, write_record
from gmpsim.scenario import variants
from gmpsim.theory import Snr, StoredLink
from gmpsim.theory.limits import gaussian_limit, outage
from gmpsim.waveforms import WAVEFORMS
from gmpsim.waveforms.base import Blocked, Mixing

TAPS = np.array([0.6, 0.48 + 0.64j])
OFDM, SC_FDE = ({"type": name, "block": 4} for name in ("ofdm", "sc-fde"))
OTFS = {"type": "otfs", "block": 4, "doppler_bins": 3}
LINK = {
    "info_bits": 46,
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "bpsk",
    "channel": {"type": "static", "response": TAPS.tolist()},
    "receivers": "awgn",
    "esn0_db": 2,
    "stop": {"frames": 16},
    "rates": {"frames": 64},
}
SNR = 10**0.2


class Halves(Blocked):
    """Each half of a block has a DFT of its own."""

    mixing = property(lambda self: Mixing(self.block // 2))


def simulate(output=None, **changes):
    return gmpsim.simulate(gmpsim.Scenario(**LINK | changes), output, workers=1)


def rates(**changes):
    return {curve.measure: curve for curve in simulate(**changes).rates}


def stored_link(**changes):
    return StoredLink(variants(gmpsim.Scenario(**LINK | changes))[0].case.resolved())


def marks(results):
    """The numbers in each mark's label, by its inputs: the SNR, and any interval."""
    labels = (line.get_label() for line in gmpsim.plot(results, theory="shannon").axes[0].lines)
    pairs = (label.split(", ", 1)[1].split(": ") for label in labels if "Shannon" in label)
    return {inputs: list(map(float, re.findall(r"-?\d+\.\d+", text))) for inputs, text in pairs}


def assert_near(curve, truth, error=0.0):
    """Within four standard errors of the curve and of the reference."""
    standard_error = (curve.rate_high[0] - curve.rate[0]) / 2
    assert curve.rate[0] == pytest.approx(truth, abs=4 * np.hypot(standard_error, error) + 1e-9)


def binary_input(esn0):
    normal, weights = np.polynomial.hermite_e.hermegauss(100)
    llrs = 4 * np.asarray(esn0)[..., None] + np.sqrt(8 * np.asarray(esn0))[..., None] * normal
    return 1 - np.average(np.logaddexp(0, -llrs), weights=weights, axis=-1) / np.log(2)


def unit_matrix(taps, waveform):
    """From the symbols of one block or grid to its samples, for taps [tap, rx, tx]."""
    block, bins = waveform["block"], waveform.get("doppler_bins", 1)
    within = np.fft.ifft(np.eye(block), norm="ortho") if waveform == OFDM else np.eye(block)
    across = np.fft.ifft(np.eye(bins), norm="ortho")
    shifted = (np.kron(across, np.roll(within, delay, axis=0)) for delay in range(len(taps)))
    return sum(np.kron(shift, tap) for shift, tap in zip(shifted, taps, strict=True))


def log_det(matrix, esn0, is_real):
    gram = matrix.conj().mT @ matrix
    gram = 2 * gram.real if is_real else gram
    return np.linalg.slogdet(np.eye(gram.shape[-1]) + esn0 * gram)[1] / np.log(2) / (1 + is_real)


@pytest.mark.parametrize("waveform", [OFDM, SC_FDE, OTFS], ids=lambda keys: keys["type"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_gaussian_limit_is_that_of_a_blocks_matrix(waveform, modulation):
    taps = np.random.default_rng(1).normal(size=(3, 3, 2, 2)) @ [1, 1j]
    channel = {"type": "static", "response": taps.tolist(), "normalize": False}
    matrix = unit_matrix(taps, waveform)
    bits = log_det(matrix, SNR, modulation == "bpsk") / (matrix.shape[1] / 2)
    link = stored_link(waveform=waveform, modulation=modulation, channel=channel)
    assert gaussian_limit(link, bits) == pytest.approx([2, 2, 2], abs=1e-4)


@pytest.mark.parametrize(
    "waveform",
    [OFDM, *(pytest.param(keys, marks=pytest.mark.slow) for keys in (SC_FDE, OTFS))],
    ids=lambda keys: keys["type"],
)
def test_the_measured_rates_are_those_of_a_blocks_matrix(waveform):
    """OTFS is held against one block of SC-FDE, which each of its Doppler bins meets."""
    found = rates(waveform=waveform, rates={"frames": 512})
    matrix = unit_matrix(TAPS[:, None, None], SC_FDE if waveform == OTFS else waveform)
    assert_near(found["gaussian"], log_det(matrix, SNR, is_real=True) / 4)
    outputs = np.array(list(itertools.product([1, -1], repeat=4))) @ matrix.T * np.sqrt(SNR)
    noise = np.random.default_rng(2).normal(0, 0.5**0.5, (10_000, 16, 1, 4, 2)) @ [1, 1j]
    distances = np.sum(
        np.abs(outputs[:, None] + noise - outputs) ** 2 - np.abs(noise) ** 2, axis=-1
    )
    drawn = 1 - special.logsumexp(-distances, axis=-1).mean(axis=1) / np.log(2) / 4
    assert_near(found["iud"], drawn.mean(), drawn.std() / 100)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*leaves out iud")
def test_under_doppler_complex_gaussian_inputs_carry_what_each_blocks_matrix_allows():
    channel = {"type": "rayleigh", "taps": 2, "doppler": 0.2}
    found = rates(waveform=OFDM, modulation="qpsk", channel=channel, rates={"frames": 256})
    times = np.arange(4)
    root = np.linalg.cholesky(special.j0(2 * np.pi * 0.2 * np.subtract.outer(times, times)) / 2)
    taps = root @ (np.random.default_rng(3).normal(0, 0.5**0.5, (2, 10**5, 4, 1, 2)) @ [1, 1j])
    drawn = log_det(taps[0] * np.eye(4) + taps[1] * np.roll(np.eye(4), 1, axis=0), SNR, False) / 4
    assert_near(found["gaussian"], drawn.mean(), drawn.std() / 10**2.5)


def test_the_outage_of_real_symbols_on_subcarriers_against_plain_draws():
    link = stored_link(waveform=OFDM | {"block": 16}, channel={"type": "rayleigh", "taps": 4})
    esn0_db = np.array([0.0, 2, 4])
    theory = outage(link, Snr(esn0_db, False, 10 * np.log10(0.5)))
    taps = np.random.default_rng(4).normal(0, 8**-0.5, (200_000, 4, 2)) @ [1, 1j]
    gains = np.abs(np.fft.fft(taps, 16)) ** 2
    for probability, snr_db in zip(theory.ber, esn0_db, strict=True):
        events = np.sum(np.log2(1 + 2 * gains * 10 ** (snr_db / 10)).mean(axis=1) / 2 < 0.5)
        assert probability == pytest.approx(events / len(taps), rel=5 / np.sqrt(events))


def test_the_constellations_mark_on_subcarriers_is_their_mean_rates():
    gains = np.abs(np.fft.fft(TAPS, 4)) ** 2
    truth = optimize.brentq(lambda db: binary_input(gains * 10 ** (db / 10)).mean() - 0.5, -9, 9)
    assert marks(simulate(waveform=OFDM))["bpsk"] == pytest.approx([truth], abs=0.006)


@pytest.mark.slow
@pytest.mark.parametrize("points", ["qpsk", {"type": "custom", "points": [1, 1j, -1, -1j]}])
def test_on_flat_fading_a_mark_does_not_rest_on_the_few_measured_frames(points):
    def surplus(db):
        faded = integrate.quad(lambda g: binary_input(g * 10 ** (db / 10) / 2) * np.exp(-g), 0, 40)
        return 2 * faded[0] - 1

    found = marks(simulate(modulation=points, channel="rayleigh", rates={"frames": 2}))
    gaussian, (snr_db, low, high) = found.values()
    assert len(gaussian) == 3
    assert 0 < high - low < 0.05
    assert snr_db == pytest.approx(optimize.brentq(surplus, 0, 5), abs=0.02)


@pytest.mark.slow
def test_a_mark_from_measured_rates_has_an_interval_that_holds_the_truth():
    """A second tap that is all but 0 rules out quadrature, and leaves the flat channel's limit."""
    channel, truth = {"type": "rayleigh", "profile_db": [0, -60]}, 1.83
    keys = {"modulation": "qpsk", "channel": channel, "rates": {"frames": 32, "snr_db": "-4:3:11"}}
    found = [marks(simulate(**keys, seed=seed)) for seed in range(12)]
    assert all(mark["qpsk"][0] >= mark["Gaussian inputs"][0] for mark in found)
    assert sum(mark["qpsk"][1] <= truth <= mark["qpsk"][2] for mark in found) >= 9


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"waveform": OFDM | {"prefix": 0}}, "outlasts the prefix"),
        ({"waveform": OFDM | {"block": 32}, "channel": {"type": "ftn", "tau": 0.8}}, "outlasts"),
        ({"waveform": OFDM, "channel": {"type": "rayleigh", "doppler": 0.01}}, "time-varying"),
        ({"waveform": OTFS, "channel": {"type": "rayleigh", "doppler": 0.01}}, "time-varying"),
        ({"waveform": {"type": "halves", "block": 4}}, "symbols of halves interfere"),
    ],
)
def test_a_limit_that_has_no_method_is_refused_with_the_reason(changes, reason, monkeypatch):
    monkeypatch.setitem(WAVEFORMS.members, "halves", Halves)
    with pytest.warns(UserWarning, match=f"leaves out .*{reason}"):
        results = simulate(**changes, rates={"frames": 2})
    assert [curve.measure for curve in results.rates] == ["awgn"]
    with pytest.raises(gmpsim.InputError, match=reason):
        marks(results)


def test_the_gaussian_limit_faster_than_nyquist_is_the_whole_pulses():
    def rate(frequency):
        spectrum = (1 - np.sin(np.pi * np.clip((frequency / 0.5 - 0.5) / 0.3, -0.5, 0.5))) / 2
        return 2 * np.log2(1 + 100 * spectrum / 0.5)

    channel = {"type": "ftn", "tau": 0.5, "kept_energy": 0.9}
    limit = gaussian_limit(
        stored_link(modulation="qpsk", channel=channel), integrate.quad(rate, 0, 0.5)[0]
    )
    assert limit.snr_db == pytest.approx(20, abs=0.01)


def test_rates_of_the_serial_link_in_an_old_file_say_so_and_are_measured_again(tmp_path):
    path = tmp_path / "old.h5"
    fresh = simulate(path, waveform=OFDM)
    record = read_record(path)
    record.cases[0].rates = [type(rate)(*rate[:7]) for rate in record.cases[0].rates]
    write_record(path, record)
    old = gmpsim.load_results(path)
    names = ["gaussian (serial link)", "iud (serial link)", "awgn"]
    assert [curve.measure for curve in old.rates] == names
    assert list(marks(old)) == ["Gaussian inputs"]
    resumed = simulate(path, waveform=OFDM)
    assert [curve.measure for curve in resumed.rates] == [curve.measure for curve in fresh.rates]


def test_charging_prefixes_and_padding_moves_no_limit_in_esn0():
    """They carry no bits. Only the code's tail lowers the rate, here by 0.4%."""
    link = {"info_bits": 510, "code": {"type": "convolutional", "generators": [7, 5]}}
    link |= {"modulation": "qpsk", "channel": "proakis-b", "esn0_db": 4, "stop": {"frames": 1}}
    link |= {"waveform": {"type": "ofdm", "block": 1024, "prefix": 256}}
    marks = [
        shannon(gmpsim.simulate(gmpsim.Scenario(**link, ebn0_rate=rate)).curve(), [])
        for rate in ("nominal", "exact")
    ]
    nominal, exact = (mark["Gaussian inputs"][0] for mark in marks)
    assert nominal - 0.05 < exact < nominal
