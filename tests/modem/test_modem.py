"""Every constellation, against sums over all of its points."""

import numpy as np
import pytest
from conftest import counts, simulate
from oracles import all_words, complex_normal, marginal_llrs

from gmpsim.blocks import demap, modulate, soft_modulate
from gmpsim.modem import MODULATIONS, Standard

NAMES = [name for name, kind in MODULATIONS.members.items() if kind is Standard]


def labelled_points(name):
    labels = all_words(MODULATIONS.make(name).constellation.bits)
    return labels, modulate(labels.ravel(), name)


@pytest.mark.parametrize("name", NAMES)
def test_points_have_unit_energy_and_gray_labels(name):
    labels, points = labelled_points(name)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distance = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert distance.min() > 0.02
    first, second = np.nonzero(np.isclose(distance, distance.min()))
    assert ((labels[first] != labels[second]).sum(axis=1) == 1).all()


@pytest.mark.parametrize("name", NAMES)
def test_demapper_and_moments_equal_enumeration(name):
    rng = np.random.default_rng(2)
    labels, points = labelled_points(name)
    priors = rng.normal(0, 3, (12, labels.shape[1]))
    estimates, spreads = complex_normal(rng, 12), 10 ** rng.uniform(-1.5, 1, 12)
    llrs = demap(estimates, spreads, name, priors.ravel()).reshape(priors.shape)
    belief = soft_modulate(priors.ravel(), name)
    for i, prior in enumerate(priors):
        log_prior = -labels @ prior
        posterior = marginal_llrs(
            labels, log_prior - np.abs(estimates[i] - points) ** 2 / spreads[i]
        )
        np.testing.assert_allclose(llrs[i], (posterior - prior).clip(-80, 80), atol=1e-9)
        mean = np.average(points, weights=np.exp(log_prior))
        variance = np.average(np.abs(points - mean) ** 2, weights=np.exp(log_prior))
        assert belief.mean[i] == pytest.approx(mean)
        assert belief.variance[i] == pytest.approx(variance)


def test_llr_sign_and_scale():
    assert modulate([0], "bpsk") == [1]
    assert demap([1 + 0j], 1, "bpsk") == pytest.approx([4])
    assert demap([1.0], 0.5, "bpsk") == pytest.approx([4])
    assert demap([9 + 0j], 1, "16qam", llr_limit=12)[0] == pytest.approx(12)


@pytest.mark.parametrize("labels", [[2, 0, 3, 1], "[10 00 11 01]"])
def test_custom_points_follow_their_labels(labels):
    custom = {"type": "custom", "points": [2, 2j, -2, -2j], "labels": labels}
    assert modulate(all_words(2).ravel(), custom).tolist() == [1j, -1j, 1, -1]
    assert (np.sign(demap([1 + 0j], 0.1, custom)) == [-1, 1]).all()


def custom(points):
    return MODULATIONS.make({"type": "custom", "points": list(map(complex, points))})


@pytest.mark.parametrize(
    "points",
    [
        np.exp(1j * np.pi * np.arange(2)),
        np.exp(1j * np.pi * np.arange(2, dtype=np.float32)),
        [1j, -1j],
        [1 + 1j, -1 - 1j],
    ],
    ids=["double residue", "single residue", "imaginary", "diagonal"],
)
def test_two_opposite_points_give_the_counts_of_bpsk(points):
    keys = {"channel": {"type": "rayleigh", "tx": 2, "taps": 2}, "ebn0_db": [5, 10]}
    assert counts(simulate(**keys, modulation=custom(points).resolved())) == counts(
        simulate(**keys, modulation="bpsk")
    )
    assert (custom(points).revision.number, custom(points).warnings()) == (2, [])


def test_the_blocks_keep_the_phase_of_a_rotated_line():
    modulation = custom([1j, -1j]).resolved()
    assert modulate([0, 1], modulation).tolist() == [1j, -1j]
    assert demap([1j], 1, modulation) == pytest.approx([4])


@pytest.mark.parametrize(
    ("points", "kind", "cautioned"),
    [
        ([3, 1, -1, -3], "real", False),
        ([0, 1], "real", False),
        (np.exp(0.5j * np.pi * np.arange(4)), "complex", False),
        ([1, -1 + 1e-4j], "complex", True),
        ([1 + 1j, -1 + 1j], "complex", True),
        ([1, 1 + 1e-7j, -1, -1 + 1e-7j], "complex", True),
    ],
)
def test_other_points_are_kept_as_given_with_a_caution_if_nearly_a_line(points, kind, cautioned):
    block = custom(points)
    scaled = points / np.sqrt(np.mean(np.abs(points) ** 2))
    np.testing.assert_allclose(block.constellation.points, scaled, rtol=1e-15)
    assert (block.constellation.kind, block.revision.number) == (kind, 1)
    assert ["error floor" in warning for warning in block.warnings()] == [True] * cautioned


@pytest.mark.parametrize(
    ("size", "energy", "penalty"), [(32, 20, 7 / 6), (128, 82, 1 + 1 / 16 + 1 / 384)]
)
def test_cross_qam_has_smiths_gray_penalty(size, energy, penalty):
    labels = all_words(size.bit_length() - 1)
    points = modulate(labels.ravel(), f"{size}qam") * np.sqrt(energy)
    near = np.isclose(np.abs(points[:, None] - points), 2)
    flips = (labels[:, None] != labels).sum(axis=-1)
    assert np.mean((near * flips).sum(axis=1) / near.sum(axis=1)) == pytest.approx(penalty)


def test_apsk_takes_its_rings_from_the_code_rate():
    radii = np.abs(modulate(all_words(5).ravel(), {"type": "32apsk", "code_rate": 0.9}))
    found, counts = np.unique((radii / radii.min()).round(6), return_counts=True)
    assert (found.tolist(), counts.tolist()) == ([1, 2.53, 4.3], [4, 12, 16])
