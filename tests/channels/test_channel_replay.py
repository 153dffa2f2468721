"""Recordings that vary in time, against closed forms and a plain passband replay."""

import pickle

import h5py
import numpy as np
import pytest
from conftest import counts, scenario, simulate
from dense.agreement import differences
from dense.link import DenseLink
from oracles import complex_normal
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.io import savemat

import gmpsim
from gmpsim import InputError
from gmpsim.channels import CHANNELS
from gmpsim.channels.measured import MeasuredReplay, MeasuredSet
from gmpsim.options import validated
from gmpsim.scenario import variants
from gmpsim.theory import StoredLink, limits

RATE, CARRIER, SNAPSHOTS = 4000.0, 12000.0, 40.0
FINE_RATE = 2 * RATE
TIME = np.arange(81) / SNAPSHOTS
TRACK_TIME = np.arange(int(len(TIME) / SNAPSHOTS * FINE_RATE)) / FINE_RATE
PLAIN = {"axes": "time, tap", "time_rate": SNAPSHOTS, "symbol_rate": RATE}
FRAMES = np.arange(6)


def make(path, **options):
    return validated(CHANNELS.make, {"type": "file", "path": path, **options})


def saved(tmp_path, **variables):
    savemat(tmp_path / "a.mat", variables)
    return tmp_path / "a.mat"


