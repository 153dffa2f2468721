"""Whole runs against closed forms and against other programs."""

import itertools

import numpy as np
import pytest
from conftest import MIMO, simulate
from dense import DenseLink
from dense.agreement import differences
from oracles import Reference, assert_agrees, diversity_ber

UNCODED = {"code": "none", "iterations": 1, "info_bits": 1000, "stop": {"frames": 2000}}
BPSK_AT_4_DB = Reference.independent_errors(1.2501e-2, bits=1000)


def convolutional(*generators, **options):
    return {"type": "convolutional", "generators": generators, **options}


@pytest.mark.parametrize(
    ("modulation", "ebn0_db", "expected"),
    [
        ("bpsk", 4, 1.2501e-2),
        ("qpsk", 4, 1.2501e-2),
        ("16qam", 10, 1.7542e-3),
        ("bpsk", -30, 0.4822),
    ],
)
def test_uncoded_awgn(modulation, ebn0_db, expected):
    receivers = ["lmmse-wp", "mfb", "awgn"]
    keys = {"modulation": modulation, "channel": "awgn", "ebn0_db": ebn0_db, "receivers": receivers}
    for curve in simulate(**UNCODED, **keys).curves:
        assert_agrees(curve, Reference.independent_errors(expected, bits=1000))


@pytest.mark.parametrize(("rx", "expected"), [(1, 2.3269e-2), (2, 1.5991e-3)])
def test_uncoded_flat_rayleigh(rx, expected):
    keys = UNCODED | {"info_bits": 50, "stop": {"frames": 100_000}}
    results = simulate(
        **keys, modulation="bpsk", channel={"type": "rayleigh", "rx": rx}, ebn0_db=10
    )
    assert diversity_ber(10, rx) == pytest.approx(expected, rel=1e-4)
    assert_agrees(results.curve(), Reference.diversity(10, rx, bits=50))


def test_matched_filter_bound_collects_every_path():
    keys = UNCODED | {"info_bits": 48, "stop": {"frames": 50_000}}
    curve = simulate(**keys, modulation="qpsk", receivers="mfb", ebn0_db=2).curve()
    assert_agrees(curve, Reference.diversity(2 - 10 * np.log10(4), 8, bits=48, streams=2))


@pytest.mark.parametrize("response", [[1], [-1], [1j], [0, 0, 1], [5]])
def test_phase_and_delay_cost_nothing(response):
    channel = {"type": "static", "response": response}
    assert_agrees(simulate(**UNCODED, modulation="bpsk", channel=channel).curve(), BPSK_AT_4_DB)


def test_unnormalized_gain_counts():
    channel = {"type": "static", "response": [1e-6], "normalize": False}
    curve = simulate(**UNCODED, modulation="bpsk", channel=channel, ebn0_db=124).curve()
    assert_agrees(curve, BPSK_AT_4_DB)


def test_exact_rate_charges_the_tail_and_the_padding():
    curve = simulate(info_bits=11, ebn0_rate="exact", ebn0_db=0).curve()
    assert curve.esn0_db[0] == pytest.approx(10 * np.log10(11 / 8))


def test_feedback_changes_nothing_for_gray_qpsk_on_awgn():
    curve = simulate(modulation="qpsk", channel="awgn", ebn0_db=1).curve()
    assert curve.bit_errors[0, 0] > 100
    assert len(set(curve.bit_errors[0])) == 1


@pytest.mark.slow
def test_any_lengths_decode_without_noise():
    codes = [
        "none",
        convolutional(7, 5),
        convolutional(5, 7, puncture=[[1, 0, 1], [1, 1, 0]]),
        convolutional(5, feedback=7),
    ]
    channels = ["awgn", {"type": "rayleigh", "tx": 3, "rx": 4, "taps": 2}]
    for code, modulation, channel, bits in itertools.product(
        codes, ["bpsk", "64qam"], channels, [1, 37]
    ):
        keys = {"code": code, "modulation": modulation, "channel": channel, "info_bits": bits}
        for curve in simulate(**keys, ebn0_db=100, receivers=["lmmse-wp", "mfb"]).curves:
            assert not curve.bit_errors.any(), keys


def test_single_precision_agrees_with_double():
    single, double = (
        simulate(info_bits=2000, ebn0_db=[2, 6], precision=precision).curve()
        for precision in ("single", "double")
    )
    np.testing.assert_allclose(single.bit_errors, double.bit_errors, rtol=2e-3)
    np.testing.assert_allclose(single.info_content, double.info_content, atol=1e-5)


def test_an_independent_model_of_the_receiver_agrees():
    """Its figures come from a scalar float64 program; each has its standard error beside it."""
    results = simulate(
        info_bits=4096,
        iterations=7,
        ebn0_db=[4, 6],
        receivers=["lmmse-wp", "mfb"],
        stop={"frames": 1500},
    )
    paper, bound = results.curves
    assert_agrees(paper, Reference.measured(4.3422e-2, 1.22e-3, frames=1000), point=1, iteration=0)
    assert_agrees(paper, Reference.measured(2.2812e-2, 1.44e-3, frames=1000))
    assert_agrees(paper, Reference.measured(1.9866e-3, 4.04e-4, frames=1000), point=1)
    assert_agrees(bound, Reference.measured(2.1033e-3, 1.38e-4, frames=1000))
    assert_agrees(bound, Reference.measured(1.6357e-4, 2.25e-5, frames=1000), point=1)


