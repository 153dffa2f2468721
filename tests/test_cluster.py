"""A real Dask scheduler and worker processes, on the loopback interface alone."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import LONG, counts, frames_saved, wait_until
from distributed import Client, LocalCluster

import gmpsim

WORKER = "-m distributed.cli.dask_worker --host 127.0.0.1 --no-dashboard --no-nanny --nthreads 1"


class Cluster:
    def __init__(self, address, folder):
        self.address, self.folder, self.processes = address, folder, []

    def add_worker(self):
        command = [
            sys.executable,
            *WORKER.split(),
            "--dashboard-address",
            "127.0.0.1:0",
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
