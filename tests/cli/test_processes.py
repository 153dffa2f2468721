"""Real processes, and what signals do to them."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import LONG, counts, frames_saved, needs_posix, wait_until

import gmpsim

pytestmark = needs_posix

RUN = [sys.executable, "-m", "gmpsim", "run", "link.yaml", "-o", "a.h5", "--save-every", "0.02"]


@pytest.fixture
def start(cli):
    """Starts a command, and returns once it has saved new frames."""
    Path("link.yaml").write_text(LONG)
    processes = []

    def started(command, output="a.h5"):
        before = frames_saved(output)
        process = subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        processes.append(process)
        wait_until(lambda: frames_saved(output) > before or process.poll() is not None)
        return process

    yield started
    for process in processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stderr.close()


@pytest.mark.slow
def test_twenty_kills_change_no_count(start):
    rng = random.Random(0)
    for _ in range(20):
        process = start([*RUN, "--workers", "2", "--set", "stop.frame_errors=1e9"])
        time.sleep(rng.uniform(0, 0.03))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    errors = 2000 + max(
        int(c.frame_errors.max(initial=0)) for c in gmpsim.load_results("a.h5").curves
    )
    link = gmpsim.load_scenario("link.yaml", {"stop.frame_errors": errors, "ebn0_db": 3})
    assert counts(gmpsim.simulate(link, "a.h5")) == counts(gmpsim.simulate(link))
    assert sorted(os.listdir()) == ["a.h5", "link.yaml"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_ends_the_run(start, cli, number):
    process = start([*RUN, "--set", "stop.frame_errors=1e9"])
    assert "another run" in cli("run", "link.yaml", "-o", "a.h5", status=2).stderr
    assert "unfinished" in cli("show", "a.h5").stdout
    cli("plot", "a.h5")
    seen = frames_saved("a.h5")
    process.send_signal(number)
    log = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert "to resume" in log
    assert "\r" not in log
    assert frames_saved("a.h5") >= seen > 0


def test_a_script_exits_on_sigterm_while_a_worker_is_in_an_endless_kernel(start):
    Path("stall.py").write_text(
        "import itertools, pathlib, numba\n"
        "calls = itertools.count()\n"
        "@numba.njit('f8(f8)', nogil=True)\n"
        "def spin(x):\n"
        "    while x < 2: x = x * x\n"
        "    return x\n"
        "def f(*given):\n"
        "    if pathlib.Path('stall').exists():\n"
        "        pathlib.Path('stalled').touch()\n"
        "        spin(1.0)\n"
        "    return given[1].real, 1.0\n"
    )
    link = {"info_bits": 1000, "code": "none", "modulation": "bpsk", "channel": "awgn"}
    link |= {"receivers": "stall:f", "ebn0_db": 4, "stop": {"frames": 10**9}}
    script = f"from gmpsim import *; simulate(Scenario(**{link}), 'a.h5', workers=1, save_every=0)"
    process = start([sys.executable, "-c", script])
    Path("stall").touch()
    wait_until(lambda: Path("stalled").exists() or process.poll() is not None)
    seen = frames_saved("a.h5")
    process.terminate()
    assert "Interrupted" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert frames_saved("a.h5") >= seen > 0


@pytest.mark.slow
def test_make_resumes_after_an_interruption_and_then_rests(start):
    Path("installed").touch()
    Path("pyproject.toml").touch()
    os.utime("pyproject.toml", (0, 0))
    make = [
        "make",
        "-f",
        str(Path(__file__).parents[2] / "Makefile"),
        "link",
        "CONFIGS=.",
        "VENV=.",
    ]
    make.append(f"GMPSIM={sys.executable} -m gmpsim")
    process = start(
        [*make, "RUN_FLAGS=--save-every 0.02 --set stop.frame_errors=1e9"], "results/link.h5"
    )
    os.killpg(process.pid, signal.SIGTERM)
    process.communicate()
    seen = frames_saved("results/link.h5")
    assert "Resuming" in subprocess.run(make, capture_output=True, text=True, check=True).stderr
    assert frames_saved("results/link.h5") >= seen > 0
    assert Path("results/link.png").exists()
    assert " run " not in subprocess.check_output(make, text=True)
