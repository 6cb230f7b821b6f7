"""Reading several files side by side, as a k-way merge does, when each is in time order but together they are not.

This only chooses which file to read next. The reorder buffer does the merging, so a file need only be nearly in order.
"""

import resource
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from heapq import heappop, heappush
from operator import call
from typing import NamedTuple

from tmotif_cli.events.rows import Rows
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.runtime.threads import Pool

MOST_OPEN = 32
"""Each open file takes about 13 MB. With more, sorting on disk takes less."""
_DESCRIPTORS_FOR_A_FILE = 8
"""With room for all else that the process opens."""

Task = Callable[[], tuple[Rows, float]]
"""Decodes some rows on any thread, and says how many stored bytes they were."""


class ClosedFile(NamedTuple):
    first: int
    """About when its first event starts."""
    number: int
    tasks: Iterator[Task]
    """Asking for the first opens the file, on any thread."""


class Interleaver:
    def __init__(self, pool: Pool) -> None:
        self._pool, descriptors = pool, resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self.most_open = MOST_OPEN if descriptors < 0 else min(MOST_OPEN, descriptors // _DESCRIPTORS_FOR_A_FILE)
        self._open: list[tuple[int, int, Iterator[Task], Future]] = []
        """A heap of the open files: the time that each has reached, its number, its tasks, and its next result."""

    def __len__(self) -> int:
        return len(self._open)

    def read(self, files: Iterable[ClosedFile]) -> Iterator[tuple[Rows, float]]:
        """The results of all tasks, always from the file that is furthest behind.

        A file is opened when it is due, or sooner to keep the threads busy.
        """
        closed, early = deque(sorted(files)), min(self._pool.threads, self.most_open // 4)
        while closed or self._open:
            if closed and len(self) <= self.most_open and (len(self) <= early or closed[0].first <= self._open[0][0]):
                self._go_on(*closed.popleft())
                continue
            reached, number, tasks, coming = heappop(self._open)
            if result := coming.result():
                events = result[0].batch
                self._go_on(int(numbers(events["start"])[-1]) if len(events) else reached, number, tasks)
                yield result

    def close(self) -> None:
        wait([coming for *_, coming in self._open])
        self._open.clear()

    def _go_on(self, reached: int, number: int, tasks: Iterator[Task]) -> None:
        heappush(self._open, (reached, number, tasks, self._pool.start(lambda: next(map(call, tasks), None))))
