"""The pilots suit both the estimators and the adaptive receiver."""

import numpy as np
import pytest
from laws import assert_no_worse, curve_of

from gmpsim.frame.pilots import pilot_sequence

LINK = {
    "info_bits": 510,
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "qpsk",
    "iterations": 3,
    "precision": "double",
    "stop": {"frames": 128},
}


@pytest.mark.parametrize(("taps", "streams"), [(1, 1), (4, 1), (1, 3), (4, 2), (5, 4)])
@pytest.mark.parametrize("length", [20, 33, 64, 255, 1000, 4099])
def test_all_delays_of_all_streams_are_orthogonal_and_have_unit_power(length, taps, streams):
    pilots = pilot_sequence(length, streams, taps)
    delayed = np.hstack([np.roll(pilots, delay, axis=0) for delay in range(taps)])
    np.testing.assert_allclose(np.abs(pilots), 1)
    np.testing.assert_allclose(
        delayed.conj().T @ delayed / length, np.eye(taps * streams), atol=1e-9
    )


@pytest.mark.parametrize(("taps", "streams"), [(4, 1), (12, 1), (1, 2), (4, 2), (3, 4)])
@pytest.mark.parametrize("length", [128, 255, 1000, 1024, 4099, 30030, 100_000])
def test_no_pilot_follows_from_its_neighbours_within_a_filters_memory(length, taps, streams):
    """Over four times as many symbols as there are neighbours, random ones have about 1/4 here."""
    pilots, delays = pilot_sequence(length, streams, taps), range(-taps, taps)
    memory = 4 * len(delays) * streams
    inputs = np.hstack([np.roll(pilots, delay, axis=0) for delay in delays])[:memory]
    assert np.linalg.eigvalsh(inputs.conj().T @ inputs / len(inputs))[0] > 0.25


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
@pytest.mark.parametrize(
    ("channel", "ebn0_db"), [({"rx": 2}, 3), ({"tx": 2, "rx": 4}, 0)], ids=["1x2", "2x4"]
)
def test_neither_more_training_nor_iterating_harms_the_adaptive_receiver(
    channel, ebn0_db, algorithm
):
    link = LINK | {"channel": {"type": "rayleigh", "taps": 4} | channel, "ebn0_db": ebn0_db}
    link |= {"receivers": {"type": "adaptive", "algorithm": algorithm}}
    curves = [curve_of(link | {"csi": {"type": "pilots", "length": n}}) for n in (128, 256, 1024)]
    for curve in curves:
        assert curve.ber[0, -1] < curve.ber_high[0, 0] < 0.03
        assert_no_worse(curve, curves[0], "more pilots")
