"""LDPC codes against their parity checks, enumeration and a plain decoder."""

import numpy as np
import pytest
from conftest import scenario, simulate
from oracles import all_words, marginal_llrs

from gmpsim import InputError
from gmpsim.blocks import decode, encode
from gmpsim.codes import CODES

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
TREE = np.array([[1, 1, 1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 0, 1, 1, 1]])
REGULAR = {"type": "ldpc", "length": 600}


def alist(matrix, padded=True):
    lists = [[np.flatnonzero(row) + 1 for row in side] for side in (matrix.T, matrix)]
    weights = [[len(entries) for entries in side] for side in lists]
    lines = [matrix.shape[::-1], map(max, weights), *weights]
    for side, sizes in zip(lists, weights, strict=True):
        lines += [[*entries, *[0] * (max(sizes) - len(entries)) * padded] for entries in side]
    return "# a comment\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.fixture
def code_of(tmp_path):
    def written(text, **options):
        (tmp_path / "h.alist").write_text(text)
        return {"type": "ldpc", "path": tmp_path / "h.alist", **options}

    return written


def dense(code):
    length, starts, bits = CODES.make(code).matrix.checks
    matrix = np.zeros((len(starts) - 1, length), int)
    np.add.at(matrix, (np.repeat(np.arange(len(matrix)), np.diff(starts)), bits), 1)
    return matrix


def test_a_repeated_check_leaves_hamming_four_bits_and_they_come_first(code_of):
    code = code_of(alist(np.vstack([HAMMING, HAMMING[0]])))
    words = encode(all_words(4), code)
    assert CODES.make(code).block_bits == 4
    assert (words[:, :4] == all_words(4)).all()
    assert not (words @ HAMMING.T % 2).any()


@pytest.mark.parametrize("seed", range(25))
def test_any_matrix_is_encoded_onto_all_of_its_codewords(code_of, seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((rng.integers(2, 10), 11)) < rng.uniform(0.2, 0.6)).astype(int)
    code = code_of(alist(matrix, padded=seed % 2))
    expected = {tuple(word) for word in all_words(11) if not (matrix @ word % 2).any()}
    words = encode(all_words(CODES.make(code).block_bits), code)
    assert set(map(tuple, words)) == expected


def test_the_regular_construction_is_regular_with_no_short_cycle():
    matrix = dense(REGULAR)
    assert set(matrix.sum(axis=0)) == {3}
    assert set(matrix.sum(axis=1)) == {6}
    assert np.triu(matrix @ matrix.T, 1).max() == 1
    assert (matrix != dense(REGULAR | {"seed": 2})).any()
    words = encode(np.random.default_rng(0).integers(0, 2, (5, 900)), REGULAR)
    assert not (words.reshape(-1, 600) @ matrix.T % 2).any()


def test_the_decoder_is_exact_on_a_tree(code_of):
    code = code_of(alist(TREE))
    llrs = np.random.default_rng(0).normal(0, 2, (2, 8))
    decoded, words = decode(llrs.ravel(), code), encode(all_words(5), code)
    posterior = [marginal_llrs(all_words(5), -words @ block) for block in llrs]
    extrinsic = [marginal_llrs(words, -words @ block) - block for block in llrs]
    np.testing.assert_allclose(decoded.posterior, np.ravel(posterior))
    np.testing.assert_allclose(decoded.extrinsic, np.ravel(extrinsic))


def test_the_decoder_equals_plain_flooding():
    matrix, llrs = dense(REGULAR) == 1, np.random.default_rng(1).normal(1.5, 1.7, 600)
    messages = np.zeros(matrix.shape)
    for _ in range(5):
        halves = np.where(matrix, np.tanh((llrs + messages.sum(axis=0) - messages) / 2), 1)
        messages = 2 * np.arctanh(matrix * halves.prod(axis=1, keepdims=True) / halves)
    np.testing.assert_allclose(
        decode(llrs, REGULAR | {"iterations": 5}).extrinsic, messages.sum(axis=0)
    )


def test_it_feeds_the_turbo_loop_and_the_exit_chart():
    channel = {"type": "static", "response": [0.407, 0.815, 0.407]}
    keys = {"code": REGULAR, "info_bits": None, "modulation": "bpsk", "channel": channel}
    curve = simulate(**keys, iterations=5, ebn0_db=[5.5, 12], exit={"snr_db": 5.5}).curve()
    assert curve.bits[0] == 64 * 300
    assert curve.bit_errors[0, -1] < curve.bit_errors[0, 0] / 5
    assert not curve.bit_errors[1].any()
    decoder = curve.exit_charts[0].decoder
    assert decoder[8] < 0.4 < 0.95 < decoder[14]  # the waterfall lies just above the rate, 1/2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-9], "cut short"),
        (lambda text: text[:25], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: text[:-2] + "9\n", "line 15: the bit index 9 is too large"),
        (lambda text: text[:-2] + "6\n", "line 15: .*disagree"),
        (lambda text: text.replace("7 3", "7 three"), "line 2"),
    ],
)
def test_a_broken_file_is_named_with_the_cause(code_of, spoil, cause):
    with pytest.raises(InputError, match=f"h.alist: .*{cause}"):
        scenario(code=code_of(spoil(alist(HAMMING))))


def test_a_frame_holds_whole_codewords():
    with pytest.raises(InputError, match="multiple of the code's 300"):
        scenario(code=REGULAR)
