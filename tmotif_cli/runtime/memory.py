"""Refusing work that will not fit in memory before the system kills the process for it, and telling when it ran out."""

import errno
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tmotif_cli.errors import TmotifError
from tmotif_cli.options import quotas

_HEADROOM = 200 << 20
_ULIMITS = {resource.RLIMIT_AS: ("ulimit -v", "VmSize:"), resource.RLIMIT_DATA: ("ulimit -d", "VmData:")}
_CGROUP_USAGE = {"memory.current": "", "memory.usage_in_bytes": "total_"}
"""In each version of cgroups, the file with the bytes in use, and the prefix of the figures in memory.stat."""

_NO_MEMORY = r"Out of memory|bad_alloc|Cannot allocate memory|Allocation error|not enough memory"
"""Not DuckDB's "Out of Memory Error", which may be about its own limit or the disk."""
_NO_THREAD = r"(?i)can't start new thread|failed to launch worker thread"
_NO_LIBRARY = r"(?i)failed to map segment|cannot map zero-fill|could not find/load shared object"


def available() -> int | None:
    """How many more bytes this process can take, where the system says."""
    room = to_the_limit()
    return None if room is None else max(0, room - _HEADROOM)


def to_the_limit() -> int | None:
    """As `available`, with nothing kept spare."""
    return min(_room(), default=None)


def fits(size: int) -> bool:
    return size < _HEADROOM // 4 or (room := available()) is None or size <= room


def require(size: int, purpose: str, advice: str) -> None:
    if not fits(size):
        room = available() or 0
        raise TmotifError(f"{purpose} needs {size / 1e9:.2f} GB more memory, and {room / 1e9:.2f} GB is free; {advice}")


def exhausted(error: BaseException) -> bool:
    """Whether a failure comes from a lack of memory or of threads, whatever a library calls it."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    patterns = [_NO_MEMORY, _NO_THREAD, *([_NO_LIBRARY] if quotas.ulimits() else [])]
    # Our own messages, and those with a file's name, quote users' text.
    quotes = isinstance(error, TmotifError) or getattr(error, "filename", None)
    return not quotes and any(re.search(pattern, str(error)) for pattern in patterns)


def shortage(error: BaseException) -> str:
    """What to tell the user of a failure that is `exhausted`."""
    for kind, limit in quotas.ulimits().items():
        return (
            f"out of memory: {_ULIMITS[kind][0]} allows {limit / 1e9:.2f} GB, and counts what libraries and threads "
            "only reserve; raise it, or use --jobs 1 and a smaller --chunk-size"
        )
    if re.search(_NO_THREAD, str(error)):
        return "the system allows no more threads; raise its limit (ulimit -u), or use --jobs 1"
    return "out of memory; use a smaller --chunk-size or --dt"


def _room() -> Iterator[int]:
    with suppress(OSError, KeyError, ValueError):
        yield _figures(Path("/proc/meminfo"))["MemAvailable:"] * 1024
    for kind, limit in quotas.ulimits().items():
        with suppress(OSError, KeyError, ValueError):
            yield limit - _figures(Path("/proc/self/status"))[_ULIMITS[kind][1]] * 1024
    for group, limit in quotas.memory_groups():
        for usage, prefix in _CGROUP_USAGE.items():
            with suppress(OSError, KeyError, ValueError):
                figures = _figures(group / "memory.stat")
                # The system gives up cached files, recently used or not, before it kills anything.
                cached = figures[f"{prefix}inactive_file"] + figures[f"{prefix}active_file"]
                yield limit - int((group / usage).read_text()) + cached


def _figures(path: Path) -> dict[str, int]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}
