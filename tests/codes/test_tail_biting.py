"""Long tail-biting frames against the trace of a product of transition matrices."""

import math

import numpy as np
import pytest

from gmpsim.blocks import decode, encode
from gmpsim.codes import CODES, Ratios
from gmpsim.codes.trellises import tail_biting
from gmpsim.simd import Lanes, native_width

PROMISED = 0.01
"""docs/codes.md promises this of every LLR of a size below LARGEST."""
LARGEST = 15
RATE_7_8 = [[1, 1, 1, 1, 0, 1, 0], [1, 0, 0, 0, 1, 0, 1]]
UNPUNCTURED = {"generators": [13, 15]}
PUNCTURED = UNPUNCTURED | {"puncture": RATE_7_8}


def options_of(options):
    return {"type": "convolutional", "termination": "tail-biting", **options}


def received(options, frames, bits, ebn0_db):
    """[frame, sent bit]: the LLRs of BPSK on AWGN."""
    rng = np.random.default_rng(0)
    words = encode(rng.integers(0, 2, (frames, bits)), options_of(options))
    mean = 4 * 10 ** (ebn0_db / 10) * bits / words.shape[1]
    return rng.normal(mean * (1 - 2 * words), math.sqrt(2 * mean))


def exact(options, bits, llrs):
    """The posterior LLRs of the information bits, and the extrinsic ones of the sent bits."""
    code = CODES.make(options_of(options))
    states, labels = code.trellis.states, code.trellis.branch_bits.astype(float)
    branch = np.arange(2 * states)
    origin, target = branch % states, branch // 2
    whole = np.zeros((len(llrs), code.coded_bits(bits)))
    whole[:, code.kept(bits)] = llrs
    gamma = np.exp(-whole.reshape(len(llrs), bits, -1) @ labels[:, :-1].T).swapaxes(0, 1)
    steps = np.zeros((bits, len(llrs), states, states))
    steps[..., origin, target] = gamma

    def scaled(matrices):
        return matrices / matrices.max(axis=(1, 2), keepdims=True)

    before, after = [np.eye(states)], [np.eye(states)]
    for first, last in zip(steps[:-1], steps[:0:-1], strict=True):
        before.append(scaled(before[-1] @ first))
        after.append(scaled(last @ after[-1]))
    around = np.array([b @ a for a, b in zip(before, after[::-1], strict=True)])
    weights = (gamma * around[..., target, origin]).swapaxes(0, 1)
    result = np.log(weights @ (1 - labels)) - np.log(weights @ labels)
    return result[..., -1], result[..., :-1].reshape(len(llrs), -1)[:, code.kept(bits)] - llrs


def decode_in_single_precision(options, bits, llrs):
    code, lanes = CODES.make(options_of(options)), Lanes(32, native_width(32))
    length, kept = code.coded_bits(bits), code.kept(bits)
    ratios = Ratios(lanes.real(length), lanes.real(length), lanes.real(bits))
    decoder, outputs = code.decoder(lanes, ratios, math.exp(16)), []
    for batch in llrs.reshape(-1, lanes.width, len(kept)):
        channel = np.ones((lanes.width, length))
        channel[:, kept] = np.exp(batch)
        ratios.channel.write(channel)
        decoder.step(0)
        outputs.append((ratios.posterior.read().copy(), ratios.extrinsic.read()[:, kept]))
    return [np.log(np.concatenate(arrays)) for arrays in zip(*outputs, strict=True)]


def assert_as_promised(decoded, truth):
    for found, expected in zip(decoded, truth, strict=True):
        assert np.abs(found - expected)[np.abs(expected) < LARGEST].max() < PROMISED


@pytest.mark.parametrize(
    ("options", "bits"),
    [
        (UNPUNCTURED, 96),
        (UNPUNCTURED, 800),
        (PUNCTURED, 98),
        (PUNCTURED, 400),
        (UNPUNCTURED | {"puncture": [[1, 0], [0, 1]]}, 150),
        pytest.param(
            {"generators": [15], "feedback": 13, "puncture": [[1] * 9, [1] + [0] * 8]},
            99,
            marks=pytest.mark.slow,
        ),
        pytest.param({"generators": [6, 5]}, 300, marks=pytest.mark.slow),
        pytest.param({"generators": [53, 75], "puncture": RATE_7_8}, 147, marks=pytest.mark.slow),
    ],
    ids=["short", "long", "7/8", "7/8-long", "rate-1", "recursive", "catastrophic", "32-states"],
)
@pytest.mark.parametrize("ebn0_db", [-3, 0, 3, 6])
def test_llrs_are_as_near_to_exact_as_the_manual_says(options, bits, ebn0_db):
    llrs = received(options, 48, bits, ebn0_db)
    assert_as_promised(decode(llrs, options_of(options)), exact(options, bits, llrs))


@pytest.mark.slow
@pytest.mark.parametrize(("options", "ebn0_db"), [(UNPUNCTURED, 0), (PUNCTURED, 3)])
def test_the_promise_holds_in_single_precision(options, ebn0_db):
    llrs = received(options, 64, 98, ebn0_db).clip(-12, 12)
    assert_as_promised(decode_in_single_precision(options, 98, llrs), exact(options, 98, llrs))


def test_a_frames_llrs_do_not_depend_on_the_others_in_its_batch():
    llrs, code = received(UNPUNCTURED, 24, 96, 1), options_of(UNPUNCTURED)
    alone = [decode(np.tile(frame, (8, 1)), code).extrinsic[0] for frame in llrs]
    np.testing.assert_array_equal(decode(llrs, code).extrinsic, alone)


@pytest.mark.parametrize("ebn0_db", [-3, 0, 3, 9])
def test_a_long_frame_takes_one_pass(ebn0_db, monkeypatch):
    monkeypatch.setattr(tail_biting, "_end_in", None)
    decode(received(UNPUNCTURED, 48, 800, ebn0_db), options_of(UNPUNCTURED))


def test_only_long_tail_biting_frames_have_a_new_revision():
    def revision(options, bits):
        return CODES.make(options_of(options)).decoder_revision(bits).number

    assert revision(PUNCTURED, 96) == revision(UNPUNCTURED, 96) == 2
    assert revision(PUNCTURED, 95) == revision({"generators": [1, 1]}, 96) == 1
    assert revision(PUNCTURED | {"termination": "zero-tail"}, 96) == 1
