"""What `channel: file` makes of a file's variables, and what it says about that."""

import hashlib
import os
import pickle

import numpy as np
import pytest
from conftest import scenario
from oracles import complex_normal
from scipy.io import savemat

from gmpsim import InputError
from gmpsim.channels import CHANNELS
from gmpsim.options import cache

H = np.array([0.8 - 0.1j, 0.35 + 0.44j, -0.18 + 0.09j])


@pytest.fixture
def channel(tmp_path):
    """The channel of a .mat file that holds these variables."""

    def make(variables, **options):
        savemat(tmp_path / "a.mat", variables)
        return CHANNELS.make({"type": "file", "path": tmp_path / "a.mat", **options})

    return make


def test_a_scalar_is_not_taken_over_an_array_in_a_struct(channel):
    made = channel({"chan": {"h": H}, "fs": 1e6})
    assert made.responses.ravel().tolist() == H.tolist()
    assert "chan.h (1×3) as [tap]; not used: fs" in made.describe()
    assert not made.warnings()


def test_ragged_cells_are_realisations(channel):
    made = channel({"c": np.array([H, H[:2]], object)})
    assert made.responses[..., 0, 0].tolist() == [H.tolist(), [*H[:2], 0]]


@pytest.mark.parametrize("names", [("h_re", "h_im"), ("Hreal", "Himag"), ("I", "Q"), ("hr", "hi")])
def test_real_and_imaginary_parts_are_joined(channel, names):
    made = channel(dict(zip(names, (H.real, H.imag), strict=True)))
    assert made.responses.ravel().tolist() == H.tolist()


@pytest.mark.parametrize(
    ("variables", "name", "doubt"),
    [
        ({"h_re": H.real, "h_im": H.imag}, "h_re", "variable: h_re+h_im"),
        ({"mag": H.real, "phase": H.imag}, "mag", "without phase"),
        ({"h": H.real, "pathDelays": [0, 1e-7, 3e-7]}, "h", "give `symbol_rate`"),
        ({"gains_dB": H.real}, None, "linear amplitudes"),
        ({"x": H.real, "setup": {"g": H}}, None, "and not setup.g"),
        ({"x": H.real, "h": 1j}, None, "and not h"),
    ],
)
def test_a_neighbour_that_could_change_the_channel_gets_a_warning(channel, variables, name, doubt):
    made = channel(variables, variable=name)
    assert made.responses.ravel().tolist() == H.real.tolist()
    (warning,) = made.warnings()
    assert doubt in warning


