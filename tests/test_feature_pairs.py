"""Wherever two features meet, a scenario is refused with a reason, or its numbers are right.

The rows are found on first use and not on import, which every run of the quick tests would pay for.
"""

import contextlib
import itertools
import random
import re
import warnings
from unittest import mock

import laws
import numpy as np
import pytest
from conftest import counts, topped_up
from dense import DenseLink
from dense.agreement import ROUNDING, differences
from dense.ldpc import ALMOST_ONE
from dense.table import NoTwinError
from feature_pairs import FEATURES, TOO_LONG, covering, obstacle, scenario_keys
from pairwise import all_pairs, pairs_in

import gmpsim
from gmpsim.codes import CODES

pytestmark = pytest.mark.slow

SHORTCUTS = ("early_stop", "importance_sampling")
LONG_DECODERS = {"nr-ldpc": 13, "lte-turbo": 2}
"""Each with its share of iterations in one turbo iteration."""
CHAOTIC_LOOPS = {
    ("lmmse-guo", "posterior", "ldpc"): (
        "the loop magnifies rounding: in the dense link, a change of the last digit grows to 1e-7 "
        "of the information content in the second iteration, and to 4e-2 in the fourth"
    ),
    ("lmmse-guo", "extrinsic", "nr-ldpc"): (
        "the loop magnifies rounding: in the dense link, a change of the last digit grows to 3e-6 "
        "of the information content in the fourth iteration"
    ),
}
"""The only (receiver, feedback, code) whose last iterations may go uncompared, with the reason.

The dense link alone decides how many, so listing a loop that is not chaotic hides nothing.
"""
MANY_FRAMES = 4096
BLOCK_FRAMES = 16
"""A short run consults its stop rule at each multiple of this."""


def simulate(keys, **how):
    return gmpsim.simulate(gmpsim.Scenario(**keys), workers=1, **how)


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def test_every_pair_is_in_a_row_that_runs_in_full_or_is_blocked_with_a_reason():
    rows, blocked = covering()
    assert not any(map(obstacle, rows))
    assert set().union(*map(pairs_in, rows)) == set(all_pairs(FEATURES)) - set(blocked)
    assert all(obstacle(row).reason for row in blocked.values())
    for name, values in FEATURES.items():
        assert {row[name] for row in rows} == set(values)


@pytest.mark.parametrize(("name", "stand_in"), TOO_LONG.items())
def test_a_code_that_is_in_no_row_shares_its_stages_with_one_that_is(name, stand_in):
    assert stand_in in FEATURES["code"]
    for part in ("encoder", "decoder", "traits", "in_loop"):
        assert getattr(CODES.members[name], part) is getattr(CODES.members[stand_in], part)


def test_a_blocked_pair_is_blocked_in_any_company():
    (rows, blocked), rng = covering(), random.Random(1)
    for pair in blocked:
        for row in rng.sample(rows, 20):
            assert obstacle(row | dict(pair)), f"{set(pair)} can run, but no row holds it"


def test_a_declined_feature_gives_a_warning_and_the_plain_numbers():
    rows = [row for row in covering().blocked.values() if not obstacle(row).is_refusal]
    assert rows
    for row in rows:
        reason, switch = obstacle(row)
        with pytest.warns(UserWarning, match=re.escape(reason)):
            curve = simulate(scenario_keys(row)).curve()
        assert not curve.exit_charts
        check_against_the_dense_link(without(scenario_keys(row), switch), curve)


def check_shards(keys, whole, total, folder):
    paths = [folder / f"{number}.h5" for number in range(1, total + 1)]
    for number, path in enumerate(paths, 1):
        simulate(keys, output=path, shard=(number, total))
    merged = topped_up(gmpsim.Scenario(**keys), paths, folder / "merged.h5")
    assert counts(merged) == counts(whole)
    for name in ("ber", "fer", "info_content"):
        np.testing.assert_allclose(getattr(merged.curve(), name), getattr(whole.curve(), name))


def check_stop_rule(keys, curve):
    """Each point ends at the first chance at which a run of just so many frames meets the rule."""
    rule = keys["stop"]
    if "frames" in rule:
        assert (curve.frames == rule["frames"]).all()
        return
    ended = np.zeros(len(curve.frames), bool)
    for frames in range(BLOCK_FRAMES, rule["max_frames"] + 1, BLOCK_FRAMES):
        fixed = simulate(without(keys, "exit") | {"stop": {"frames": frames}}).curve()
        if "precision" in rule:
            met = (fixed.ber_high - fixed.ber_low <= 2 * rule["precision"] * fixed.ber)[:, -1]
        else:
            met = fixed.frame_errors[:, -1] >= rule["frame_errors"]
        ends = ~ended & (met | (frames == rule["max_frames"]))
        assert (curve.frames[ends] == frames).all()
        np.testing.assert_allclose(curve.ber[ends], fixed.ber[ends])
        ended |= ends


def steady_iterations(link, point, outcome):
    """Count the iterations before a change of the last digit moves the dense link's own result.

    Near 1, tanh is too coarse to pass on the SNR's last digit, so that of tanh is changed too.
    """
    with mock.patch("dense.ldpc.LAST_DIGIT", ALMOST_ONE):
        perturbed = link.run(point + 1e-14)
    change = np.abs((perturbed.information - outcome.information).mean(axis=0))
    is_steady = change < ROUNDING["double"] / 1000
    return len(is_steady) if is_steady.all() else int(np.argmin(is_steady))


