"""Receivers read only what a real one could know."""

import numpy as np
import pytest
from conftest import send
from examples import example, names
from pilot_links import BLOCKS, CODED, MOVING, PREAMBLE, REFINED, STILL, case_of, simulate

from gmpsim.link.chain import Chain
from gmpsim.simd import Lanes, native_width

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore:.*weights to learn")


def extrinsic_ratios(keys, spoil=lambda chain: ()):
    """The detector's output in each iteration, with these arrays changed once the frame is sent."""
    link = case_of(keys)
    chain = Chain(link, link.receivers, Lanes(64, native_width(64)))
    (loop,) = chain.loops.values()
    send(chain, np.arange(chain.lanes.width), keys["esn0_db"])
    for array in spoil(chain):
        array.write(1 - array.read() if array.kind == "bit" else 3 * array.read()[::-1])
    chain.receiver.start()
    loop.reset()
    found = []
    for iteration in range(link.iterations):
        loop.step(iteration)
        found.append(loop.ratios.channel.read())
    return np.array(found)


def secrets(chain):
    sender = chain.transmitter
    return sender.info, sender.coded, sender.symbols, *chain.medium.observation[1:]


@pytest.mark.parametrize(
    "receiver",
    [
        *(pytest.param(example("receivers", name), marks=slow) for name in names("receivers")[1:]),
        pytest.param({"type": "dfe", "genie": True}, marks=slow),
        example("receivers", names("receivers")[0]),
    ],
    ids=lambda receiver: receiver["type"],
)
@pytest.mark.slow
def test_only_a_bound_reads_what_was_sent_or_the_true_channel(receiver):
    is_bound = receiver["type"] in ("mfb", "awgn") or receiver.get("genie", False)
    channel = STILL if receiver["type"] == "lmmse-fd" else MOVING
    for csi in (REFINED, REFINED | {"refine": False}):
        keys = CODED | {"receivers": receiver, "channel": channel, "csi": csi}
        assert np.array_equal(extrinsic_ratios(keys), extrinsic_ratios(keys, secrets)) != is_bound


def test_a_receiver_that_is_told_the_noise_level_or_the_taps_reads_them():
    """So the test above could notice."""
    keys = CODED | {"csi": BLOCKS}
    assert not np.array_equal(
        extrinsic_ratios(keys), extrinsic_ratios(keys, lambda c: [c.medium.observation.noise])
    )
    assert np.array_equal(
        extrinsic_ratios(keys), extrinsic_ratios(keys, lambda c: [c.medium.observation.taps])
    )
    keys = CODED | {"csi": "perfect"}
    assert not np.array_equal(
        extrinsic_ratios(keys), extrinsic_ratios(keys, lambda c: [c.medium.observation.taps])
    )


@slow
@pytest.mark.parametrize("channel", [STILL, MOVING], ids=["still", "moving"])
@pytest.mark.parametrize("layout", [BLOCKS, PREAMBLE], ids=["blocks", "preamble"])
def test_the_adaptive_receiver_owes_nothing_to_an_estimate(layout, channel):
    keys = CODED | {"channel": channel, "csi": layout, "receivers": "adaptive"}
    alone = simulate(keys).curve()
    assert np.isnan(alone.mse).all()
    for options in ({}, {"estimator": "ls"}, {"refine": True}, {"doppler": 0.03}):
        changes = {"csi": layout | options, "receivers": ["lmmse-wp", "adaptive"]}
        other, own = simulate(keys | changes).curves
        assert np.array_equal(own.info_content, alone.info_content)
        assert np.isnan(own.mse).all()
        assert np.isfinite(other.mse).all()
