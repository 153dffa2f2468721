"""Convolutional codes against enumeration of all codewords, and interleavers."""

import numpy as np
import pytest
from conftest import use_short_segments
from oracles import all_words, convolve_bits, marginal_llrs

from gmpsim.blocks import decode, encode
from gmpsim.codes import INTERLEAVERS

PUNCTURED = {"generators": [5, 7], "puncture": [[1, 0, 1], [1, 1, 0]]}
CODES = [
    {"generators": [7, 5]},
    {"generators": [1, 1]},
    {"generators": [13, 15, 17]},
    {"generators": [133, 171]},
    {"generators": [561, 753]},
    {"generators": [7, 5, 3, 6, 7, 1]},
    {"generators": [5], "feedback": 7},
    {"generators": [15, 17], "feedback": 13, "puncture": [[1, 1], [1, 0], [0, 1]]},
    PUNCTURED,
]


def convolutional(options):
    return {"type": "convolutional", **options}


@pytest.mark.parametrize(
    ("options", "bits", "expected"),
    [
        ({"generators": [133, 171]}, [1], "11 01 11 11 00 10 11"),
        ({"generators": [5], "feedback": 7}, [1, 0, 0, 0], "11 01 01 00 10 11"),
    ],
)
def test_known_codewords(options, bits, expected):
    assert "".join(map(str, encode(bits, convolutional(options)))) == expected.replace(" ", "")


def test_puncturing_covers_the_tail():
    assert len(encode([0] * 10, convolutional(PUNCTURED))) == 16


@pytest.mark.parametrize("options", CODES, ids=str)
@pytest.mark.parametrize("in_segments", [False, True])
def test_bcjr_equals_enumeration(options, in_segments, monkeypatch):
    if in_segments:
        use_short_segments(monkeypatch)
    words = all_words(10)
    codewords = np.array([convolve_bits(word, **options) for word in words])
    assert (encode(words, convolutional(options)) == codewords).all()
    llrs = np.random.default_rng(0).normal(0, 2, (3, codewords.shape[1]))
    decoded = decode(llrs, convolutional(options))
    for frame, given in enumerate(llrs):
        weights = -codewords @ given
        extrinsic = (marginal_llrs(codewords, weights) - given).clip(-80, 80)
        np.testing.assert_allclose(
            decoded.posterior[frame], marginal_llrs(words, weights), atol=1e-9
        )
        np.testing.assert_allclose(decoded.extrinsic[frame], extrinsic, atol=1e-9)


def test_certain_but_contradictory_input_gives_finite_output():
    llrs = np.random.default_rng(0).choice([-np.inf, np.inf], 412)
    assert np.isfinite(np.concatenate(decode(llrs, convolutional(CODES[3])))).all()


@pytest.mark.parametrize(("length", "spread"), [(8196, 20), (8196, 64), (200, 10)])
def test_s_random_keeps_its_spread(length, spread):
    order = INTERLEAVERS.make({"type": "s-random", "spread": spread}).order(length, seed=3)
    assert sorted(order) == list(range(length))
    assert all(np.abs(order[gap:] - order[:-gap]).min() > spread for gap in range(1, spread + 1))
