"""The runner for a Dask cluster. Events stay on the workers, and the command holds only futures of them."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import pyarrow as pa

from tmotif_cli.engine.dask.client import result_of, share
from tmotif_cli.engine.runner import Ref, Task
from tmotif_cli.events.steps import Ledger, Step
from tmotif_cli.runtime.arrays import concatenate


class Workers:
    def __init__(self, client: Any) -> None:
        self._client, self._threads = client, sum(client.nthreads().values())

    def share(self, value: Any) -> Ref:
        return share(self._client, value)

    def run(self, function: Callable[..., Any], *arguments: Ref, urgency: int = 2) -> Ref:
        return self._client.submit(function, *arguments, pure=False, priority=urgency)

    def map(self, tasks: Iterable[Task]) -> Iterator[Ref]:
        return (self.run(*task, urgency=1) for task in tasks)

    def relay(self, state: Any) -> Callable[..., Ref]:
        latest = self.run(partial(tuple, [state]))

        def advance(method: Callable[..., Any], *arguments: Ref) -> Ref:
            nonlocal latest
            latest = self.run(partial(_advance, method), latest, *arguments)
            return self.run(itemgetter(1), latest)

        return advance

    def through(self, step: Step, batches: Iterable[Ref], ledger: Ledger) -> Iterator[Ref]:
        assert not step.one_machine_only
        advance = self.relay(step)
        tasks = chain(((_take_step, events) for events in batches), [(partial(_take_step, events=None, is_last=True),)])
        for events, counts in self.fetch(self.split(advance(*task)) for task in tasks):
            ledger.counts.update(counts)
            yield events

    def split(self, pair: Ref) -> tuple[Ref, Ref]:
        return self.run(itemgetter(0), pair), self.run(itemgetter(1), pair)

    def fetch(self, items: Iterable[tuple[Any, Ref]]) -> Iterator[tuple[Any, Any]]:
        """Wait for the values in order. Drawing ahead only enough to keep the threads busy keeps worker memory flat."""
        upcoming = iter(items)
        waiting = deque(islice(upcoming, self._threads + 1))
        while waiting:
            beside, future = waiting.popleft()
            yield beside, result_of(future)
            waiting.extend(islice(upcoming, 1))


# These run on the workers.


def _advance(method: Callable[..., Any], previous: tuple, *arguments: Any) -> tuple[Any, Any]:
    state = deepcopy(previous[0])  # Dask may run a task again, so it must leave its arguments as they are.
    return state, method(state, *arguments)


def _take_step(step: Step, events: pa.RecordBatch | None, is_last: bool = False) -> tuple[Any, Counter[str]]:
    ledger = Ledger(Counter())
    final = list(step.finish(ledger) if is_last else step.add(events, ledger) if events else ())
    return concatenate(final) if final else None, ledger.counts
