"""Parity-check matrices in the formats that people have."""

import io
import random
import tracemalloc

import numpy as np
import pandas
import pytest
import scipy.io
from conftest import simulate
from oracles import all_words, marginal_llrs
from scipy import sparse
from test_ldpc import HAMMING, alist, dense

from gmpsim import InputError
from gmpsim.blocks import decode, encode
from gmpsim.codes import CODES
from gmpsim.options import validated

BASE = np.array([[1, 2, 0, -1], [3, 0, 0, 0]])
LIFTED = np.block([[np.roll(np.eye(5, dtype=int), n, 1) * (n >= 0) for n in row] for row in BASE])
QC = "4 2 5\n\n1 2 0 -1\n3 0 0 0\n"
WRITERS = {
    "alist": lambda file, h: file.write(alist(h).encode()),
    "savetxt": np.savetxt,
    "csv": lambda file, h: np.savetxt(file, h, "%d", ","),
    "digits": lambda file, h: np.savetxt(file, h, "%d", ""),
    "sizes first": lambda file, h: np.savetxt(
        file, h, "%d", header="{} {}".format(*h.shape), comments=""
    ),
    "printed": lambda file, h: file.write(f"H = {h}".encode()),
    "pandas": lambda file, h: pandas.DataFrame(h).to_csv(file),
    "pandas, no index": lambda file, h: pandas.DataFrame(h).to_csv(file, index=False),
    "npy": np.save,
    "bool npy": lambda file, h: np.save(file, h == 1),
    "npz": lambda file, h: np.savez(file, H=h, n=7),
    "sparse npz": lambda file, h: sparse.save_npz(file, sparse.csr_array(h)),
    "mat": lambda file, h: scipy.io.savemat(file, {"H": h, "note": "text"}),
    "sparse mat": lambda file, h: scipy.io.savemat(file, {"H": sparse.csc_array(h * 1.0)}),
    "market": lambda file, h: scipy.io.mmwrite(file, sparse.coo_array(h)),
    "market pattern": lambda file, h: scipy.io.mmwrite(file, sparse.coo_array(h), field="pattern"),
    "market dense": scipy.io.mmwrite,
}


def written(form, matrix):
    WRITERS[form](file := io.BytesIO(), matrix)
    return file.getvalue()


@pytest.fixture
def code_of(tmp_path):
    def made(content, **options):
        (tmp_path / "h").write_bytes(content if isinstance(content, bytes) else content.encode())
        return {"type": "ldpc", "path": tmp_path / "h", **options}

    return made


@pytest.mark.parametrize("form", WRITERS)
def test_what_is_written_is_read_back(code_of, form):
    rng = np.random.default_rng(0)
    for _ in range(10):
        matrix = (rng.random((rng.integers(1, 7), rng.integers(7, 14))) < 0.4).astype(int)
        matrix[:, 0] = 1
        assert (dense(code_of(written(form, matrix))) == matrix).all()


@pytest.mark.parametrize("form", [*WRITERS, "qc"])
def test_a_spoilt_file_gives_a_code_or_one_line(code_of, form):
    rng, good, messages = (
        random.Random(0),
        written(form, HAMMING) if form != "qc" else QC.encode(),
        [],
    )
    for trial in range(120):
        place, junk = (
            rng.randrange(len(good)),
            bytes(rng.choices(b"0129 -.e\n\xff", k=rng.randint(1, 3))),
        )
        content = good[:place] + (junk + good[place + 1 :]) * (trial % 4 > 0)
        try:
            assert validated(CODES.make, code_of(content)).block_bits > 0
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all("\n" not in text and "/h: " in text for text in messages), messages


