"""Theory curves against textbook values and against simulation."""

import numpy as np
import pytest
from conftest import scenario, simulate
from oracles import assert_agrees, diversity_ber

import gmpsim
from gmpsim.scenario import variants
from gmpsim.theory import THEORIES
from gmpsim.theory.spectrum import distance_spectrum


def theory(name, ebn0_db, **changes):
    case = variants(scenario(**changes))[0].case
    settings = case.resolved() | {"array_gain_db": case.array_gain_db}
    return THEORIES[name](settings, np.array([ebn0_db], float)).ber[0]


@pytest.mark.parametrize(
    ("code", "free_distance", "terms"),
    [
        (([7, 5], None, None), 5, [1, 4, 12, 32, 80]),
        (([133, 171], None, None), 10, [36, 0, 211, 0, 1404]),
        (([133, 171], None, [[1, 1, 0], [1, 0, 1]]), 5, [42 / 3, 201 / 3, 1492 / 3]),
        (([5], 7, None), 5, [3, 6, 14]),
    ],
)
def test_known_distance_spectra(code, free_distance, terms):
    np.testing.assert_allclose(
        distance_spectrum(*code)[: free_distance + len(terms)], [0] * free_distance + terms
    )


def test_a_catastrophic_code_has_no_bound():
    with pytest.raises(gmpsim.InputError, match="catastrophic"):
        distance_spectrum([6, 5], None, None)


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
    assert_agrees(curve, theory("awgn", 16, **keys))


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
    assert_agrees(curve, THEORIES["awgn"](curve.settings, curve.ebn0_db).ber[0])
