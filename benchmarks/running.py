"""The costs around the kernels: starting, compiling, threads and Dask."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import gmpsim
from benchmarks.timing import MAIN_LINK, link, median_seconds, rayleigh
from gmpsim.montecarlo.cluster import ClusterPool
from gmpsim.montecarlo.worker import Task, simulate_frames

GMPSIM = [sys.executable, "-m", "gmpsim"]


def _one_frame(cache: str, *changes: str) -> float:
    scenario = os.path.join(os.path.dirname(__file__), "..", "configs", "quickstart.yaml")
    settings = ("stop.frames=1", "ebn0_db=6", "receivers=lmmse-wp", *changes)
    command = [*GMPSIM, "run", scenario, "-q", "--overwrite", "-o", f"{cache}/out.h5"]
    command += [f"--set={setting}" for setting in settings]
    environment = os.environ | {"GMPSIM_CACHE_DIR": cache}
    return median_seconds(lambda: subprocess.run(command, env=environment, check=True), 1)


def startup() -> None:
    """Seconds for a whole command that simulates one frame"""
    helping = median_seconds(lambda: subprocess.check_output([*GMPSIM, "--help"]))
    print(f"  --help: {helping:.2f}")
    with tempfile.TemporaryDirectory() as cache:
        print(f"  empty cache: {_one_frame(cache):.1f}")
        print(f"  warm cache: {sorted(_one_frame(cache) for _ in range(5))[2]:.2f}")
    for channel in (rayleigh(4, 4, 5), rayleigh(8, 8, 16)):
        with tempfile.TemporaryDirectory() as cache:
            changes = (f"channel={channel}", "modulation=1024qam", "code.generators=[561, 753]")
            sizes = f"{channel['tx']}×{channel['rx']}, {channel['taps']} taps, 1024-QAM, 256 states"
            print(f"  empty cache, {sizes}: {_one_frame(cache, *changes):.1f}")


def workers() -> None:
    """The speed of two workers over that of one"""
    scenario = gmpsim.Scenario(**MAIN_LINK, stop={"frames": 6000})

    def seconds(count: int) -> float:
        return median_seconds(lambda: gmpsim.simulate(scenario, workers=count), 1)

    seconds(2)
    print(f"  {sorted(seconds(1) / seconds(2) for _ in range(5))[2]:.2f}")


def dask() -> None:
    """Processor time that client and scheduler together spend on each task"""
    try:
        from distributed import Client
    except ImportError:
        print("  skipped: install gmpsim with its `cluster` extra")
        return
    options: Any = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with Client(n_workers=1, **options) as client:  # the scheduler lives in this process
        pool, case = ClusterPool(client, print, 60), link(info_bits=100)
        task = Task(6.0, 32, ("lmmse-wp",), (range(16),))
        pool.submit(simulate_frames, case, task).result()
        start = time.process_time()
        for future in [pool.submit(simulate_frames, case, task) for _ in range(500)]:
            future.result()
        cost = (time.process_time() - start) / 500
        pool.close()
    length = ClusterPool.task_seconds
    print(f"  {cost * 1e3:.1f} ms, so tasks of {length:g} s keep {length / cost:.0f} workers busy")
