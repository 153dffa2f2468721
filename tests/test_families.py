"""Every member of every family, against the dense link on the same frames.

Each test also shows that it would notice a noise level that is 0.2 dB off, either way.
"""

import numpy as np
import pytest
from dense import DenseLink
from dense.agreement import differences
from dense.draws import Draws
from dense.table import NoTwinError
from examples import BLOCKED, FAMILIES, TIED_TO_A_CODE, example, names, needs, with_two_antennas
from feature_pairs import DECODER_OPTIONS, FOLDED_CHANNELS, TOO_LONG

import gmpsim

ERROR_DB = 0.2
LINK = {
    "info_bits": 48,
    "code": example("code", "convolutional"),
    "modulation": "16qam",
    "channel": example("channel", "rayleigh"),
    "iterations": 3,
    "precision": "double",
    "ebn0_db": 6,
    "stop": {"frames": 16},
}


def assert_equals_the_dense_link(**changes):
    keys = {key: value for key, value in (LINK | changes).items() if value is not None}
    curve = gmpsim.simulate(gmpsim.Scenario(**keys), workers=1).curve()
    try:
        link, (snr_db,) = DenseLink(keys, keys["stop"]["frames"]), curve.snr_db
        outcome = link.run(snr_db)
    except NoTwinError as error:
        pytest.skip(str(error))
    assert not differences(curve, 0, outcome)
    assert curve.esn0_db[0] == pytest.approx(link.esn0_db(snr_db))
    for error_db in (-ERROR_DB, ERROR_DB):
        found = differences(curve, 0, link.run(snr_db + error_db))
        assert any(not text.startswith("mse") for text in found), "this link is blind to the noise"


@pytest.mark.parametrize(
    ("name", "feedback"),
    [
        (name, feedback)
        for name in names("receivers")
        for feedback in ("extrinsic", "posterior")
        if feedback == "extrinsic" or name not in ("zf", "dfe", "mlse")  # they feed nothing back
    ],
)
def test_a_receiver_equals_the_dense_one(name, feedback):
    assert_equals_the_dense_link(
        receivers=example("receivers", name, feedback=feedback), **needs(name)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"type": "lmmse-wp", "form": "paper"},
        {"type": "lmmse-wp", "form": "block"},
        {"type": "lmmse-wp", "llr_limit": 3},
        {"type": "lmmse-wp", "llr_limit": 30},
        {"type": "lmmse-heuristic", "scale": 0.6},
        {"type": "ep", "initial_damping": 0.1, "reuse": 0, "guard": False},
        {"type": "ep", "passes": 3, "damping": 0.9},
        {"type": "sum-product", "passes": 1},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_a_receivers_options_mean_what_they_do_in_the_dense_one(options):
    assert_equals_the_dense_link(receivers=options)


def test_sum_product_keeps_its_schedule_on_a_graph_with_cycles():
    channel = example("channel", "rayleigh", taps=3)
    assert_equals_the_dense_link(receivers="sum-product", modulation="qpsk", channel=channel)


@pytest.mark.parametrize("name", [name for name in names("code") if name not in TOO_LONG])
def test_a_code_equals_the_dense_one(name):
    # With no code, only the few decisions that the noise level turns can show it.
    assert_equals_the_dense_link(code=example("code", name), info_bits=96, stop={"frames": 64})


def test_a_quasi_cyclic_code_equals_the_dense_one():
    """DVB-S2 is too long even for this. Its twin is met in test_decoders.py."""
    code = example("code", "wifi-ldpc")
    assert_equals_the_dense_link(code=code, info_bits=None, stop={"frames": 8})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        pytest.param(name, options, id=f"{name}-{switch}")
        for switch, by_code in DECODER_OPTIONS.items()
        for name, options in by_code.items()
    ],
)
def test_a_decoders_options_mean_what_they_do_in_the_dense_one(name, options):
    assert_equals_the_dense_link(code=example("code", name, **options))


