"""The iterative decoders against their dense twins, and their independence of the batch."""

import math

import numpy as np
import pytest
from conftest import use_short_segments
from dense.codes import CODES as TWINS
from dense.draws import Draws

from gmpsim import blocks
from gmpsim.codes import CODES, Ratios
from gmpsim.simd import Lanes, double_lanes, native_width

LIMIT = 16
"""Of the LLRs that a decoder takes and returns, as in a link."""
ROUNDING = 1e-6
FRAMES, WORDS = 10, 2

REGULAR = {"type": "ldpc", "length": 96, "punctured": [5, 70]}
NR = {"type": "nr-ldpc", "k": 45, "n": 100}
"""It has filler bits, and sends a part of its last column of blocks."""
NR_BY_CIRCULANT = {"type": "nr-ldpc", "k": 155, "n": 320}
WIFI = {"type": "wifi-ldpc", "n": 648, "rate": "1/2"}
DVBS2 = {"type": "dvbs2-ldpc", "n": 16200, "rate": "8/9"}
LTE = {"type": "lte-turbo", "k": 48}
MIN_SUM = {"rule": "min-sum", "scale": 0.8, "offset": 0.15}
MAX_LOG = {"rule": "max-log", "scale": 0.7}


def label(value):
    return "-".join(f"{k}={v}" for k, v in value.items()) if isinstance(value, dict) else None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def twin_of(code, turbo_iterations):
    keys = {"code": code, "modulation": "bpsk", "channel": "awgn", "ebn0_db": 0}
    draws = Draws(keys | {"iterations": turbo_iterations}, 1)
    return TWINS[code["type"]](draws.settings["code"], draws)


def channel_llrs(twin, calls, frames=FRAMES):
    """The information bits, and LLRs [call, frame, bit] at an Eb/N0 from −1 to 6 dB by frame.

    The LLRs improve from call to call, and a part of their noise is new.
    """
    rng = np.random.default_rng(0)
    info = rng.integers(0, 2, (frames, WORDS * twin.k))
    signs = 1 - 2 * twin.encode(info)
    ebn0_db = np.linspace(-1, 6, frames)[:, None] + 0.5 * np.arange(calls)[:, None, None]
    mean = 4 * twin.rate * 10 ** (ebn0_db / 10)
    noise = 0.8 * rng.normal(size=signs.shape) + 0.6 * rng.normal(size=(calls, *signs.shape))
    return info, (mean * signs + np.sqrt(2 * mean) * noise).clip(-LIMIT, LIMIT)


