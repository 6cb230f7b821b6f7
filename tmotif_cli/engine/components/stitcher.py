"""Counting the components that slices could not: those that cross a slice's end."""

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.components.counter import Observer
from tmotif_cli.engine.components.frontier import Frontier, Watermark
from tmotif_cli.engine.components.slices import Halo, Slice, SliceResult, count_slice, tail_of
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.settling import Settling
from tmotif_cli.engine.trim import Trim
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.runtime.arrays import joined_sparingly, numbers
from tmotif_cli.runtime.threads import Pool

_GATHERED_BYTES = 32
"""For each event of a chunk."""


class Stitcher:
    """Takes the slices' results in order, and returns what is counted so far.

    Most deferred components end in the next slice, so they are first gathered and counted as a slice of their own. Only
    what that holds in turn goes to the frontiers. It keeps no plan, since it is pickled from worker to worker and node
    types can be large.
    """

    def __init__(self, plan: Plan, chunk_size: int) -> None:
        self._chunk_size, self._trim = chunk_size, Trim()
        self._gathered: list[pa.RecordBatch] = []
        self._halo, self._settling = Halo(plan.widest), Settling(plan)
        self._frontiers = [Frontier(dt) for dt in sorted(set(plan.counting.dt))]

    def add(self, result: SliceResult, plan: Plan, pool: Pool, observer: Observer | None = None) -> Counts:
        counts, self._trim = Counts(), result.watermark.trim
        counts.add(result.counts)
        if len(result.deferred):
            self._gathered.append(result.deferred)
        events, size = sum(map(len, self._gathered)), sum(deferred.nbytes for deferred in self._gathered)
        if max(2 * events, size // _GATHERED_BYTES) > self._chunk_size:
            watermark, later = self._cut(result.watermark, plan.widest)
            counts.add(self._count(watermark, plan, pool, observer))
            self._gathered = later
        return counts

    def finish(self, plan: Plan, pool: Pool, observer: Observer | None = None) -> Counts:
        return self._count(Watermark(trim=self._trim), plan, pool, observer)

    def _cut(self, watermark: Watermark, dt: int) -> tuple[Watermark, list[pa.RecordBatch]]:
        """Put off the last slice's second half. Deferred events crowd at its ends, so few cross its middle."""
        events = self._gathered[-1]
        first, last = first_and_last(events)
        if last - first <= 2 * dt:
            return watermark, []
        middle = (first + last + 1) // 2
        earlier = int(np.searchsorted(numbers(events["start"]), middle))
        self._gathered[-1] = events.slice(0, earlier)
        return watermark._replace(now=middle), [events.slice(earlier)]

    def _count(self, watermark: Watermark, plan: Plan, pool: Pool, observer: Observer | None) -> Counts:
        counts = Counts()
        if self._gathered:
            events = joined_sparingly(self._gathered)
            part = Slice(events, self._halo.before(events), watermark)
            self._halo.add(tail_of(events, plan.widest))
            counts, events, _ = count_slice(part, plan, observer, pool)
            events = self._settling(events, counts)
            for frontier in self._frontiers if len(events) else ():
                frontier.add(events)
            del events, part
        for frontier in self._frontiers:
            counts.add(frontier.count(watermark, plan, observer, pool))
        return counts