@pytest.mark.parametrize("rate", ["nominal", "exact"])
@pytest.mark.parametrize(
    "options",
    [
        {"puncture": [[1, 0, 1], [1, 1, 0]]},
        {"generators": [5], "feedback": 7},
        {"generators": [5, 7], "feedback": 7},
    ],
    ids=["punctured", "recursive", "systematic-second"],
)
def test_a_convolutional_codes_options_and_its_rate(options, rate):
    assert_equals_the_dense_link(code=example("code", "convolutional", **options), ebn0_rate=rate)


@pytest.mark.parametrize(
    "name", [name for name in names("interleaver") if name not in TIED_TO_A_CODE]
)
def test_an_interleaver_is_applied_as_in_the_dense_link(name):
    assert_equals_the_dense_link(interleaver=example("interleaver", name))


@pytest.mark.parametrize("name", names("modulation"))
def test_a_modulation_equals_the_dense_one(name):
    assert_equals_the_dense_link(modulation=example("modulation", name), channel="awgn", ebn0_db=3)


@pytest.mark.parametrize("name", names("waveform"))
def test_a_waveform_equals_the_dense_one(name):
    assert_equals_the_dense_link(waveform=example("waveform", name), ebn0_rate="exact")


@pytest.mark.parametrize("name", names("channel"))
def test_a_channel_is_heard_as_in_the_dense_link(name):
    assert_equals_the_dense_link(channel=example("channel", name))


@pytest.mark.parametrize(
    "changes",
    [
        {"channel": with_two_antennas("rayleigh"), "ebn0_rate": "exact"},
        {"channel": example("channel", "rician", doppler=0.02)},
        {"channel": example("channel", "file", normalize=False), "ebn0_db": None, "esn0_db": 7},
    ],
    ids=["antennas", "doppler", "gain"],
)
def test_a_channels_options_are_heard_as_in_the_dense_link(changes):
    assert_equals_the_dense_link(**changes)


@pytest.mark.parametrize("name", names("csi"))
def test_channel_knowledge_equals_the_dense_one(name):
    channel = with_two_antennas("rician")
    assert_equals_the_dense_link(csi=example("csi", name), channel=channel, ebn0_rate="exact")


def test_least_squares_from_pilots_equals_the_dense_one():
    csi = example("csi", "pilots", estimator="ls", length=6)
    assert_equals_the_dense_link(csi=csi, channel=with_two_antennas("rayleigh"))


BLOCKS = example("csi", "pilots", length=5, every=10)
REFINED = BLOCKS | {"refine": True}
MOVING = example("channel", "rayleigh", doppler=0.01)
STILL_ONLY = [{"type": "lmmse-fd"}, {"type": "lmmse-window", "exact": False}]
KINDS = [
    *(example("receivers", name) for name in names("receivers")),
    *({"type": "lmmse-wp", "form": form} for form in ("paper", "springer", "block")),
    {"type": "lmmse-window", "exact": False},
    {"type": "dfe", "genie": True},
    {"type": "mlse", "soft": True, "feedback": "posterior"},
    {"type": "adaptive", "algorithm": "nlms", "step": 0.4},
    {"type": "adaptive", "forgetting": 0.95, "ahead": 1, "behind": 2},
]
few_pilots = pytest.mark.filterwarnings("ignore:.*weights to learn")


def label(options):
    return "-".join(str(value) for value in options.values() if not isinstance(value, dict))


@few_pilots
@pytest.mark.slow
@pytest.mark.parametrize("receiver", KINDS, ids=label)
def test_a_receiver_among_pilots_with_a_refined_estimate_equals_the_dense_one(receiver):
    assert_equals_the_dense_link(receivers=receiver, csi=REFINED, ebn0_db=9)
    if receiver not in STILL_ONLY:
        assert_equals_the_dense_link(receivers=receiver, csi=REFINED, channel=MOVING, ebn0_db=9)