def test_the_independent_model_agrees_on_the_severe_channel():
    """With no fading its error is small: 0.2 dB moves the third iteration by six times that."""
    channel = {"type": "static", "response": [0.227, 0.46, 0.688, 0.46, 0.227]}
    curve = simulate(
        info_bits=40_000,
        code=convolutional(5, 7),
        channel=channel,
        ebn0_db=15,
        stop={"frames": 192},
    ).curve()
    figures = [(2.0731e-1, 8.10e-4), (1.6098e-1, 1.09e-3), (1.3298e-1, 1.38e-3)]
    for iteration, (expected, stderr) in enumerate(figures):
        assert_agrees(curve, Reference.measured(expected, stderr, frames=24), iteration=iteration)


@pytest.mark.parametrize("receiver", ["lmmse-wp", "ep", "mfb"])
def test_the_main_link_in_single_precision_equals_the_dense_one(receiver):
    """On fading, other programs' figures are too rough to show 0.2 dB. Shared frames do."""
    keys = MIMO | {"receivers": receiver, "stop": {"frames": 16}}
    outcome = DenseLink(keys, 16).run(keys["ebn0_db"])
    assert not differences(simulate(**keys).curve(), 0, outcome)


@pytest.mark.parametrize("estimator", ["ls", "lmmse"])
def test_one_pilot_on_flat_rayleigh_costs_what_theory_says(estimator):
    """BPSK errs with the chance (1 − ρ)/2, where ρ correlates the estimate and the observation."""
    frames, snr = 1_000_000, 10**0.6
    csi = {"type": "pilots", "length": 1, "estimator": estimator}
    keys = UNCODED | {"info_bits": 1, "stop": {"frames": frames}, "ebn0_db": 6}
    curve = simulate(**keys, modulation="bpsk", channel="rayleigh", csi=csi).curve()
    expected = (1 - snr / (1 + snr)) / 2
    stderr = np.sqrt(expected * (1 - expected) / frames)
    assert curve.ber[0, 0] == pytest.approx(expected, abs=4 * stderr)


def test_bpsk_is_equalized_as_real():
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 5}
    keys = {"info_bits": 4096, "modulation": "bpsk", "ebn0_db": 0, "stop": {"frames": 1000}}
    curve = simulate(channel=channel, **keys).curve()
    assert_agrees(curve, Reference.measured(3.1983e-2, 8.46e-4, frames=1200), iteration=0)
    assert_agrees(curve, Reference.measured(1.3324e-2, 6.15e-4, frames=1200))


@pytest.mark.parametrize(
    ("generators", "expected", "stderr"),
    [((5, 7), 1.3521e-2, 1.86e-4), ((133, 171), 4.898e-3, 1.81e-4)],
)
def test_it_plus_plus_agrees_on_awgn(generators, expected, stderr):
    """The figures are from the log-MAP decoder of IT++ 4.3.1, `SISO::nsc`."""
    keys = {"info_bits": 4096, "modulation": "bpsk", "channel": "awgn", "iterations": 1}
    curve = simulate(
        **keys, code=convolutional(*generators), ebn0_db=2, stop={"frames": 400}
    ).curve()
    assert_agrees(curve, Reference.measured(expected, stderr, frames=400))


def test_sionna_agrees_on_flat_mimo():
    """Its figures come with no frame count, so they are taken to rest on as many as this run."""
    keys = {"info_bits": 4094, "iterations": 1, "ebn0_db": None, "esn0_db": [10, 20]}
    channel = {"type": "rayleigh", "tx": 2, "rx": 2}
    curve = simulate(
        **keys, channel=channel, code=convolutional(5, 7), stop={"frames": 4000}
    ).curve()
    assert_agrees(curve, Reference.measured(4.40e-2, 0.09e-2, frames=4000))
    assert_agrees(curve, Reference.measured(3.73e-3, 0.29e-3, frames=4000), point=1)


def test_sionna_agrees_on_awgn():
    """Its figures come with no error, so they are taken to rest on only 100 frames.

    An error event of this code spoils few bits. Bursts of 6 would make the count of errors vary
    by 6 times its mean.
    """
    keys = {"info_bits": 4094, "iterations": 1, "channel": "awgn", "ebn0_db": [4, 6]}
    curve = simulate(**keys, code=convolutional(5, 7), stop={"frames": 2000}).curve()
    for point, expected in enumerate([2.209e-2, 2.43e-3]):
        stderr = np.sqrt(6 * expected / (100 * 4094))
        assert_agrees(curve, Reference.measured(expected, stderr, frames=100), point)
