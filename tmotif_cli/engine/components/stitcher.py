"""Counting the components that slices could not: those that cross a slice's end."""

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.components.frontier import Frontier
from tmotif_cli.engine.components.slices import Halo, SliceResult, count_slice
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.scope import NEVER, Merger, Watermark, Work
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.events.steps.overlaps import OverlapFinder
from tmotif_cli.runtime.arrays import joined_sparingly, numbers

_GATHERED_BYTES = 32
"""Deferred events are gathered until they take this much for each event of a chunk, or number half a chunk."""


class Stitcher(Merger):
    """Takes the slices' results in order, and adds to their counts those of the events that they deferred.

    Most deferred components end in the next slice, so they are first gathered and counted as a slice of their own. Only
    what that defers in turn goes to the frontiers. It keeps no plan, since it is pickled from worker to worker and node
    types can be large.
    """

    def __init__(self, work: Work) -> None:
        self._gathered: list[pa.RecordBatch] = []
        self._watermark, self._halo, self._find_overlaps = Watermark(), Halo(work.plan.widest), OverlapFinder()
        self._frontiers = [Frontier(dt) for dt in sorted(set(work.plan.counting.dt))]

    def add(self, result: SliceResult, work: Work) -> Counts:
        counts, self._watermark = Counts(), result.watermark
        counts.add(result.counts)
        if len(result.deferred):
            self._gathered.append(result.deferred)
        events, size = sum(map(len, self._gathered)), sum(deferred.nbytes for deferred in self._gathered)
        if max(2 * events, size // _GATHERED_BYTES) > work.chunk_size:
            watermark, later = self._cut(result.watermark, work.plan.widest)
            counts.add(self._count(watermark, work))
            self._gathered = later
        return counts

    def finish(self, work: Work) -> Counts:
        return self._count(self._watermark._replace(now=NEVER), work)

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

    def _count(self, watermark: Watermark, work: Work) -> Counts:
        counts = Counts()
        if self._gathered:
            part = self._halo.next_slice(joined_sparingly(self._gathered), watermark, work.plan)
            counts, events, _ = count_slice(part, work)
            if work.overlaps != "keep" and len(events):
                found = self._find_overlaps(events)
                counts.add(Counts(dropped=len(found.pairs), clash=found.first() if work.overlaps == "error" else None))
                events = found.kept
                del found
            for frontier in self._frontiers:
                frontier.add(events)
            del events, part
        for frontier in self._frontiers:
            counts.add(frontier.count(watermark, work))
        return counts
