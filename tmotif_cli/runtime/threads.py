"""Running the stages of a stream on a shared pool of threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    def __init__(self, threads: int) -> None:
        self.threads, self.is_closed = threads, False
        self._executor = ThreadPoolExecutor(threads)

    def __reduce__(self) -> tuple:
        return Pool, (self.threads,)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, working only a few items ahead so that memory stays flat."""
        if self.threads == 1:
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(self._executor.submit(function, item))
                del item
                while pending and (len(pending) > self.threads or pending[0].done()):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        return items if self.threads == 1 else one_ahead(items)

    def start(self, task: Callable[[], Result]) -> Future[Result]:
        return settle(Future(), task) if self.threads == 1 else self._executor.submit(task)

    def together(self, task: Callable[[], Result]) -> list[Result]:
        """Run a task here, and again on each thread that falls idle before it ends. The pool's tasks may call this."""
        others = [self._executor.submit(task) for _ in range(self.threads - 1)]
        try:
            own = task()
        finally:
            started = [other for other in others if not other.cancel()]
        return [own, *(other.result() for other in started)]

    def close(self) -> None:
        """Waits for the running tasks. A long one should look at `is_closed` now and then."""
        self.is_closed = True
        self._executor.shutdown(cancel_futures=True)


SERIAL = Pool(1)
"""For work that is itself a task of a pool, or of Dask."""


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Each item is made on a thread of its own while the one before it is in use."""
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(list, islice(items, 1))
        while made := coming.result():
            coming = maker.submit(list, islice(items, 1))
            yield made.pop()


def settle(future: Future[Result], task: Callable[[], Result]) -> Future[Result]:
    """A failure too must wait for its turn, so that the first one is reported."""
    try:
        future.set_result(task())
    except Exception as error:
        future.set_exception(error)
    return future
