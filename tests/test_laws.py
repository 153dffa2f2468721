"""The laws of `laws`, on links on which they are sharp. The pair grid holds them on all others."""

import laws
import pytest
from examples import BLOCKED, example, names, needs

from gmpsim.scenario import warnings

CODE = {"type": "convolutional", "generators": [7, 5]}
LINK = {
    "info_bits": 58,
    "code": CODE,
    "modulation": "qpsk",
    "channel": example("channel", "rayleigh"),
    "iterations": 3,
    "receivers": "lmmse-wp",
    "ebn0_db": [4, 10],
    "stop": {"frames": 4096},
}


@pytest.mark.slow
@pytest.mark.parametrize("receiver", names("receivers"))
def test_one_tap_is_the_same_link_on_every_waveform(receiver):
    link = LINK | needs(receiver) | {"receivers": example("receivers", receiver)}
    link |= {"channel": {"type": "rician", "k_factor": 10}, "ebn0_db": [0, 4]}
    serial = laws.curve_of(link)
    for name in BLOCKED:
        if laws.can_run(on_blocks := link | {"waveform": example("waveform", name)}):
            laws.assert_alike(laws.curve_of(on_blocks), serial, name)


@pytest.mark.parametrize("name", BLOCKED)
def test_a_waveform_obeys_the_laws_on_a_channel_with_a_spectral_null(name):
    link = LINK | {"waveform": example("waveform", name), "channel": "proakis-b"}
    assert not laws.broken_by(link | {"ebn0_db": [3, 6]})


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"receivers": "adaptive", "csi": {"type": "pilots", "length": 256}, "info_bits": 1022},
        {"csi": {"type": "pilots", "length": 2, "every": 10, "estimator": "ls"}},
        {"csi": {"type": "pilots", "length": 2, "every": 10, "refine": True}},
        {
            "csi": {"type": "pilots", "length": 8, "every": 512},
            "waveform": {"type": "ofdm", "block": 64},
            "receivers": "lmmse-fd",
            **{"code": "none", "info_bits": 6144, "modulation": "64qam", "iterations": 1},
            **{"ebn0_db": [17, 27, 37], "precision": "single"},
        },
    ],
    ids=["adaptive", "ls", "refined", "one-tap-ofdm"],
)
def test_a_link_with_pilots_on_time_varying_taps_obeys_the_laws(changes):
    channel = example("channel", "rayleigh", rx=2, doppler=0.0005)
    frames = 2**18 // changes.get("info_bits", 16) + 128
    assert not laws.broken_by(LINK | {"channel": channel, "stop": {"frames": frames}} | changes)


@pytest.mark.slow
@pytest.mark.parametrize("name", BLOCKED)
def test_a_doppler_sweep_on_blocks_has_no_step_in_the_time_domain_and_is_warned_otherwise(name):
    channel = example("channel", "rayleigh", tx=2, rx=2, doppler=laws.TINY_DOPPLER)
    waveform = example("waveform", name, block=32)
    link = LINK | {"info_bits": 382, "modulation": "16qam", "channel": channel, "ebn0_db": 6}
    link |= {"waveform": waveform, "iterations": 5, "stop": {"frames": 8192}}
    laws.a_tiny_doppler_changes_nothing(link, None)
    assert "give it `domain: time`" in " ".join(warnings(laws.case_of(link)))
    assert not warnings(laws.case_of(link | {"receivers": {"type": "ep", "domain": "time"}}))


@pytest.mark.parametrize("doppler", [0, laws.TINY_DOPPLER])
@pytest.mark.parametrize(
    "changes",
    [
        {"receivers": "lmmse-fd"},
        {"csi": {"type": "pilots", "length": 2, "every": 1}},
        {"csi": {"type": "pilots", "length": 3, "every": 10, "estimate_noise": True}},
    ],
    ids=["quasi-static-detector", "close-blocks", "no-residual"],
)
def test_least_squares_takes_one_fit_where_it_cannot_interpolate(changes, doppler):
    link = LINK | {"csi": {"type": "pilots", "length": 4, "every": 10}} | changes
    link |= {"channel": link["channel"] | {"doppler": doppler}, "stop": {"frames": 64}}
    default, one_fit = (
        laws.curve_of(link | {"csi": link["csi"] | {"estimator": "ls"} | extra})
        for extra in ({}, {"interpolation": "none"})
    )
    assert default.bit_errors.tolist() == one_fit.bit_errors.tolist()
    assert default.mse.tolist() == one_fit.mse.tolist()


def test_least_squares_warns_of_the_floor_that_short_blocks_give():
    def texts(**changes):
        csi = {"type": "pilots", "every": 10, "estimator": "ls"} | changes
        return " ".join(warnings(laws.case_of(LINK | {"csi": csi})))

    assert "raise `csi.length` to 3" in texts(length=2)
    assert not texts(length=3)
    assert not texts(length=2, interpolation="none")


def test_longer_blocks_of_pilots_still_tell_time_varying_taps_apart():
    csi = {"type": "pilots", "length": 7, "every": 10}
    link = LINK | {"channel": example("channel", "rayleigh", doppler=0.02), "csi": csi}
    laws.more_pilots_never_hurt(link, laws.curve_of(link))
