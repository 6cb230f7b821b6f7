"""Counting the components that slices could not: those that cross a slice's end."""

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.counter import Observer
from tmotif_cli.engine.frontier import Frontier, Horizon
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.settling import Settling
from tmotif_cli.engine.slices import Fringe, Slice, SliceResult, count_slice, tail_of
from tmotif_cli.engine.trim import Trim
from tmotif_cli.events.links import first_and_last
from tmotif_cli.runtime.arrays import joined_sparingly, numbers
from tmotif_cli.runtime.threads import Pool

_GATHERED_BYTES = 32
"""For each event of a chunk."""


class Stitcher:
    """Takes the slices' results in order, and returns what is counted so far.

    Most held components end in the next slice, so they are first gathered and counted as a slice of their own. Only
    what that holds in turn goes to the frontiers. It keeps no plan, since it is pickled from worker to worker and node
    types can be large.
    """

    def __init__(self, plan: Plan, chunk_size: int) -> None:
        self._chunk_size, self._trim = chunk_size, Trim()
        self._gathered: list[pa.RecordBatch] = []
        self._fringe, self._settling = Fringe(plan.widest), Settling(plan)
        self._frontiers = [Frontier(dt) for dt in sorted(set(plan.counting.dt))]

    def add(self, result: SliceResult, plan: Plan, pool: Pool, observer: Observer | None = None) -> Census:
        census, self._trim = Census(), result.horizon.trim
        census.add(result.census)
        if len(result.held):
            self._gathered.append(result.held)
        events, size = sum(map(len, self._gathered)), sum(held.nbytes for held in self._gathered)
        if max(2 * events, size // _GATHERED_BYTES) > self._chunk_size:
            horizon, later = self._cut(result.horizon, plan.widest)
            census.add(self._count(horizon, plan, pool, observer))
            self._gathered = later
        return census

    def finish(self, plan: Plan, pool: Pool, observer: Observer | None = None) -> Census:
        return self._count(Horizon(trim=self._trim), plan, pool, observer)

    def _cut(self, horizon: Horizon, dt: int) -> tuple[Horizon, list[pa.RecordBatch]]:
        """Put off the second half of the last slice. Held events crowd at a slice's ends, so few cross its middle."""
        events = self._gathered[-1]
        first, last = first_and_last(events)
        if last - first <= 2 * dt:
            return horizon, []
        middle = (first + last + 1) // 2
        earlier = int(np.searchsorted(numbers(events["start"]), middle))
        self._gathered[-1] = events.slice(0, earlier)
        return horizon._replace(now=middle), [events.slice(earlier)]

    def _count(self, horizon: Horizon, plan: Plan, pool: Pool, observer: Observer | None) -> Census:
        census = Census()
        if self._gathered:
            events = joined_sparingly(self._gathered)
            part = Slice(events, self._fringe.before(events), horizon)
            self._fringe.add(tail_of(events, plan.widest))
            census, events, _ = count_slice(part, plan, observer, pool)
            events = self._settling(events, census)
            for frontier in self._frontiers if len(events) else ():
                frontier.add(events)
            del events, part
        for frontier in self._frontiers:
            census.add(frontier.count(horizon, plan, observer, pool))
        return census