def taps_of(channel, times, frames=FRAMES):
    """[frame, time, tap, rx, tx] in the file's units, and each time in seconds."""
    terms, basis, time = channel.realise(1, frames, times), channel.basis(times), np.arange(times)
    assert terms.shape == (len(frames), channel.terms(times), *channel.shape)
    near = terms[:, time[:, None] // len(basis) + np.arange(basis.shape[1])]
    taps = np.einsum("ks,fkslrt->fklrt", basis[time % len(basis)], near) * channel.energy**0.5
    return taps, (channel.replay.starts(1, frames, times)[1][:, None] + time) / RATE


def error_db(values, expected):
    return 10 * np.log10(np.sum(np.abs(values - expected) ** 2) / np.sum(np.abs(expected) ** 2))


def tone(hertz, time):
    return np.exp(2j * np.pi * np.multiply.outer(time, hertz))


def pulse(time, rolloff=0.25):
    time = time + 1e-7
    return np.sinc(time) * np.cos(np.pi * rolloff * time) / (1 - (2 * rolloff * time) ** 2)


def uwa(**more):
    """Three arrivals at two receivers, in MATLAB's order of axes."""
    h = np.zeros((30, 2, len(TIME)), complex)
    for delay, gain, hertz in ((8, 0.5, [1, -2]), (13, 1, [0, 0.5]), (20, 0.4j, [-3, 2])):
        h[delay] = gain * tone(hertz, TIME).T
    params = {"fs_delay": FINE_RATE, "fs_time": SNAPSHOTS, "fc": CARRIER}
    return {"h_hat": h, "params": params, "version": 1.0} | more


def track(time):
    return np.array([40 * time + 5 * np.sin(7 * time), 3 - 55 * time])


def test_tones_are_replayed_from_a_start_that_is_uniform_and_drawn_for_each_frame(tmp_path):
    hertz = np.arange(12).reshape(3, 2, 2) / 2 - 3
    path = saved(tmp_path, H=3 * tone(hertz, TIME).transpose(2, 3, 1, 0))
    channel = make(path, **PLAIN | {"axes": "rx, tx, tap, time"})
    taps, seconds = taps_of(channel, 7990)  # nearly all of it, so both ends count
    assert error_db(taps, 3 * tone(hertz, seconds)) < -60
    assert np.allclose(channel.tap_moments, np.eye(3) / 3)
    starts = np.sort(channel.replay.starts(1, np.arange(4000), 3001)[1])
    assert np.abs(starts / 5000 - np.linspace(0, 1, 4000)).max() < 0.03
    many = channel.realise(1, np.arange(900), 500)
    assert (channel.realise(1, np.array([777, 5]), 500) == many[[777, 5]]).all()
    channel.check(8001)
    with pytest.raises(InputError, match=r"8,002 symbol times .* has 8,001 \(2 s\)"):
        channel.check(8002)


def test_several_recordings_are_drawn_evenly(tmp_path):
    path = saved(tmp_path, H=np.outer([1, 2, 3], np.ones(5)))
    channel = make(path, **PLAIN | {"axes": "realisation, time"})
    levels = taps_of(channel, 2, np.arange(3000))[0][:, 0].real.round(9)
    assert np.unique(levels, return_counts=True)[1] == pytest.approx([1000] * 3, abs=100)


@pytest.mark.parametrize("kind", ["sionna", "paths", "drifting delays", "watermark"])
def test_paths_and_a_fine_delay_axis_pass_the_pulse(tmp_path, kind):
    lags, sizes, hertz = np.array([0, 1.5, 4.5]), np.array([1, 0.5, 0.3j]), [1, -2, 3]
    gains, options = sizes * tone(hertz, TIME), PLAIN
    speed = 0.2 * (kind == "drifting delays")
    if kind == "sionna":
        variables = {"a": gains.T.reshape(1, 1, 1, 1, 1, 3, -1), "tau": [[[lags / RATE]]]}
        options = PLAIN | {"axes": None}
    elif kind == "watermark":
        h = np.zeros((len(TIME), 200), complex)
        h[:, (2 * lags + 31).astype(int)] = gains
        variables = {"h": h, "fs_t": SNAPSHOTS, "fs_tau": FINE_RATE, "fc": CARRIER, "V0": -0.25}
        options = {"symbol_rate": "4 kHz"}
    else:
        variables = {"a": gains, "tau": (lags + speed * TIME[:, None] if speed else lags) / RATE}
    channel = make(saved(tmp_path, **variables), **options)
    taps, seconds = taps_of(channel, 900)
    places = np.arange(channel.shape.taps) - channel.tap_moments.diagonal().argmax()
    pulses = pulse(places[:, None] - lags - speed * seconds[..., None, None])
    expected = np.einsum("fkp,fklp->fkl", sizes * tone(hertz, seconds), pulses)
    assert error_db(taps[..., 0, 0], expected) < -60
    assert channel.shape.taps < 16
    assert not channel.warnings()
    assert ("(V0 = -0.25 m/s) counts as removed" in channel.describe()) == (kind == "watermark")


def passband_replay(variables, symbols, start, rx):
    """What a matched filter gives of a real signal sent through the file, as a function of time."""
    over = 16  # passband samples a symbol
    size, fine = over * (len(symbols) + 200), int(over * RATE / FINE_RATE)
    hertz, time = np.fft.fftfreq(size, 1 / (over * RATE)), np.arange(size) / (over * RATE)
    root = np.cos(np.pi / 2 * np.clip((np.abs(hertz) / RATE - 0.375) / 0.25, 0, 1))
    spikes = np.zeros(size, complex)
    spikes[over * (100 + np.arange(len(symbols)))] = symbols
    sent, time = np.fft.ifft(np.fft.fft(spikes) * root) * over, time - 100 / RATE
    response = CubicSpline(TIME, variables["h_hat"][:, rx].T)(start + time)
    heard = sum(h * np.roll(sent, fine * delay) for delay, h in enumerate(response.T))
    if "phi_hat" in variables:
        phase = track(start + time)[rx] - track(start)[rx]
        early = time + phase / (2 * np.pi * CARRIER)
        heard = CubicSpline(time, heard * np.exp(1j * phase))(early)
    else:
        heard *= np.exp(1j * track(start + time)[rx])
    passband = 2 * (heard * tone(CARRIER, time)).real
    return CubicSpline(time, np.fft.ifft(np.fft.fft(passband * tone(-CARRIER, time)) * root))


@pytest.mark.parametrize("name", ["phi_hat", "theta_hat"])
def test_a_track_acts_as_in_a_passband_replay(tmp_path, name):
    variables = uwa(**{name: track(TRACK_TIME)})
    channel = make(saved(tmp_path, **variables), symbol_rate=RATE, kept_energy=0.999999)
    channel.check(1500)
    taps, seconds = taps_of(channel, 1500)
    symbols = complex_normal(np.random.default_rng(1), 1500)
    peak = np.abs(taps[0, 0, :, 0, 0]).argmax()
    sent = np.array([np.roll(symbols, tap) for tap in range(channel.shape.taps)])
    for frame, rx in np.ndindex(2, 2):
        lead = 13 / FINE_RATE - peak / RATE  # from the first symbol to the first observation
        heard = passband_replay(variables, symbols, seconds[frame, 0] - lead, rx)
        time = lead + np.arange(1500) / RATE
        expected = heard(time)
        if name == "phi_hat":  # the track counts from the first observation
            before = track(seconds[frame, 0] - lead)[rx] - track(seconds[frame, 0])[rx]
            expected = heard(time + before / (2 * np.pi * CARRIER)) * np.exp(1j * before)
        received = np.einsum("kl,lk->k", taps[frame, :, :, rx, 0], sent)
        assert error_db(received[100:-100], expected[100:-100]) < -45


def test_a_rising_phase_brings_a_path_earlier(tmp_path):
    h = np.zeros((30, 1, len(TIME)))
    h[11], speed = 1, 1e-3
    path = saved(tmp_path, **uwa(h_hat=h, phi_hat=2 * np.pi * CARRIER * speed * TRACK_TIME))
    channel = make(path, symbol_rate=RATE)
    taps, time = taps_of(channel, 1900)[0][..., 0, 0], np.arange(1900)
    places = np.arange(channel.shape.taps) - np.abs(taps[0, 0]).argmax()
    turn = tone(CARRIER * speed * (1 + speed), time / RATE)[:, None]
    expected = np.broadcast_to(turn * pulse(places + speed * time[:, None]), taps.shape)
    assert error_db(taps, expected) < -55
    assert np.abs(taps[0, 1000]).argmax() == np.abs(taps[0, 0]).argmax() - 1
    channel.check(1900)
    with pytest.raises(InputError, match=r"up to 2\.5 symbols, beyond the 2 spare taps; give 3"):
        channel.check(2501)
    make(path, symbol_rate=RATE, spare_taps=3).check(2501)
    locked = make(path, symbol_rate=RATE, tracks=False)
    assert np.allclose(taps_of(locked, 3000)[0], 1)
    assert "phi_hat is left out" in locked.describe()


def test_a_single_slip_of_the_phase_shortens_the_period(tmp_path):
    slip = 3.0 * (np.arange(400_000) > 123_456)
    path = saved(tmp_path, **uwa(h_hat=np.ones((1, 1, 2000)), theta_hat=slip))
    assert make(path, symbol_rate=RATE).replay.period <= 2


def test_a_rough_track_is_followed_symbol_by_symbol(tmp_path):
    h = np.zeros((30, 1, len(TIME)), complex)
    h[11] = tone(2, TIME)
    rough = np.cumsum(np.random.default_rng(3).normal(0.002, 0.004, len(TRACK_TIME)))
    channel = make(saved(tmp_path, **uwa(h_hat=h, phi_hat=rough)), symbol_rate=RATE)
    taps, seconds = taps_of(channel, 1000)
    origin = np.interp(seconds[:, :1], TRACK_TIME, rough)
    early = (np.interp(seconds, TRACK_TIME, rough) - origin) / (2 * np.pi * CARRIER)
    turn = np.exp(1j * (np.interp(seconds + early, TRACK_TIME, rough) - origin))
    places = np.arange(channel.shape.taps) - np.abs(taps[0, 0]).argmax()
    expected = (turn * tone(2, seconds + early))[..., None] * pulse(
        places + RATE * early[..., None]
    )
    assert error_db(taps[..., 0, 0], expected) < -55
    many = channel.realise(1, np.arange(40), 100)
    assert (channel.realise(1, np.array([33, 5]), 100) == many[[33, 5]]).all()


@pytest.mark.parametrize("writer", ["matlab", "h5py"])
def test_hdf5_gives_what_mat_v5_does_and_receivers_can_be_picked(tmp_path, writer):
    variables = uwa(phi_hat=track(TRACK_TIME), theta_hat=-track(TRACK_TIME), f_resamp=1.0002)
    path = tmp_path / "b.mat"
    with h5py.File(path, "w", userblock_size=512 * (writer == "matlab")) as file:
        params = {f"params/{key}": value for key, value in variables["params"].items()}
        for key, value in (variables | params).items():
            if key == "h_hat":
                file[key] = np.rec.fromarrays([value.T.real, value.T.imag], names="real,imag")
            elif key != "params":
                file[key] = np.atleast_2d(value).T
    if writer == "matlab":
        path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + path.read_bytes()[128:])
    new, old = (make(file, symbol_rate=RATE) for file in (path, saved(tmp_path, **variables)))
    assert new.resolved()["sha256"] == old.resolved()["sha256"]
    assert "f_resamp = 1.0002) counts as removed" in new.describe()
    assert "not used: theta_hat" in new.describe()
    picked = make(path, symbol_rate=RATE, rx_elements=[1, 0])
    assert np.allclose(taps_of(picked, 99)[0], taps_of(new, 99)[0][..., ::-1, :], atol=1e-6)
    first, second = (pickle.loads(pickle.dumps(new)) for _ in range(2))
    assert first.replay is second.replay
    assert (first.realise(1, FRAMES, 99) == new.realise(1, FRAMES, 99)).all()


