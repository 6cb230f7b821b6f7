"""Counting a stream in time slices that run independently.

A slice sees its *halo*: the earlier events that end within Δt of its start. It counts the components that
touch neither the halo nor its own end, and *holds* the raw events of the others for the stitcher. Validity and
dropping only ever look inside one component, so this is exact.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.engine.components.counter import Observer, count_closed
from tmotif_cli.engine.components.frontier import Watermark
from tmotif_cli.engine.components.graph import NEVER, EventGraph
from tmotif_cli.engine.components.loners import count_loners
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.trim import Trim
from tmotif_cli.events.batches import ending_from, first_and_last, picked_after, picked_where
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.runtime.arrays import concatenate, numbers, rebatch
from tmotif_cli.runtime.threads import Pool


class Slice(NamedTuple):
    events: pa.RecordBatch
    halo: list[pa.RecordBatch] | None
    """None if it is so large that the slice could count little by itself."""
    watermark: Watermark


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


def tail_of(events: pa.RecordBatch, dt: int) -> Tail:
    last = first_and_last(events)[1]
    within_reach = ending_from(events, last - dt)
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

    def before(self, events: pa.RecordBatch) -> list[pa.RecordBatch] | None:
        return self.at(first_and_last(events)[0], len(events))


def slices(
    batches: Iterable[tuple[pa.RecordBatch, Trim]], dt: int, before: Iterable[pa.RecordBatch] = ()
) -> Iterator[Slice]:
    halo = Halo(dt)
    for events in before:
        halo.add(Tail(events))
    for events, trim in batches:
        yield Slice(events, halo.before(events), Watermark(first_and_last(events)[1], trim))
        halo.add(tail_of(events, dt))


def count_slice(part: Slice, plan: Plan, observer: Observer | None = None, pool: Pool | None = None) -> SliceResult:
    events, halo, watermark = part
    if halo is None:
        return SliceResult(Counts(), events, watermark)
    open_from = watermark.now - plan.widest
    deferred = numbers(events["end"]) >= open_from
    prefilter = Prefilter(concatenate([events.slice(0, 0), *halo]), events, plan.widest)
    counts = count_loners(events, prefilter, deferred, plan, watermark, observer)
    earlier, rows = prefilter.reaching(), prefilter.rows()
    del prefilter
    if len(rows):
        graph = EventGraph(picked_after(earlier, events, rows), plan.widest)
        graph.defer(len(earlier), open_from)
        crossing = graph.deferred()[len(earlier) :]
        deferred[rows[crossing]] = True
        if not crossing.all():
            counts.add(count_closed(graph, plan, watermark.trim, observer, pool, len(events) - len(rows)))
    return SliceResult(counts, picked_where(events, deferred), watermark)


def count_long_slice(part: Slice, plan: Plan, chunk_size: int) -> SliceResult:
    """As `count_slice`, but a chunk at a time, which stays in the cache. What those hold is then counted together."""
    events, halo, watermark = part
    chunks = list(rebatch([events], chunk_size))
    if halo is None or len(chunks) == 1:
        return count_slice(part, plan)
    inner = slices(((chunk, watermark.trim) for chunk in chunks), plan.widest, halo)
    results = [count_slice(each, plan) for each in inner]
    whole = count_slice(part._replace(events=concatenate([result.deferred for result in results])), plan)
    for result in results:
        whole.counts.add(result.counts)
    return whole
