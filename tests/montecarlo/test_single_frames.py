"""Worst frames, `inspect`, `frames`, and the plug-ins that are judged on them."""

import re

import numpy as np
import pytest
from conftest import MIMO, counts, scenario, simulate
from examples import example, names

import gmpsim
from gmpsim import blocks
from gmpsim.link import Frames, Simulator
from gmpsim.montecarlo.inspection import Choice, inspect_frame
from gmpsim.results.hdf5 import read_record
from gmpsim.scenario import variants

UNCODED = {"code": "none", "iterations": 1}


def test_the_worst_frame_is_remembered_through_shards(tmp_path):
    link = variants(scenario())[0].case
    frames = Frames.drawn(link, np.arange(64), link.esn0(4))
    errors = Simulator(link, link.receivers, 32).run(frames, ["lmmse-wp"])["lmmse-wp"].bit_errors
    (worst,) = simulate().curve().worst_frames
    assert worst[0] == (errors[:, -1].argmax(), errors[:, -1].max(), 1)
    assert all(errors[frame.number, -1] == frame.bit_errors for frame in worst)
    for number in (1, 2):
        gmpsim.simulate(scenario(), tmp_path / f"{number}.h5", shard=(number, 2))
    merged = gmpsim.merge(tmp_path.glob("?.h5"), tmp_path / "both.h5")
    assert merged.curve().worst_frames == (worst,)


def test_inspect_prints_and_draws_the_worst_frame(cli, tmp_path):
    cli("run", "link.yaml")
    worst = gmpsim.load_results("results/link.h5").curve("mfb").worst_frames[0][0]
    printed = cli("inspect", "results/link.h5", "--receiver", "mfb", "--snr", "2").stdout
    assert f"frame {worst.number}: {worst.bit_errors} bit errors" in printed
    assert (tmp_path / "results/link-frame.png").stat().st_size > 10_000
    assert "but at 2, 6" in cli("inspect", "results/link.h5", "--snr", "3", status=2).stderr


def assert_reproduced(path, **keys):
    curve = gmpsim.simulate(scenario(**keys), path).curve()
    for frame in curve.worst_frames[0][:2]:
        again = inspect_frame(read_record(path), Choice(frame=frame.number))
        assert again.errors[-1].sum() == frame.bit_errors
        assert again.equalizer_output.shape[1:] == again.sent.shape
    assert curve.worst_frames[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"early_stop": True},
        {"csi": {"type": "pilots", "length": 8, "every": 20, "refine": True}},
        {"csi": {"type": "pilots", "length": 64}, "receivers": "adaptive"},
        {"waveform": {"type": "ofdm", "block": 16}},
        {"channel": "dicode", "receivers": "map"},
        {"channel": {"type": "own_blocks:flat"}, "receivers": "awgn"},
        *({"channel": example("channel", name), "ebn0_db": 0} for name in names("channel")),
        *(
            {key: example(key, name), "info_bits": None, "ebn0_db": -2}
            for key, name in [("code", "ldpc"), ("code", "nr-ldpc"), ("code", "lte-turbo")]
        ),
        {"modulation": example("modulation", "custom")},
    ],
    ids=lambda keys: re.sub(r"\W+", "-", str(keys))[:50],
)
def test_inspect_reproduces_the_recorded_errors(keys, tmp_path):
    assert_reproduced(tmp_path / "a.h5", **keys)


def test_frames_give_the_runs_errors_in_a_receiver_of_numpy_blocks():
    link = scenario(**UNCODED, precision="double", ebn0_db=12)
    curve, batch = gmpsim.simulate(link).curve(), gmpsim.frames(link, 12, range(64))
    heard = blocks.equalize(batch.taps, batch.received, batch.noise_variance)
    llrs = blocks.demap(*(own.reshape(64, -1) for own in heard), "16qam")
    errors = np.sum((llrs < 0) != batch.labels.reshape(64, -1), axis=1)
    assert errors.sum() == curve.bit_errors[0, 0] > 0
    assert np.mean(errors * batch.weights) / 200 == pytest.approx(curve.ber[0, 0])
    np.testing.assert_allclose(
        blocks.modulate(batch.labels.reshape(64, -1), "16qam"), batch.symbols.reshape(64, -1)
    )
    assert (batch.bits.sum(axis=1) == batch.labels.sum(axis=(1, 2, 3))).all()
    np.testing.assert_array_equal(
        gmpsim.frames(link, 12, [41, 3]).received, batch.received[[41, 3]]
    )


