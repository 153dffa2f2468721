"""Padding never changes a link."""

import numpy as np
import pytest
from conftest import scenario
from laws import assert_alike, curve_of
from scipy.special import ndtr

import gmpsim
from gmpsim.frame.padding import spread_evenly

CODE = {"type": "convolutional", "generators": [7, 5]}
PROAKIS_B = np.array([0.407, 0.815, 0.407])


@pytest.mark.parametrize("block", [256, 384, 1024])
def test_uncoded_ofdm_has_the_mean_ber_of_all_subcarriers(block):
    bits, frames, ebn0 = 512, 400, 10**0.6
    gains = np.abs(np.fft.fft(PROAKIS_B / np.linalg.norm(PROAKIS_B), 4096)) ** 2
    expected = ndtr(-np.sqrt(2 * ebn0 * gains)).mean()
    link = {"code": "none", "modulation": "qpsk", "channel": "proakis-b", "ebn0_db": 6}
    waveform = {"type": "ofdm", "block": block}
    curve = curve_of(link | {"info_bits": bits, "waveform": waveform, "stop": {"frames": frames}})
    assert curve.ber[0, 0] == pytest.approx(expected, abs=4 * np.sqrt(expected / (bits * frames)))


@pytest.mark.parametrize("response", ["rayleigh", "echo"])
def test_a_short_frame_keeps_its_frequency_diversity(response):
    """The echo's fades repeat every fourth subcarrier, so a regular comb would meet only one."""
    channel = {"type": "rayleigh", "taps": 4}
    if response == "echo":
        channel = {"type": "rayleigh", "profile_db": [0, *[-300] * 63, 0]}
    link = {"code": CODE, "modulation": "qpsk", "channel": channel, "ebn0_db": 10}
    link |= {"waveform": {"type": "ofdm", "block": 256}}
    padded = curve_of(link | {"info_bits": 62, "stop": {"frames": 8192}})
    assert_alike(padded, curve_of(link | {"info_bits": 254, "stop": {"frames": 8192}}), response)


@pytest.mark.parametrize(
    ("filled", "padded"),
    [
        ({"type": "otfs", "block": 64, "doppler_bins": 4}, {"doppler_bins": 8}),
        ({"type": "sc-fde", "block": 256}, {"block": 640}),
    ],
    ids=["otfs", "sc-fde"],
)
@pytest.mark.parametrize("receiver", ["lmmse-wp", "ep"])
def test_padding_does_not_raise_the_variance_that_a_detector_pools(filled, padded, receiver):
    link = {"info_bits": 254, "code": CODE, "modulation": "qpsk", "channel": "proakis-b"}
    link |= {"iterations": 6, "receivers": receiver, "ebn0_db": 4, "stop": {"frames": 4096}}
    curves = [curve_of(link | {"waveform": filled | changes}) for changes in (padded, {})]
    assert_alike(*curves, "padded against filled")


def test_padding_is_no_pilot_either():
    """Known padding would refine the estimate in the first iteration, where data cannot."""
    link = {"code": CODE, "modulation": "qpsk", "channel": {"type": "rayleigh", "taps": 2}}
    link |= {"csi": {"type": "pilots", "length": 4, "refine": True}, "iterations": 2}
    link |= {"waveform": {"type": "ofdm", "block": 128}, "ebn0_db": 6, "stop": {"frames": 2048}}
    padded, filled = (curve_of(link | {"info_bits": bits}) for bits in (62, 126))
    assert filled.mse_low[0, 0] < padded.mse[0, 0] < filled.mse_high[0, 0]
    assert padded.mse[0, 1] < 0.7 * padded.mse[0, 0]


def test_a_padding_bit_is_the_same_scrambled_copy_in_every_frame():
    link = scenario(info_bits=20, code="none", waveform={"type": "sc-fde", "block": 16})
    labels = gmpsim.frames(link, 4, range(64)).labels.reshape(64, -1)
    sent, padding = labels[:, :20], labels[:, 20:]
    inversions = padding ^ sent[:, (np.arange(padding.shape[1]) + 10) % 20]
    assert (inversions == inversions[0]).all()
    assert inversions[0].mean() == 0.5


@pytest.mark.parametrize(("used", "size"), [(1, 7), (7, 7), (250, 1024), (1000, 1024), (33, 64)])
def test_every_stretch_of_the_band_has_its_share_of_the_data(used, size):
    counts = np.cumsum(spread_evenly(used, size))
    assert counts[-1] == used
    assert np.abs(counts - np.arange(1, size + 1) * used / size).max() < 2
