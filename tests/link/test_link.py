"""The turbo loop, frame by frame."""

import numpy as np
import pytest
from conftest import scenario

from gmpsim import GmpsimError, blocks
from gmpsim.link import Frames, Simulator
from gmpsim.link.compaction import WaitingFrames
from gmpsim.receivers.lmmse import WangPoor
from gmpsim.scenario import variants
from gmpsim.simd import native_width


def case(**changes):
    return variants(scenario(**changes))[0].case


def outcome(link, numbers, bits=32, width=None, poll=lambda: None):
    frames = Frames.drawn(link, np.array(numbers), link.esn0(link.points[0]))
    name = link.receivers[0].name
    simulator = Simulator(link, link.receivers, bits, width)
    simulator.poll = poll
    return simulator.run(frames, [name])[name]


def test_a_frame_depends_neither_on_the_width_nor_on_its_neighbours():
    link = case()
    wide, narrow = outcome(link, range(40)), outcome(link, range(39, 9, -1), width=2)
    assert wide.bit_errors.sum() > 100
    assert (wide.bit_errors[10:] == narrow.bit_errors[::-1]).all()
    assert (wide.information[10:] == narrow.information[::-1]).all()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"receivers": {"type": "ep", "initial_damping": 0.15}},
        {"receivers": "gmp-loopy"},
        {"code": "none", "receivers": {"type": "lmmse-wp", "feedback": "posterior"}},
    ],
    ids=["priors", "messages", "starting over", "uncoded"],
)
def test_a_slow_frame_changes_its_batch_and_nothing_else(changes, monkeypatch):
    link, left = case(early_stop=True, iterations=10, ebn0_db=7, **changes), []
    add = WaitingFrames.add
    monkeypatch.setattr(WaitingFrames, "add", lambda *given: left.append(add(*given)))
    monkeypatch.setattr(WaitingFrames, "is_worth_waiting", lambda _, count, *rest: count < 2)
    few = outcome(link, range(500))
    monkeypatch.setattr(
        WaitingFrames, "is_worth_waiting", lambda queue, n, *_: 2 * n < queue._width
    )
    many = outcome(link, range(500))
    monkeypatch.setattr(WaitingFrames, "is_worth_waiting", lambda *_: False)
    none = outcome(link, range(500))
    assert len(left) > 3
    for compacted in (few, many):
        assert (compacted.bit_errors == none.bit_errors).all()
        assert (compacted.information == none.information).all()


def test_the_loop_equals_one_made_of_the_public_blocks():
    code = {"type": "convolutional", "generators": [5, 7], "puncture": [[1, 0, 1], [1, 1, 0]]}
    link = case(code=code, info_bits=101, ebn0_db=6)
    simulator = Simulator(link, link.receivers, 64)
    frames = Frames.drawn(link, np.arange(simulator.width), link.esn0(6))
    measured = simulator.run(frames, ["lmmse-wp"])["lmmse-wp"]
    info = simulator.chain.transmitter.info.read()
    received = simulator.chain.medium.observation.received.read()
    order, sent = (
        link.interleaver.order(link.format.sent_bits, link.seed),
        blocks.encode(info, code),
    )
    priors = np.zeros((len(info), link.format.sent_bits + link.format.padding_bits))
    assert link.format.padding_bits
    for iteration in range(3):
        belief = (part.reshape(len(info), -1, 2) for part in blocks.soft_modulate(priors, "16qam"))
        equalized = blocks.equalize(frames.taps[:, 0], received, frames.noise, *belief)
        llrs = blocks.demap(
            *(a.reshape(len(info), -1) for a in equalized), "16qam", priors, llr_limit=12
        )
        decoded = blocks.decode(llrs[:, np.argsort(order)], code)
        extrinsic = decoded.extrinsic.clip(-16, 16)
        priors[:, : link.format.sent_bits] = extrinsic[:, order]
        content = 1 - np.log2(1 + np.exp(np.where(sent, extrinsic, -extrinsic))).mean(axis=1)
        errors = ((decoded.posterior < 0) != info).sum(axis=1)
        np.testing.assert_allclose(measured.information[:, iteration], content, atol=1e-9)
        assert (measured.bit_errors[:, iteration] == errors).all()


@pytest.mark.parametrize("code", ["none", {"type": "convolutional", "generators": [7, 5]}])
def test_a_nan_stops_the_run(code):
    link = case(code=code)
    frames = Frames.drawn(link, np.arange(5), 5.0)
    frames.taps[3] = np.nan
    with pytest.raises(GmpsimError, match="NaN in frame 3"):
        Simulator(link, link.receivers, 32).run(frames, ["lmmse-wp"])


def test_auto_precision_turns_double_before_single_fails():
    link = case(ebn0_db=[10, 50], receivers=["mfb", {"type": "lmmse-wp", "llr_limit": "none"}])
    assert {bits: len(group) for bits, group in link.by_precision(10).items()} == {32: 1, 64: 1}
    assert list(link.by_precision(50)) == [64]


def test_early_stop_keeps_the_counts_and_skips_iterations():
    passes, keys = [], {"info_bits": 2000, "iterations": 10, "ebn0_db": 7.5}
    full = outcome(case(**keys), range(2000))
    early = outcome(case(**keys, early_stop=True), range(2000), poll=lambda: passes.append(1))
    assert full.bit_errors[:, -1].sum() > 100
    np.testing.assert_allclose(early.bit_errors.sum(axis=0), full.bit_errors.sum(axis=0), rtol=0.01)
    assert len(passes) * native_width(32) < 0.75 * 2000 * 10
    alone = outcome(case(**keys, early_stop=True), range(0, 2000, 7), width=2)
    assert (alone.bit_errors == early.bit_errors[::7]).all()
    assert (alone.information == early.information[::7]).all()


@pytest.mark.parametrize(
    ("receiver", "changes"),
    [
        ("lmmse-wp", {}),
        ("ep", {}),
        ({"type": "lmmse-wp", "feedback": "posterior"}, {}),
        ("ep", {"code": "none", "ebn0_db": 30}),
    ],
)
def test_early_stop_is_not_fooled_by_a_frame_that_is_sure_and_wrong(receiver, changes):
    """On this link such frames come right later, and would make up most of a floor."""
    channel = {"type": "static", "response": [0.227, 0.46, 0.688, 0.46, 0.227]}
    keys = {"channel": channel, "iterations": 10, "ebn0_db": 24, "receivers": [receiver]} | changes
    full, early = (outcome(case(**keys, early_stop=on), range(20_000)) for on in (False, True))
    assert np.count_nonzero((full.bit_errors[:, 1] > 0) & (full.bit_errors[:, -1] == 0)) > 100
    assert ((early.bit_errors[:, -1] > 0) == (full.bit_errors[:, -1] > 0)).all()


def test_only_a_bound_is_told_what_was_sent(monkeypatch):
    told, detector = {}, WangPoor.detector

    def spy(self, reception, bits):
        told[self.name] = reception.genie
        return detector(self, reception, bits)

    monkeypatch.setattr(WangPoor, "detector", spy)
    case(receivers=["mfb", "lmmse-wp"])
    assert told == {"lmmse-wp": None}