def staged(code, llrs, lanes):
    """Extrinsic, then posterior ratios: [call, frame, bit]. One stage takes all the batches."""
    calls, frames, _ = llrs.shape
    block = CODES.make(code).in_loop(calls)
    info_bits = WORDS * block.block_bits
    length, kept = block.coded_bits(info_bits), block.kept(info_bits)
    ratios = Ratios(lanes.real(length), lanes.real(length), lanes.real(info_bits))
    stage, batches = block.decoder(lanes, ratios, math.exp(LIMIT)), []
    channel = np.ones((calls, frames, length))
    channel[..., kept] = np.exp(llrs)
    for batch in np.resize(np.arange(frames), (-(-frames // lanes.width), lanes.width)):
        stage.reset()
        batches.append([])
        for call in range(calls):
            ratios.channel.write(channel[call, batch])
            stage.step(call)
            batches[-1].append(
                np.hstack([ratios.extrinsic.read()[:, kept], ratios.posterior.read()])
            )
    return np.concatenate(batches, axis=1)[:, :frames]


def twinned(code, llrs):
    decode = twin_of(code, len(llrs)).decoder(LIMIT)
    outputs = map(decode, llrs)
    return np.array(
        [np.hstack([extrinsic.clip(-LIMIT, LIMIT), posterior]) for extrinsic, posterior in outputs]
    )


def distance(code, first, second):
    """The largest difference that the number format does not explain. Outputs saturate past 60.

    tanh(M/2) holds a message M only to ε·exp(M). An LLR L may be the sum of one wrong message, as
    large as the channel LLR, and a right one of L + LIMIT.
    """
    if CODES.make(code).rule != "sum-product":
        return np.abs(first.clip(-60, 60) - second.clip(-60, 60)).max()
    first, second = first.clip(-LIMIT, LIMIT), second.clip(-LIMIT, LIMIT)
    resolution = np.finfo(float).eps * np.exp(np.abs(second) + LIMIT)
    return (np.abs(first - second) - resolution).max()


def assert_equals_its_twin(code, frames=FRAMES, **contrasts):
    """Over three calls. Each contrast is an option that the twin must be seen to depend on."""
    twin = twin_of(code, 3)
    info, llrs = channel_llrs(twin, 3, frames)
    np.testing.assert_array_equal(blocks.encode(info, code), twin.encode(info))
    actual = np.log(staged(code, llrs, double_lanes()))
    assert distance(code, actual, twinned(code, llrs)) < ROUNDING
    for option, value in contrasts.items():
        other = twinned(code | {option: value}, llrs)
        assert distance(code, actual, other) > 0.1, f"blind to {option}"


@pytest.mark.parametrize("stop_early", [True, False])
@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize(
    "code",
    [
        *(
            code | {"schedule": schedule} | rule
            for code in (REGULAR, NR)
            for schedule in ("layered", "flooding")
            for rule in ({}, MIN_SUM)
        ),
        LTE,
        LTE | {"scale": 0.9},
        LTE | {"rule": "max-log"},
        LTE | MAX_LOG,
    ],
    ids=label,
)
@pytest.mark.slow
def test_every_way_to_decode_equals_its_twin(code, restart, stop_early):
    code = code | {"iterations": 4, "restart": restart, "stop_early": stop_early}
    assert_equals_its_twin(code, restart=not restart, stop_early=not stop_early)


@pytest.mark.parametrize(
    "code",
    [
        WIFI,
        WIFI | {"restart": True},
        WIFI | {"stop_early": False},
        WIFI | {"rate": "5/6"},
        WIFI | MIN_SUM,
        NR_BY_CIRCULANT,
    ],
    ids=label,
)
def test_a_quasi_cyclic_code_equals_its_twin(code):
    assert CODES.make(code).circulants.size >= 16
    assert_equals_its_twin(code | {"iterations": 3})


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"restart": True}, {"rate": "1/2"}, {"schedule": "flooding"}, MIN_SUM],
    ids=label,
)
def test_dvbs2_equals_its_twin(options):
    assert_equals_its_twin(DVBS2 | {"iterations": 3} | options, frames=4)


@pytest.mark.parametrize(
    "code",
    [
        NR | {"n": 500},
        NR | {"n": 500} | MIN_SUM,
        NR | {"n": 300, "rv": 2},
        NR | {"rv": 3, "qm": 4},
        NR | {"base_graph": 1},
        LTE | {"n": 72},
        LTE | {"n": 200},
    ],
    ids=label,
)
def test_punctured_and_repeated_bits_are_decoded_as_in_the_twin(code):
    assert_equals_its_twin(code | {"iterations": 3})


@pytest.mark.parametrize(
    "code",
    [NR | {"n": 400, "schedule": "flooding"}, LTE | {"n": 312}],
    ids=label,
)
def test_the_extrinsic_of_a_repeated_bit_leaves_out_its_channel_llr(code):
    """All other bits are erased, so a copy's extrinsic LLR is the other copy's channel LLR."""
    code = code | {"iterations": 1}
    sent = twin_of(code, 1).sent
    first, second = np.flatnonzero(sent == sent[0])
    llrs = np.zeros((1, 3, WORDS * len(sent)))
    llrs[0, :, first], llrs[0, :, second] = [1, 10, LIMIT], 9
    np.testing.assert_allclose(np.log(staged(code, llrs, double_lanes())[0, :, first]), 9)


