"""What pilots cost, and which of their options are refused or wasted."""

import re

import numpy as np
import pytest
from pilot_links import BLOCKS, CODED, PREAMBLE, REFINED, STILL, UNCODED, case_of

import gmpsim
from gmpsim.estimators.notices import estimator_revision, floor_warnings
from gmpsim.scenario import warnings

pytestmark = pytest.mark.filterwarnings("ignore:.*weights to learn")
CLOSE_LINES = {"estimator": "ls", "length": 2, "every": 1, "interpolation": "linear"}


@pytest.mark.parametrize(
    ("csi", "tx", "symbols"),
    [
        (PREAMBLE, 1, 60 + 7 + 1),
        (PREAMBLE, 2, 60 + 2 * (7 + 1)),
        (BLOCKS, 1, 60 + 7 * 5),
        (BLOCKS, 2, 60 + 2 * 4 * 5),
        (BLOCKS | {"every": 59}, 1, 60 + 3 * 5),
        (BLOCKS | {"every": 1000}, 1, 60 + 2 * 5),
    ],
)
def test_the_exact_rate_charges_the_pilots_and_the_prefix(csi, tx, symbols):
    keys = UNCODED | {"csi": csi, "channel": STILL | {"tx": tx}, "ebn0_db": 0}
    del keys["esn0_db"]
    assert case_of(keys).esn0(0) == pytest.approx(10 * np.log10(2))
    exact = case_of(keys | {"ebn0_rate": "exact"})
    assert exact.esn0(0) == pytest.approx(10 * np.log10(120 / symbols))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"csi": PREAMBLE | {"length": 1}}, "must be from tx × taps = 2"),
        ({"csi": BLOCKS | {"length": 1, "estimator": "ls"}}, "must be from tx × taps = 2"),
        ({"csi": BLOCKS | {"every": 0}}, "every"),
        ({"csi": BLOCKS | {"estimator": "ls", "doppler": 0}}, "least squares assumes nothing"),
        ({"csi": BLOCKS | {"estimator": "ls", "profile_db": "uniform"}}, "assumes nothing"),
        ({"csi": BLOCKS | {"estimator": "ls", "floor_db": -60}}, "assumes nothing"),
        ({"csi": BLOCKS | {"interpolation": "none"}}, "is for `estimator: ls` with `every`"),
        (
            {"channel": STILL, "csi": BLOCKS | CLOSE_LINES},
            "unless it has `interpolation: none`",
        ),
        ({"csi": BLOCKS | {"profile_db": [0, -3, -6]}}, "has 3 values, for 2 taps"),
        ({"csi": PREAMBLE | {"length": 5, "estimate_noise": True}}, "a frame has 5; raise"),
        ({"csi": REFINED | {"length": 1}}, "a frame has 0; raise"),
        ({"csi": "perfect", "receivers": "adaptive"}, "learns from pilots"),
        ({"receivers": {"type": "adaptive", "step": 0.1}}, "needs `algorithm: nlms`"),
        (
            {"receivers": {"type": "adaptive", "algorithm": "nlms", "forgetting": 0.9}},
            "needs `algorithm: rls`",
        ),
        ({"receivers": "lmmse-fd"}, "cannot follow time-varying taps"),
        (
            {"receivers": "lmmse-fd", "channel": STILL, "csi": BLOCKS | {"doppler": 0.01}},
            "cannot follow time-varying taps",
        ),
        ({"receivers": {"type": "zf", "feedback": "posterior"}}, "does not iterate"),
    ],
)
def test_a_refusal_gives_its_reason(changes, reason):
    with pytest.raises(gmpsim.InputError, match=re.escape(reason)):
        case_of(CODED | changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"csi": REFINED, "iterations": 1}, "it needs more than one iteration"),
        ({"csi": REFINED, "code": "none"}, "it needs a code, or `feedback: posterior`"),
        ({"receivers": "adaptive", "csi": BLOCKS | {"length": 6}}, "7 weights to learn from 6"),
        ({"receivers": "zf"}, "no receiver here iterates"),
        ({"csi": BLOCKS | {"profile_db": [0.8, 0.2]}}, "it is read in dB"),
        ({"receivers": "adaptive", "csi": BLOCKS | {"length": 7}}, None),
        ({"receivers": {"type": "zf", "feedback": "posterior"}, "csi": REFINED}, None),
        ({"receivers": "lmmse-fd", "csi": BLOCKS | {"doppler": 0}}, None),
        ({"receivers": "lmmse-fd", "csi": PREAMBLE | {"estimator": "ls"}}, None),
        ({"csi": PREAMBLE | {"length": 6, "estimate_noise": True}}, None),
        ({"csi": BLOCKS | {"length": 1}}, None),
    ],
)
def test_an_option_that_is_wasted_gets_a_warning_and_no_other_does(changes, warning):
    found = warnings(case_of(CODED | changes))
    assert len(found) == bool(warning)
    assert all(warning in text for text in found)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"csi": "perfect"}, ""),
        ({}, "the true tap covariance; the true Doppler spectrum; the true N0"),
        (
            {"channel": "proakis-b", "csi": PREAMBLE},
            "the true tap powers; the true Doppler spectrum (quasi-static); the true N0",
        ),
        (
            {"csi": REFINED | {"doppler": 0.02, "profile_db": [0, -3]}},
            "assumes independent taps of 0, -3 dB; assumes a Jakes Doppler spectrum up to 0.02; "
            "estimates N0",
        ),
        (
            {"csi": BLOCKS | {"estimator": "ls"}},
            "no tap covariance; no Doppler spectrum (lines between blocks); the true N0",
        ),
    ],
)
def test_the_assumptions_name_the_covariance_the_spectrum_and_the_noise(changes, told):
    case = case_of(CODED | changes)
    assert case.csi.assumptions(case.channel) == told


@pytest.mark.parametrize(
    ("changes", "number"),
    [
        ({}, 1),
        ({"info_bits": 4000}, 1),
        ({"channel": STILL}, 1),
        ({"csi": BLOCKS | {"estimator": "ls"}}, 1),
        ({"csi": BLOCKS | {"estimator": "ls"}, "channel": STILL}, 2),
        ({"info_bits": 4000, "csi": BLOCKS | {"every": 100}}, 2),
        ({"channel": STILL | {"doppler": 1e-4}}, 2),
    ],
)
def test_only_the_corrected_estimators_have_a_new_revision(changes, number):
    case = case_of(UNCODED | changes)
    assert estimator_revision(case.csi, case.channel, case.layout).number == number


@pytest.mark.parametrize(
    ("noise", "options", "count"), [(1e-4, {}, 0), (1e-6, {}, 1), (1e-6, {"floor_db": -70}, 0)]
)
def test_a_floor_above_the_noise_gets_a_warning(noise, options, count):
    case = case_of(UNCODED | {"csi": BLOCKS | options})
    assert len(floor_warnings(case.csi, case.channel, case.layout, noise)) == count