def test_a_tracked_estimate_equals_the_dense_one():
    assert_equals_the_dense_link(csi=REFINED | {"estimate_noise": True}, channel=MOVING)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"every": None},
        {"every": None, "estimator": "ls"},
        {"every": None, "length": 9, "estimate_noise": True},
        {"every": 3, "estimator": "ls", "estimate_noise": True},
        {"every": 4, "length": 1},
        {"every": 1000, "refine": False},
        {"doppler": 0},
        {"doppler": 0.07},
        {"profile_db": [0, -6]},
        {"profile_db": "uniform", "every": None, "refine": False},
    ],
    ids=lambda options: "-".join(f"{key}={value}" for key, value in options.items()),
)
@pytest.mark.parametrize("doppler", [0, 0.01])
def test_an_estimators_options_mean_what_they_do_in_the_dense_one(options, doppler):
    channel = with_two_antennas("rician") | {"doppler": doppler}
    keys = {"modulation": "qpsk", "ebn0_rate": "exact", "ebn0_db": 10}
    assert_equals_the_dense_link(csi=REFINED | options, channel=channel, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDED_CHANNELS)
def test_a_channel_that_the_pair_grid_folds_away_is_tracked_as_in_the_dense_link(name):
    motion = {"spread": 20} if name == "watterson" else {"doppler": 0.01}
    assert_equals_the_dense_link(channel=example("channel", name, **motion), csi=REFINED)


ON_BLOCKS = ["lmmse-wp", "ep", "lmmse-fd", "zf", "mfb"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*no receiver here iterates")
@pytest.mark.parametrize("receiver", ON_BLOCKS)
@pytest.mark.parametrize("name", BLOCKED)
def test_a_receiver_on_blocks_equals_the_dense_one(name, receiver):
    """With a short prefix and one antenna, a block's matrix is often too near singular for zf."""
    waveform = example("waveform", name)
    short = {"waveform": waveform | {"prefix": 0}, "channel": example("channel", "rayleigh", rx=2)}
    for changes in (
        {},
        short,
        {"csi": REFINED},
        {"csi": REFINED, "channel": MOVING},
        {"csi": REFINED | {"every": None}} | short,
    ):
        assert_equals_the_dense_link(**{"receivers": receiver, "waveform": waveform} | changes)


@pytest.mark.slow
@pytest.mark.parametrize("name", BLOCKED)
def test_a_waveform_faster_than_nyquist_equals_the_dense_one(name):
    waveform, channel = example("waveform", name), example("channel", "ftn")
    assert_equals_the_dense_link(waveform=waveform, channel=channel, receivers="ep")


def channels_with_their_options():
    options = {"k_factor": 3, "doppler": 0.05, "tx": 2, "rx": 2, "rx_correlation": 0.7}
    for name, member in FAMILIES["channel"].members.items():
        yield pytest.param(name, {}, id=name)
        if known := {key: value for key, value in options.items() if key in member.model_fields}:
            yield pytest.param(name, known, id=f"{name}-with-options")


@pytest.mark.parametrize(("name", "options"), list(channels_with_their_options()))
def test_the_taps_that_the_dense_link_borrows_have_unit_energy_and_their_moments(name, options):
    """A product of two Gaussian taps, or a pair's energy, has a variance of at most 1."""
    frames = 30_000
    tolerance = 4 / np.sqrt(frames)
    assert 10 * np.log10(1 + tolerance) < ERROR_DB / 2
    draws = Draws(LINK | {"channel": example("channel", name, **options)}, frames)
    taps = draws.unit_taps(4)
    by_time = np.einsum("fklrt,fkmrt->klm", taps, taps.conj()) / taps[:, 0, 0].size
    for moments in by_time:
        assert np.trace(moments) == pytest.approx(1, abs=tolerance)
        stated = draws.tap_moments()
        np.testing.assert_allclose(moments[stated != 0], stated[stated != 0], atol=tolerance)
