"""Small links with pilots, which the tests of estimation share."""

from examples import example

import gmpsim
from gmpsim.scenario import variants

STILL = example("channel", "rayleigh")
MOVING = STILL | {"doppler": 0.01}
BLOCKS = example("csi", "pilots", length=5, every=10)
PREAMBLE = example("csi", "pilots")
REFINED = BLOCKS | {"refine": True, "estimate_noise": True}
UNCODED = {
    "info_bits": 120,
    "code": "none",
    "interleaver": "none",
    "modulation": "qpsk",
    "channel": MOVING,
    "csi": BLOCKS,
    "receivers": "lmmse-wp",
    "precision": "double",
    "esn0_db": 15,
    "stop": {"frames": 16},
}
CODED = UNCODED | {
    "info_bits": 48,
    "code": example("code", "convolutional"),
    "interleaver": "random",
    "modulation": "16qam",
    "iterations": 3,
    "esn0_db": 10,
}


def case_of(keys):
    return variants(gmpsim.Scenario(**keys))[0].case


def simulate(keys):
    return gmpsim.simulate(gmpsim.Scenario(**keys), workers=1)
