"""The ordered events of a Parquet input as slices that stay on the workers of a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from tmotif_cli.engine.dask.client import result_of
from tmotif_cli.engine.local import needed
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.events.parts import PREPARE_ADVICE, Part, Parts, Report
from tmotif_cli.events.steps import order
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.arrays import joined_sparingly
from tmotif_cli.runtime.context import Context

Item = TypeVar("Item")
Future = Any


class Workers:
    """Submits tasks, and keeps only enough of them under way to have every thread busy."""

    def __init__(self, client: Any) -> None:
        self._client, self._threads = client, sum(client.nthreads().values())

    def run(self, function: Callable[..., Any], *futures: Future, urgency: int = 1) -> Future:
        """Arguments that are no futures must be bound to the function, or Dask would look inside them."""
        return self._client.submit(function, *futures, pure=False, priority=urgency)

    def ahead(self, items: Iterable[Item]) -> Iterator[Item]:
        """Draw items early, so that the tasks behind them are done when they are needed."""
        waiting: deque[Item] = deque()
        for item in items:
            waiting.append(item)
            if len(waiting) > self._threads:
                yield waiting.popleft()
        while waiting:
            yield waiting.popleft()

    def relay(self, state: Any, step: Callable[..., Any]) -> Callable[..., Future]:
        """A function that runs `step(state, *values)` on futures, each time on the state that the last left."""
        latest = self.run(partial(tuple, [state]))

        def advance(*futures: Future) -> Future:
            nonlocal latest
            latest = self.run(partial(_advance, step), latest, *futures, urgency=2)
            return self.run(itemgetter(1), latest, urgency=3)

        return advance


def _advance(step: Callable[..., Any], previous: tuple, *values: Any) -> tuple[Any, Any]:
    state = deepcopy(previous[0])  # Dask may run a task again, so it must leave its arguments as they are.
    return state, step(state, *values)


class _Span(NamedTuple):
    report: Report
    size: int
    first: int
    last: int
    was_ordered: bool


def ordered_slices(workers: Workers, parts: Parts, plan: Future, context: Context) -> Iterator[Future]:
    """Futures of batches, in order of start and after the stages of preparation. A batch may be empty."""
    slices = _in_order(workers, _read_parts(workers, parts, plan, context), context)
    for stage in parts.stages:
        slices = _through(workers, stage, slices, context)
    return slices


def _read_parts(workers: Workers, parts: Parts, plan: Future, context: Context) -> Iterator[tuple[str, Future, _Span]]:
    def submit(part: Part) -> tuple[str, Future, Future]:
        read = workers.run(partial(_read, part, bool(parts.stages)), plan, urgency=0)
        return part.source.name, workers.run(itemgetter(0), read), workers.run(itemgetter(1), read)

    with context.progress.bar("counting", len(parts.parts), " slices") as advance:
        for name, events, future in workers.ahead(map(submit, parts.parts)):
            span = result_of(future)
            parts.receive(span.report)
            context.summary.sorted |= not span.was_ordered
            advance(1)
            if span.size:
                yield name, events, span


def _in_order(workers: Workers, parts: Iterator[tuple[str, Future, _Span]], context: Context) -> Iterator[Future]:
    """The buffer of `events.steps.order`, on futures."""
    waiting: deque[tuple[Future, _Span]] = deque()
    released = -TIME_LIMIT

    def release() -> Future:
        nonlocal released
        events, span = waiting.popleft()
        since, released = released, max(released, span.last)
        among = partial(order.between, since=since, until=released)
        late = [workers.run(among, later) for later, other in waiting if other.first < released]
        context.summary.sorted |= bool(late)
        return workers.run(partial(_interleave, since), events, *late) if late or span.first < since else events

    for name, events, span in parts:
        if span.first < released:
            raise TmotifError(
                f"{name} is not in time order, nor within {order.BUFFER_ROWS:,} rows of it, which --scheduler needs; "
                + PREPARE_ADVICE
            )
        waiting.append((events, span))
        while sum(other.size for _, other in waiting) - waiting[0][1].size >= order.BUFFER_ROWS:
            yield release()
    while waiting:
        yield release()


def _through(workers: Workers, stage: Any, slices: Iterator[Future], context: Context) -> Iterator[Future]:
    advance = workers.relay(stage, _run_stage)

    def outcomes() -> Iterator[tuple[Future, Future]]:
        current = next(slices, None)
        for following in chain(slices, [None]) if current else ():
            outcome = advance(current, following is None)
            yield workers.run(itemgetter(0), outcome), workers.run(itemgetter(1), outcome)
            current = following

    for events, counts in workers.ahead(outcomes()):
        context.summary.counts.update(result_of(counts))
        yield events


# These run on the workers.


def _read(part: Part, all_columns: bool, plan: Plan) -> tuple[pa.RecordBatch, _Span]:
    batches, report = part.read()
    batches = batches if all_columns else [needed(events, plan) for events in batches]
    events = joined_sparingly(batches)
    ordered = order.by_start(events)
    first, last = first_and_last(ordered) if len(events) else (0, 0)
    return ordered, _Span(report, len(events), first, last, ordered is events)


def _interleave(since: int, own: pa.RecordBatch, *late: pa.RecordBatch) -> pa.RecordBatch:
    return order.interleaved([order.between(own, since, TIME_LIMIT + 1), *late])


def _run_stage(stage: Any, events: pa.RecordBatch, last: bool) -> Any:
    return stage(events, last)