def test_the_file_decides_between_a_set_and_a_replay_which_have_the_same_keys(tmp_path):
    replayed = make(saved(tmp_path, **uwa()), symbol_rate=RATE)
    as_set = make(saved(tmp_path, h=np.array([1, 0.5])))
    for channel, kind in ((replayed, MeasuredReplay), (as_set, MeasuredSet)):
        assert type(channel) is kind
        assert type(pickle.loads(pickle.dumps(channel))) is kind
        assert list(channel.resolved()) == [*CHANNELS.members["file"].model_fields, "sha256"]
    assert as_set.model_fields_set == {"type", "path"}


def test_the_identity_covers_the_rates_and_the_track_and_a_set_stays_a_set(tmp_path):
    base = uwa(phi_hat=track(TRACK_TIME))
    changes = [{"params": base["params"] | {key: 1.01 * x}} for key, x in base["params"].items()]
    changes += [{}, {"phi_hat": -base["phi_hat"]}, {"h_hat": 2 * base["h_hat"]}]
    channels = [make(saved(tmp_path, **base | change), symbol_rate=RATE) for change in changes]
    assert len({channel.resolved()["sha256"] for channel in channels}) == len(changes)
    as_set = make(
        saved(tmp_path, **base), variable="h_hat", axes="tap, rx, realisation", rx_elements=1
    )
    assert not as_set.varies
    assert (as_set.responses[..., 0, 0] == base["h_hat"][:, 1].T).all()


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        (uwa(), {}, "layout of uwa-channels: give `symbol_rate`"),
        (uwa(), {"symbol_rate": 9000}, "symbol_rate: must be at most 8000 Hz"),
        (uwa(), {"symbol_rate": RATE, "rx_elements": [2]}, "rx_elements: .* from 0 to 1"),
        (uwa(), {"symbol_rate": RATE, "tracks": False}, "tracks: applies only"),
        (uwa(phi_hat=np.ones((3, 9))), {"symbol_rate": RATE}, "each of 2 receivers"),
        (uwa(phi_hat=np.full((2, 9), np.nan)), {"symbol_rate": RATE}, "phi_hat holds NaN"),
        (uwa(params={"fs_delay": 0, "fs_time": 1}), {"symbol_rate": 1}, "one positive number"),
        ({"H": np.eye(3)}, PLAIN | {"time_rate": None}, "time_rate: is needed"),
        ({"H": np.eye(3)}, PLAIN | {"symbol_rate": None}, "symbol_rate: is needed"),
        ({"H": np.eye(3)}, PLAIN | {"axes": None}, r"axes: \[time, tap\]"),
        ({"H": np.eye(3)}, PLAIN | {"rolloff": 0.5}, "rolloff: does not apply"),
        ({"H": np.eye(3)}, {"delay_rate": 5}, "delay_rate: applies only"),
        ({"H": np.zeros((3, 3))}, PLAIN, "every tap is zero"),
        ({"H": np.ones((1, 3))}, PLAIN, "one snapshot"),
        ({"H": np.eye(3), "tau": [0, 1, 2, 3]}, PLAIN, "delays' shape"),
    ],
)
def test_bad_input_is_refused(tmp_path, variables, options, message):
    with pytest.raises(InputError, match=message):
        make(saved(tmp_path, **variables), **options)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        (uwa(), {"symbol_rate": 7000}, "beyond the band that was measured"),
        (uwa(), {"symbol_rate": RATE, "time_rate": 50}, "overrides the file's params.fs_time"),
        (uwa(theta_hat=np.ones((2, 4000))), {"symbol_rate": RATE}, "theta_hat lasts 0.5 s"),
        ({"H": complex_normal(np.random.default_rng(1), 200, 4)}, PLAIN, "too far apart"),
    ],
)
def test_doubts_are_voiced(tmp_path, variables, options, message):
    assert message in " ".join(make(saved(tmp_path, **variables), **options).warnings())


