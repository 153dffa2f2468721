"""`gmpsim.receive`: the simulator's own receiver, on samples that it is given."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from conftest import MIMO, scenario
from examples import example, names

import gmpsim
from gmpsim import InputError, blocks

pytestmark = pytest.mark.filterwarnings("ignore:.*(as noise|has no effect|weights to learn)")

FRAMES, SNR_DB = 20, 3
SMALL = {
    "info_bits": 48,
    "modulation": "qpsk",
    "channel": example("channel", "rayleigh"),
    "ebn0_db": SNR_DB,
    "stop": {"frames": FRAMES},
}
PREAMBLE = {"type": "pilots", "length": 12}
BLOCKS = {"type": "pilots", "length": 6, "every": 10}
REFINED = BLOCKS | {"refine": True, "estimate_noise": True}
DOPPLER = example("channel", "rayleigh", doppler=0.005)


def link_and_frames(**changes):
    link = scenario(**SMALL | changes)
    return link, gmpsim.frames(link, changes.get("ebn0_db", SNR_DB), range(FRAMES))


def assert_makes_the_errors_of_the_run(**changes):
    link, made = link_and_frames(**changes)
    csi = changes.get("csi", {"type": "perfect"})
    told = {"taps": made.taps, "noise_variance": made.noise_variance}
    if csi["type"] == "pilots":
        told = {} if csi.get("estimate_noise") else {"noise_variance": made.n0}
    found = gmpsim.receive(link, made.samples, genie=made, **told)
    errors = (found.bits != made.bits).sum(axis=1)
    curve = gmpsim.simulate(link, workers=1).curve()
    assert errors.sum() == curve.bit_errors[0, -1] > 0
    assert np.count_nonzero(errors) == curve.frame_errors[0, -1]
    assert all(errors[frame.number] == frame.bit_errors for frame in curve.worst_frames[0])
    assert np.array_equal(found.bits, found.llrs < 0)


def can_run(receiver, waveform, csi):
    return receiver != "adaptive" or (waveform in ("serial", "sc-fde") and csi["type"] == "pilots")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("receiver", "waveform", "csi"),
    [
        pytest.param(receiver, waveform, csi, id=f"{receiver}-{waveform}-{name}")
        for receiver in names("receivers")
        for waveform in names("waveform")
        for name, csi in {"perfect": {"type": "perfect"}, "preamble": PREAMBLE}.items()
        if can_run(receiver, waveform, csi)
    ],
)
def test_every_receiver_makes_the_errors_of_the_run_on_every_waveform(receiver, waveform, csi):
    keys = {"receivers": example("receivers", receiver), "waveform": example("waveform", waveform)}
    assert_makes_the_errors_of_the_run(**keys, csi=csi, ebn0_db=0)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"csi": PREAMBLE, "receivers": "ep", "early_stop": True, "iterations": 8},
        {"csi": {"type": "error", "variance": 0.05}},
        {"csi": REFINED, "channel": DOPPLER},
        {"csi": BLOCKS, "receivers": "mfb"},
        {"csi": BLOCKS, "receivers": {"type": "dfe", "genie": True}},
        {"csi": REFINED, "waveform": example("waveform", "ofdm"), "receivers": "map"},
        {"channel": DOPPLER, "receivers": {"type": "lmmse-wp", "feedback": "posterior"}},
        {"channel": "proakis-b", "modulation": "bpsk", "receivers": "map"},
        {"channel": "rayleigh-set", "receivers": "awgn", "ebn0_db": 0},
    ],
    ids=str,
)
def test_it_makes_the_errors_of_the_run(changes):
    assert_makes_the_errors_of_the_run(**changes)


def test_llrs_of_samples_that_numpy_made_have_their_closed_form():
    """BPSK through a gain h has the LLR 4 Re(conj(h) y) / N0, though the scenario says AWGN."""
    link = scenario(code="none", interleaver="none", modulation="bpsk", channel="awgn", info_bits=9)
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(5, 9, 1)) + 1j * rng.normal(size=(5, 9, 1))
    gains, n0 = np.exp(1j * np.arange(5)), np.linspace(2, 4, 5)
    found = gmpsim.receive(link, samples, taps=gains.reshape(5, 1, 1, 1), noise_variance=n0)
    expected = 4 * (samples[..., 0] * gains[:, None].conj()).real / n0[:, None]
    np.testing.assert_allclose(found.llrs, expected, atol=1e-12)


@pytest.mark.parametrize("gain", [1e-30, 1, 1e12])
def test_a_frame_that_numpy_sent_is_decoded_at_any_level(gain):
    rng, taps = np.random.default_rng(1), np.array([0.8, 0.5j]) * gain
    bits = rng.integers(0, 2, 48)
    samples = np.convolve(blocks.modulate(blocks.encode(bits, MIMO["code"]), "qpsk"), taps)
    link = scenario(**SMALL, interleaver="none")
    told = {"taps": taps[:, None, None], "noise_variance": 0.01 * gain**2}
    assert np.array_equal(gmpsim.receive(link, samples[None, :, None], **told).bits[0], bits)


def test_a_tap_that_the_scenario_lacks_is_not_dropped():
    keys = {"receivers": "sum-product", "precision": "double"}
    link, made = link_and_frames(**keys, channel={"type": "static", "response": [1, 0.7j, 0.5]})
    sparse = scenario(**SMALL | keys | {"channel": {"type": "static", "response": [1, 0, 0.5]}})
    told = {"taps": made.true_taps, "noise_variance": made.n0}
    full, other = (gmpsim.receive(each, made.samples, **told).llrs for each in (link, sparse))
    assert np.array_equal(full, other)


@pytest.mark.parametrize("csi", [PREAMBLE, BLOCKS], ids=["preamble", "blocks"])
@pytest.mark.parametrize("channel", [SMALL["channel"], DOPPLER], ids=["quasi-static", "doppler"])
def test_told_taps_take_the_place_of_the_estimate_and_remove_the_pilots(csi, channel):
    link, made = link_and_frames(csi=csi, channel=channel, code="none", ebn0_db=80)
    given = made.samples.copy()
    right = gmpsim.receive(link, given, taps=made.true_taps, noise_variance=made.n0)
    assert np.array_equal(right.bits, made.bits)
    assert np.array_equal(given, made.samples)
    wrong = gmpsim.receive(link, given, taps=-made.true_taps, noise_variance=made.n0)
    assert np.mean(wrong.bits != made.bits) > 0.7


def test_a_frame_does_not_depend_on_the_others():
    link, made = link_and_frames(csi=REFINED, early_stop=True, iterations=6)
    together = gmpsim.receive(link, made.samples).llrs
    assert np.array_equal(gmpsim.receive(link, made.samples[7:4:-1]).llrs, together[7:4:-1])


def spoilt(samples, value):
    samples = samples.copy()
    samples[3, 5] = value
    return samples


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, lambda f: {"samples": f.samples[:, 1:]}, r"\[any, 51, 1\], not \[20, 50, 1\]"),
        ({}, lambda f: {"samples": f.samples[0]}, r"\[frame, time, rx\]"),
        ({}, lambda f: {"samples": f.samples[:0]}, "samples must hold numbers, and at least one"),
        ({}, lambda f: {"samples": "capture.wav"}, "samples must hold numbers"),
        ({}, lambda f: {"samples": spoilt(f.samples, np.nan)}, "samples holds NaN"),
        ({}, lambda f: {"samples": spoilt(f.samples, np.inf)}, "samples holds NaN or infinity"),
        ({}, lambda f: {"taps": None}, "`taps` is missing: with `csi: perfect`"),
        ({}, lambda f: {"taps": f.taps[:3]}, r"taps must be .*not \[3, 2, 1, 1\]"),
        ({}, lambda f: {"taps": f.taps[:, :1]}, r"taps must be \[tap, rx, tx\] = \[2, 1, 1\]"),
        ({}, lambda f: {"taps": np.nan * f.taps}, "taps holds NaN"),
        ({}, lambda f: {"noise_variance": None}, "`noise_variance` is missing"),
        ({}, lambda f: {"noise_variance": 0}, "must be above 0"),
        ({}, lambda f: {"noise_variance": 1e-20}, "too small .* up to 120 dB"),
        ({}, lambda f: {"noise_variance": [1, 2]}, "one for each of the 20 frames"),
        ({}, lambda f: {"receiver": "lmmse_pw"}, "unknown receiver"),
        ({"receivers": "mfb"}, lambda f: {}, "mfb is a bound.*`genie`"),
        ({"csi": PREAMBLE}, lambda f: {"taps": None, "noise_variance": None}, "estimate_noise"),
        ({"csi": PREAMBLE}, lambda f: {"samples": f.received}, "14 of the preamble"),
        ({"csi": PREAMBLE}, lambda f: {"samples": 0 * f.samples, "taps": None}, "are all 0"),
        (
            {"receivers": "lmmse-fd"},
            lambda f: {"taps": np.repeat(f.taps[:, None], 51, axis=1)},
            "with these taps, lmmse-fd cannot follow time-varying taps",
        ),
    ],
)
def test_bad_input_gets_a_clear_error(changes, arguments, message):
    link, made = link_and_frames(**changes)
    good = {"samples": made.samples, "taps": made.taps, "noise_variance": made.noise_variance}
    with pytest.raises(InputError, match=message):
        gmpsim.receive(link, **good | arguments(made))


@pytest.mark.parametrize("scale", [0.2, 5])
def test_an_estimator_warns_of_samples_at_another_level(scale):
    link, made = link_and_frames(csi=REFINED, ebn0_db=15)
    with warnings.catch_warnings(action="error"):
        gmpsim.receive(link, made.samples)
    with pytest.warns(UserWarning, match=r"power is [-+]1[345] dB"):
        gmpsim.receive(link, scale * made.samples)


@pytest.mark.parametrize("scale", [1e-3, 32768])
def test_it_warns_of_samples_on_another_scale_than_the_told_taps(scale):
    link, made = link_and_frames()
    with warnings.catch_warnings(action="error"):
        gmpsim.receive(link, scale * made.samples, None, scale * made.taps, scale**2 * made.n0)
    with pytest.warns(UserWarning, match=r"power is (-60|\+90) dB .* one scale"):
        gmpsim.receive(link, scale * made.samples, None, made.taps, made.n0)


def test_a_mapping_is_no_scenario():
    with pytest.raises(InputError, match=r"not a mapping; .*gmpsim.Scenario"):
        gmpsim.receive(MIMO, np.ones((1, 1, 1)))


def test_it_warns_of_interference_that_the_detector_takes_for_noise():
    keys = {"waveform": example("waveform", "ofdm"), "channel": DOPPLER, "receivers": "map"}
    link, made = link_and_frames(**keys)
    with pytest.warns(UserWarning, match="map counts the interference between subcarriers"):
        gmpsim.receive(link, made.samples, taps=made.true_taps, noise_variance=made.n0)


def test_the_receiver_loads_neither_the_transmitter_nor_a_channel():
    script = "import sys, gmpsim.turbo; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "gmpsim.receivers.ep" in loaded
    assert not [name for name in loaded if name.startswith(("gmpsim.link", "gmpsim.channels"))]
