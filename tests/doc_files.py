"""Small stand-ins for the user's files and modules that the manual's examples name."""

from pathlib import Path

import numpy as np
from scipy.io import savemat

DETECTOR = '''\
import numpy as np


def detect(taps, received, noise_variance, priors):
    """It knows nothing, so every extrinsic LLR is 0."""
    return np.zeros_like(priors)
'''
DECODER = """\
from gmpsim import blocks


def decode(llrs):
    return blocks.decode(llrs, {"type": "convolutional", "generators": [7, 5]})
"""
CHANNEL = """\
def draw(rng, taps):
    return (rng.normal(size=taps) + 1j * rng.normal(size=taps)) / (2 * taps) ** 0.5
"""
MODULES = {"my_net": DETECTOR, "my_code": DECODER, "my_channel": CHANNEL}
SNAPSHOT_COUNT = 40


def two_paths(*antennas):
    """Return an impulse response [snapshot, delay, *antennas] whose echo turns slowly."""
    response = np.zeros((SNAPSHOT_COUNT, 8, *antennas), complex)
    response[:, 2] = 1
    echo = 0.5 * np.exp(0.1j * np.arange(SNAPSHOT_COUNT))
    response[:, 4] = echo.reshape(-1, *[1] * len(antennas))
    return response


def write_uwa_channels(path):
    parameters = {"fs_delay": 9766.0, "fs_time": 40.0, "fc": 13e3}
    savemat(path, {"h_hat": two_paths(9).transpose(1, 2, 0), "params": parameters, "version": 1.0})


def write_watermark(path):
    savemat(path, {"h": two_paths(), "fs_t": 40.0, "fs_tau": 8e3, "fc": 14e3, "V0": 0.0})


def write_array(path):
    np.save(path, two_paths(1, 1))


def write_sionna(path):
    """The gains are [batch, rx, rx antenna, tx, tx antenna, path, time step]."""
    gains = two_paths()[:, [2, 4]].T.reshape(1, 1, 1, 1, 1, 2, SNAPSHOT_COUNT)
    np.savez(path, a=gains, tau=np.reshape([0, 200e-9], (1, 1, 1, 2)))


RECORDINGS = {
    "blue_1.mat": write_uwa_channels,
    "NOF1_001.mat": write_watermark,
    "h.npy": write_array,
    "sionna.npz": write_sionna,
}


def write_files_named_in(example):
    """Write the stand-ins that an example names into the current folder, and return their names."""
    modules = [name for name in MODULES if f"{name}:" in example]
    for name in modules:
        Path(f"{name}.py").write_text(MODULES[name], "utf-8")
    recordings = [name for name in RECORDINGS if f"path: {name}" in example]
    for name in recordings:
        RECORDINGS[name](name)
    return modules + recordings