@pytest.mark.parametrize(
    ("code", "turbo_iterations", "iterations"),
    [(NR, 1, 50), (NR, 3, 17), (NR, 12, 5), (LTE, 1, 8), (LTE, 3, 3), (LTE, 12, 2)],
    ids=label,
)
def test_the_default_iterations_are_a_share_of_a_budget(code, turbo_iterations, iterations):
    _, llrs = channel_llrs(twin_of(code, 1), turbo_iterations)
    default, stated, fewer = (
        staged(code | options, llrs, double_lanes())
        for options in ({}, {"iterations": iterations}, {"iterations": iterations - 1})
    )
    np.testing.assert_array_equal(default, stated)
    assert (default != fewer).any()


@pytest.mark.parametrize(
    "code", [REGULAR, REGULAR | {"schedule": "layered"}, NR, WIFI, LTE], ids=label
)
def test_the_public_decoder_equals_its_twin(code):
    code = code | {"iterations": 4}
    twin = twin_of(code, 1)
    _, (llrs,) = channel_llrs(twin, 1)
    decoded, (extrinsic, posterior) = blocks.decode(llrs, code), twin.decoder(80)(llrs)
    assert distance(code, decoded.extrinsic, extrinsic) < ROUNDING
    assert distance(code, decoded.posterior, posterior) < ROUNDING


@pytest.mark.parametrize("float_bits", [32, 64])
def test_flooding_without_early_termination_ends_at_a_fixed_point(float_bits):
    """If the decoder ran on, rounding would keep changing the last digits in single precision."""
    code = {"type": "ldpc", "length": 600}
    _, llrs = channel_llrs(twin_of(code, 1), 1, frames=80)
    decodable = llrs[:, -16:]
    lanes = Lanes(float_bits, native_width(float_bits))
    first, settled, *later = (
        staged(code | {"iterations": count}, decodable, lanes) for count in (1, 30, 31, 1000)
    )
    assert (first != settled).any()
    for outputs in later:
        np.testing.assert_array_equal(outputs, settled)


def test_a_turbo_codeword_that_is_decoded_in_segments_gives_the_same_bits(monkeypatch):
    _, llrs = channel_llrs(twin_of(LTE, 2), 2)
    whole = staged(LTE, llrs, double_lanes())
    use_short_segments(monkeypatch)
    np.testing.assert_array_equal(staged(LTE, llrs, double_lanes()), whole)


@pytest.mark.parametrize(
    "code",
    [
        *(code | {"restart": restart} for code in (NR, WIFI, LTE) for restart in (False, True)),
        REGULAR,
        NR | {"schedule": "flooding"},
        NR | MIN_SUM,
        LTE | MAX_LOG,
        slow(DVBS2),
    ],
    ids=label,
)
def test_a_frame_does_not_depend_on_its_neighbours(code):
    """The frames stop after different numbers of iterations, and some never do."""
    _, llrs = channel_llrs(twin_of(code, 2), 2)
    together = staged(code, llrs, double_lanes())
    backwards = staged(code, llrs[:, ::-1], double_lanes())
    np.testing.assert_array_equal(backwards[:, ::-1], together)
    for frame in range(FRAMES):
        alone = staged(code, llrs[:, [frame]], double_lanes())
        np.testing.assert_array_equal(alone[:, 0], together[:, frame])


@pytest.mark.parametrize(
    ("code", "bits", "registers"),
    [
        (NR, 64, 2),
        (REGULAR, 32, 0.5),
        (WIFI, 64, 0.5),
        *(slow(code, 32, share) for code in (NR, NR | MIN_SUM, WIFI, LTE) for share in (0.5, 2)),
        slow(DVBS2, 32, 0.5),
    ],
    ids=label,
)
@pytest.mark.slow
def test_a_frame_does_not_depend_on_the_vector_width(code, bits, registers):
    native = native_width(bits)
    _, llrs = channel_llrs(twin_of(code, 2), 2, frames=2 * native + 1)
    usual, other = (staged(code, llrs, Lanes(bits, int(native * n))) for n in (1, registers))
    assert np.isfinite(usual).all()
    np.testing.assert_array_equal(other, usual)
