"""Information rates and the limits on error-rate plots, against integrals and published figures."""

import csv
import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from examples import example
from scipy import integrate, special

import gmpsim
from gmpsim.channels import CHANNELS

AWGN = {
    "info_bits": 2000,
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "bpsk",
    "channel": "awgn",
    "esn0_db": 0,
    "stop": {"frames": 16},
    "rates": {},
}


def simulate(output=None, shard=(1, 1), **changes):
    keys = {key: value for key, value in (AWGN | changes).items() if value is not None}
    return gmpsim.simulate(gmpsim.Scenario(**keys), output, shard=shard)


def rates(**changes):
    return {curve.measure: curve for curve in simulate(**changes).rates}


def table(results):
    return [
        (c.measure, c.esn0_db.tolist(), c.rate.tolist(), c.rate_low.tolist()) for c in results.rates
    ]


def assert_near(curve, truth, point=0):
    """Within four standard errors."""
    margin = 2 * (curve.rate_high[point] - curve.rate_low[point]) / 2
    assert curve.rate[point] == pytest.approx(truth, abs=max(margin, 1e-6))
    assert margin < 0.05 * truth


def binary_input(esn0):
    normal, weights = np.polynomial.hermite_e.hermegauss(100)
    llrs = 4 * esn0 + np.sqrt(8 * esn0) * normal
    return 1 - np.average(np.logaddexp(0, -llrs), weights=weights) / np.log(2)


def rayleigh_capacity(esn0):
    return np.exp(1 / esn0) * special.exp1(1 / esn0) / np.log(2)


def lines(results, **options):
    return {line.get_label(): line for line in gmpsim.plot(results, **options).axes[0].lines}


def test_bpsk_on_awgn_has_its_closed_forms():
    found = rates(receivers=["lmmse-wp", "mlse"])
    assert list(found) == ["gaussian", "iud", "lmmse-wp", "mlse"]
    assert_near(found["gaussian"], np.log2(3) / 2)
    assert_near(found["iud"], binary_input(1))
    assert_near(found["lmmse-wp"], binary_input(1))
    p = special.ndtr(-np.sqrt(2))
    assert_near(found["mlse"], 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p))


@pytest.mark.parametrize(
    ("channel", "ebn0_db"),
    [
        ("dicode", 0.82),
        *(
            pytest.param(*pair, marks=pytest.mark.slow)
            for pair in [("awgn", 0.19), ("epr4", 1.15), ("proakis-b", 1.42)]
        ),
    ],
)
def test_where_bpsk_carries_half_a_bit(channel, ebn0_db):
    """The figures are from an independent numerical model."""
    curve = rates(channel=channel, rates={"snr_db": "-4:1:-1", "frames": 4096})["iud"]
    assert curve.snr_at(0.5) + 10 * np.log10(2) == pytest.approx(ebn0_db, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modulation", "bits", "esn0_db"), [("16qam", 2, 5.28), ("64qam", 3, 9.44)]
)
def test_where_gray_bicm_carries_half_its_bits(modulation, bits, esn0_db):
    found = rates(modulation=modulation, rates={"snr_db": "4:1:11"})
    assert found["lmmse-wp"].snr_at(bits) == pytest.approx(esn0_db, abs=0.05)
    assert found["gaussian"].snr_at(bits) < found["iud"].snr_at(bits) < esn0_db - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_static_mimo_channel_against_integrals(modulation):
    """At low SNR any input is nearly Gaussian; at high SNR the constellation is full."""
    taps = np.random.default_rng(3).normal(size=(2, 2, 2, 2)) @ [1, 1j]
    channel = {"type": "static", "response": taps.tolist(), "normalize": False}
    points = {"snr_db": [-22, -3, 25]}
    found = rates(channel=channel, modulation=modulation, receivers=["map", "zf"], rates=points)
    parts = 2 if modulation == "bpsk" else 1
    taps = np.concatenate([taps.real, taps.imag], axis=1) if parts == 2 else taps

    def log_det(frequency, esn0):
        h = taps[0] + taps[1] * np.exp(-2j * np.pi * frequency)
        return np.log2(np.linalg.det(np.eye(2) + parts * esn0 * h.conj().T @ h).real) / parts

    for point, snr in enumerate(points["snr_db"]):
        assert_near(found["gaussian"], integrate.quad(log_det, 0, 1, (10 ** (snr / 10),))[0], point)
    assert_near(found["iud"], found["gaussian"].rate[0])
    assert found["iud"].rate[2] == pytest.approx(4 / parts)
    assert found["iud"].rate_low[2] < found["iud"].rate_high[2] <= 4 / parts
    assert (np.diff([curve.rate[1] for curve in found.values()]) < 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"taps": 3}, {"doppler": 0.01}, {"taps": 2, "doppler": 1e-3}]
)
def test_rayleigh_fading_has_its_ergodic_rates(options):
    channel = {"type": "rayleigh", **options}
    found = rates(channel=channel, modulation="qpsk", esn0_db=3, info_bits=200)
    assert_near(found["gaussian"], rayleigh_capacity(10**0.3))
    if "taps" not in options:
        truth = integrate.quad(lambda x: 2 * binary_input(x * 10**0.3 / 2) * np.exp(-x), 0, 40)[0]
        assert_near(found["iud"], truth)
        assert_near(found["lmmse-wp"], truth)


