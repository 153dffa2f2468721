"""Detectors for serial symbols, on the blocks of a waveform."""

from pathlib import Path

import numpy as np
import pytest
from conftest import scenario, simulate
from dense import DenseLink
from dense.agreement import differences
from examples import BLOCKED, PLUG_IN, example, names, needs
from oracles import all_words, marginal_llrs
from scipy import linalg

import gmpsim
from gmpsim import blocks
from gmpsim.equalizers.cyclic.banded_form import folded_sample_order
from gmpsim.equalizers.cyclic.folded import folded_order
from gmpsim.scenario import variants, warnings

pytestmark = pytest.mark.filterwarnings("ignore:.*(as noise|no receiver here iterates)")

OFDM = {"type": "ofdm", "block": 8}
UNCODED = {"code": "none", "interleaver": "none", "iterations": 1, "precision": "double"}
SERIAL_DETECTORS = ["map", "sum-product", "mlse", "dfe", "kalman", "lmmse-window", "gmp-loopy"]


def llrs_of(keys, snr_db, count):
    link = scenario(**UNCODED | keys)
    made = gmpsim.frames(link, snr_db, range(count))
    found = gmpsim.receive(link, made.samples, taps=made.true_taps, noise_variance=made.n0)
    return made, found.llrs


def enumerated(matrix, received, n0, modulation, bits):
    words = all_words(bits)
    errors = received - blocks.modulate(words, modulation) @ matrix.T
    return marginal_llrs(words, -np.square(np.abs(errors)).sum(axis=1) / n0)


def test_map_on_mimo_ofdm_equals_enumeration_on_each_subcarrier():
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 3}
    keys = {"waveform": OFDM, "channel": channel, "modulation": "qpsk", "info_bits": 32}
    made, llrs = llrs_of(keys | {"receivers": "map"}, 0, 3)
    for frame, found in enumerate(llrs):
        responses = np.fft.fft(made.true_taps[frame], 8, axis=0)
        spectrum = np.fft.fft(made.samples[frame, 2:10], axis=0, norm="ortho")
        expected = [
            enumerated(*pair, made.n0[frame], "qpsk", 4)
            for pair in zip(responses, spectrum, strict=True)
        ]
        np.testing.assert_allclose(found, np.ravel(expected).clip(-16, 16), atol=1e-9)


@pytest.mark.parametrize("waveform", ["sc-fde", "otfs"])
def test_map_on_a_folded_block_equals_enumeration_of_the_cyclic_channel(waveform):
    bins = {"doppler_bins": 2} if waveform == "otfs" else {}
    keys = {"waveform": {"type": waveform, "block": 12, **bins}, "channel": "proakis-b"}
    keys |= {"modulation": "bpsk", "info_bits": 24, "receivers": "map"}
    made, llrs = llrs_of(keys, 4, 40)
    matrix = linalg.circulant(np.pad(made.true_taps[0, :, 0, 0], (0, 9)))
    rows = made.samples[:, :28, 0].reshape(-1, 2, 14)[..., 2:]
    rows = np.fft.fft(rows, axis=1, norm="ortho") if bins else rows
    expected = np.array(
        [enumerated(matrix, row, made.n0[0], "bpsk", 12) for row in rows.reshape(-1, 12)]
    )
    np.testing.assert_allclose(llrs.reshape(-1, 12), expected.clip(-16, 16), atol=1e-8)


def test_every_sample_of_a_folded_block_lies_within_the_band_of_its_symbols():
    for block in range(1, 40):
        for taps in range(1, block + 1):
            times = folded_sample_order(block, taps)
            symbols = folded_order(block)[np.subtract.outer(range(block), range(taps)) % block]
            delays = times[:, None] - symbols
            assert sorted(times) == list(range(taps - 1, block + taps - 1))
            assert 0 <= delays.min() <= delays.max() <= 2 * taps - 2


@pytest.mark.parametrize("waveform", ["sc-fde", "otfs"])
def test_filters_for_serial_symbols_have_no_error_floor_on_a_cyclic_block(waveform):
    """Without priors, the exact LMMSE filter is the one in the frequency domain."""
    keys = {"waveform": example("waveform", waveform), "channel": example("channel", "rayleigh")}
    receivers = ["lmmse-wp", "gmpsim.blocks:equalize", "dfe"]
    link = UNCODED | keys | {"receivers": receivers, "ebn0_db": [20, 60], "stop": {"frames": 500}}
    exact, plug_in, dfe = (curve.bit_errors[:, 0] for curve in simulate(**link).curves)
    assert plug_in[0] == exact[0] > dfe[0] > 0
    assert plug_in[1] == exact[1] == dfe[1] == 0


