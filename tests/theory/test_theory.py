"""Theory curves against textbook values and against simulation."""

from pathlib import Path

import numpy as np
import pytest
from conftest import scenario, simulate
from oracles import Reference, assert_agrees, diversity_ber
from scipy import stats

import gmpsim
from gmpsim.options.register import Register
from gmpsim.scenario import variants
from gmpsim.theory import THEORIES, Snr, StoredLink
from gmpsim.theory.spectrum import distance_spectrum


def theory(name, ebn0_db, **changes):
    case = variants(scenario(**changes))[0].case
    settings = case.resolved() | {"array_gain_db": case.array_gain_db}
    snr = Snr(np.array([ebn0_db], float), True, case.esn0_minus_ebn0_db)
    return THEORIES[name](StoredLink(settings), snr).ber[0]


def overlays(results, *names):
    """Each theory line that a figure shows, by its label: the SNRs, and the BERs."""
    lines = gmpsim.plot(results, theory=names).axes[0].lines
    return {
        " ".join(line.get_label().split()): line.get_data()
        for line in lines
        if line.get_label().startswith(("uncoded", "union"))
    }


def q_of_db(snr_db):
    return stats.norm.sf(np.sqrt(2 * 10 ** (snr_db / 10)))


def bound_of_7_5(esn0_db):
    """The code's transfer function is D⁵N / (1 − 2DN)."""
    return sum((d - 4) * 2 ** (d - 5) * q_of_db(esn0_db + 10 * np.log10(d)) for d in range(5, 21))


def bpsk(**changes):
    return simulate(**{"modulation": "bpsk", "channel": "awgn", "iterations": 1} | changes)


@pytest.mark.parametrize(
    ("code", "free_distance", "terms"),
    [
        (([7, 5], None, None), 5, [1, 4, 12, 32, 80]),
        (([133, 171], None, None), 10, [36, 0, 211, 0, 1404]),
        (([133, 171], None, [[1, 1, 0], [1, 0, 1]]), 5, [42 / 3, 201 / 3, 1492 / 3]),
        (([5], 7, None), 5, [3, 6, 14]),
        (([7, 5], 7, None), 5, [3, 6, 14]),
        (([5, 7], 7, None), 5, [3, 6, 14]),
    ],
)
def test_known_distance_spectra(code, free_distance, terms):
    np.testing.assert_allclose(
        distance_spectrum(Register.of(*code))[: free_distance + len(terms)],
        [0] * free_distance + terms,
    )


def test_a_catastrophic_code_has_no_bound():
    with pytest.raises(gmpsim.InputError, match="catastrophic"):
        distance_spectrum(Register.of([6, 5], None, None))


def test_a_code_with_a_redundant_state_is_not_called_catastrophic():
    with pytest.raises(gmpsim.InputError, match="redundant state"):
        distance_spectrum(Register.of([6], 5, None))


def test_uncoded_closed_forms():
    assert theory("awgn", 4, modulation="bpsk", channel="awgn") == pytest.approx(
        1.2501e-2, rel=1e-4
    )
    assert theory("awgn", 10, channel="awgn") == pytest.approx(1.7542e-3, rel=1e-4)
    expected = diversity_ber(12 - 10 * np.log10(4), 8)
    assert theory("rayleigh", 12, modulation="qpsk") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("modulation", ["64qam", "1024qam"])
def test_simulated_qam_follows_its_closed_form(modulation):
    keys = {"modulation": modulation, "channel": "awgn", "code": "none", "iterations": 1}
    curve = simulate(**keys, ebn0_db=16, info_bits=3000, stop={"frames": 1000}).curve()
    assert_agrees(curve, Reference.independent_errors(theory("awgn", 16, **keys), bits=3000))


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 5), ("16qam", 8)])
def test_the_union_bound_lies_just_above_the_simulation(modulation, ebn0_db):
    keys = {"modulation": modulation, "channel": "awgn", "iterations": 1, "info_bits": 4000}
    results = simulate(**keys, ebn0_db=ebn0_db, stop={"frames": 5000})
    assert (
        results.curve().ber_low[0, 0]
        < theory("union", ebn0_db, **keys)
        < 1.5 * results.curve().ber[0, 0]
    )
    legend = gmpsim.plot(results, theory=["union", "awgn"]).axes[0].get_legend()
    assert [text.get_text() for text in legend.texts][1:] == ["union bound, AWGN", "uncoded, AWGN"]


def test_the_awgn_curve_has_the_array_gain_of_the_awgn_receiver():
    curve = simulate(code="none", receivers="awgn", stop={"frames": 2000}).curve()
    assert_agrees(curve, Reference.independent_errors(theory("awgn", 4), bits=200))


@pytest.mark.parametrize("axis", ["ebn0_db", "esn0_db"])
@pytest.mark.parametrize("ebn0_rate", ["nominal", "exact"])
def test_overlays_are_right_on_either_axis_with_pilots_and_a_gain(axis, ebn0_rate):
    results = bpsk(
        **{"ebn0_db": None, axis: [0, 2]},
        channel={"type": "static", "response": [2], "normalize": False},
        csi={"type": "pilots", "length": 96},
        ebn0_rate=ebn0_rate,
    )
    rate = {"nominal": 1 / 2, "exact": 200 / (404 + 96)}[ebn0_rate] if axis == "ebn0_db" else 1
    lines = overlays(results, "awgn", "union")
    snr, ber = lines["uncoded, AWGN with +6.02 dB gain, perfect CSI"]
    np.testing.assert_allclose(ber, q_of_db(snr + 10 * np.log10(4)), rtol=1e-6)
    snr, ber = lines["union bound, AWGN with +6.02 dB gain, perfect CSI"]
    np.testing.assert_allclose(ber, bound_of_7_5(snr + 10 * np.log10(4 * rate)), rtol=1e-6)


