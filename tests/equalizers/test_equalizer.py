"""The LMMSE equalizer against the paper's dense Wang-Poor filter."""

import numpy as np
import pytest
from conftest import use_short_segments
from oracles import complex_normal, convolution_matrix, wang_poor

from gmpsim import InputError
from gmpsim.blocks import demap, equalize, modulate


def random_problem(seed, shape, steps, real_symbols=False, real_taps=False, varying=False):
    rng = np.random.default_rng(seed)
    taps = complex_normal(rng, *[steps + shape[0] - 1] * varying, *shape) / np.sqrt(shape[0])
    mean = complex_normal(rng, steps, shape[2])
    variance = rng.choice([0, 1e-9, 0.01, 0.5, 1.8], size=mean.shape)
    received = complex_normal(rng, steps + shape[0] - 1, shape[1])
    noise = 10 ** rng.uniform(-2, 0.5)
    return (
        taps.real if real_taps else taps,
        received,
        noise,
        mean.real if real_symbols else mean,
        variance,
    )


def assert_equals_dense(belief, problem, tolerance=1e-8):
    taps, received, noise, mean, variance = problem
    matrix = convolution_matrix(taps, len(mean))
    expected = wang_poor(matrix, received.ravel(), noise, mean.ravel(), variance.ravel())
    np.testing.assert_allclose(belief.mean.ravel(), expected[0], rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(belief.variance.ravel(), expected[1], rtol=tolerance)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((1, 1, 1), {}),
        ((4, 2, 2), {}),
        ((2, 1, 3), {}),
        ((3, 8, 8), {}),
        ((32, 1, 1), {}),
        ((5, 1, 1), {"real_taps": True}),
        ((5, 2, 2), {"real_symbols": True}),
        ((4, 2, 2), {"varying": True}),
        ((5, 2, 2), {"real_symbols": True, "varying": True}),
    ],
)
def test_fast_form_equals_the_dense_filter(shape, options):
    for seed, steps in enumerate([1, 2, 3, 7, 12]):
        problem = random_problem(seed, shape, steps, **options)
        assert_equals_dense(equalize(*problem), problem)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((4, 2, 2), {}),
        ((4, 2, 2), {"varying": True}),
        ((1, 1, 1), {"real_taps": True}),
        ((3, 1, 2), {"real_symbols": True}),
    ],
)
@pytest.mark.parametrize("form", ["paper", "block"])
@pytest.mark.slow
def test_the_three_forms_agree(form, shape, options):
    for seed, steps in enumerate([1, 2, 4, 7, 13]):
        problem = random_problem(seed, shape, steps, **options)
        # At zero variance Proposition 2 keeps only half of a double's digits.
        assert_equals_dense(
            equalize(*problem, form=form), problem, 1e-8 if form == "block" else 1e-4
        )
        problem = (*problem[:4], problem[4] + 0.01)
        assert_equals_dense(equalize(*problem, form=form), problem)


@pytest.mark.parametrize("steps", [9, 10, 11, 16, 17, 33, 50])
def test_segments_do_not_change_the_result(monkeypatch, steps):
    use_short_segments(monkeypatch)
    problem = random_problem(steps, (4, 2, 2), steps)
    assert_equals_dense(equalize(*problem), problem)


def test_frames_along_a_first_axis_are_independent():
    problems = [random_problem(seed, (4, 2, 2), 5) for seed in range(19)]
    together = equalize(*map(np.array, zip(*problems, strict=True)))
    for index in (0, 9, 18):
        assert (together.mean[index] == equalize(*problems[index]).mean).all()


@pytest.mark.parametrize(("variance", "precision"), [(1, 5.0926), (0, 12.5)])
def test_known_mimo_precision(variance, precision):
    belief = equalize([[[1, 0.5], [0.5, 1]]], [[0, 0]], 0.1, variance=variance)
    np.testing.assert_allclose(1 / belief.variance, precision, rtol=1e-5)


@pytest.mark.parametrize("snr_db", [60, 100])
@pytest.mark.parametrize("rank_one", [False, True])
def test_llrs_are_finite_at_high_snr(snr_db, rank_one):
    rng = np.random.default_rng(1)
    taps = (
        complex_normal(rng, 4, 1, 1) * np.ones((2, 2)) if rank_one else complex_normal(rng, 4, 2, 2)
    )
    bits = rng.integers(0, 2, 600)
    received = (convolution_matrix(taps, 50) @ modulate(bits, "64qam")).reshape(-1, 2)
    belief = equalize(taps, received, 10 ** (-snr_db / 10))
    llrs = demap(belief.mean.ravel(), belief.variance.ravel(), "64qam")
    assert np.isfinite(llrs).all()
    if rank_one:  # only the sum of the two antennas' symbols is heard
        np.testing.assert_allclose(belief.variance, 1, rtol=1e-3)
    else:
        assert ((llrs < 0) == bits).all()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1, 2], [1], 1), "received must be"),
        (([1], [np.nan], 1), "NaN"),
        (([1], [1], 0), "above 0"),
        (([1], [1, 2], 1, [0, 0, 0]), "mean has the shape"),
        ((np.ones((2, 2)), np.ones((5, 2)), 1), r"\[tap, rx, tx\]"),
    ],
)
def test_bad_arrays_never_reach_a_kernel(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        equalize(*arguments)