@pytest.mark.slow
def test_intervals_hold_the_truth():
    held = [
        [c.rate_low[0] <= binary_input(1) <= c.rate_high[0] for c in results.rates[1:]]
        for results in (simulate(seed=seed, rates={"frames": 16}) for seed in range(200))
    ]
    assert (np.mean(held, axis=0) >= 0.9).all()


def test_the_code_and_its_bit_order_do_not_matter():
    keys = {"channel": "dicode", "rates": {"frames": 16}}
    coded = simulate(**keys, interleaver="none")
    assert table(coded) == table(simulate(**keys, code="none", info_bits=4004))


def test_rates_resume_merge_and_export(cli):
    keys = {"rates": {"frames": 16}, "esn0_db": None, "ebn0_db": [1, 3]}
    whole = simulate(**keys)
    simulate("a.h5", **keys | {"rates": None})
    assert "add `rates: {}`" in cli("export", "a.h5", "--kind", "rate", status=2).stderr
    assert "add `rates: {}`" in cli("plot", "a.h5", "--kind", "rate", status=2).stderr
    simulate("a.h5", **keys | {"rates": {"frames": 2, "snr_db": 3}})
    assert table(simulate("a.h5", **keys)) == table(whole)
    for number in (1, 2):
        simulate(f"{number}.h5", (number, 2), **keys)
    assert table(gmpsim.merge(["2.h5", "1.h5"], "both.h5")) == table(whole)

    other = simulate("b.h5", **keys, seed=2).rates[1]
    pooled = gmpsim.merge(["a.h5", "b.h5"], "seeds.h5").rates[1]
    assert pooled.rate == pytest.approx((whole.rates[1].rate + other.rate) / 2)
    assert (pooled.rate_high - pooled.rate < other.rate_high - other.rate).all()

    rows = list(csv.reader(io.StringIO(cli("export", "a.h5", "--kind", "rate").stdout)))
    assert rows[0] == ["scenario", "measure", "case", "esn0_db", "rate", "rate_low", "rate_high"]
    assert rows[1][:3] == ["scenario", "gaussian", ""]
    assert list(map(float, rows[1][3:5])) == pytest.approx([-2.0103, np.log2(1 + 10**0.1) / 2])
    with h5py.File("a.h5") as file:
        assert file["rates/rate"][:] == pytest.approx([float(row[4]) for row in rows[1:]])
    assert f"{whole.rates[1].rate[0]:.4f}" in cli("show", "a.h5").stdout
    assert (lines(whole, kind="rate")["iud"].get_ydata() == whole.rates[1].rate).all()


def test_what_rates_cannot_give_is_said():
    with pytest.raises(gmpsim.InputError, match="taken by `rates`"):
        simulate(receivers={"type": "map", "name": "iud"})
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 4}
    with pytest.warns(UserWarning, match="leaves out iud"):
        found = rates(channel=channel, modulation="16qam", rates={"frames": 16})
    assert list(found) == ["gaussian", "lmmse-wp"]


def test_shannons_limits_for_half_a_bit():
    keys = {"esn0_db": None, "ebn0_db": 2, "rates": {"snr_db": [0, 1]}}
    drawn = lines(simulate(**keys), theory="shannon", kind="fer")
    marks = [line.get_xdata()[0] for label, line in drawn.items() if "Shannon" in label]
    assert marks == pytest.approx([0, 0.19], abs=0.05)
    assert "Shannon limit, Gaussian inputs: -3.01 dB" in lines(
        simulate(rates=None), theory="shannon"
    )


@pytest.mark.slow
def test_no_finite_snr_lets_a_constellation_carry_all_its_bits():
    keys = {"code": "none", "modulation": "256qam", "esn0_db": 20}
    results = simulate(**keys, rates={"snr_db": [20, 44], "frames": 16})
    marks = [label for label in lines(results, theory="shannon") if "Shannon" in label]
    assert marks == [f"Shannon limit, Gaussian inputs: {10 * np.log10(2**8 - 1):.2f} dB"]


