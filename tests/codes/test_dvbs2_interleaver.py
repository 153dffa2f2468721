"""DVB-S2's bit interleaver and labels against ETSI EN 302 307-1, 5.3.3 and 5.4."""

import numpy as np
import pytest
from conftest import scenario
from dense.constellations import APSK_16, APSK_32

import gmpsim
from gmpsim.blocks import encode
from gmpsim.scenario import summarize, variants, warnings

PSK_8 = [45, 0, 180, 225, 90, 315, 135, 270]
DEGREES = {"qpsk": [45, -45, 135, -135], "8psk": PSK_8, "16apsk": APSK_16, "32apsk": APSK_32}
"""Of each label's point."""


def keys(modulation, rate="3/4", n=16200, **changes):
    code = {"type": "dvbs2-ldpc", "n": n, "rate": rate}
    link = {"code": code, "interleaver": "dvbs2", "modulation": modulation, "channel": "awgn"}
    return link | {"info_bits": None, "iterations": 1} | changes


def case(*arguments, **changes):
    return variants(scenario(**keys(*arguments, **changes)))[0].case


@pytest.mark.parametrize(
    ("modulation", "rate", "n", "first", "step"),
    [
        ("qpsk", "3/5", 16200, [0, 1], 2),
        ("8psk", "2/3", 16200, [0, 5400, 10800], 1),
        ("8psk", "3/5", 16200, [10800, 5400, 0], 1),
        ("8psk", "3/5", 64800, [43200, 21600, 0], 1),
        ("16apsk", "3/4", 16200, [0, 4050, 8100, 12150], 1),
        ("32apsk", "3/4", 64800, [0, 12960, 25920, 38880, 51840], 1),
    ],
)
def test_each_codeword_is_read_row_by_row_onto_the_standards_labels(
    modulation, rate, n, first, step
):
    link = case(modulation, rate, n, info_bits=2 * case(modulation, rate, n).info_bits)
    word = np.add.outer(step * np.arange(n // len(first)), first)
    sent = link.format.mapper.bit_indices.reshape(-1, len(first))
    np.testing.assert_array_equal(sent, np.vstack([word, n + word]))
    points = link.format.constellation.points
    np.testing.assert_allclose(
        points / np.abs(points), np.exp(1j * np.radians(DEGREES[modulation])), atol=1e-12
    )
    assert not warnings(link)


@pytest.mark.slow
def test_a_signal_built_from_the_standard_is_received():
    rng = np.random.default_rng(0)
    link, info = keys("8psk", "3/5"), rng.integers(0, 2, 9720)
    labels = [1, 2, 4] @ encode(info, link["code"]).reshape(3, -1)
    noise = rng.normal(0, 0.05**0.5, (len(labels), 2)) @ [1, 1j]
    samples = np.exp(1j * np.radians(PSK_8))[labels] + noise
    received = gmpsim.receive(
        scenario(**link), samples[None, :, None], taps=[[[1]]], noise_variance=0.1
    )
    np.testing.assert_array_equal(np.ravel(received.bits), info)


def test_the_default_is_random_and_keeps_its_labels():
    default = case("8psk", interleaver=None)
    assert default.interleaver.type == "random"
    assert default.constellation.points[0] == 1
    assert "DVB-S2's labels" not in summarize(default)["symbols"]
    assert "DVB-S2's labels" in summarize(case("8psk"))["symbols"]


def test_custom_points_are_taken_only_if_they_are_the_standards():
    points = np.exp(1j * np.radians(PSK_8))
    typed = case({"type": "custom", "points": list(points)})
    np.testing.assert_allclose(typed.constellation.points, points)
    with pytest.raises(gmpsim.InputError, match="only for the standard's qpsk"):
        case({"type": "custom", "points": list(points[::-1])})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"modulation": "16qam"}, "not for 16qam"),
        ({"modulation": "bpsk"}, "not for bpsk"),
        ({"code": {"type": "wifi-ldpc", "n": 648, "rate": "3/4"}}, "not of wifi-ldpc"),
        ({"code": "none", "info_bits": 16200}, "not of none"),
    ],
)
def test_other_codes_and_constellations_are_refused(changes, reason):
    with pytest.raises(gmpsim.InputError, match=f"interleaver: dvbs2 is defined only .*{reason}"):
        scenario(**keys("8psk") | changes)


def test_a_mode_that_the_standard_lacks_gets_a_warning():
    (text,) = warnings(case("8psk", "1/2"))
    assert "DVB-S2 sends 8psk only at the rates 3/5" in text


@pytest.mark.parametrize("interleaver", ["dvbs2", "random"])
@pytest.mark.parametrize("name", ["16apsk", "32apsk"])
def test_rings_of_another_rate_get_a_warning_whose_remedy_works(name, interleaver):
    """The short code that is labelled 5/6 has the rate 37/45."""
    (text,) = warnings(case(name, "5/6", interleaver=interleaver))
    assert "rings for rate 3/4" in text
    assert "`modulation.code_rate: 5/6`" in text
    assert not warnings(case({"type": name, "code_rate": "5/6"}, "5/6", interleaver=interleaver))


def test_rings_are_held_against_any_codes_rate():
    def of(code):
        return warnings(case("16apsk", code=code, interleaver="random", info_bits=540))

    assert "code_rate: 5/6" in of({"type": "wifi-ldpc", "n": 648, "rate": "5/6"})[0]
    assert "1/2, for which DVB-S2 has no rings" in of({"type": "conv", "generators": [7, 5]})[0]
    assert not of("none")
