"""Refusing work that will not fit in memory, before the system kills the process for it."""

import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tmotif_cli.errors import TmotifError

_HEADROOM = 200 << 20
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def available() -> int | None:
    """How many more bytes this process can take, where the system says."""
    room = min(_limits(), default=None)
    return None if room is None else max(0, room - _HEADROOM)


def fits(size: int) -> bool:
    return size < _HEADROOM // 4 or (room := available()) is None or size <= room


def require(size: int, purpose: str, advice: str) -> None:
    if not fits(size):
        room = available() or 0
        raise TmotifError(f"{purpose} needs {size / 1e9:.2f} GB more memory, and {room / 1e9:.2f} GB is free; {advice}")


def _limits() -> Iterator[int]:
    with suppress(OSError, KeyError, ValueError):
        yield _figures(Path("/proc/meminfo"))["MemAvailable:"] * 1024
    for limit, used in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        with suppress(OSError, KeyError, ValueError):
            if (allowed := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                yield allowed - _figures(Path("/proc/self/status"))[used] * 1024
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            yield from _cgroup_limits(*line.split(":", 2)[1:])


def _cgroup_limits(controller: str, path: str) -> Iterator[int]:
    for name, limit, usage, reclaimable in _CGROUP_FILES:
        for group in (Path(path), *Path(path).parents) if name == controller else ():
            directory = Path("/sys/fs/cgroup", name, group.relative_to("/"))
            with suppress(OSError, KeyError, ValueError):
                used = int((directory / usage).read_text()) - _figures(directory / "memory.stat")[reclaimable]
                yield int((directory / limit).read_text()) - used


def _figures(path: Path) -> dict[str, int]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}