@pytest.mark.parametrize(
    ("variables", "options", "cause"),
    [
        ({"h": H, "g": H}, {}, "several arrays"),
        ({"h": np.zeros((3, 0)), "fs": 1e6}, {}, "the array is empty"),
        ({"h": np.ones((2, 2, 8))}, {}, "axes: [rx, tx, tap] "),
        ({"h": np.ones((8, 2, 2))}, {}, "axes: [tap, rx, tx] "),
        ({"h": np.ones((5, 900))}, {}, "axes: [tap, realisation] "),
        ({"h": np.ones((2, 2, 9, 50))}, {}, "axes: [rx, tx, tap, realisation] "),
        ({"a": H, "tau": [0, 1, 2]}, {}, "give `symbol_rate`"),
        ({"h": H}, {"symbol_rate": 1e6}, "leave out `symbol_rate`"),
        ({"h": H}, {"rolloff": 0}, "rolloff: applies only to paths"),
        ({"a": H, "tau": [0, 100, 200]}, {"symbol_rate": 1e6}, "delays are in seconds"),
        ({"a": H, "tau": [0, 1e-6]}, {"symbol_rate": 1e6}, "the delays' shape"),
        ({"a": H, "tau": [0, np.nan, 0]}, {"symbol_rate": 1e6}, "delays hold NaN"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, variables, options, cause):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(InputError) as refusal:
        scenario(channel={"type": "file", "path": tmp_path / "a.mat", **options})
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("shape", "hint"),
    [
        ((2, 2, 23, 1), "[rx, tx, tap, realisation]"),
        ((50, 2, 2, 4), "[realisation, rx, tx, tap]"),
        ((50, 4, 2, 2), None),
        ((50, 1, 4, 4), None),
    ],
)
def test_a_doubtful_order_warns_and_keeps_the_default(channel, shape, hint):
    taps = complex_normal(np.random.default_rng(1), *shape)
    made = channel({"H": taps})
    assert (
        made.resolved()["sha256"] == hashlib.sha256(b"%a" % (shape,) + taps.tobytes()).hexdigest()
    )
    assert [f"or write axes: {hint}" in text for text in made.warnings()] == [True] * bool(hint)
    assert not channel({"H": taps}, axes=["realisation", "tap", "rx", "tx"]).warnings()


def textbook_pulse(time, rolloff):
    return np.sinc(time) * np.cos(np.pi * rolloff * time) / (1 - (2 * rolloff * time) ** 2)


@pytest.mark.parametrize("for_each_antenna", [False, True])
def test_sionnas_paths_pass_the_raised_cosine(channel, for_each_antenna):
    random = np.random.default_rng(2)
    a = complex_normal(random, 4, 1, 2, 1, 3, 5, 1)
    tau = random.uniform(1e-6, 1.5e-6, (4, 1, 2, 1, 3, 5) if for_each_antenna else (4, 1, 1, 5))
    a[..., -1, :], tau[..., -1] = 0, -1  # as the ray tracer pads
    made = channel({"a": a, "tau": tau}, symbol_rate="10 MHz", rolloff=0.3, kept_energy=0.99)
    times = np.arange(-16, 21)
    expected = np.zeros((4, len(times), 2, 3), complex)
    for n, rx, tx, path in np.ndindex(4, 2, 3, 4):
        delay = tau[n, 0, rx, 0, tx, path] if for_each_antenna else tau[n, 0, 0, path]
        lag = (delay - tau[n, ..., :-1].min()) * 1e7
        expected[n, :, rx, tx] += a[n, 0, rx, 0, tx, path] * textbook_pulse(times - lag, 0.3)
    share = np.sum(np.abs(expected) ** 2, axis=(0, 2, 3)) / np.sum(np.abs(expected) ** 2)
    first = np.searchsorted(share.cumsum(), 0.005)
    last = np.searchsorted(share.cumsum(), 0.995)
    np.testing.assert_allclose(made.responses, expected[:, first : last + 1], atol=1e-12)


def test_paths_on_the_symbol_grid_are_the_taps(channel):
    gains = np.outer(H, [1, 2j, 3, 4])
    made = channel(
        {"cir": {"gain": gains, "delay_ns": [500, 600, 800]}},
        symbol_rate=1e7,
        axes=["path", "realisation"],
    )
    np.testing.assert_allclose(made.responses[..., 0, 0], np.insert(gains, 2, 0, 0).T, atol=1e-12)
    assert made.support.tolist() == [0, 1, 3]


def test_a_delay_column_gives_paths(tmp_path):
    (tmp_path / "a.csv").write_text("delay_ns,re,im\n0,1,0\n200,0,0.5\n")
    made = CHANNELS.make({"type": "file", "path": tmp_path / "a.csv", "symbol_rate": 1e7})
    np.testing.assert_allclose(made.responses.ravel(), [1, 0, 0.5j], atol=1e-12)


@pytest.mark.parametrize("settling", [0, 60])
def test_cases_share_a_file_until_it_is_edited(tmp_path, monkeypatch, settling):
    monkeypatch.setattr(cache, "SETTLING_SECONDS", settling)
    np.save(path := tmp_path / "a.npy", H)
    options = {"type": "file", "path": path}
    first, second = CHANNELS.make(options), CHANNELS.make(options | {"normalize": False})
    assert first.unit_responses is second.unit_responses
    assert first.held_bytes == 2 * H.nbytes
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        np.save(path, H[::-1])
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert CHANNELS.make(options).responses.ravel().tolist() == H[::-1].tolist()


def test_a_worker_holds_one_copy_and_needs_no_file(channel, tmp_path):
    sent = [pickle.dumps(channel({"h": H}, normalize=choice)) for choice in (True, False)]
    (tmp_path / "a.mat").unlink()
    first, second = map(pickle.loads, sent)
    assert first.responses is second.responses
    assert first.responses.ravel().tolist() == H.tolist()


@pytest.mark.parametrize(
    ("name", "delay"),
    [("delay_msec", 0.5), ("delay_μs", 500), ("tau_µs", 500), ("delayNanoseconds", 5e5)],
)
def test_a_delays_unit_in_any_spelling(tmp_path, name, delay):
    keys = {"type": "file", "path": tmp_path / "a.npz", "symbol_rate": 2000}
    np.savez(tmp_path / "a.npz", a=[1, 0.5j], **{name: [0, delay]})
    np.testing.assert_allclose(CHANNELS.make(keys).responses.ravel(), [1, 0.5j], atol=1e-12)


def test_delays_that_count_samples_are_not_taken_for_seconds(channel):
    with pytest.raises(ValueError, match="count samples, not time"):
        channel({"a": [1, 0.5j], "delay_samples": [0, 0.3]}, symbol_rate=2400)