@pytest.mark.parametrize(("axis", "bits"), [("ebn0_db", 1), ("esn0_db", 2)])
def test_no_code_rate_enters_the_uncoded_curves(axis, bits):
    code = {"type": "convolutional", "generators": [7, 5], "puncture": [[1, 1], [1, 0]]}
    keys = {"ebn0_db": None, axis: [2, 6], "modulation": "qpsk", "channel": "rayleigh"}
    lines = overlays(bpsk(**keys, code=code, ebn0_rate="exact"), "awgn", "rayleigh")
    snr, ber = lines["uncoded, AWGN"]
    np.testing.assert_allclose(ber, q_of_db(snr - 10 * np.log10(bits)), rtol=1e-6)
    snr, ber = lines["uncoded, diversity 1"]
    np.testing.assert_allclose(ber, diversity_ber(snr - 10 * np.log10(bits), 1), rtol=1e-6)


def test_a_punctured_union_bound_is_at_the_punctured_rate():
    code = {"type": "convolutional", "generators": [133, 171], "puncture": [[1, 1, 0], [1, 0, 1]]}
    ((snr, ber),) = overlays(bpsk(code=code, ebn0_db=[9, 10]), "union").values()
    terms = {5: 42, 6: 201, 7: 1492}  # the next is under 1e-5 of the first at these SNRs
    expected = sum(n / 3 * q_of_db(snr + 10 * np.log10(0.75 * d)) for d, n in terms.items())
    np.testing.assert_allclose(ber, expected, rtol=1e-4)


def test_mixed_results_share_what_is_equal_and_label_what_is_not():
    per_symbol = bpsk(ebn0_db=None, esn0_db=[1, 3], ebn0_rate="exact")
    lines = overlays([bpsk(ebn0_db=[4, 6]), per_symbol], "awgn", "union")
    assert len(lines) == 3
    snr, ber = lines["uncoded, AWGN"]
    np.testing.assert_allclose(ber, q_of_db(snr), rtol=1e-6)
    for name, rate in {"0.5": 1 / 2, "0.495": 200 / 404}.items():
        snr, ber = lines[f"union bound, AWGN, rate={name}"]
        np.testing.assert_allclose(ber, bound_of_7_5(snr + 10 * np.log10(rate)), rtol=1e-6)


def test_a_file_of_the_first_format_takes_every_overlay():
    lines = overlays(Path(__file__).parents[1] / "formats/v1.h5", "awgn", "rayleigh", "union")
    assert [label.partition(" with")[0] for label in lines] == [
        "uncoded, AWGN",
        "uncoded, diversity 8",
        "union bound, AWGN",
    ]
    snr, ber = lines["uncoded, AWGN with +3.01 dB gain"]
    tails = [q_of_db(snr + 10 * np.log10(2 * 0.4 * k**2)) for k in (1, 3, 5)]
    np.testing.assert_allclose(ber, np.dot([3, 2, -1], tails) / 4, rtol=1e-6)


def test_counts_that_sent_the_systematic_bit_twice_get_the_bound_of_that_code():
    code = {"type": "convolutional", "generators": [7, 5], "feedback": 7}
    keys = {"modulation": "bpsk", "channel": "awgn"}
    settings = variants(scenario(**keys, code=code))[0].case.resolved() | {"array_gain_db": 0}
    at_one_third = Snr(np.array([6.0]), True, 10 * np.log10(1 / 3))
    twice = theory("union", 6, **keys, code=code | {"generators": [7, 7, 5]})
    assert THEORIES["union"](StoredLink(settings), at_one_third).ber[0] == pytest.approx(twice)
    assert twice != pytest.approx(theory("union", 6, **keys, code=code), rel=0.1)
    with pytest.raises(gmpsim.InputError, match="systematic bit twice"):
        THEORIES["union"](StoredLink(settings | {"ebn0_rate": "exact"}), at_one_third)


def test_the_rayleigh_curve_is_the_matched_filter_bound_of_a_time_varying_mimo_channel():
    channel = {"type": "rician", "k_factor": 0, "profile_db": [-3, -3], "doppler": 0.05}
    channel |= {"tx": 2, "tx_correlation": 0.9, "rx_correlation": 0.5}
    keys = {"channel": channel, "modulation": "bpsk", "code": "none", "receivers": "mfb"}
    assert theory("rayleigh", 4, **keys) == pytest.approx(diversity_ber(4 - 10 * np.log10(2), 2))
    # The streams are taken to fade independently, which understates the spread.
    branch_db = 4 - 10 * np.log10(2)
    reference = Reference.time_varying_diversity(branch_db, 2, bits=200, doppler=0.05, streams=2)
    assert_agrees(bpsk(**keys, stop={"frames": 4000}).curve(), reference)


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        ({"k_factor": 1}, "line of sight"),
        ({"rx": 2, "rx_correlation": 0.5}, "correlated"),
        ({"taps": 2, "decay_db": 1}, "differ in power"),
        ({"profile_db": [0, -1]}, "differ in power"),
        ({"type": "rayleigh-set"}, "is rayleigh-set"),
    ],
)
def test_the_rayleigh_curve_refuses_other_laws(channel, reason):
    with pytest.raises(gmpsim.InputError, match=reason):
        theory("rayleigh", 4, channel={"type": "rayleigh"} | channel)