def rayleigh(tmp_path, snapshots, *shape):
    """A Jakes process of 4 Hz, by shaping white noise."""
    edges = np.fft.fftfreq(snapshots, 1 / SNAPSHOTS) + [[-0.5], [0.5]] * np.array(
        SNAPSHOTS / snapshots
    )
    powers = np.diff(np.arcsin(np.clip(edges / 4, -1, 1)), axis=0)[0]
    white = complex_normal(np.random.default_rng(2), *shape, snapshots)
    path = saved(tmp_path, H=np.fft.ifft(white * np.sqrt(powers)).T)
    return {"type": "file", "path": path} | PLAIN | {"axes": "time, tap, rx, tx"}


def test_the_spectrum_has_the_recordings_autocorrelation_and_little_beyond(tmp_path):
    (scatter,) = CHANNELS.make(rayleigh(tmp_path, 8000, 4)).scatters
    lags = np.arange(0.0, 2000, 20)
    assert (
        np.abs(scatter.spectrum.autocorrelation(lags) - special.j0(2e-3 * np.pi * lags)).max()
        < 0.05
    )
    assert np.sum(scatter.mixing**2) == pytest.approx(1)
    frequencies, powers = scatter.spectrum.tones(10_000)
    assert powers[np.abs(frequencies) > 6 / RATE].sum() < 1e-4
    assert hash(scatter.spectrum)