def test_frames_refuse_bad_input():
    for numbers in ([], [-1], [0.5]):
        with pytest.raises(gmpsim.InputError, match="numbers"):
            gmpsim.frames(scenario(), 4, numbers)
    with pytest.raises(gmpsim.InputError, match="2 cases"):
        gmpsim.frames(scenario(sweep={"seed": [1, 2]}), 4, [0])


@pytest.mark.slow
def test_a_detector_and_a_decoder_of_numpy_blocks_equal_the_built_in_ones(tmp_path):
    decoder = {"type": "gmpsim.blocks:decode", "options": {"code": MIMO["code"]}}
    receivers = [
        "lmmse-wp",
        {"type": "own_blocks:detect", "returns": "llrs"},
        {"type": "lmmse-wp", "name": "decoder", "decoder": decoder},
    ]
    link = scenario(receivers=receivers, precision="double")
    built_in, *others = (own[2:] for own in counts(gmpsim.simulate(link, tmp_path / "a.h5")))
    assert others == [built_in, built_in]
    assert counts(gmpsim.simulate(link, tmp_path / "a.h5"))[2][2:] == built_in
    with pytest.raises(gmpsim.GmpsimError, match="must return real LLRs"):
        simulate(receivers={"type": "own_blocks:transposed", "returns": "llrs"})
    with pytest.raises(gmpsim.InputError, match="expected package"):
        simulate(receivers={"type": "ep", "decoder": "viterbi"})


@pytest.mark.slow
def test_a_channel_of_ones_own():
    keys = UNCODED | {"modulation": "bpsk", "ebn0_db": 5, "stop": {"frames": 4000}}
    snr = 10**0.5
    fading = simulate(**keys, channel="own_blocks:flat").curve()
    assert fading.ber[0, 0] == pytest.approx((1 - np.sqrt(snr / (1 + snr))) / 2, rel=0.1)
    turning = simulate(**keys, channel={"type": "own_blocks:turning", "doppler": 0.01}).curve()
    assert turning.ber[0, 0] == pytest.approx(5.954e-3, rel=0.06)
    with pytest.warns(UserWarning, match=r"mean gain of \+(5\.[89]|6\.[012])"):
        simulate(**keys, channel={"type": "own_blocks:flat", "options": {"gain": 2}})
    with pytest.raises(gmpsim.InputError, match="same shape"):
        simulate(channel="own_blocks:ragged")


def test_simulate_can_show_progress(capsys):
    gmpsim.simulate(scenario(), progress=True)
    assert "frames" in capsys.readouterr().err


@pytest.mark.slow
def test_a_detector_is_told_where_the_pilots_were():
    keys = {"csi": {"type": "pilots", "length": 8, "every": 20}, "precision": "double"}
    receivers = ["lmmse-wp", {"type": "own_blocks:detect", "returns": "llrs"}]
    built_in, own = counts(simulate(**keys, receivers=receivers))
    assert own[2:] == built_in[2:]
    with pytest.warns(UserWarning, match="takes the null symbols of the removed pilots for data"):
        simulate(**keys, receivers={"type": "own_blocks:echo", "returns": "llrs"})


def test_frames_have_the_estimated_taps_though_a_bound_is_listed_first():
    csi = {"type": "error", "variance": 0.1}
    true, alone, second = (
        gmpsim.frames(scenario(**keys), 4, range(4)).taps
        for keys in ({}, {"csi": csi}, {"csi": csi, "receivers": ["awgn", "lmmse-wp"]})
    )
    np.testing.assert_array_equal(second, alone)
    assert not np.allclose(second, true)
