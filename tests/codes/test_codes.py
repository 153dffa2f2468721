"""Convolutional codes against enumeration of all codewords, and interleavers."""

import itertools

import numpy as np
import pytest
from conftest import use_short_segments
from oracles import all_words, convolve_bits, marginal_llrs

from gmpsim import InputError
from gmpsim.blocks import decode, encode
from gmpsim.codes import CODES as FAMILY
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


def block(**options):
    return FAMILY.make(convolutional(options))


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
@pytest.mark.parametrize("rows", [None, [[1, 1], [1, 0]]])
def test_a_generator_equal_to_the_feedback_is_the_systematic_output_in_its_place(order, rows):
    options = {"generators": [[7, 5][j] for j in order], "feedback": 7}
    options["puncture"] = rows and [rows[j] for j in order]
    words = all_words(10)
    steps = np.reshape([convolve_bits(word, [5], 7) for word in words], (-1, 12, 2))[..., order]
    assert (steps[:, :10, order.index(0)] == words).all()
    sent = np.tile(np.transpose(options["puncture"] or [[1, 1], [1, 1]]), (6, 1)) == 1
    codewords = steps[:, sent]
    assert (encode(words, convolutional(options)) == codewords).all()
    llrs = np.random.default_rng(0).normal(0, 2, codewords.shape[1])
    np.testing.assert_allclose(
        decode(llrs, convolutional(options)).posterior,
        marginal_llrs(words, -codewords @ llrs),
        atol=1e-9,
    )
    code = block(**options)
    assert code.nominal_rate == pytest.approx(12 / sent.sum())
    assert f"output {order.index(0) + 1} is systematic" in code.describe()
    assert code.revision.number == 2


def test_a_spare_puncturing_row_is_a_systematic_output_before_the_generators():
    options = {"generators": [7, 5], "feedback": 7, "puncture": [[1, 1], [0, 0], [1, 0]]}
    bits = [1, 0, 1, 1, 0, 0, 1, 0, 1, 1]
    assert encode(bits, convolutional(options)).tolist() == convolve_bits(bits, **options)
    assert (block(**options).revision.number, block(**options).warnings()) == (1, [])
    (warning,) = block(**options | {"puncture": [[1], [1], [1]]}).warnings()
    assert "sent twice" in warning


@pytest.mark.parametrize("options", CODES, ids=str)
def test_sound_codes_have_their_first_revision_and_no_warning(options):
    assert (block(**options).revision.number, block(**options).warnings()) == (1, [])


def common_factor(first, second):
    """Euclid's algorithm over GF(2), without the factors that only delay."""
    while second:
        while first.bit_length() >= second.bit_length():
            first ^= second << first.bit_length() - second.bit_length()
        first, second = second, first
    return first // (first & -first)


def test_a_feed_forward_code_is_catastrophic_if_its_generators_share_a_factor():
    for pair in itertools.combinations_with_replacement(range(1, 32), 2):
        warnings = block(generators=[int(f"{g:o}") for g in pair]).warnings()
        assert len(warnings) == (common_factor(*pair) != 1), pair
        assert all("catastrophic (its generators share" in warning for warning in warnings)


@pytest.mark.parametrize("code", [{"generators": [7, 5]}, {"generators": [5], "feedback": 7}])
def test_puncturing_is_catastrophic_if_an_endless_input_sends_only_zeros(code):
    verdicts = set()
    for entries in all_words(6)[all_words(6).sum(axis=1) >= 3]:
        options = code | {"puncture": entries.reshape(2, 3).tolist()}
        # A silent loop among four states closes within three periods, and may start in any state.
        inputs = (
            [*prefix, *np.tile(loop, 18 // len(loop))]
            for length in (6, 9)
            for loop in all_words(length)[1:]
            for prefix in all_words(2)
        )
        shifted = options | {"puncture": np.roll(options["puncture"], 2, axis=1).tolist()}
        start = int(np.array(shifted["puncture"])[:, :2].sum())
        silent = any(
            not any(convolve_bits(bits, **shifted)[start : start + 6 * entries.sum()])
            for bits in inputs
        )
        warnings = block(**options).warnings()
        assert ["catastrophic (as punctured)" in warning for warning in warnings] == [True] * silent
        verdicts.add(silent)
    assert verdicts == {False, True}


@pytest.mark.parametrize(("length", "spread"), [(8196, 20), (8196, 64), (200, 10)])
def test_s_random_keeps_its_spread(length, spread):
    order = INTERLEAVERS.make({"type": "s-random", "spread": spread}).order(length, seed=3)
    assert sorted(order) == list(range(length))
    assert all(np.abs(order[gap:] - order[:-gap]).min() > spread for gap in range(1, spread + 1))


@pytest.mark.parametrize(
    "options",
    [
        {"generators": [7, 5]},
        {"generators": [133, 171, 165]},
        {"generators": [13, 15], "feedback": 13, "puncture": [[1, 1], [1, 0]]},
    ],
    ids=str,
)
def test_a_short_tail_biting_frame_equals_enumeration(options):
    code, words = convolutional(options | {"termination": "tail-biting"}), all_words(10)
    codewords = encode(words, code)
    shifted = encode(np.roll(words, 2, axis=1), code)
    assert (shifted == np.roll(codewords, codewords.shape[1] // 5, axis=1)).all()
    assert len(np.unique(codewords, axis=0)) == len(words)
    llrs = np.random.default_rng(0).normal(0, 2, codewords.shape[1])
    decoded, weights = decode(llrs, code), -codewords @ llrs
    np.testing.assert_allclose(decoded.posterior, marginal_llrs(words, weights), atol=1e-9)
    np.testing.assert_allclose(
        decoded.extrinsic, marginal_llrs(codewords, weights) - llrs, atol=1e-9
    )


def test_a_tail_biting_encoder_starts_with_the_last_bits_in_its_register():
    bits, generators = np.random.default_rng(0).integers(0, 2, 40), [133, 171, 165]
    code = convolutional({"generators": generators, "termination": "tail-biting"})
    assert encode(bits, code).tolist() == convolve_bits([*bits[-6:], *bits], generators)[18:138]


def test_a_recursive_code_is_not_tail_biting_over_a_multiple_of_its_period():
    with pytest.raises(InputError, match="no tail-biting start state for 9 bits"):
        encode(
            [0] * 9, convolutional({"generators": [5], "feedback": 7, "termination": "tail-biting"})
        )


@pytest.mark.parametrize("vector", [[1, 1, 0, 1, 1, 0], "[1;1;0;1;1;0]", [[1, 1, 0, 1, 1, 0]]])
def test_a_puncturing_vector_runs_over_the_coded_bits(vector):
    assert FAMILY.make(convolutional(PUNCTURED | {"puncture": vector})).resolved() == (
        FAMILY.make(convolutional(PUNCTURED)).resolved()
    )


def test_generators_typed_in_binary_get_a_hint():
    assert "write [7, 5]" in FAMILY.make(convolutional({"generators": [111, 101]})).warnings()[0]
    with pytest.raises(InputError, match=r"binary, write \[133, 171\]"):
        encode([0], convolutional({"generators": [1011011, 1111001]}))
    assert FAMILY.make(convolutional({"generators": ["0b111", "0b101"]})).generators == (7, 5)
