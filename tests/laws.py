"""Laws that any right simulator obeys. Unlike the dense link, they share no assumption with gmpsim.

Each takes the keys of a scenario with one receiver, and passes over a link that it says nothing
about. Where a law truly does not hold, its docstring names the exception and gives the reason.
"""

import warnings

import numpy as np
from examples import PLUG_IN

import gmpsim
from gmpsim.scenario import single_case
from gmpsim.simd import denormals_flushed
from gmpsim.splitting import BlackBox
from gmpsim.splitting.population import Moves, climb, first_population

FRAMES = 512
POINTS = [-1, 7, 20]
DEVIATIONS = 4 * np.sqrt(2)
"""Four standard errors of the difference between two independent runs of equal precision."""
TINY_DOPPLER = 1e-9
BELOW_WATERFALL = 1e-2


_scenarios = {}


def scenario_of(keys):
    """The laws ask for the same few again and again."""
    if (text := repr(keys)) not in _scenarios:
        if len(_scenarios) > 20:
            _scenarios.clear()
        _scenarios[text] = gmpsim.Scenario(**keys)
    return _scenarios[text]


def case_of(keys):
    return single_case(scenario_of(keys))


def can_run(keys):
    try:
        case_of(keys)
    except gmpsim.InputError:
        return False
    return True


def curve_of(keys):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return gmpsim.simulate(scenario_of(keys), workers=1).curve()


def last(curve):
    """The BER after the last iteration, and its standard error: half the way to its 95% limit."""
    ber, high = curve.ber[:, -1], curve.ber_high[:, -1]
    return ber, (high - ber) / 2


def assert_no_worse(curve, reference, what, points=slice(None)):
    """The tolerance comes from the reference alone."""
    ber, (limit, stderr) = last(curve)[0], last(reference)
    holds = ber <= limit + DEVIATIONS * stderr
    assert holds[points].all(), f"{what}: {ber} is above {limit} ± {stderr}"


def assert_alike(curve, reference, what):
    assert_no_worse(curve, reference, what)
    assert_no_worse(reference, curve, what)


def with_receiver(keys, name):
    """The decoder keeps the iterations that it has behind the link's own receiver."""
    case = case_of(keys)
    iterations = case.plan(case.receivers[0]).iterations
    return keys | {"receivers": name, "iterations": iterations}


def plan_of(keys):
    case = case_of(keys)
    return case.plan(case.receivers[0])


def the_awgn_reference_is_below(keys, curve):
    """Exception: below a code's waterfall, a symbol or frame that is above the mean gains more
    than one below it loses. So there, an uneven channel beats AWGN."""
    reference = curve_of(with_receiver(keys, "awgn"))
    applies = last(reference)[0] < BELOW_WATERFALL if plan_of(keys).capabilities.is_coded else ...
    assert_no_worse(reference, curve, "awgn", applies)


def the_matched_filter_bound_is_below(keys, curve):
    plan = plan_of(keys)
    if not plan.detector.uses_samples:
        return  # awgn is on another channel
    if plan.reads_beyond_blocks:
        return  # the bound is for receivers that drop the prefixes, and the run warns of this
    assert_no_worse(curve_of(with_receiver(keys, "mfb")), curve, "mfb")


def map_is_below(keys, curve):
    """Where `map` is exact: it has the true taps and neglects no interference."""
    plan, exact = plan_of(keys), with_receiver(keys, "map") | {"csi": "perfect"}
    if plan.detector.uses_genie or plan.reads_beyond_blocks:
        return
    if plan.setup.format.constellation.bits > 2 or not can_run(exact):
        return  # larger trellises take long to compile
    layout = plan.setup.format.layout
    if not plan_of(exact).neglected_interference and not (layout.block and plan.channel.varies):
        assert_no_worse(curve_of(exact), curve, "map")


def more_snr_never_hurts(keys, curve):
    ber, stderr = last(curve)
    assert (ber[1:] <= (ber + DEVIATIONS * stderr)[:-1]).all(), f"{ber} ± {stderr} rises"


def more_pilots_never_hurt(keys, curve):
    """At the same Es/N0, since `ebn0_rate: exact` charges for them.

    Exceptions, on time-varying taps: `ls` fits one value to a block of pilots, which is staler the
    longer it lasts. And pilots within an OTFS grid stretch it, so that its Doppler bins interfere.
    Also the tests' plug-in, which takes the mean variance of a frame for its interference: pilots
    within the frame lower that mean, and make it overconfident.
    """
    case = case_of(keys)
    if not (length := case.layout.pilots.length):
        return
    if case.layout.pilots.every and plan_of(keys).receiver.type == PLUG_IN:
        return
    stretches_a_grid = 0 < case.layout.pilots.every < case.waveform.unit
    if case.channel.varies and (case.csi.estimator == "ls" or stretches_a_grid):
        return
    more = at_the_same_esn0(keys, curve) | {"csi": keys["csi"] | {"length": 4 * length}}
    assert_no_worse(curve_of(more), curve, "four times the pilots")


