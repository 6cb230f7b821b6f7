"""Counting a stream in time slices that run independently.

A slice sees its *halo*: the earlier events that end within Δt of its start. It counts the components that
touch neither the halo nor its own end, and *defers* the raw events of the others for the stitcher. Validity and
dropping only ever look inside one component, so this is exact.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.engine.components.counter import count_closed
from tmotif_cli.engine.components.graph import EventGraph
from tmotif_cli.engine.components.loners import count_loners
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.runner import Ref
from tmotif_cli.engine.scope import NEVER, Batch, Slice, Watermark, Work
from tmotif_cli.events.batches import ending_from, first_and_last, picked_after, picked_where
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.runtime.arrays import concatenate, numbers, rebatch


class SliceResult(NamedTuple):
    counts: Counts
    deferred: pa.RecordBatch
    watermark: Watermark


class Tail(NamedTuple):
    """What later halos need of a slice."""

    events: pa.RecordBatch
    complete_from: int = -NEVER
    """Events that end before this were left out, because there were too many."""


def _most_in_a_halo(size: int) -> int:
    return max(size // 2, 8)


def tail_of(events: pa.RecordBatch, plan: Plan) -> Tail:
    last = first_and_last(events)[1]
    within_reach = ending_from(events, last - plan.widest)
    if len(within_reach) > _most_in_a_halo(len(events)):
        return Tail(ending_from(within_reach, last), last)
    return Tail(within_reach)


class Halo:
    """The events so far that can still be adjacent to a later one."""

    def __init__(self, dt: int) -> None:
        self._dt, self._complete_from = dt, -NEVER
        self._parts: list[tuple[int, pa.RecordBatch]] = []

    def add(self, tail: Tail) -> None:
        self._complete_from = max(self._complete_from, tail.complete_from)
        if len(tail.events):
            self._parts.append((int(numbers(tail.events["end"]).min()), tail.events))

    def at(self, start: int, size: int) -> list[pa.RecordBatch] | None:
        """The halo of the next slice, which has `size` events, unless it is too large to be of use."""
        parts, self._parts = self._parts, []
        for earliest_end, events in parts:
            if earliest_end >= start - self._dt:
                self._parts.append((earliest_end, events))
            else:
                self.add(Tail(ending_from(events, start - self._dt, roughly=True)))
        batches = [events for _, events in self._parts]
        usable = start - self._dt >= self._complete_from and sum(map(len, batches)) <= _most_in_a_halo(size)
        return batches if usable else None

    def next_slice(self, events: pa.RecordBatch, watermark: Watermark, plan: Plan) -> Slice:
        part = Slice([events], self.at(first_and_last(events)[0], len(events)), watermark)
        self.add(tail_of(events, plan))
        return part


def cut(batches: Iterable[Batch], plan: Plan, run: Callable[..., Ref]) -> Iterator[Slice]:
    """Each batch is a slice."""
    halo = Halo(plan.widest)
    for batch in batches:
        yield Slice([batch.events], halo.at(batch.first, batch.size), batch.watermark)
        halo.add(batch.tail)


def count_slice(part: Slice, work: Work) -> SliceResult:
    """Count the components that lie wholly in the slice, and defer the rest. If the halo is None, defer them all."""
    (events,), halo, watermark = part
    plan = work.plan
    if halo is None:
        return SliceResult(Counts(), events, watermark)
    open_from = watermark.now - plan.widest
    deferred = numbers(events["end"]) >= open_from
    prefilter = Prefilter(concatenate([events.slice(0, 0), *halo]), events, plan.widest)
    counts = count_loners(events, prefilter, deferred, work, watermark)
    earlier, rows = prefilter.reaching(), prefilter.rows()
    del prefilter
    if len(rows):
        graph = EventGraph(picked_after(earlier, events, rows), plan.widest)
        graph.defer(len(earlier), open_from)
        crossing = graph.deferred()[len(earlier) :]
        deferred[rows[crossing]] = True
        if not crossing.all():
            counts.add(count_closed(graph, work, watermark, len(events) - len(rows)))
    return SliceResult(counts, picked_where(events, deferred), watermark)


def count_in_chunks(part: Slice, work: Work) -> SliceResult:
    """Count a long slice a chunk at a time, which stays in the cache, and then what the chunks deferred."""
    chunks = list(rebatch(part.events, work.chunk_size))
    if part.halo is None or len(chunks) == 1:
        return count_slice(part, work)
    halo, results = Halo(work.plan.widest), []
    for events in part.halo:
        halo.add(Tail(events))
    for events in chunks:
        watermark = part.watermark._replace(now=first_and_last(events)[1])
        results.append(count_slice(halo.next_slice(events, watermark, work.plan), work))
    whole = count_slice(part._replace(events=[concatenate([result.deferred for result in results])]), work)
    for result in results:
        whole.counts.add(result.counts)
    return whole
