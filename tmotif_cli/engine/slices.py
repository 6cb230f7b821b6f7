"""Counting a stream in time slices that run independently, and stitching what crosses their ends.

A slice sees its *fringe*: the earlier events that end within Δt of its start. It counts the components that
touch neither the fringe nor its own end, and hands the raw events of the others to the stitcher. Validity and
dropping only ever look inside one component, so this is exact.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.counter import Observer, count, count_isolated
from tmotif_cli.engine.graph import MOST_EVENTS, NEVER, EventGraph
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.trim import Trim
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.links import ending_from, first_and_last
from tmotif_cli.events.sieve import MOST_TO_SIFT, sift
from tmotif_cli.options.spans import format_span
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import concatenate, numbers, pick, take
from tmotif_cli.runtime.threads import Pool

_GRAPH_BYTES = 64
"""What linking and counting take for each event, besides the event itself."""


class Slice(NamedTuple):
    events: pa.RecordBatch
    fringe: list[pa.RecordBatch] | None
    """None if it is so large that the slice could settle little by itself."""
    trim: Trim = Trim()


class SliceResult(NamedTuple):
    census: Census
    held: pa.RecordBatch
    last_start: int
    trim: Trim


class Fringe:
    """The events so far that can still be adjacent to a later one."""

    def __init__(self, dt: int) -> None:
        self._dt = dt
        self._parts: list[tuple[int, pa.RecordBatch]] = []

    def add(self, events: pa.RecordBatch) -> None:
        if len(events):
            self._parts.append((int(numbers(events["end"]).min()), events))

    def before(self, start: int, size: int) -> list[pa.RecordBatch] | None:
        """The fringe of the next slice, which has `size` events, unless it is too large to be of use."""
        parts, self._parts = self._parts, []
        for earliest_end, events in parts:
            if earliest_end >= start - self._dt:
                self._parts.append((earliest_end, events))
            else:
                self.add(ending_from(events, start - self._dt))
        batches = [events for _, events in self._parts]
        return batches if sum(map(len, batches)) <= max(size // 2, 8) else None


def slices(batches: Iterable[tuple[pa.RecordBatch, Trim]], dt: int) -> Iterator[Slice]:
    fringe = Fringe(dt)
    for events, trim in batches:
        first, last = first_and_last(events)
        yield Slice(events, fringe.before(first, len(events)), trim)
        fringe.add(ending_from(events, last - dt))


def count_slice(part: Slice, plan: Plan, observer: Observer | None = None) -> SliceResult:
    last = first_and_last(part.events)[1]
    if part.fringe is None:
        return SliceResult(Census(), part.events, last, part.trim)
    census, held = _count_closed(part.fringe, part.events, last - plan.widest, plan, part.trim, observer)
    return SliceResult(census, held, last, part.trim)


def _count_closed(
    fringe: list[pa.RecordBatch],
    events: pa.RecordBatch,
    open_from: int,
    plan: Plan,
    trim: Trim,
    observer: Observer | None,
    pool: Pool | None = None,
) -> tuple[Census, pa.RecordBatch]:
    """Count the components that are complete, and return the events of the others."""
    earlier, held = concatenate([events.slice(0, 0), *fringe]), numbers(events["end"]) >= open_from
    census, busy = Census(), events
    rows: np.ndarray | None = None
    if len(events) <= MOST_TO_SIFT:
        earlier, mask, rows = sift(earlier, events, plan.widest)
        census = count_isolated(events, mask | held, plan, trim, observer)
        busy = take(events, rows)
    if len(busy):
        busy = concatenate([earlier, busy])
        graph = EventGraph(busy, plan.widest, len(earlier), open_from)
        unsettled = graph.held()[len(earlier) :]
        held[unsettled if rows is None else rows[unsettled]] = True
        if not unsettled.all():
            census.add(count(graph, plan, trim, observer, pool))
        del graph, busy
    return census, pick(events, held)


class Stitcher:
    """Takes the slices' results in order, and counts the held components as they close."""

    def __init__(self, plan: Plan, chunk_size: int, pool: Pool, observer: Observer | None = None) -> None:
        self._plan, self._chunk_size, self._pool, self._observer = plan, chunk_size, pool, observer
        self._census = Census()
        self._trim = Trim()
        self._held: list[pa.RecordBatch] = []
        self._open = self._new = 0
        self._closing_rate = 1.0

    def add(self, counted: SliceResult) -> None:
        self._census.add(counted.census)
        self._trim = counted.trim
        self._held.append(counted.held)
        self._new += len(counted.held)
        # Linking the open events again must be paid for by new ones, or a giant component would cost
        # quadratic time. Waiting too long would keep closed components in memory.
        worthwhile = self._new * self._closing_rate >= self._open / 2 or self._new >= 3 * self._open
        if self._new >= self._chunk_size // 2 and (worthwhile or not self._has_room(1.25)):
            self._sweep(counted.last_start - self._plan.widest)

    def finish(self) -> Census:
        self._sweep(NEVER)
        return self._census

    def _has_room(self, factor: float) -> bool:
        events = factor * (self._open + self._new)
        return events <= MOST_EVENTS and memory.fits(int(events * _GRAPH_BYTES))

    def _sweep(self, open_from: int) -> None:
        if not self._open + self._new:
            return
        if not self._has_room(1):
            raise self._too_large()
        census, held = _count_closed([], self._gather(), open_from, self._plan, self._trim, self._observer, self._pool)
        self._census.add(census)
        self._closing_rate = (self._open + self._new - len(held)) / max(1, self._new)
        self._held, self._open, self._new = [held], len(held), 0
        if not self._has_room(1.4):
            raise self._too_large()

    def _gather(self) -> pa.RecordBatch:
        """The held events as one batch. Joining a column at a time never holds two copies of them all."""
        schema, columns = (
            self._held[0].schema,
            [list(parts) for parts in zip(*(b.columns for b in self._held))],
        )
        self._held = []
        joined = []
        while columns:
            joined.append(pa.concat_arrays(columns.pop(0)))
            if self._open + self._new > 8 * self._chunk_size:
                pa.default_memory_pool().release_unused()
        return pa.RecordBatch.from_arrays(joined, schema=schema)

    def _too_large(self) -> TmotifError:
        return TmotifError(
            f"{self._open + self._new:,} events are in components that are still open at --dt "
            f"{format_span(self._plan.widest)}, and more will not fit in memory; use a smaller --dt, leave out "
            "service numbers with --ignore-node, or use a machine with about 100 bytes for each such event"
        )
