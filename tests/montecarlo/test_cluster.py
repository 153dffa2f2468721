"""A real Dask scheduler and worker processes, on the loopback interface alone."""

import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest
from conftest import LONG, counts, frames_saved, wait_until
from distributed import Client, LocalCluster

import gmpsim
from gmpsim.montecarlo.connection import connection_seconds

pytestmark = pytest.mark.slow

WORKER = "-m distributed.cli.dask_worker --host 127.0.0.1 --no-dashboard --no-nanny --nthreads 1"


class Cluster:
    def __init__(self, address, folder):
        self.address, self.folder, self.processes = address, folder, []

    def add_worker(self, *flags):
        command = [
            sys.executable,
            *WORKER.split(),
            "--dashboard-address",
            "127.0.0.1:0",
            *flags,
            self.address,
        ]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    folder = tmp_path / "node"
    folder.mkdir()
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as scheduler:
        running = Cluster(scheduler.scheduler_address, folder)
        yield running
        for process in running.processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore:the cluster has no workers")
def test_workers_may_join_late_and_die(cli, cluster):
    Path("link.yaml").write_text(LONG)
    link = gmpsim.load_scenario("link.yaml", {"stop.frame_errors": 60_000})
    with Client(cluster.address) as client, ThreadPoolExecutor() as background:
        run = background.submit(gmpsim.simulate, link, "a.h5", client=client, save_every=0)
        first = cluster.add_worker()
        wait_until(lambda: frames_saved("a.h5") or run.done())
        first.kill()
        assert not run.done()
        cluster.add_worker()
        assert counts(run.result()) == counts(gmpsim.simulate(link))


def test_no_workers_gives_a_message(cli, cluster):
    result = cli("run", "link.yaml", "--scheduler", cluster.address, "--wait", 0.1, status=1)
    assert "no workers joined" in result.stderr


def test_a_worker_with_another_version_is_refused(cli, cluster):
    shutil.copytree(os.path.dirname(gmpsim.__file__), cluster.folder / "gmpsim")
    (cluster.folder / "gmpsim/version.py").write_text('__version__ = "0.0.1"\n')
    cluster.add_worker()
    result = cli("run", "link.yaml", "--scheduler", cluster.address, status=1)
    assert "a worker runs gmpsim 0.0.1" in result.stderr
    assert frames_saved("results/link.h5") == 0


def test_a_worker_without_gmpsim_is_named(cli, cluster):
    hide = "raise ModuleNotFoundError(\"No module named 'gmpsim'\", name='gmpsim')"
    (cluster.folder / "gmpsim.py").write_text(hide)
    cluster.add_worker()
    result = cli("run", "link.yaml", "--scheduler", cluster.address, status=1)
    assert "a worker lacks gmpsim" in result.stderr


def test_a_worker_with_another_dask_is_refused(cli, cluster):
    (metadata := cluster.folder / "distributed-2020.1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: distributed\nVersion: 2020.1\n")
    cluster.add_worker()
    result = cli("run", "link.yaml", "--scheduler", cluster.address, status=1)
    assert "another Dask version: distributed 2020.1" in result.stderr


def test_workers_that_pause_for_memory_end_the_run(cli, cluster):
    cluster.add_worker("--memory-limit", "10MB")
    with Client(cluster.address) as client:
        wait_until(lambda: client.nthreads() and not client.sync(client.scheduler.ncores_running))
    result = cli("run", "link.yaml", "--scheduler", cluster.address, "--wait", 0.1, status=1)
    assert "Error: every worker has paused for lack of memory" in result.stderr


@pytest.mark.filterwarnings("ignore:the cluster has no workers", "ignore:every worker has paused")
def test_the_tasks_of_a_paused_worker_go_to_another(cli, cluster):
    async def stop_stealing(dask_scheduler):
        await dask_scheduler.extensions["stealing"].stop()

    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9

    Path("link.yaml").write_text(LONG)
    link = gmpsim.load_scenario("link.yaml", {"stop.frame_errors": 60_000})
    with Client(cluster.address) as client, ThreadPoolExecutor() as background:
        client.run_on_scheduler(stop_stealing)
        run = background.submit(gmpsim.simulate, link, "a.h5", client=client, save_every=0)
        cluster.add_worker()
        wait_until(lambda: frames_saved("a.h5") or run.done())
        client.run(pause)
        assert not run.done()
        cluster.add_worker()
        assert counts(run.result(timeout=120)) == counts(gmpsim.simulate(link))


@pytest.mark.parametrize(
    ("wait", "setting", "seconds"),
    [(None, "2s", 2), (600, "30s", 600), (7, "30s", 7), (0, "30s", 5), (7, "2 minutes", 120)],
)
def test_the_time_out_follows_wait_and_dasks_configuration(wait, setting, seconds):
    with dask.config.set({"distributed.comm.timeouts.connect": setting}):
        assert connection_seconds(wait) == seconds


def test_a_scheduler_that_never_answers_gives_a_message(cli):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli("run", "link.yaml", "--scheduler", address, "--wait", 0.5, status=1)
    assert "cannot reach a Dask scheduler" in result.stderr
    assert "after 0.5 s" in result.stderr


def test_channel_files_and_plugins_reach_workers_that_lack_them(cli, cluster):
    cli("init", "measured")
    cli("init", "plugin")
    changes = ("receivers=my_equalizer:soft_cancel", "ebn0_db=6", "exit={frames: 4}")
    flags = [f"--set={change}" for change in changes]
    cluster.add_worker()
    cli("run", "measured.yaml", "-o", "remote.h5", "--scheduler", cluster.address, *flags)
    cli("run", "measured.yaml", "-o", "local.h5", *flags)
    assert counts(gmpsim.load_results("remote.h5")) == counts(gmpsim.load_results("local.h5"))
    assert gmpsim.load_results("remote.h5").curve().exit_charts


@pytest.mark.filterwarnings("ignore:the cluster has no workers")
def test_a_worker_runs_the_modules_that_were_hashed_and_not_its_own(cli, cluster, monkeypatch):
    Path("parts").mkdir()
    Path("parts/sign.py").write_text("SIGN = 1")
    Path("remote.py").write_text(
        "def f(*given):\n    from parts.sign import SIGN\n    return SIGN * given[1].real, 1.0"
    )
    shutil.copytree("parts", cluster.folder / "parts")
    (cluster.folder / "parts/sign.py").write_text("SIGN = -1")
    notebook = {"__name__": "__main__"}
    exec("GAIN = 1\ndef f(*given): return GAIN * given[1].real, 1.0", notebook)
    monkeypatch.setattr(sys.modules["__main__"], "f", notebook["f"], raising=False)
    link = {"info_bits": 1000, "code": "none", "modulation": "bpsk", "channel": "awgn"}
    link |= {"receivers": ["remote:f", "__main__:f"], "ebn0_db": 4, "stop": {"frames": 16}}
    cluster.add_worker()
    with Client(cluster.address) as client:
        for sign, ber in (("+1", 0.0125), ("-1", 0.9875)):
            Path("parts/sign.py").write_text(f"SIGN = {sign}")
            notebook["GAIN"] = int(sign)
            results = gmpsim.simulate(gmpsim.Scenario(**link), client=client)
            assert [c.ber[0, 0] for c in results.curves] == pytest.approx([ber] * 2, abs=0.004)