@pytest.mark.parametrize("receiver", [*SERIAL_DETECTORS, "mrf", "gmpsim.blocks:equalize"])
def test_with_one_antenna_all_detectors_of_ofdm_make_the_same_errors(receiver):
    """Nothing interferes with a subcarrier, so each must reduce to its one-tap equalizer."""
    keys = {"waveform": OFDM, "channel": {"type": "rayleigh", "taps": 3}, "modulation": "qpsk"}
    one_tap, other = simulate(**UNCODED | keys, receivers=["lmmse-fd", receiver]).curves
    assert one_tap.bit_errors[0, 0] > 100
    assert other.bit_errors[0, 0] == one_tap.bit_errors[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("waveform", BLOCKED)
@pytest.mark.parametrize("receiver", ["map", "dfe", "kalman", PLUG_IN])
@pytest.mark.parametrize("impaired", [False, True], ids=["cyclic", "doppler and a short prefix"])
def test_the_banded_form_equals_the_dense_one(waveform, receiver, impaired):
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 3, "doppler": 0.01 * impaired}
    keys = {
        "info_bits": 48,
        "code": example("code", "convolutional"),
        "modulation": "bpsk",
        "waveform": example("waveform", waveform, prefix=1 if impaired else 2),
        "channel": channel,
        "receivers": example("receivers", receiver),
        "iterations": 2,
        "precision": "double",
        "ebn0_db": 0,
        "stop": {"frames": 16},
    }
    curve = gmpsim.simulate(gmpsim.Scenario(**keys)).curve()
    assert not differences(curve, 0, DenseLink(keys, 16).run(0))


def case_of(receiver, waveform, **changes):
    keys = {"modulation": "qpsk", "receivers": receiver, "waveform": waveform} | changes
    return variants(scenario(**keys))[0].case


def test_only_an_adaptive_filter_is_refused_on_any_waveform_and_only_where_symbols_are_mixed():
    refused = set()
    for receiver in names("receivers"):
        for waveform in BLOCKED:
            try:
                case_of(
                    receiver,
                    example("waveform", waveform),
                    channel=example("channel", "rayleigh"),
                    **needs(receiver),
                )
            except gmpsim.InputError as error:
                assert "mix symbols" in str(error)  # noqa: PT017
                refused.add((receiver, waveform))
    assert {receiver for receiver, _ in refused} == {"adaptive"}
    assert ("adaptive", "sc-fde") not in refused


@pytest.mark.parametrize(
    ("waveform", "doppler", "neglected"),
    [
        (OFDM, 0, None),
        (OFDM, 0.01, "subcarriers"),
        (OFDM | {"prefix": 0}, 0, "blocks"),
        ({"type": "sc-fde", "block": 8}, 0.01, None),
        ({"type": "otfs", "block": 8, "doppler_bins": 2}, 0.01, "Doppler bins"),
    ],
)
def test_a_user_is_warned_of_the_interference_that_a_detector_takes_for_noise(
    waveform, doppler, neglected
):
    channel = {"type": "rayleigh", "taps": 2, "doppler": doppler}
    texts = warnings(case_of(["map", "ep"], waveform, channel=channel))
    advice = "`ep` and `lmmse-wp` equalize it"
    expected = f"map counts the interference between {neglected} as noise; {advice}"
    assert texts == ([expected] if neglected else [])


@pytest.mark.parametrize(
    "receiver",
    [
        {"type": "kalman", "lag": 1},
        {"type": "lmmse-window", "ahead": 1},
        {"type": "lmmse-window", "behind": 1},
    ],
    ids=str,
)
def test_a_look_ahead_in_samples_is_refused_on_a_folded_block(receiver):
    """Half of the symbols would have their main tap beyond it."""
    scenario(receivers=receiver, waveform=example("waveform", "ofdm"))
    with pytest.raises(gmpsim.InputError, match="folded order"):
        scenario(receivers=receiver, waveform=example("waveform", "sc-fde"))


@pytest.mark.parametrize("waveform", ["sc-fde", "ofdm", "otfs"])
def test_the_shipped_plugin_works_on_blocks(waveform):
    changes = {"waveform": example("waveform", waveform), "info_bits": 200, "stop": {"frames": 32}}
    changes |= {"receivers": "my_equalizer:soft_cancel", "ebn0_db": 10, "modulation": "qpsk"}
    link = gmpsim.load_scenario(Path(__file__).parents[2] / "configs" / "plugin.yaml", changes)
    assert gmpsim.simulate(link).curve().ber[0, -1] < 0.02
