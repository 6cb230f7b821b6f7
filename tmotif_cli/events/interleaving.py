"""Reading several files side by side, as a k-way merge does, when each is in time order but together they are not.

This only chooses which file to read next. The reorder buffer does the merging, so a file need only be nearly in order.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from heapq import heappop, heappush
from operator import call
from typing import NamedTuple

from tmotif_cli.events.rows import Rows
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.runtime.threads import Pool

MOST_OPEN = 64
"""Each open file takes several megabytes. With more, sorting on disk takes less."""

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
        self._pool = pool
        self._open: list[tuple[int, int, Iterator[Task], Future]] = []
        """A heap of the open files: the time that each has reached, its number, its tasks, and its next result."""

    def __len__(self) -> int:
        return len(self._open)

    def read(self, files: Iterable[ClosedFile]) -> Iterator[tuple[Rows, float]]:
        """The results of all tasks, always from the file that is furthest behind.

        A file is opened when it is due, or sooner to keep the threads busy.
        """
        closed, early = deque(sorted(files)), min(self._pool.threads, MOST_OPEN // 4)
        while closed or self._open:
            if closed and len(self) <= MOST_OPEN and (len(self) <= early or closed[0].first <= self._open[0][0]):
                self._go_on(*closed.popleft())
                continue
            reached, number, tasks, coming = heappop(self._open)
            if result := coming.result():
                events = result[0].batch
                self._go_on(int(numbers(events["start"])[-1]) if len(events) else reached, number, tasks)
                yield result

    def _go_on(self, reached: int, number: int, tasks: Iterator[Task]) -> None:
        heappush(self._open, (reached, number, tasks, self._pool.start(lambda: next(map(call, tasks), None))))
