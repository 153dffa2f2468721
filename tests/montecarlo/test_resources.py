"""The default number of workers, under control groups laid out as Linux shows them."""

from types import SimpleNamespace

import pytest

from gmpsim.montecarlo import resources

GIB = 2**30
V2 = ("0::/job/step", "/ {} rw shared:9 - cgroup2 cgroup2 rw")
V1 = ("4:cpu,memory:/job/step\n0::/", "/ {} rw - cgroup cgroup rw,cpu,memory")
V1_CONTAINER = ("4:cpu,memory:/docker/a", "/docker/a {} rw - cgroup cgroup rw,cpu,memory")


@pytest.mark.parametrize(
    ("layout", "files", "workers"),
    [
        (("", "/ {} rw - tmpfs  rw"), {}, 64),
        (V2, {"job/step/cpu.max": "max 100000", "job/step/memory.max": "max"}, 64),
        (V2, {"job/step/cpu.max": "250000 100000"}, 3),
        (V2, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "50000 100000"}, 1),
        (V2, {"job/step/memory.max": "max", "job/memory.max": 8 * GIB}, 6),
        (V1, {"job/cpu.cfs_quota_us": -1, "job/cpu.cfs_period_us": 100000}, 64),
        (V1, {"job/cpu.cfs_quota_us": 400000, "job/cpu.cfs_period_us": 100000}, 4),
        (V1, {"job/step/memory.limit_in_bytes": 4 * GIB, "memory.limit_in_bytes": 2**63}, 3),
        (V1_CONTAINER, {"memory.limit_in_bytes": 16 * GIB}, 12),
    ],
)
def test_the_tightest_limit_holds(tmp_path, monkeypatch, layout, files, workers):
    files = files | {"cgroup": layout[0], "mountinfo": "30 20 0:26 " + layout[1].format(tmp_path)}
    (tmp_path / "job/step").mkdir(parents=True)
    for name, content in files.items():
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(resources, "_PROCESS", tmp_path)
    monkeypatch.setattr("psutil.Process.cpu_affinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=1024 * GIB))
    assert resources.affordable_workers(GIB) == workers
