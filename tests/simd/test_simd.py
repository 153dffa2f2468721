"""Lane maths against numpy, and the generator against its published vectors."""

import numpy as np
import pytest
from scipy import stats

from gmpsim.simd import (
    FrameNumbers,
    Lanes,
    Purpose,
    conj,
    denormals_flushed,
    dot,
    exp,
    gaussians,
    kernel,
    limited,
    log,
    muladd,
    permutation,
    where,
)
from gmpsim.simd.random import gaussian, make_key, threefry


@kernel
def evaluate(x, out):
    for i in range(len(x)):
        out[i, 0], out[i, 1], out[i, 2] = exp(-x[i]), log(x[i]), limited(x[i], 10.0)


@pytest.mark.parametrize(("bits", "tolerance"), [(32, 3e-7), (64, 1e-15)])
def test_exp_and_log_match_numpy(bits, tolerance):
    lanes = Lanes(bits, 8)
    x, out = lanes.real(500), lanes.real(500, 3)
    x.write(np.geomspace(1e-12, 80, 4000).reshape(8, 500))
    evaluate(x, out)
    exact = x.read().astype(float)
    np.testing.assert_allclose(out.read()[..., 0], np.exp(-exact), rtol=tolerance)
    np.testing.assert_allclose(out.read()[..., 1], np.log(exact), rtol=tolerance)


def test_nan_survives_limiting():
    lanes = Lanes(32, 4)
    x, out = lanes.real(1), lanes.real(1, 3)
    x.write([[np.nan], [1e-9], [1e9], [2]])
    evaluate(x, out)
    np.testing.assert_allclose(out.read()[:, 0, 2], [np.nan, 0.1, 10, 2])
    assert np.isnan(out.read()[0, 0]).all()
    assert out.read()[2, 0, 0] == 0


@kernel
def combine(z, out):
    a, b, c = z[0], z[1], z[2]
    out[0] = muladd(conj(a), b, c) - 2j * a / b.real
    out[1] = where(a.imag > 0, dot(a, b), 1 - c)


def test_complex_arithmetic_matches_numpy():
    lanes = Lanes(64, 4)
    z, out = lanes.complex(3), lanes.complex(2)
    z.write(np.random.default_rng(0).normal(size=(4, 6)).view(complex))
    combine(z, out)
    a, b, c = z.read().T
    expected = a.conj() * b + c - 2j * a / b.real, np.where(a.imag > 0, (a.conj() * b).real, 1 - c)
    np.testing.assert_allclose(out.read().T, expected)


@kernel
def encrypt(key, words):
    words[0], words[1], words[2], words[3] = threefry(key, words[0], words[1], words[2], words[3])


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known-answer vectors of Random123 for threefry4x32, 20 rounds
        ([0] * 4, [0] * 4, [0x9C6CA96A, 0xE17EAE66, 0xFC10ECD4, 0x5256A7D8]),
        ([2**32 - 1] * 4, [2**32 - 1] * 4, [0x2A881696, 0x57012287, 0xF6C7446E, 0xA16A6732]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0, 0x082EFA98, 0xEC4E6C89],
            [0x59CD1DBB, 0xB8879579, 0x86B5D00C, 0xAC8B6D84],
        ),
    ],
)
def test_threefry_gives_the_published_vectors(counter, key, expected):
    words = Lanes(32, 4).zeros("word", 4)
    words.write(counter)
    encrypt(make_key(*key), words)
    assert words.read().tolist() == [expected] * 4


def draws(bits, width, frames, count):
    lanes = Lanes(bits, width)
    numbers, noise, coin = FrameNumbers(lanes, 5), lanes.complex(count), lanes.zeros("bit", 999)
    numbers.select(np.resize(frames, width))
    numbers.gaussians(Purpose.NOISE, noise)()
    numbers.bits(Purpose.INFO_BITS, coin)()
    return noise.read()[: len(frames)], coin.read()[: len(frames)]


def test_gaussian_tails_and_shape():
    noise, _ = draws(32, 16, np.arange(16), 500_000)
    parts = noise.view(np.float32).ravel() * np.sqrt(2)
    for sigmas in (1, 2, 3, 4, 4.5):
        count = int(np.count_nonzero(np.abs(parts) > sigmas))
        assert stats.binomtest(count, parts.size, 2 * stats.norm.sf(sigmas)).pvalue > 1e-4
    assert stats.kstest(parts[:500_000], "norm").pvalue > 1e-4
    assert abs(np.mean(noise**2)) < 5 / np.sqrt(noise.size)
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 5 / np.sqrt(noise.size)


@kernel
def transform(words, out):
    out[0] = gaussian(words[0], words[1], out)


def test_extreme_words_give_the_far_tail_and_no_nan():
    lanes = Lanes(32, 4)
    words, out = lanes.zeros("word", 2), lanes.complex(1)
    words.write([[0, 0], [2**32 - 1, 2**32 - 1], [2**32 - 1, 0], [0, 2**32 - 1]])
    transform(words, out)
    sigmas = np.abs(out.read()[:, 0]) * np.sqrt(2)
    assert sigmas[0] > 7.5
    assert sigmas[1] < 1e-3
    assert np.isfinite(sigmas).all()


def test_a_frame_is_the_same_at_any_width_and_precision():
    frames = np.array([7, 2**40 + 7])
    noise, coin = draws(32, 4, frames, 101)
    wide_noise, wide_coin = draws(32, 16, frames[::-1], 101)
    assert (noise == wide_noise[::-1]).all()
    assert (coin == wide_coin[::-1]).all()
    assert 400 < (coin[0] != coin[1]).sum() < 600
    np.testing.assert_allclose(gaussians(5, Purpose.NOISE, frames, 101), noise, atol=1e-4)


def test_permutations_depend_on_the_seed():
    first, second = (permutation(seed, Purpose.INTERLEAVER, 1000) for seed in (1, 2**32 + 1))
    assert sorted(first) == list(range(1000))
    assert (first == second).sum() < 10


def test_flushing_denormals_is_undone():
    with denormals_flushed():
        pass
    assert np.float32(1e-30) * np.float32(1e-10) > 0
