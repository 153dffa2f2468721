"""Laws of information rates, for every member of every family.

- A receiver carries at most what the constellation can, and that at most what Gaussian inputs can.
- No rate passes the capacity of Gaussian noise alone at the energy that arrives.
- The limit of a constellation is never left of the Gaussian one.
"""

import math

import numpy as np
import pytest
from examples import example, names, needs

import gmpsim
from gmpsim.figures.limits import shannon
from gmpsim.link.rates import limit_obstacle
from gmpsim.scenario import variants

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINK = {
    "info_bits": 1198,
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "qpsk",
    "channel": {"type": "static", "response": [0.6, 0.48 + 0.64j]},
    "receivers": "lmmse-wp",
    "precision": "double",
    "esn0_db": 0,
    "stop": {"frames": 1},
    "rates": {"snr_db": [-6, 0, 6, 12, 24], "frames": 16},
}
ABOVE_THE_LIMITS = {
    "mfb": "it is told all other symbols",
    "awgn": "it does not meet the channel",
}
"""Receivers whose rates may pass `iud` and `gaussian`, each with the reason."""


def assert_not_above(lower, upper):
    """By more than 2.5 times the width of one side of their intervals: about five deviations."""
    margin = np.hypot(lower.rate_high - lower.rate, upper.rate - upper.rate_low)
    assert (lower.rate <= upper.rate + 2.5 * margin + 1e-6).all(), (lower.measure, upper.measure)


def assert_laws(**changes):
    scenario = gmpsim.Scenario(**LINK | changes)
    case, results = variants(scenario)[0].case, gmpsim.simulate(scenario, workers=1)
    rates, (receiver,) = {curve.measure: curve for curve in results.rates}, case.receivers
    limits = [name for name in ("iud", "gaussian") if not limit_obstacle(case, name == "iud")]
    assert set(rates) == {receiver.name, *limits}

    ranked = limits if receiver.type in ABOVE_THE_LIMITS else [receiver.name, *limits]
    for index, lower in enumerate(ranked):
        for upper in ranked[index + 1 :]:
            assert_not_above(rates[lower], rates[upper])

    parts = 2 if case.constellation.kind == "real" else 1
    for curve in rates.values():
        arriving = 10 ** ((curve.esn0_db + case.array_gain_db) / 10)
        capacity = case.channel.shape.tx * np.log2(1 + parts * arriving) / parts
        assert (curve.rate - 2.5 * (curve.rate_high - curve.rate) <= capacity + 1e-6).all()

    if "gaussian" in limits:
        gaussian, *others = shannon(results.curves[0], results.rates).values()
        for limit in others:
            assert gaussian.snr_db <= limit.snr_db < math.inf
            # A mark is held to the right of the Gaussian one, which must not hide a fault.
            assert limit.high_db > gaussian.high_db


def test_the_laws_on_a_serial_link():
    assert_laws()


@pytest.mark.slow
@pytest.mark.parametrize("name", names("receivers"))
def test_the_laws_for_a_receiver(name):
    assert_laws(receivers=example("receivers", name), **needs(name))


@pytest.mark.slow
@pytest.mark.parametrize("name", names("modulation"))
def test_the_laws_for_a_modulation(name):
    assert_laws(modulation=example("modulation", name), channel="awgn")


@pytest.mark.slow
@pytest.mark.parametrize("name", names("channel"))
def test_the_laws_for_a_channel(name):
    assert_laws(channel=example("channel", name))


@pytest.mark.slow
@pytest.mark.parametrize("name", names("waveform"))
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(
    "channel",
    [LINK["channel"], example("channel", "rayleigh", doppler=0.02)],
    ids=["static", "doppler"],
)
def test_the_laws_for_a_waveform(name, modulation, channel):
    assert_laws(waveform=example("waveform", name), modulation=modulation, channel=channel)


@pytest.mark.slow
def test_the_laws_faster_than_nyquist_with_a_mean():
    assert_laws(channel=example("channel", "ftn"), modulation=example("modulation", "custom"))