def better_csi_never_hurts(keys, curve):
    """Exception: pilots within a frame are known symbols, which a link with perfect CSI lacks.

    They cut the interference that reaches into the short window of `lmmse-window` from outside.
    """
    plan = plan_of(keys)
    if case_of(keys).layout.pilots.every and plan.receiver.type == "lmmse-window":
        return
    perfect = at_the_same_esn0(keys, curve) | {"csi": "perfect"}
    if plan.setup.csi.is_perfect or not can_run(perfect):
        return
    if plan.detector.is_calibrated:
        assert_no_worse(curve_of(perfect), curve, "perfect CSI")


def at_the_same_esn0(keys, curve):
    others = {key: value for key, value in keys.items() if key != "ebn0_db"}
    return others | {"esn0_db": curve.esn0_db.tolist()}


def a_tiny_doppler_changes_nothing(keys, curve):
    """Exception: by default, the LMMSE family has another equalizer for cyclic blocks."""
    if not getattr(case_of(keys).channel, "doppler", 0):
        return
    if (plan := plan_of(keys)).has_doppler_step:
        keys = keys | {"receivers": plan.receiver.resolved() | {"domain": "time"}}
    still, slow = (keys | {"channel": keys["channel"] | {"doppler": d}} for d in (0, TINY_DOPPLER))
    assert_alike(curve_of(slow), curve_of(still), "Doppler 1e-9 against 0")


def padding_changes_nothing(keys, curve):
    """The frame in blocks of twice its length, against the same frame in blocks that it fills.

    The two are the same link only if the block's length plays no part: on quasi-static taps, with
    a prefix that is long enough.
    """
    case = case_of(keys)
    if not case.receiver_setup.channel.is_cyclic or case.channel.varies:
        return
    if case.layout.pilots.every or case.csi.refines:
        return  # the number of pilots or of soft symbols grows with the blocks
    key = "doppler_bins" if "doppler_bins" in keys["waveform"] else "block"
    row_bits = case.layout.streams * case.constellation.bits
    size = -(-case.format.sent_bits // (row_bits * case.waveform.unit // keys["waveform"][key]))
    filled, padded = (
        at_the_same_esn0(keys, curve) | {"waveform": keys["waveform"] | {key: factor * size}}
        for factor in (1, 2)
    )
    if can_run(filled) and can_run(padded):
        assert_alike(curve_of(padded), curve_of(filled), "half padding against none")


LAWS = (
    the_awgn_reference_is_below,
    the_matched_filter_bound_is_below,
    map_is_below,
    more_snr_never_hurts,
    more_pilots_never_hurt,
    better_csi_never_hurts,
    a_tiny_doppler_changes_nothing,
    padding_changes_nothing,
)


def broken_by(keys):
    """What each law that this link breaks has found."""
    curve, found = curve_of(keys), []
    for law in LAWS:
        try:
            law(keys, curve)
        except AssertionError as error:
            found.append(f"{law.__name__}: {error}")
    return found


def splitting_agrees_with_standard_monte_carlo(keys):
    """A population starts where most frames fail, and climbs while over 3% of them do.

    A run starts them far higher, where no quick test could count errors to compare with.
    """
    case, size = case_of(keys), 256
    box, rng = BlackBox(case, case.receivers[0], case.esn0(0)), np.random.default_rng(1)
    grid = np.arange(-12, 24, 1.0)
    coarse = curve_of(keys | {case.axis: grid, "stop": {"frames": 256}}).fer[:, -1]
    first = max(np.argmax(coarse < 0.6) - 1, 0)
    rungs = grid[first:][: max(2, np.argmax(np.r_[coarse[first:][:8], 0] < 0.03))]
    reference = curve_of(keys | {case.axis: rungs[-1], "stop": {"frames": 4096}})
    with denormals_flushed():
        population = first_population(box, rungs[0], 4 * size, size, rng)
        moves = Moves.untuned()._replace(sweeps=6)
        for snr_db in rungs[1:]:
            population = population and climb(box, population, snr_db, moves, rng)
    fer, failures = reference.fer[0, -1], reference.frame_errors[0, -1]
    if failures < 16:
        return  # the waterfall is too steep for this grid
    # Each rung adds a binomial variance, which moves that leave the frames alike may triple.
    falls = np.maximum(coarse[first:][: len(rungs)], fer)
    variance = 3 * np.sum(np.maximum(falls[:-1] / falls[1:] - 1, 0.1)) / size + 1 / failures
    assert abs(np.log(population.frame_errors / fer)) < 4 * np.sqrt(variance + 1 / size)
