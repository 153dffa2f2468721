"""The codes of the standards: their encoders, their sizes and their published curves."""

import hashlib
import zlib

import numpy as np
import pytest

import gmpsim
from gmpsim.blocks import decode, encode
from gmpsim.codes import CODES
from gmpsim.codes.nr import LIFTING_SIZES
from gmpsim.codes.standard import table
from gmpsim.link import Simulator
from gmpsim.scenario import variants, warnings


def message(k):
    return np.unpackbits(np.frombuffer(hashlib.shake_128(b"gmpsim").digest(k // 8 + 1), "u1"))[:k]


def digest(word):
    return zlib.crc32(word.astype("u1").tobytes())


@pytest.mark.parametrize(
    ("k", "n", "qm", "rv", "expected"),
    [
        (12, 40, 1, 0, 0x108C4F8A),
        (57, 150, 2, 0, 0x7FC176C3),
        (193, 400, 4, 0, 0xB91DE0BB),
        (292, 330, 1, 0, 0x495753C2),
        (293, 330, 6, 0, 0xD7B249FF),
        (561, 1200, 1, 1, 0x998EBE2C),
        (641, 2400, 8, 2, 0xC76FB415),
        (1000, 1200, 2, 3, 0xEC8CAD27),
        (2000, 2800, 4, 2, 0x20F982B4),
        (3824, 7648, 1, 0, 0x2625A4B7),
        (3825, 7650, 6, 1, 0x598D1C2D),
        (8448, 25344, 8, 0, 0xC590B078),
    ],
)
def test_5g_codewords_equal_those_of_sionna_2_2(k, n, qm, rv, expected):
    code = {"type": "nr-ldpc", "k": k, "n": n, "qm": qm, "rv": rv}
    assert digest(encode(message(k), code)) == expected


@pytest.mark.parametrize(
    ("k", "expected"), [(40, 0x37BC3BC3), (504, 0xD04D0D92), (1024, 0x7656AA64), (6144, 0x9FB6849)]
)
def test_lte_codewords_equal_those_of_sionna_2_2(k, expected):
    assert digest(encode(message(k), {"type": "lte-turbo", "k": k})) == expected


def syndrome(blocks, size, word):
    """Of a quasi-cyclic matrix, given for each row as (column, shift)."""
    columns = word.reshape(-1, size).astype(int)
    return np.array([sum(np.roll(columns[c], -shift) for c, shift in row) % 2 for row in blocks])


@pytest.mark.parametrize(("graph", "systematic", "sent"), [(1, 22, 66), (2, 10, 50)])
def test_5g_codewords_meet_their_checks_at_every_lifting_size(graph, systematic, sent):
    assert len(LIFTING_SIZES) == 51
    for size, own_set in LIFTING_SIZES.items():
        used = next(c for c, most in ((6, 192), (8, 560), (9, 640), (10, 3840)) if c * size <= most)
        k = size * (systematic if graph == 1 else used)
        filler = systematic * size - k
        code = {"type": "nr-ldpc", "k": k, "n": sent * size - filler, "base_graph": graph}
        assert f"Z = {size}," in CODES.make(code).describe()
        bits = message(k)
        without_filler = np.r_[bits[: 2 * size], encode(bits, code)]
        word = np.r_[without_filler[:k], np.zeros(filler, int), without_filler[k:]]
        rows = [[(b[0], b[1 + own_set]) for b in row] for row in table("nr")[str(graph)]]
        assert (word[:k] == bits).all()
        assert not syndrome(rows, size, word).any()


def test_wifi_codewords_meet_their_checks():
    assert len(table("wifi")) == 12
    for name, rows in table("wifi").items():
        n, rate = name.split()
        size = int(n) // 24
        bits = message(int(n) - size * len(rows))
        word = encode(bits, {"type": "wifi-ldpc", "n": int(n), "rate": rate})
        assert (word[: len(bits)] == bits).all()
        assert not syndrome(rows, size, word).any()


@pytest.mark.slow
def test_dvbs2_codewords_are_those_of_the_standards_accumulator():
    assert len(table("dvbs2")) == 21
    for name, groups in table("dvbs2").items():
        n, rate = name.split()
        bits = message(360 * len(groups))
        parity, within = np.zeros(int(n) - len(bits), int), np.arange(360)
        for group_bits, addresses in zip(bits.reshape(-1, 360), groups, strict=True):
            for address in addresses:
                parity[(address + within * len(parity) // 360) % len(parity)] += group_bits
        word = encode(bits, {"type": "dvbs2-ldpc", "n": int(n), "rate": rate})
        assert np.array_equal(word, np.r_[bits, parity.cumsum() % 2])


def test_every_lte_interleaver_is_a_permutation():
    sizes = table("lte")["interleavers"][0]
    assert len(sizes) == 188
    for k in sizes:
        order = CODES.make({"type": "lte-turbo", "k": k}).concatenation.order
        assert np.array_equal(np.sort(order), np.arange(k))


@pytest.mark.parametrize(("name", "whole"), [("nr-ldpc", 50 * 7 - 30), ("lte-turbo", 132)])
def test_a_long_codeword_repeats_and_its_llrs_add(name, whole):
    code = {"type": name, "k": 40, "n": 2 * whole, "iterations": 2, "stop_early": False}
    word = encode(message(40), code)
    assert np.array_equal(word[:whole], word[whole:])
    llrs = np.random.default_rng(0).normal(0.3 - 0.6 * word, 0.7)
    summed = np.r_[llrs[:whole] + llrs[whole:], np.zeros(whole)]
    apart, together = decode(llrs, code), decode(summed, code)
    assert apart.posterior == pytest.approx(together.posterior, abs=1e-6)
    assert apart.extrinsic + llrs == pytest.approx(together.extrinsic + summed, abs=1e-6)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ({"type": "wifi-ldpc", "n": 2000, "rate": "1/2"}, "the nearest are k: 972, n: 1944"),
        ({"type": "wifi-ldpc", "n": 648}, "give more of k, n and rate"),
        ({"type": "dvbs2-ldpc", "n": 16200, "rate": "9/10"}, r"nearest are k: 14400, n: 16200"),
        ({"type": "lte-turbo", "k": 1000}, "k: 992, .* k: 1008|k: 1008, .* k: 992"),
        ({"type": "lte-turbo", "k": 1000, "n": 2000}, "the nearest are 992 and 1008"),
        ({"type": "lte-turbo", "k": 1024, "rate": "5/6"}, "nearest are k: 960, n: 1152"),
        ({"type": "nr-ldpc", "k": 9000, "n": 18000}, "the nearest is 8448"),
        ({"type": "nr-ldpc", "k": 100, "n": 201, "qm": 4}, "the nearest are 200 and 204"),
        ({"type": "nr-ldpc", "k": 100, "n": 200, "rate": "1/3"}, "k/n is 1/2"),
        ({"type": "nr-ldpc", "k": 100, "rate": "3/4"}, "k: 99, n: 132; k: 102, n: 136"),
        ({"type": "nr-ldpc", "k": 1000, "rate": "1/100000"}, "the limit is 1,000,000"),
        ({"type": "nr-ldpc", "k": 100, "n": 200, "scale": 0.8}, "needs `rule: min-sum`"),
    ],
)
def test_a_code_that_the_standard_lacks_is_refused(code, words):
    with pytest.raises(gmpsim.InputError, match=words):
        gmpsim.Scenario(code=code, modulation="bpsk", channel="awgn", ebn0_db=1)


def link(code, **keys):
    keys = {"modulation": "qpsk", "channel": "awgn", "ebn0_db": 1} | keys
    return variants(gmpsim.Scenario(code=code, **keys))[0].case


@pytest.mark.parametrize("qm", [2, 4, 6, 8])
def test_5g_interleaving_puts_the_first_bits_in_the_most_reliable_bits_of_a_label(qm):
    """Row r of the standard's interleaver is bit r // 2 of axis r % 2: TS 38.211, 5.1."""
    code = {"type": "nr-ldpc", "k": 120, "n": 240}
    case = link(code | {"qm": qm}, modulation=f"{2**qm}qam", interleaver="none")
    labels = encode(message(120), code | {"qm": qm})[case.format.mapper.bit_indices]
    for row, bits in enumerate(encode(message(120), code).reshape(qm, -1)):
        assert np.array_equal(labels[:, row % 2, row // 2], bits)
    assert not warnings(case)


@pytest.mark.parametrize("keys", [{"modulation": "16qam"}, {"interleaver": "none"}])
def test_a_5g_interleaver_that_cannot_serve_its_purpose_gets_a_warning(keys):
    (text,) = warnings(link({"type": "nr-ldpc", "k": 120, "n": 240, "qm": 4}, **keys))
    assert "qm: 4" in text


@pytest.mark.parametrize("n", [131, 132, 133])
def test_lte_pays_for_every_sent_bit(n):
    case = link({"type": "lte-turbo", "k": 40, "n": n})
    assert case.esn0_minus_ebn0_db == pytest.approx(10 * np.log10(2 * 40 / n))


def test_lte_warns_of_a_rate_that_it_does_not_use():
    assert "may never be decoded" in warnings(link({"type": "lte-turbo", "k": 40, "n": 40}))[0]


@pytest.mark.parametrize("name", ["nr-ldpc", "lte-turbo"])
def test_codes_in_use_compare_by_their_options(name):
    first, same, other = (link({"type": name, "k": 40, "n": n}) for n in (100, 100, 101))
    for case in (first, same, other):
        Simulator(case, case.receivers, 32)
    assert first.code == same.code != other.code


FLOODING = {"schedule": "flooding"}
SIONNA_NR = {"type": "nr-ldpc", "iterations": 20, "stop_early": False, **FLOODING}
DVB = {"type": "dvbs2-ldpc", "n": 16200}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "ebn0_db", "frames", "errors"),
    [
        (SIONNA_NR | {"k": 64, "n": 128}, 2, 10000, 1547),
        (SIONNA_NR | {"k": 500, "n": 1000}, 1.5, 7000, 521),
        (SIONNA_NR | {"k": 4000, "n": 8000}, 1, 2000, 831),
        ({"type": "lte-turbo", "k": 2048, "iterations": 8}, 0.4, 10000, 626),
        ({"type": "wifi-ldpc", "k": 540, "n": 648, "iterations": 10}, 4, 11285, 101),
        (DVB | FLOODING | {"k": 11880, "iterations": 10}, 2.9, 681, 101),
        (DVB | {"k": 14400, "iterations": 50}, 3.6, 1131, 108),
    ],
)
def test_published_frame_error_rates(code, ebn0_db, frames, errors):
    """Four from Sionna 1.2.1's tutorials on coding, then three of AFF3CT's reference curves."""
    keys = {"modulation": "bpsk", "channel": "awgn", "iterations": 1, "ebn0_rate": "exact"}
    scenario = gmpsim.Scenario(code=code, ebn0_db=ebn0_db, stop={"frames": frames}, **keys)
    measured = gmpsim.simulate(scenario).curve().frame_errors[0, -1]
    assert measured == pytest.approx(errors, abs=4 * np.sqrt(2 * errors * (1 - errors / frames)))