@pytest.mark.parametrize(("name", "spread"), [("theta_hat", 0), ("phi_hat", 1)])
def test_the_spectrum_includes_the_track(tmp_path, name, spread):
    h = np.zeros((30, 1, len(TIME)))
    h[11] = 1
    path = saved(tmp_path, **uwa(h_hat=h, **{name: 2 * np.pi * 30 * TRACK_TIME}))
    lags = np.arange(0.0, 300, 10)
    expected = tone(30 / RATE, lags) * np.sinc(spread * 30 * lags / CARRIER)
    spectrum = make(path, symbol_rate=RATE).scatters[0].spectrum
    assert np.abs(spectrum.autocorrelation(lags) - expected).max() < 0.1


def test_a_replay_is_random_but_no_set_and_has_no_outage(tmp_path):
    keys = {"channel": rayleigh(tmp_path, 12, 2)}
    case = variants(scenario(**keys))[0].case
    assert case.set_size == 1
    with pytest.raises(InputError, match="quasi-static"):
        limits.outage(StoredLink(case.resolved()), None)
    with pytest.raises(InputError, match=r"rates: .* longer than the recording"):
        variants(scenario(**keys, rates={}))


@pytest.mark.slow
def test_ber_and_capacity_on_a_replayed_rayleigh_process(tmp_path):
    keys = {"code": "none", "modulation": "qpsk", "iterations": 1, "ebn0_db": None, "esn0_db": 10}
    channel = rayleigh(tmp_path, 200_000, 1)
    results = simulate(**keys, channel=channel, stop={"frames": 40_000}, rates={"frames": 2000})
    assert results.curve().ber[0, -1] == pytest.approx((1 - (5 / 6) ** 0.5) / 2, rel=0.04)
    (gaussian,) = (rate for rate in results.rates if rate.measure == "gaussian")
    assert gaussian.rate[0] == pytest.approx(np.exp(0.1) * special.exp1(0.1) / np.log(2), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("normalize", "roughness"), [(True, 0), (False, 0.01)])
def test_counts_equal_the_dense_links_with_any_number_of_workers(tmp_path, normalize, roughness):
    jitter = np.random.default_rng(4).normal(0, roughness, len(TRACK_TIME))
    path = saved(tmp_path, **uwa(phi_hat=track(TRACK_TIME) + jitter))
    channel = {"type": "file", "path": path, "symbol_rate": RATE, "normalize": normalize}
    keys = {
        "info_bits": 60,
        "code": {"type": "convolutional", "generators": [7, 5]},
        "modulation": "qpsk",
        "channel": channel | {"kept_energy": 0.9, "spare_taps": 1},
        "iterations": 2,
        "ebn0_db": -2,
        "stop": {"frames": 200},
    }
    alone, shared = (gmpsim.simulate(gmpsim.Scenario(**keys), workers=n) for n in (1, 2))
    assert counts(alone) == counts(shared)
    assert alone.curve().bit_errors.all()
    assert not differences(alone.curve(), 0, DenseLink(keys, 200).run(-2))
