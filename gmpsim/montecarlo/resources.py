"""How much of this machine a run may use. In a container or a batch job, that is not all of it."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups, v1 and v2, and of those that contain them."""
    groups: dict[str, PurePosixPath] = {}
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(_PROCESS / "mountinfo").splitlines():
        _, _, _, root, mount, *_, kind, _, options = line.split(" ")
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            group = groups[kind]
            # A container may have only its own group mounted, as the root.
            inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (Path(mount, part) for part in (inner, *inner.parents))


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each group that sets them. "max" and -1 set no limit."""
    for folder in _cgroups(controller):
        words = [word for name in names for word in _read(folder / name).split()]
        if words and all(word.isdecimal() for word in words):
            yield [int(word) for word in words]


def available_cores() -> int:
    process = psutil.Process()  # macOS has no affinity
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def available_bytes() -> int:
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [limit for name in names for (limit,) in _limits("memory", name)]
    return min([int(psutil.virtual_memory().total), *limits])


def affordable_workers(bytes_each: int) -> int:
    """All cores, unless their arrays would take over three quarters of the memory."""
    return max(1, min(available_cores(), 3 * available_bytes() // (4 * bytes_each)))
