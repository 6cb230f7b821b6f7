"""What to run on. None of this changes a result."""

import os
from dataclasses import dataclass

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import DIRECTORY, WHOLE, Group, Value, option

RUNNING = "Output and resources"


@dataclass(frozen=True)
class Resources(Group):
    jobs: int | None = option(WHOLE, "Threads to use.", RUNNING, shown="all cores", least=1, short="-j")
    chunk_size: int = option(WHOLE, "Events in a slice. It never changes a result.", RUNNING, 1 << 19, least=1)
    temp_dir: str | None = option(DIRECTORY, "Where to sort and to keep piped input.", RUNNING, shown="$TMPDIR")
    scheduler: str | None = option(Value("ADDRESS"), "Run on a Dask cluster.", RUNNING)

    def _check(self) -> None:
        if self.temp_dir is not None and not os.path.isdir(self.temp_dir):
            raise UsageError(f"--temp-dir {self.temp_dir} is not a directory")

    @property
    def threads(self) -> int:
        if self.jobs:
            return self.jobs
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
