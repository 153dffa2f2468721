"""Importance sampling against closed forms and standard Monte Carlo."""

import numpy as np
import pytest
from conftest import counts, exported, scenario, simulate, topped_up
from oracles import Reference, assert_agrees, diversity_ber
from scipy import stats

import gmpsim
from gmpsim.importance.annealing import Annealer
from gmpsim.importance.effective_snr import LMMSE, EffectiveSnrs
from gmpsim.scenario import variants

UNCODED = {"code": "none", "modulation": "bpsk", "iterations": 1, "importance_sampling": True}


@pytest.mark.parametrize(
    ("rx", "ebn0_db", "spreads"), [(1, 94, (0.6, 0.8)), (2, 46.5, (0.7, 1)), (4, 23, (1.3, 2.8))]
)
def test_diversity_reception_down_to_1e_minus_10(rx, ebn0_db, spreads):
    """`spreads` is the efficiency to keep: a weighted frame's deviation over the BER, by point."""
    channel = {"type": "rayleigh", "rx": rx}
    keys = {"channel": channel, "ebn0_db": [5, ebn0_db], "stop": {"frames": 20_000}}
    curve = simulate(**UNCODED, **keys).curve()
    assert diversity_ber(ebn0_db, rx) < 1e-10
    assert curve.effective_errors[1, 0] > 1000
    for point, snr in enumerate(curve.ebn0_db):
        ber = diversity_ber(snr, rx)
        assert_agrees(curve, Reference(ber, frame_deviation=spreads[point] * ber), point)


def test_weights_hold_for_the_frame_error_rate_of_a_rician_channel():
    channel = {"type": "rayleigh", "k_factor": 6}
    curve = simulate(**UNCODED, channel=channel, ebn0_db=45, stop={"frames": 20_000}).curve()
    gain_distribution = stats.ncx2(2, 12, scale=1 / 14)
    gains = np.linspace(0, 1e-3, 20_001)
    wrong = stats.norm.sf(np.sqrt(2 * 10**4.5 * gains))
    ber = np.trapezoid(wrong * gain_distribution.pdf(gains), gains)
    assert_agrees(curve, Reference(ber, frame_deviation=0.75 * ber))  # as for one Rayleigh branch
    fer = np.trapezoid((1 - (1 - wrong) ** 200) * gain_distribution.pdf(gains), gains)
    assert abs(curve.fer[0, 0] - fer) < curve.fer_high[0, 0] - curve.fer_low[0, 0] < 0.2 * fer


@pytest.mark.parametrize("receiver", ["lmmse-wp", "ep", "mfb"])
@pytest.mark.slow
def test_a_coded_link_agrees_with_standard_monte_carlo(receiver):
    keys = {"receivers": receiver, "ebn0_db": 8, "early_stop": True}
    standard = simulate(**keys, stop={"frames": 150_000}).curve()
    weighted = simulate(**keys, importance_sampling=True, stop={"frames": 30_000}).curve()
    # A fifth of the frames must be as precise with importance sampling.
    ber, _, stderr = Reference.measured_by(standard)
    assert_agrees(weighted, Reference.measured(ber, stderr, frames=30_000))


def test_workers_shards_and_resuming_change_nothing(tmp_path):
    keys = {"importance_sampling": True, "receivers": ["lmmse-wp", "mfb"], "ebn0_db": 9}
    link = scenario(**keys, stop={"precision": 0.5})
    whole = gmpsim.simulate(link, workers=1)
    gmpsim.simulate(scenario(**keys, stop={"frames": 48}), tmp_path / "1.h5")
    for number in (1, 2):
        gmpsim.simulate(link, tmp_path / f"{number}.h5", shard=(number, 2), workers=3)
    merged = topped_up(link, [tmp_path / "1.h5", tmp_path / "2.h5"], tmp_path / "all.h5")
    assert counts(merged) == counts(whole)
    np.testing.assert_allclose(merged.curves[0].ber_high, whole.curves[0].ber_high, rtol=1e-9)


def test_it_says_when_a_few_frames_carry_the_estimate(cli):
    flags = "--set importance_sampling=true --set ebn0_db=12 --set stop.frames=16"
    text = cli("run", "link.yaml", *flags.split()).stdout
    assert " ESS " in text
    assert "a few frames carry this estimate" in text


@pytest.mark.parametrize(
    "changes",
    [["channel.doppler=0.001"], ["channel=awgn", "csi={type: pilots, length: 8}"]],
    ids=["time-varying", "estimated"],
)
def test_where_it_cannot_help_it_says_so_and_uses_standard_monte_carlo(cli, changes):
    flags = [word for change in changes for word in ("--set", change)]
    cli("run", "link.yaml", "-o", "standard.h5", *flags)
    flags += ["--set", "importance_sampling=true", "--quiet"]
    assert "cannot help" in cli("run", "link.yaml", "-o", "asked.h5", *flags).stderr
    assert exported(cli, "asked.h5") == exported(cli, "standard.h5")


@pytest.mark.parametrize("receiver", ["lmmse-wp", "mfb"])
def test_few_frames_measure_a_rate_at_which_standard_monte_carlo_sees_no_error(receiver):
    keys = {"info_bits": 4096, "iterations": 7, "early_stop": True, "importance_sampling": True}
    curve = simulate(**keys, receivers=receiver, ebn0_db=13, stop={"frames": 8000}).curve()
    assert curve.fer[0, -1] * 8000 < 0.5
    assert curve.fer_high[0, -1] < 2.5 * curve.fer_low[0, -1]


def test_annealed_weights_give_true_probabilities():
    channel = {
        "type": "rayleigh",
        "tx": 2,
        "rx": 2,
        "taps": 4,
        "k_factor": 0.5,
        "rx_correlation": 0.5,
    }
    link = variants(scenario(channel=channel))[0].case
    snrs = EffectiveSnrs(link, 0.03, with_interference=True)
    true_snrs = snrs(link.channel.realise(1, np.arange(400_000), 1)[:, 0])[LMMSE]
    level = np.quantile(true_snrs, 0.002)
    annealer = Annealer(
        link.channel,
        snrs,
        seed=1,
        float_bits=32,
        target_snr=level / 2,
        final_inverse_temperature=2.0,
        snr_deviation=true_snrs.std(),
        steps=300,
    )
    taps, weights = annealer.draw(np.arange(8000))
    below = snrs(taps)[LMMSE] < level
    assert below.mean() > 0.1
    # The level rests on 400,000 standard draws, and the annealed ones must be as precise.
    stderr = np.sqrt(0.002 / 400_000)
    assert np.mean(weights * below) == pytest.approx(0.002, abs=4 * np.sqrt(2) * stderr)


def test_a_receiver_that_draws_separate_noise_gets_standard_monte_carlo():
    keys = {"channel": {"type": "rician", "k_factor": 100}, "receivers": ["awgn", "mfb"]}
    with pytest.warns(UserWarning, match="awgn gets standard Monte Carlo"):
        results = simulate(**UNCODED, **keys, info_bits=100, ebn0_db=8, stop={"frames": 50_000})
    reference = Reference.independent_errors(stats.norm.sf(np.sqrt(2 * 10**0.8)), bits=100)
    assert_agrees(results.curve("awgn"), reference)