def comparable_iterations(link, point, outcome):
    """Return how many iterations to compare, and warn if that is not all. The first always is."""
    (receiver,) = link.settings["receivers"]
    loop = (receiver["type"], receiver["feedback"], link.settings["code"]["type"])
    if loop not in CHAOTIC_LOOPS:
        return link.recorded
    count = max(steady_iterations(link, point, outcome), 1)
    if count < link.recorded:
        message = f"{loop} at {point:g} dB: only {count} of {link.recorded} iterations are compared"
        warnings.warn(f"{message}, as {CHAOTIC_LOOPS[loop]}", stacklevel=1)
    return count


@contextlib.contextmanager
def if_every_block_has_a_twin():
    """A new block still meets every other check."""
    try:
        yield
    except NoTwinError as error:
        warnings.warn(str(error), stacklevel=1)


@if_every_block_has_a_twin()
def check_against_the_dense_link(keys, curve, iterations=None):
    for index, (point, frames) in enumerate(zip(curve.snr_db, curve.frames, strict=True)):
        link = DenseLink(keys, frames)
        outcome = link.run(point)
        compared = iterations or comparable_iterations(link, point, outcome)
        assert not differences(curve, index, outcome, compared)
        assert curve.esn0_db[index] == pytest.approx(link.esn0_db(point))
        ebn0_db = link.esn0_db(point) - 10 * np.log10(link.bits_per_symbol)
        assert curve.ebn0_db[index] == pytest.approx(ebn0_db)


@if_every_block_has_a_twin()
def check_trajectories(keys, curve):
    link = DenseLink(keys, keys["exit"]["frames"])
    assert [chart.snr_db for chart in curve.exit_charts] == list(curve.snr_db)
    for chart in curve.exit_charts:
        outcome = link.run(chart.snr_db)
        expected = np.mean([outcome.detector_information, outcome.information], axis=1).T
        tolerance = ROUNDING[keys.get("precision", "single")]
        np.testing.assert_allclose(chart.trajectory, expected, rtol=0, atol=tolerance)


def check_early_stop(keys):
    """It meets the same frames, so one standard error of the run without it is ample."""
    keys = without(keys, "exit", "importance_sampling") | {"stop": {"frames": MANY_FRAMES}}
    axis = next(name for name in FEATURES["axis"] if name in keys)
    keys[axis] = [keys[axis][0] - 6, *keys[axis]]  # frames fail there even on the strongest link
    own, twin = simulate(keys).curve(), simulate(without(keys, "early_stop")).curve()
    assert twin.frame_errors[0, 0] > 10
    for name in ("ber", "fer"):
        rate, low, high = (getattr(twin, name + end) for end in ("", "_low", "_high"))
        stderr = np.maximum(high - rate, rate - low) / 2
        np.testing.assert_array_less(np.abs(getattr(own, name) - rate), stderr, name)


def check(row, folder):
    keys = scenario_keys(row)
    if row["code"] in LONG_DECODERS and not row["double"]:
        # 5G's 52 iterations magnify rounding on a frame that fails: with its tanh rounded to single
        # precision, the dense link differs from itself by 7e-3. So later ones are held in double.
        # A receiver that runs once would have all of them in its first, so it gets the same share.
        share = {"iterations": LONG_DECODERS[row["code"]]}
        plain = without(keys, "exit", *SHORTCUTS) | {"code": share | keys["code"]}
        check_against_the_dense_link(plain, simulate(plain).curve(), iterations=1)
        keys |= {"precision": "double"}
    if row["importance_sampling"]:
        keys = without(keys, "importance_sampling")
        laws.splitting_agrees_with_standard_monte_carlo(without(keys, "exit"))
    results = simulate(keys)
    check_stop_rule(keys, results.curve())
    if row["shards"] > 1:
        check_shards(keys, results, row["shards"], folder)
    if row["exit"]:
        check_trajectories(keys, results.curve())
    if row["early_stop"]:
        check_early_stop(keys)
        results = simulate(without(keys, "exit", *SHORTCUTS))
    check_against_the_dense_link(keys, results.curve())


@pytest.mark.parametrize(
    ("receiver", "channel"), list(itertools.product(FEATURES["receivers"], FEATURES["channel"]))
)
def test_the_rows_of_a_receiver_and_a_channel(receiver, channel, tmp_path_factory):
    pair = frozenset({("receivers", receiver), ("channel", channel)})
    rows = [row for row in covering().rows if pair in pairs_in(row)]
    assert rows or pair in covering().blocked
    for row in rows:
        print(row, scenario_keys(row), sep="\n")  # shown if the row fails
        check(row, tmp_path_factory.mktemp("row"))


@pytest.mark.parametrize("receiver", FEATURES["receivers"])
def test_the_rows_of_a_receiver_obey_the_laws(receiver):
    broken = []
    for row in (row for row in covering().rows if row["receivers"] == receiver):
        keys = without(scenario_keys(row), "exit", *SHORTCUTS)
        keys |= {row["axis"]: laws.POINTS, "stop": {"frames": laws.FRAMES}}
        broken += [f"{text}\n  in {keys}" for text in laws.broken_by(keys)]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("receiver", FEATURES["receivers"])
def test_splitting_agrees_with_standard_monte_carlo_for_every_receiver(receiver):
    """On a channel that hardly fades, so that the moves of the noise must do the work."""
    row = {name: values[0] for name, values in FEATURES.items()}
    keys = scenario_keys(row | {"receivers": receiver, "code": "none"}) | {"iterations": 1}
    keys["channel"]["k_factor"] = 100
    if receiver == "adaptive":
        keys["csi"] = {"type": "pilots", "length": 64}
    laws.splitting_agrees_with_standard_monte_carlo(keys)
