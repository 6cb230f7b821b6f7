"""What this process may use: the machine's share that its container and `ulimit` leave it."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """The processors that the process may run on, whatever share of their time it gets."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processors() -> int:
    """How many processors it can keep busy."""
    found = [cores()]
    for group in _groups("cpu"):
        with suppress(OSError, ValueError):
            quota, period = map(int, _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us", "cpu.cfs_period_us"))
            if quota > 0:
                found.append(math.ceil(quota / period))
    return min(found)


def memory_groups() -> Iterator[tuple[Path, int]]:
    """Each control group that limits the process's memory, with the limit in bytes."""
    for group in _groups("memory"):
        with suppress(OSError, ValueError):
            (limit,) = map(int, _words(group, "memory.max") or _words(group, "memory.limit_in_bytes"))
            yield group, limit


def ulimits() -> dict[int, int]:
    """The limits of `ulimit -v` and `ulimit -d` that are set, in bytes."""
    limits = {kind: resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    return {kind: limit for kind, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _groups(controller: str) -> Iterator[Path]:
    """The process's control groups and those above them, in either version of cgroups.

    A container may see its own group at the root, under whatever path the host gives it.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, own = _GROUPS / controller if controllers else _GROUPS, Path(path.lstrip("/"))
                yield from (root / group for group in (own, *own.parents))


def _words(group: Path, *names: str) -> list[str]:
    return [word for name in names if (group / name).exists() for word in (group / name).read_text().split()]
