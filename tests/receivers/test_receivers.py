"""Each receiver's LLRs against a plain computation."""

import numpy as np
import pytest
from conftest import scenario, send, simulate, use_short_segments
from oracles import (
    Reference,
    all_words,
    assert_agrees,
    convolution_matrix,
    marginal_llrs,
    wang_poor,
)
from scipy import special

from gmpsim import InputError, blocks
from gmpsim.link import Frames, Simulator
from gmpsim.modem.weights import VARIANCE_FLOOR
from gmpsim.scenario import variants

SEVERE = {"type": "static", "response": [0.227, 0.46, 0.688, 0.46, 0.227]}


def rayleigh(tx, rx, taps, **options):
    return {"type": "rayleigh", "tx": tx, "rx": rx, "taps": taps, **options}


def static(*response):
    return {"type": "static", "response": response}


class Detection:
    """One pass of a receiver over one uncoded frame, with random priors."""

    def __init__(self, receiver, modulation, channel, bits, iterations=1):
        receiver = {"type": receiver} if isinstance(receiver, str) else receiver
        keys = {"code": "none", "interleaver": "none", "info_bits": bits, "precision": "double"}
        keys |= {"modulation": modulation, "channel": channel}
        link = variants(scenario(**keys, receivers=[receiver | {"llr_limit": 40}]))[0].case
        simulator = Simulator(link, link.receivers, 64)
        chain = simulator.chain
        send(chain, np.arange(simulator.width), 6.0)
        (loop,) = chain.loops.values()
        self.priors = np.random.default_rng(bits).normal(0, 1.5, bits)
        loop.reset()
        loop.bits.prior.write(np.exp(self.priors))
        for iteration in range(iterations):
            loop.detector.step(iteration)
        self.llrs = np.log(loop.bits.extrinsic.read()[1])
        received, taps, noise = (a.read()[1] for a in chain.medium.observation)
        self.matrix, self.received = (
            convolution_matrix(taps, link.layout.burst_length),
            received.ravel(),
        )
        self.noise, self.modulation, self.shape = noise[0], modulation, link.channel.shape
        self.mean, self.variance = blocks.soft_modulate(self.priors, modulation)

    def extrinsic(self):
        return wang_poor(self.matrix, self.received, self.noise, self.mean, self.variance)

    def enumerated(self):
        words = all_words(len(self.priors))
        errors = self.received - blocks.modulate(words, self.modulation) @ self.matrix.T
        weights = -(np.abs(errors) ** 2).sum(axis=1) / self.noise - words @ self.priors
        return marginal_llrs(words, weights) - self.priors

    def gaussian_llrs(self, mean, variance):
        labels = all_words(len(self.priors) // len(mean))
        points = blocks.modulate(labels.ravel(), self.modulation)
        pairs = zip(mean, variance, strict=True)
        return np.concatenate(
            [marginal_llrs(labels, -(np.abs(points - m) ** 2) / v) for m, v in pairs]
        )

    def assert_llrs(self, expected):
        np.testing.assert_allclose(self.llrs, np.clip(expected, -40, 40), atol=1e-7)


@pytest.mark.parametrize(
    ("modulation", "channel", "bits"),
    [
        ("bpsk", SEVERE, 11),
        ("bpsk", SEVERE, 2),
        ("bpsk", rayleigh(2, 2, 3), 10),
        ("qpsk", rayleigh(2, 1, 2), 12),
        ("16qam", static(1, -0.5, 0.3), 12),
        ("16qam", rayleigh(1, 2, 1), 8),
        ("qpsk", static([[1, 0.5], [0.2, -1]], [[0.3, 0], [1, 1]]), 12),
    ],
)
def test_map_equals_enumeration(modulation, channel, bits, monkeypatch):
    use_short_segments(monkeypatch)
    detection = Detection("map", modulation, channel, bits)
    detection.assert_llrs(detection.enumerated())


@pytest.mark.parametrize(
    ("modulation", "channel"), [("qpsk", static(1, 0, 0.7j)), ("16qam", static(1, 0.7))]
)
def test_sum_product_is_exact_on_a_tree(modulation, channel):
    detection = Detection("sum-product", modulation, channel, 12)
    detection.assert_llrs(detection.enumerated())


def test_bpsk_llrs_equal_the_joint_gaussian_rule():
    d = Detection("lmmse-wp", "bpsk", rayleigh(2, 2, 3), 12)
    matrix, received = (
        np.vstack([d.matrix.real, d.matrix.imag]),
        np.r_[d.received.real, d.received.imag],
    )
    expected = []
    for k, column in enumerate(matrix.T):
        others = np.arange(12) != k
        covariance = d.noise / 2 * np.eye(len(matrix)) + (matrix * d.variance * others) @ matrix.T
        expected.append(
            2 * column @ np.linalg.solve(covariance, received - matrix @ (d.mean * others))
        )
    d.assert_llrs(expected)
    Detection("lmmse-eg", "bpsk", rayleigh(2, 2, 3), 12).assert_llrs(expected)


@pytest.mark.parametrize("rule", ["eg", "guo", "heuristic"])
def test_rival_rules_follow_their_definitions(rule):
    options = {"scale": 0.7} if rule == "heuristic" else {}
    d = Detection({"type": f"lmmse-{rule}", **options}, "16qam", rayleigh(2, 2, 4), 40)
    estimate, spread = d.extrinsic()
    variance = 1 / (1 / spread + 1 / d.variance)
    posterior = d.gaussian_llrs(variance * (estimate / spread + d.mean / d.variance), variance)
    expected = {
        "eg": d.gaussian_llrs(estimate, spread),
        "guo": posterior - d.priors,
        "heuristic": 0.7 * (posterior - d.gaussian_llrs(d.mean, d.variance)),
    }
    d.assert_llrs(expected[rule])


@pytest.mark.parametrize(("modulation", "lag"), [("qpsk", 1), ("bpsk", 4)])
def test_kalman_equals_the_dense_filter_on_the_observations_so_far(modulation, lag):
    d = Detection({"type": "kalman", "lag": lag}, modulation, rayleigh(2, 2, 3), 24)
    beliefs = []
    for k in range(len(d.mean)):
        seen = slice(2 * (k // 2 + lag + 1))
        known = d.matrix[seen].any(axis=0)
        found = wang_poor(
            d.matrix[seen][:, known], d.received[seen], d.noise, d.mean[known], d.variance[known]
        )
        beliefs.append((found[0][k], found[1][k]))
    d.assert_llrs(blocks.demap(*map(np.array, zip(*beliefs, strict=True)), modulation, d.priors))


@pytest.mark.parametrize(("modulation", "bits"), [("qpsk", 24), ("bpsk", 12)])
def test_frequency_domain_equals_the_dense_circular_filter(modulation, bits):
    d = Detection("lmmse-fd", modulation, rayleigh(2, 2, 3), bits)
    circular = np.hstack([np.roll(d.matrix[:, :2], 2 * step, axis=0) for step in range(8)])
    variance = np.tile(d.variance.reshape(-1, 2).mean(axis=0), 8)
    belief = wang_poor(circular, d.received, d.noise, np.pad(d.mean, (0, 4)), variance)
    d.assert_llrs(blocks.demap(belief[0][:12], belief[1][:12], modulation, d.priors))


@pytest.mark.parametrize("name", ["map", "sum-product"])
def test_exponential_receivers_refuse_a_large_link(name):
    with pytest.raises(InputError, match=r"2\^32 = 4,294,967,296 hypotheses.*limit is 16,384"):
        scenario(receivers=name)


def test_map_agrees_with_it_plus_plus():
    """The figures are from the link of benchmarks/peers/itpp_map.cpp, with IT++ 4.3.1."""
    code = {"type": "convolutional", "generators": [5, 7]}
    keys = {"info_bits": 4096, "code": code, "modulation": "bpsk", "channel": SEVERE}
    curve = simulate(**keys, iterations=5, receivers="map", stop={"frames": 300}).curve()
    bers = [0.21776, 0.16092, 0.12135, 0.08780, 0.05759]
    stderrs = [8.64e-4, 1.13e-3, 1.46e-3, 1.76e-3, 1.91e-3]
    for iteration, (ber, stderr) in enumerate(zip(bers, stderrs, strict=True)):
        assert_agrees(curve, Reference.measured(ber, stderr, frames=300), iteration=iteration)


def test_extrinsic_gaussian_agrees_with_an_independent_model():
    curve = simulate(
        info_bits=4096, iterations=7, receivers="lmmse-eg", stop={"frames": 1000}
    ).curve()
    assert_agrees(curve, Reference.measured(2.6294e-2, 1.55e-3, frames=1000))


def test_posterior_feedback_adds_the_decoders_input_to_its_output():
    receivers = ["lmmse-wp", {"type": "lmmse-wp", "name": "posterior", "feedback": "posterior"}]
    link = variants(scenario(receivers=receivers, iterations=1))[0].case
    simulator = Simulator(link, link.receivers, 32)
    simulator.run(Frames.drawn(link, np.arange(4), 7.0), list(simulator.chain.loops))
    (extrinsic, evidence), (posterior, _) = (
        (
            np.log(array.read()[:, : link.format.coded_bits])
            for array in (loop.bits.prior, loop.bits.extrinsic)
        )
        for loop in simulator.chain.loops.values()
    )
    np.testing.assert_allclose(posterior, (extrinsic + evidence).clip(-16, 16), atol=1e-5)


PUBLISHED_EP = {"type": "ep", "initial_damping": 0.1, "reuse": 0, "guard": False}


@pytest.mark.parametrize(("modulation", "bits"), [("16qam", 40), ("bpsk", 12)])
def test_one_ep_pass_follows_the_published_rule(modulation, bits):
    d = Detection(PUBLISHED_EP, modulation, rayleigh(2, 2, 4), bits, iterations=2)
    labels = all_words(bits // len(d.mean))
    points, (estimate, spread) = blocks.modulate(labels.ravel(), modulation), d.extrinsic()
    misfit = (
        np.abs(estimate[:, None] - points) ** 2
        / spread[:, None]
        / (2 if modulation == "bpsk" else 1)
    )
    weights = special.softmax(-misfit - d.priors.reshape(len(d.mean), -1) @ labels.T, axis=1)
    mean = weights @ points
    variance = np.maximum(weights @ np.abs(points) ** 2 - np.abs(mean) ** 2, VARIANCE_FLOOR)
    precision, weighted = 1 / variance - 1 / spread, mean / variance - estimate / spread
    beta = np.where(precision > 0, 0.1 * np.exp(1 / 1.5), 0)
    assert beta.any()
    mixed = 1 / (beta * precision + (1 - beta) / d.variance)
    d.mean, d.variance = mixed * (beta * weighted + (1 - beta) * d.mean / d.variance), mixed
    d.assert_llrs(blocks.demap(*d.extrinsic(), modulation, d.priors))


def test_ep_agrees_with_an_independent_model_and_its_defaults_do_better():
    receivers = [PUBLISHED_EP | {"name": "published"}, "ep"]
    published, tuned = simulate(
        info_bits=4096, iterations=7, receivers=receivers, stop={"frames": 1000}
    ).curves
    assert_agrees(published, Reference.measured(5.5364e-3, 6.51e-4, frames=1000))
    assert tuned.bit_errors[0, -1] < published.bit_errors[0, -1]


@pytest.mark.slow
def test_guarded_ep_has_no_floor_at_high_snr():
    receivers = ["ep", {"type": "ep", "name": "unguarded", "guard": False}]
    keys = {"info_bits": 8000, "channel": static(0.38, 0.6, 0.6, 0.38), "iterations": 8}
    guarded, unguarded = simulate(**keys, receivers=receivers, ebn0_db=[20, 60, 110]).curves
    assert not guarded.bit_errors[:, -1].any()
    assert unguarded.bit_errors[0, -1] > 10
