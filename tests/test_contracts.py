"""What every member of a family must do. A new member is tested as soon as it is in its table."""

import numpy as np
import pytest
from conftest import scenario, simulate
from examples import BLOCKED, example, needs

from gmpsim.blocks import decode, encode
from gmpsim.channels import CHANNELS
from gmpsim.codes import CODES, INTERLEAVERS
from gmpsim.fourier import Fourier
from gmpsim.link import Frames, Simulator
from gmpsim.receivers import RECEIVERS
from gmpsim.scenario import variants
from gmpsim.simd import double_lanes
from gmpsim.waveforms import WAVEFORMS

SIZES = {"ldpc": {"length": 240}, "nr-ldpc": {"k": 120, "n": 240}, "lte-turbo": {"k": 120}}
_TWO_FLOODS = {"schedule": "flooding", "iterations": 2, "stop_early": False}
BEFORE_ANY_CYCLE_CLOSES = {
    "ldpc": {"iterations": 2},
    "nr-ldpc": _TWO_FLOODS,
    "wifi-ldpc": _TWO_FLOODS,
    "dvbs2-ldpc": _TWO_FLOODS,
    "lte-turbo": {"iterations": 1},
}


@pytest.mark.parametrize("name", CODES.members)
def test_a_code_is_linear_and_its_extrinsics_leave_out_their_own_input(name):
    code, rng = example("code", name, **SIZES.get(name, {})), np.random.default_rng(0)
    block = CODES.make(code)
    bits = rng.integers(0, 2, (2, block.block_bits or 120))
    words = encode(bits, code)
    assert (encode(bits[0] ^ bits[1], code) == words[0] ^ words[1]).all()
    assert len(words[0]) == pytest.approx(len(bits[0]) / block.nominal_rate, rel=0.05)
    llrs = np.tile(2.0 - 4 * words[0], (2, 1))
    llrs[1, 17] *= -1
    assert ((decode(llrs, code).posterior[0] < 0) == bits[0]).all()
    extrinsic = decode(llrs, code | BEFORE_ANY_CYCLE_CLOSES.get(name, {})).extrinsic
    assert extrinsic[0, 17] == pytest.approx(extrinsic[1, 17])
    assert name == "none" or extrinsic[0, 17] * llrs[0, 17] > 1e-3


@pytest.mark.parametrize("name", INTERLEAVERS.members)
def test_an_interleaver_is_a_repeatable_permutation(name):
    code, length = CODES.make(example("code", "dvbs2-ldpc")), 16200 if name == "dvbs2" else 301
    first, second = (
        INTERLEAVERS.make(example("interleaver", name)).frame_order(code, 3, length, 9)
        for _ in range(2)
    )
    assert sorted(first) == list(range(length))
    assert (first == second).all()


def transform_matrix(waveform, tx, to_samples):
    """Of two units, on a flat [time, tx]."""
    lanes, count = double_lanes(), 2 * waveform.unit * tx
    source, columns = lanes.complex(count), []
    out, step = waveform.transform(Fourier(lanes, count), source, tx, to_samples=to_samples)
    for impulse in np.eye(count):
        source.write(np.tile(impulse + 0j, (lanes.width, 1)))
        step()
        columns.append(out.read()[0].copy())
    return np.transpose(columns)


@pytest.mark.parametrize("name", BLOCKED)
def test_a_waveform_is_unitary_and_spreads_each_symbol_evenly_over_its_own_set(name):
    """The equalizers and the estimator take a sample's variance for the mean over that set."""
    waveform = WAVEFORMS.make(example("waveform", name))
    there, back = (transform_matrix(waveform, 2, way) for way in (True, False))
    np.testing.assert_allclose(back @ there, np.eye(len(there)), atol=1e-12)
    np.testing.assert_allclose(back, there.conj().T, atol=1e-12)
    size, stride = waveform.mixing
    shares = np.kron(np.full((size, size), 1 / size), np.eye(2 * stride))
    shares = np.kron(np.eye(len(there) // len(shares)), shares)
    np.testing.assert_allclose(np.abs(there) ** 2, shares, atol=1e-12)
    assert waveform.unit % waveform.block == 0


@pytest.mark.parametrize("name", CHANNELS.members)
def test_a_channel_has_unit_energy_depends_on_the_frame_alone_and_can_be_equalized(name):
    channel = CHANNELS.make(example("channel", name))
    taps = channel.realise(1, np.arange(20_000), 50)[:, 0]
    assert taps.shape[1:] == channel.shape
    assert np.mean(np.sum(np.abs(taps) ** 2, axis=1)) == pytest.approx(1, abs=0.03)
    assert np.trace(channel.tap_moments) == pytest.approx(1)
    assert (channel.realise(1, np.array([777, 5]), 50)[:, 0] == taps[[777, 5]]).all()
    errors = simulate(channel=example("channel", name), ebn0_db=60).curve().bit_errors
    # Taps that receivers do not model interfere at any SNR, until the decoder has helped.
    assert not errors[:, 0 if channel.model_error is None else -1 :].any()


@pytest.mark.parametrize("name", RECEIVERS.members)
def test_a_receiver(name):
    """Repeatable, blind to its neighbours, clean at high SNR, and no better than the bound."""
    keys = {
        "modulation": "qpsk",
        "channel": {"type": "static", "response": [1, 0.5j, 0.3]},
        "ebn0_db": [1, 25],
        **needs(name),
    }
    own = {"type": name, "name": "own"}
    curve, bound = simulate(**keys, receivers=[own, "mfb"], stop={"frames": 200}).curves
    assert 0.9 * bound.ber[0, -1] < curve.ber[0, -1]
    useful = curve
    if name == "zf":  # it is allowed the dB by which it must raise this channel's noise
        power = np.abs(np.fft.fft(keys["channel"]["response"], 1024)) ** 2
        loss_db = 10 * np.log10(np.mean(power) * np.mean(1 / power))
        raised = keys | {"ebn0_db": 1 + loss_db}
        useful = simulate(**raised, receivers=[own], stop={"frames": 200}).curve()
    assert useful.ber[0, -1] < 0.2
    assert curve.bit_errors[1, 0] == 0
    assert curve.info_content[1, 0] > 0.999
    link = variants(scenario(**keys, receivers=[own]))[0].case
    (bits,) = link.by_precision(1)
    backwards = Frames.drawn(link, np.arange(200)[::-1], link.esn0(1))
    again = Simulator(link, link.receivers, bits).run(backwards, ["own"])["own"]
    assert (again.bit_errors.sum(axis=0) == curve.bit_errors[0]).all()


@pytest.mark.parametrize("name", RECEIVERS.members)
def test_a_receiver_undoes_the_phase_of_the_taps(name):
    """A missing conjugate goes unseen while the strongest tap is real."""
    channel = {"type": "static", "response": [1j, -0.5, 0.3j]}
    keys = {"modulation": "qpsk", "channel": channel, "ebn0_db": 25, **needs(name)}
    assert simulate(**keys, receivers=name, stop={"frames": 32}).curve().bit_errors[0, 0] == 0