@pytest.mark.parametrize(
    ("content", "options"),
    [(QC, {}), ("1 2 0 -\n3 0 0 0", {"lifting": 5}), (written("npy", BASE), {"lifting": 5})],
)
def test_a_base_matrix_is_lifted(code_of, content, options):
    assert (dense(code_of(content, **options)) == LIFTED).all()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2 0 -1\n3 0 0 0", {}, "line 1, column 2: 2 is neither 0 nor 1; .* `lifting`"),
        ("1 0 1\n\n0 1\n", {}, "line 3: expected 3 values, not 2; gmpsim reads alist"),
        ("1 0 1\n0 x 1\n", {}, 'line 2: "x" is not a whole number; gmpsim reads alist'),
        ("#DIV/0!,0,1\n0,1,1\n", {}, "line 1: .* is not a whole number"),
        ("1,,0,1\n0,,1,1\n", {}, "line 1: a cell is empty"),
        (QC, {"lifting": 6}, "lifting size is 5, not 6"),
        (QC, {"punctured": "15:20"}, "no column 20"),
        (QC, {"punctured": "0:10"}, "only 9 bits are sent"),
        (written("csv", HAMMING.T), {}, "set `transposed: true`"),
        ("4 2 999999999\n1 2 0 -1\n3 0 0 0\n", {}, "a code has up to 131,072 bits"),
    ],
)
def test_a_refusal_names_the_cause(code_of, content, options, message):
    with pytest.raises(InputError, match=message):
        encode([0], code_of(content, **options))


def test_punctured_bits_are_erased_and_shortened_ones_known(code_of):
    tree = np.array([[1, 1, 1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 0, 1, 1, 1]])
    code = code_of(written("csv", tree), punctured=[5], shortened="0")
    words = np.array([w for w in all_words(8) if not (tree @ w % 2).any() and not w[0]])
    sent = words[:, [1, 2, 3, 4, 6, 7]]
    assert set(map(tuple, encode(all_words(4), code))) == set(map(tuple, sent))
    llrs = np.random.default_rng(0).normal(0, 2, 6)
    np.testing.assert_allclose(
        decode(llrs, code).extrinsic, marginal_llrs(sent, -sent @ llrs) - llrs
    )
    curve = simulate(code=code, info_bits=400, modulation="bpsk", channel="awgn").curve()
    assert curve.esn0_db[0] - curve.ebn0_db[0] == pytest.approx(10 * np.log10(4 / 6))


def test_the_puncturing_in_a_qc_file_counts(code_of):
    plain, punctured = CODES.make(code_of(QC)), CODES.make(code_of(QC + "\n0 1 1 1\n"))
    assert punctured.kept(10).tolist() == list(range(5, 20))
    assert punctured.resolved()["sha256"] != plain.resolved()["sha256"]


def test_more_checks_than_bits_is_told_from_an_alist_with_its_checks_first(code_of):
    extended = np.vstack([np.pad(HAMMING, [(0, 0), (0, 1)]), np.ones(8, int)])
    overcomplete = CODES.make(code_of(alist(all_words(4)[1:] @ extended % 2)))
    assert (overcomplete.block_bits, overcomplete.nominal_rate) == (4, 0.5)
    assert "read as 15 checks on 8 bits" in overcomplete.warnings()[0]
    assert (dense(code_of(alist(HAMMING.T))) == HAMMING).all()


@pytest.mark.parametrize("weights", [(3, 6), (4, 8)])
def test_the_longest_regular_code_is_encoded_in_modest_memory(weights):
    length = 2**17 if weights == (3, 6) else 2**14  # an even weight makes a check dependent
    code = {"type": "ldpc", "length": length, "column_weight": weights[0], "row_weight": weights[1]}
    encode([0] * 300, {"type": "ldpc", "length": 600})  # compiles
    tracemalloc.start()
    checks, encoding = CODES.make(code).matrix[:2]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 2**17
    assert len(encoding.info) == length // 2 + (weights[0] == 4)
    word = encode(np.random.default_rng(0).integers(0, 2, len(encoding.info)), code)
    assert not (np.add.reduceat(word[checks.bits], checks.starts[:-1]) % 2).any()


def test_pandas_labels_round_a_base_matrix_are_dropped_or_warned_of(code_of):
    assert (dense(code_of(written("pandas", BASE), lifting=5)) == LIFTED).all()
    doubtful = CODES.make(code_of(written("pandas, no index", BASE), lifting=5))
    assert "first row counts 0, 1, 2" in doubtful.warnings()[0]


def test_a_puncturing_that_cannot_be_decoded_gets_a_warning(code_of):
    assert "can never be decoded" in CODES.make(code_of(QC, punctured="0:9")).warnings()[0]
    assert not CODES.make(code_of(QC, punctured="0:4")).warnings()
