"""What to run on. None of this changes a result."""

import os
from dataclasses import dataclass

from tmotif_cli.errors import UsageError
from tmotif_cli.options import quotas
from tmotif_cli.options.declare import DIRECTORY, WHOLE, Group, Value, option

RUNNING = "Output and resources"

_LARGEST_CHUNK = 1 << 26
"""Kernels number endpoints with 32 bits, and a cluster's slice is eight chunks or more."""
_THREADS_ALWAYS_ALLOWED = 32
_BYTES_A_THREAD = 256 << 20
"""The slices that a thread has in hand, with room to spare. The process itself takes as much again."""


@dataclass(frozen=True)
class Resources(Group):
    jobs: int | None = option(WHOLE, "Threads to use.", RUNNING, shown="all cores", least=1, short="-j")
    chunk_size: int = option(WHOLE, "Events in a slice. It never changes a result.", RUNNING, 1 << 19, least=1)
    temp_dir: str | None = option(DIRECTORY, "Where to sort and to keep piped input.", RUNNING, shown="$TMPDIR")
    scheduler: str | None = option(Value("ADDRESS"), "Run on a Dask cluster.", RUNNING)

    def _check(self) -> None:
        if self.temp_dir is not None and not os.path.isdir(self.temp_dir):
            raise UsageError(f"--temp-dir {self.temp_dir} is not a directory")
        object.__setattr__(self, "chunk_size", min(self.chunk_size, _LARGEST_CHUNK))

    @property
    def threads(self) -> int:
        if self.jobs:
            return min(self.jobs, max(_THREADS_ALWAYS_ALLOWED, 2 * quotas.cores()))
        limits = [*(limit for _, limit in quotas.memory_groups()), *quotas.ulimits().values()]
        affordable = [limit // _BYTES_A_THREAD - 1 for limit in limits]
        return max(1, min([quotas.processors(), *affordable]))
