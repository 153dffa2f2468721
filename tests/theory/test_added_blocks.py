"""Theory curves go by what a link's blocks are, and build only the blocks that they need."""

from pathlib import Path

import numpy as np
import pytest
from conftest import scenario, simulate
from oracles import diversity_ber
from scipy import stats

import gmpsim
from gmpsim.baseband import Shape
from gmpsim.channels import CHANNELS, Channel
from gmpsim.channels.fading import RicianFading
from gmpsim.modem import MODULATIONS, Constellation, Modulation
from gmpsim.scenario import variants
from gmpsim.theory import THEORIES, Snr, StoredLink
from gmpsim.theory.gray import gray_axis
from gmpsim.theory.limits import outage

AT_10_DB = Snr(np.array([10.0]), True, 0.0)


def stored_link(**changes):
    case = variants(scenario(**changes))[0].case
    return StoredLink(case.resolved() | {"array_gain_db": case.array_gain_db})


class NrQam(Modulation):
    """16-QAM as 5G labels it, with the bits of I and Q in turn, and turned by 0.3 rad."""

    @property
    def constellation(self):
        signs = 1 - 2 * (np.arange(16) >> np.arange(3, -1, -1)[:, None] & 1)
        points = signs[0] * (2 - signs[2]) + 1j * signs[1] * (2 - signs[3])
        return Constellation(points * np.exp(0.3j) / np.sqrt(10))


class TwoRays(RicianFading):
    """Independent rays of equal power, two symbols apart."""

    first_tap = property(lambda self: 0)
    mixing = property(lambda self: np.array([[1, 0], [0, 0], [0, 1]]) / np.sqrt(2))

    def describe_profile(self):
        return "two rays"


class Echo(TwoRays):
    """One ray that arrives twice."""

    mixing = property(lambda self: np.ones((2, 1)) / np.sqrt(2))


class Shadowed(Channel):
    """One tap, whose energy is 0.2 in even frames and 1.8 in odd ones."""

    shape = property(lambda self: Shape(1, 1, 1))
    tap_moments = property(lambda self: np.ones((1, 1)))

    def describe(self):
        return "shadowed"

    def realise(self, seed, frames, times):
        return np.sqrt(0.2 + 1.6 * (frames % 2)).reshape(-1, 1, 1, 1, 1)


def test_an_added_gray_qam_gets_the_closed_form_of_16qam(monkeypatch):
    monkeypatch.setitem(MODULATIONS.members, "nr", NrQam)
    theory = THEORIES["awgn"](stored_link(modulation="nr", channel="awgn"), AT_10_DB)
    tails = stats.norm.sf(np.array([1, 3, 5]) * np.sqrt(0.8 * 10))
    assert theory.ber == pytest.approx(np.dot([3, 2, -1], tails) / 4)


def test_of_the_built_in_modulations_only_pam_and_square_qam_have_closed_forms():
    expected = {"bpsk": 2, "qpsk": 2}
    expected |= {f"{levels}pam": levels for levels in (4, 8, 16, 32)}
    expected |= {f"{levels**2}qam": levels for levels in (4, 8, 16, 32, 64)}
    for name in MODULATIONS.members.keys() - {"custom"}:
        if name in expected:
            assert len(gray_axis(MODULATIONS.make(name)).labels) == expected[name]
        else:
            with pytest.raises(gmpsim.InputError, match=f"not for {name}"):
                gray_axis(MODULATIONS.make(name))


@pytest.mark.parametrize(
    "points",
    [[-3, -1, 1, 3], [-4, -1, 4, 1], [0, 1], [1, 1j, -1, -1j], [2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j]],
    ids=["natural labels", "uneven levels", "on-off", "natural QPSK", "rectangle"],
)
def test_other_points_or_labels_have_no_closed_form(points):
    with pytest.raises(gmpsim.InputError, match="not for custom"):
        gray_axis(MODULATIONS.make({"type": "custom", "points": points}))


def test_an_added_channel_of_two_equal_rays_has_diversity_two(monkeypatch):
    monkeypatch.setitem(CHANNELS.members, "rays", TwoRays)
    theory = THEORIES["rayleigh"](stored_link(modulation="bpsk", channel="rays"), AT_10_DB)
    assert theory.label == "uncoded, diversity 2"
    assert theory.ber == pytest.approx(diversity_ber(10 - 10 * np.log10(2), 2))


def test_equal_taps_that_fade_together_have_no_rayleigh_curve(monkeypatch):
    monkeypatch.setitem(CHANNELS.members, "echo", Echo)
    with pytest.raises(gmpsim.InputError, match="taps are correlated"):
        THEORIES["rayleigh"](stored_link(channel="echo"), AT_10_DB)


def test_the_outage_of_an_added_channel_comes_from_its_realisations(monkeypatch):
    """One bit needs a received SNR of 1, so an Es/N0 of −2.6 dB or 7 dB."""
    monkeypatch.setitem(CHANNELS.members, "shadowed", Shadowed)
    snr = Snr(np.array([-3.0, -2.0, 6.5]), False, 0.0)
    assert outage(stored_link(channel="shadowed"), snr).ber.tolist() == [1, 0.5, 0.5]


def test_drawing_never_runs_a_plug_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("marking.py").write_text("open('was-run', 'w').close()\ndef draw(rng): return [1]\n")
    link = StoredLink(stored_link().settings | {"channel": {"type": "marking:draw"}})
    assert THEORIES["awgn"](link, AT_10_DB).ber > 0
    for curve in (THEORIES["rayleigh"], outage):
        with pytest.raises(gmpsim.InputError, match="never runs a plug-in"):
            curve(link, AT_10_DB)
    assert not Path("was-run").exists()


def test_only_the_curves_that_depend_on_the_channel_need_its_file(tmp_path):
    path = tmp_path / "taps.npy"
    np.save(path, [0.8, 0.6])
    results = simulate(channel={"type": "file", "path": str(path)}, stop={"frames": 1})
    path.unlink()
    labels = [line.get_label() for line in gmpsim.plot(results, theory="awgn,union").axes[0].lines]
    assert {"uncoded, AWGN", "union bound, AWGN"} <= set(labels)
    with pytest.raises(gmpsim.InputError, match=r"needs the channel again: .*taps\.npy.*folder"):
        gmpsim.plot(results, theory="shannon")