@pytest.mark.parametrize(
    "channel",
    [{}, pytest.param({"rx": 3}, marks=pytest.mark.slow), {"k_factor": 1e-9}, {"doppler": 0.01}],
)
def test_outage_and_shannons_limit_on_flat_rayleigh_fading(channel):
    keys = {"modulation": "qpsk", "channel": {"type": "rayleigh", **channel}, "rates": None}
    results, rx = simulate(**keys, esn0_db=None, ebn0_db=[0, 20]), channel.get("rx", 1)
    if rx == 1:
        (mark,) = (v for k, v in lines(results, theory="shannon").items() if "Shannon" in k)
        assert rayleigh_capacity(10 ** (mark.get_xdata()[0] / 10)) == pytest.approx(1, abs=3e-3)
    if "doppler" in channel:
        with pytest.raises(gmpsim.InputError, match="quasi-static"):
            lines(results, theory="outage")
        return
    snr, outage = lines(results, theory="outage", kind="fer")["outage at 1 bit"].get_data()
    counted = 4 / np.sqrt(outage.min() * 2**20) if "k_factor" in channel else 1e-3
    assert outage == pytest.approx(special.gammainc(rx, 10 ** (-snr / 10)), rel=counted)


@pytest.mark.slow
def test_outage_on_a_mimo_channel_against_plain_draws():
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 2}
    results = simulate(channel=channel, modulation="16qam", esn0_db=[0, 20], rates=None)
    snr, outage = lines(results, theory="outage")["outage at 4 bits"].get_data()
    taps = np.random.default_rng(1).normal(0, 0.5, (100_000, 2, 2, 2, 2)) @ [1, 1j]
    h = np.fft.fft(taps, 32, axis=1)
    for point in (40, 60, 80):
        gram = np.eye(2) + 10 ** (snr[point] / 10) * h @ h.conj().mT
        events = np.sum(np.log2(np.linalg.det(gram).real).mean(axis=1) < 4)
        assert events > 30
        assert outage[point] == pytest.approx(events / 1e5, rel=4 / np.sqrt(events))


def test_outage_of_a_file_counts_its_channels_with_their_gain(cli):
    Path("links").mkdir()
    np.save("links/h.npy", np.array([0.5, 1, 2, 4]).reshape(4, 1, 1, 1))
    channel = "{type: file, path: h.npy, normalize: false}"
    keys = f"info_bits: 200\ncode: none\nmodulation: qpsk\nchannel: {channel}\nesn0_db: [-9, 12]"
    Path("links/set.yaml").write_text(keys)
    cli("run", "links/set.yaml", "-o", "set.h5")
    snr, outage = lines("set.h5", theory="outage")["outage at 2 bits"].get_data()
    expected = np.mean(np.outer(10 ** (snr / 10), [0.25, 1, 4, 16]) < 3, axis=1)
    assert (np.nan_to_num(outage) == expected).all()
    np.save("links/h.npy", np.ones((4, 1, 1, 1)))
    assert "has changed" in cli("plot", "set.h5", "--theory", "outage", status=2).stderr
    with pytest.raises(gmpsim.InputError, match="same in every frame"):
        lines(simulate(rates=None), theory="outage")


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANNELS.members)
def test_shannons_mark_agrees_with_the_measured_rate(name):
    keys = {"channel": example("channel", name), "modulation": "qpsk", "info_bits": 200}
    results = simulate(**keys, rates=None)
    (mark,) = (v for k, v in lines(results, theory="shannon").items() if "Shannon" in k)
    frames = {"frames": 4096 if CHANNELS.members[name].model_fields.keys() & {"tx", "path"} else 2}
    assert_near(rates(**keys, esn0_db=mark.get_xdata()[0], rates=frames)["gaussian"], 1)


def test_the_cost_figure_has_a_panel_for_each_link_and_a_point_for_each_iteration():
    keys = {"receivers": ["lmmse-wp", "mlse"], "iterations": 3, "rates": None, "esn0_db": -2}
    results = simulate(**keys, sweep={"channel": ["epr4", "dicode"]})
    panels = gmpsim.plot(results, kind="cost").axes
    assert [axes.get_title() for axes in panels] == [
        f"channel: {name}, Es/N0 = -2 dB" for name in ("epr4", "dicode")
    ]
    turbo, once = panels[1].lines
    assert (turbo.get_ydata() == results.curves[2].ber[0]).all()
    assert turbo.get_xdata() / turbo.get_xdata()[0] == pytest.approx([1, 2, 3])
    assert list(once.get_ydata()) == [results.curves[3].ber[0, 0]]
    assert "mlse, channel: epr4, it. 1" in lines(results)
