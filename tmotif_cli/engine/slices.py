"""Counting a stream in time slices that run independently.

A slice sees its *fringe*: the earlier events that end within Δt of its start. It counts the components that
touch neither the fringe nor its own end, and *holds* the raw events of the others for the stitcher. Validity and
dropping only ever look inside one component, so this is exact.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.counter import Observer, count_closed
from tmotif_cli.engine.frontier import Horizon
from tmotif_cli.engine.graph import NEVER, EventGraph
from tmotif_cli.engine.loners import count_loners
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.trim import Trim
from tmotif_cli.events.links import ending_from, first_and_last, picked_after, picked_where
from tmotif_cli.events.sieve import Sieve
from tmotif_cli.runtime.arrays import concatenate, numbers, rebatch
from tmotif_cli.runtime.threads import Pool


class Slice(NamedTuple):
    events: pa.RecordBatch
    fringe: list[pa.RecordBatch] | None
    """None if it is so large that the slice could count little by itself."""
    horizon: Horizon


class SliceResult(NamedTuple):
    census: Census
    held: pa.RecordBatch
    horizon: Horizon


class Tail(NamedTuple):
    """What later fringes need of a slice."""

    events: pa.RecordBatch
    complete_from: int = -NEVER
    """Events that end before this were left out, because there were too many."""


def _most_in_a_fringe(size: int) -> int:
    return max(size // 2, 8)


def tail_of(events: pa.RecordBatch, dt: int) -> Tail:
    last = first_and_last(events)[1]
    within_reach = ending_from(events, last - dt)
    if len(within_reach) > _most_in_a_fringe(len(events)):
        return Tail(ending_from(within_reach, last), last)
    return Tail(within_reach)


class Fringe:
    """The events so far that can still be adjacent to a later one."""

    def __init__(self, dt: int) -> None:
        self._dt, self._complete_from = dt, -NEVER
        self._parts: list[tuple[int, pa.RecordBatch]] = []

    def add(self, tail: Tail) -> None:
        self._complete_from = max(self._complete_from, tail.complete_from)
        if len(tail.events):
            self._parts.append((int(numbers(tail.events["end"]).min()), tail.events))

    def at(self, start: int, size: int) -> list[pa.RecordBatch] | None:
        """The fringe of the next slice, which has `size` events, unless it is too large to be of use."""
        parts, self._parts = self._parts, []
        for earliest_end, events in parts:
            if earliest_end >= start - self._dt:
                self._parts.append((earliest_end, events))
            else:
                self.add(Tail(ending_from(events, start - self._dt, roughly=True)))
        batches = [events for _, events in self._parts]
        usable = start - self._dt >= self._complete_from and sum(map(len, batches)) <= _most_in_a_fringe(size)
        return batches if usable else None

    def before(self, events: pa.RecordBatch) -> list[pa.RecordBatch] | None:
        return self.at(first_and_last(events)[0], len(events))


def slices(
    batches: Iterable[tuple[pa.RecordBatch, Trim]], dt: int, before: Iterable[pa.RecordBatch] = ()
) -> Iterator[Slice]:
    fringe = Fringe(dt)
    for events in before:
        fringe.add(Tail(events))
    for events, trim in batches:
        yield Slice(events, fringe.before(events), Horizon(first_and_last(events)[1], trim))
        fringe.add(tail_of(events, dt))


def count_slice(part: Slice, plan: Plan, observer: Observer | None = None, pool: Pool | None = None) -> SliceResult:
    events, fringe, horizon = part
    if fringe is None:
        return SliceResult(Census(), events, horizon)
    open_from = horizon.now - plan.widest
    held = numbers(events["end"]) >= open_from
    sieve = Sieve(concatenate([events.slice(0, 0), *fringe]), events, plan.widest)
    census = count_loners(events, sieve, held, plan, horizon, observer)
    earlier, rows = sieve.reaching(), sieve.rows()
    del sieve
    if len(rows):
        graph = EventGraph(picked_after(earlier, events, rows), plan.widest)
        graph.hold(len(earlier), open_from)
        crossing = graph.held()[len(earlier) :]
        held[rows[crossing]] = True
        if not crossing.all():
            census.add(count_closed(graph, plan, horizon.trim, observer, pool, len(events) - len(rows)))
    return SliceResult(census, picked_where(events, held), horizon)


def count_long_slice(part: Slice, plan: Plan, chunk_size: int) -> SliceResult:
    """As `count_slice`, but a chunk at a time, which stays in the cache. What those hold is then counted together."""
    events, fringe, horizon = part
    chunks = list(rebatch([events], chunk_size))
    if fringe is None or len(chunks) == 1:
        return count_slice(part, plan)
    inner = slices(((chunk, horizon.trim) for chunk in chunks), plan.widest, fringe)
    results = [count_slice(each, plan) for each in inner]
    whole = count_slice(part._replace(events=concatenate([result.held for result in results])), plan)
    for result in results:
        whole.census.add(result.census)
    return whole
