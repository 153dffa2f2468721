import csv
import io
import os
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import gmpsim
from gmpsim.batches import Batch
from gmpsim.cli import main
from gmpsim.link import Frames
from gmpsim.scenario import variants

SMALL = """\
info_bits: 200
code: {type: convolutional, generators: [7, 5]}
modulation: 16qam
channel: {type: rayleigh, tx: 2, rx: 2, taps: 4}
iterations: 3
receivers: [lmmse-wp, mfb]
ebn0_db: [2, 6]
stop: {frame_errors: 40}
"""
LONG = SMALL.replace("[2, 6]", "3").replace(
    "frame_errors: 40", "frame_errors: 5000, max_frames: 1e12"
)
MIMO = {
    "info_bits": 200,
    "code": {"type": "convolutional", "generators": [7, 5]},
    "modulation": "16qam",
    "channel": {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 4},
    "iterations": 3,
    "receivers": ["lmmse-wp"],
    "ebn0_db": 4,
    "stop": {"frames": 64},
}
needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs make or POSIX signals")


def pytest_configure():
    """Each core gets a process, and BLAS threads that fight for the cores are many times slower."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def scenario(**changes):
    keys = {key: value for key, value in (MIMO | changes).items() if value is not None}
    return gmpsim.Scenario(**keys)


def simulate(**changes):
    return gmpsim.simulate(scenario(**changes))


def counts(results):
    return [
        (
            c.case,
            c.receiver,
            c.frames.tolist(),
            c.bit_errors.tolist(),
            c.frame_errors.tolist(),
            c.stop_reason,
        )
        for c in results.curves
    ]


def topped_up(link, paths, output):
    """Merged shards. Under a target, they may leave some frames to one more run."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* points lack frames")
        merged = gmpsim.merge(paths, output)
    rule = variants(link)[0].case.stop
    return gmpsim.simulate(link, output) if rule.frame_errors or rule.precision else merged


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder that holds link.yaml, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.yaml").write_text(SMALL)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


def exported(cli, *paths):
    return list(csv.DictReader(io.StringIO(cli("export", *paths).stdout)))


def frames_saved(path):
    curves = gmpsim.load_results(path).curves if Path(path).exists() else []
    return sum(int(curve.frames.sum()) for curve in curves)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def use_short_segments(monkeypatch):
    for name in ("WHOLE_FRAME_BYTES", "SEGMENT_BYTES"):
        monkeypatch.setattr(f"gmpsim.simd.arrays.{name}", 0)


def send(chain, indices, esn0_db):
    """Bring the frames at these indices of a run, one for each lane, to the start of each loop."""
    width = chain.lanes.width
    chain.send(Frames.drawn(chain.link, indices, esn0_db), Batch.of(np.arange(width), width))
