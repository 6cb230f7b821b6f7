"""Counting the motifs in the components of a graph that are not held."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.compiler.calls import unrolled
from tmotif_cli.engine.census import Census, Clash
from tmotif_cli.engine.graph import EventGraph
from tmotif_cli.engine.periods import period_codes
from tmotif_cli.engine.plan import SINGLE_EVENT, Plan
from tmotif_cli.engine.trim import Trim
from tmotif_cli.events.links import node_keys
from tmotif_cli.kernels import subgraphs
from tmotif_cli.kernels.shapes import Rules, Traits, describe
from tmotif_cli.runtime.arrays import numbers, pick, scratch
from tmotif_cli.runtime.threads import Pool

_TASK_EVENTS = 1 << 17
_SETS_AT_ONCE = 1 << 15
_UNUSED = np.empty(0, np.int32)


class Observer(Protocol):
    """Gets the subgraphs themselves, from any thread and in any order."""

    def maximal(self, graph: EventGraph) -> None: ...

    def motifs(self, graph: EventGraph, sets: np.ndarray, keys: np.ndarray, event_types: list[str]) -> None: ...

    @property
    def wants_motifs(self) -> bool: ...


def count(
    graph: EventGraph, plan: Plan, trim: Trim, observer: Observer | None = None, pool: Pool | None = None
) -> Census:
    return _Counter(graph, plan, trim, observer, pool).run()


def count_isolated(
    batch: pa.RecordBatch, busy: np.ndarray, plan: Plan, trim: Trim, observer: Observer | None
) -> Census:
    """Count the events that are not `busy`. Unless something tells them apart, their number is enough."""
    census, events = Census(), len(busy) - int(np.count_nonzero(busy))
    first, last = numbers(batch["start"])[[0, -1]].tolist()
    if events and (plan.has_traits or observer or first < trim.earliest or last > trim.latest):
        return count(EventGraph(pick(batch, ~busy), plan.widest, isolated=True), plan, trim, observer)
    for dt in set(plan.counting.dt) if events else ():
        census.totals.update({(dt, total): events for total in ("events", "subgraphs", "isolated")})
        census.largest[dt] = 1
        census.sizes[dt, 1, 2] = events
        census.tally(dt, 1, 1).add(np.array([[SINGLE_EVENT]]), np.array([events]))
    return census


class _Counter:
    def __init__(self, graph: EventGraph, plan: Plan, trim: Trim, observer: Observer | None, pool: Pool | None) -> None:
        self._graph, self._plan, self._observer = graph, plan, observer
        self._first = int(np.searchsorted(graph.events.start, trim.earliest))
        self._stop = int(np.searchsorted(graph.events.start, trim.latest, "right"))
        self._map = pool.map if pool else map
        self._census = Census()

    def run(self) -> Census:
        graph, counting = self._graph, self._plan.counting
        if self._plan.overlaps != "keep":
            self._drop_overlaps()
        self._traits = self._find_traits()
        for dt in sorted(set(counting.dt), reverse=True):
            graph.narrow(dt)
            size = self._measure_maximal()
            if self._observer:
                self._observer.maximal(graph)
            if counting.sizes:
                self._count_sizes(size)
                continue
            tasks = self._valid_tasks() if counting.scope == "valid" else self._maximal_tasks(size)
            del size
            for census in self._map(self._tally, tasks):
                self._census.add(census)
        return self._census

    def _drop_overlaps(self) -> None:
        clashes = self._graph.drop_overlaps()
        self._census.dropped = len(clashes)
        if len(clashes) and self._plan.overlaps == "error":
            rows = numbers(self._graph.batch["row"])[clashes[0]].tolist()
            self._census.clash = Clash(int(self._graph.events.start[clashes[0, 0]]), *rows)

    def _find_traits(self) -> Traits:
        plan, batch = self._plan, self._graph.batch
        period = event_type = _UNUSED
        node_types = [_UNUSED, _UNUSED]
        if plan.counting.by:
            period = period_codes(self._graph.events.start, plan.counting.by, plan.zone)
        if plan.node_types:
            node_types = [plan.node_types.of(batch[side]) for side in ("source", "target")]
            for side, types in zip(("source", "target"), node_types):
                if not types.all():
                    keys = node_keys(batch[side])[(types == 0) & self._graph.counted()]
                    self._census.untyped.add(keys[:, None])
        if plan.typed_events:
            encoded = pc.dictionary_encode(batch["type"])
            event_type, self._census.event_types = numbers(encoded.indices), encoded.dictionary.to_pylist()
        return Traits(period, node_types[0], node_types[1], event_type)

    def _measure_maximal(self) -> np.ndarray:
        """At the first event of each maximal subgraph that counts, its number of events."""
        graph, dt, totals = self._graph, self._graph.dt, self._census.totals
        size = scratch(len(graph.batch), np.int32)
        totals[dt, "events"] = subgraphs.count_events(graph.arrays, size)
        if (self._first, self._stop) != (0, len(size)):
            totals[dt, "events"] = subgraphs.trim_maximal(graph.arrays, self._first, self._stop, size)
        totals[dt, "subgraphs"] = int(np.count_nonzero(size > 0))
        totals[dt, "isolated"] = int(np.count_nonzero(size == 1))
        totals[dt, "too_large"] = int(np.count_nonzero(size > self._plan.counting.max_events))
        self._census.largest[dt] = int(size.max())
        return size

    def _count_sizes(self, size: np.ndarray) -> None:
        dt, nodes = self._graph.dt, scratch(len(size), np.int32)
        subgraphs.count_nodes(self._graph.arrays, nodes)
        larger = np.flatnonzero(size > 1)
        pairs, counts = np.unique(size[larger].astype(np.int64) << 32 | nodes[larger], return_counts=True)
        for pair, subgraph_count in zip(pairs.tolist(), counts.tolist()):
            self._census.sizes[dt, pair >> 32, pair & 0xFFFFFFFF] = subgraph_count
        if isolated := self._census.totals[dt, "isolated"]:
            self._census.sizes[dt, 1, 2] = isolated

    # A task lists sets of events, in arrays that each hold sets of one size.

    def _valid_tasks(self) -> Iterator[Callable[[], Iterator[np.ndarray]]]:
        graph, largest = self._graph, self._plan.counting.max_events
        singles = graph.counted()
        singles[: self._first] = singles[self._stop :] = False
        yield from self._single_tasks(singles)
        if largest > 1:
            lasts = scratch(len(graph.chained), np.int32)
            lasts = lasts[: subgraphs.events_at(graph.chained, lasts)]
            for at in range(0, len(lasts), _TASK_EVENTS):
                yield partial(_connected_sets, graph.arrays.neighbours, lasts[at : at + _TASK_EVENTS], largest)

    def _maximal_tasks(self, size: np.ndarray) -> Iterator[Callable[[], Iterator[np.ndarray]]]:
        yield from self._single_tasks(size == 1)
        sizes = np.arange(self._plan.counting.max_events + 1)
        lengths = sizes * [np.count_nonzero(size == events) if events > 1 else 0 for events in sizes.tolist()]
        ends = np.cumsum(lengths)
        members = scratch(int(ends[-1]), np.int32)
        subgraphs.gather(self._graph.arrays.root, size, ends - lengths, scratch(len(size), np.int32), members)
        for events in np.flatnonzero(lengths).tolist():
            yield partial(_in_parts, members[ends[events] - lengths[events] : ends[events]].reshape(-1, events))

    def _single_tasks(self, singles: np.ndarray) -> Iterator[Callable[[], Iterator[np.ndarray]]]:
        if self._plan.has_traits or (self._observer and self._observer.wants_motifs):
            for at in range(0, len(singles), 4 * _TASK_EVENTS):
                events = np.flatnonzero(singles[at : at + 4 * _TASK_EVENTS]).astype(np.int32) + at
                yield partial(_in_parts, events[:, None])
        elif total := np.count_nonzero(singles):
            self._census.tally(self._graph.dt, 1, 1).add(np.array([[SINGLE_EVENT]]), np.array([total]))

    def _tally(self, task: Callable[[], Iterator[np.ndarray]]) -> Census:
        graph, census = self._graph, Census(self._census.event_types)
        rules = Rules(graph.dt, graph.overlapping, self._first, self._stop)
        for sets in task():
            size = sets.shape[1]
            keys = scratch((len(sets), self._plan.key_width(size)))
            valid = describe(graph.events, graph.arrays, self._traits, rules, unrolled(size), sets, keys)
            census.tally(graph.dt, size, keys.shape[1]).add(keys[:valid])
            if valid and self._observer and self._observer.wants_motifs:
                self._observer.motifs(graph, sets[:valid], keys[:valid], census.event_types)
        return census


def _in_parts(sets: np.ndarray) -> Iterator[np.ndarray]:
    return (sets[at : at + _SETS_AT_ONCE] for at in range(0, len(sets), _SETS_AT_ONCE))


def _connected_sets(neighbours: np.ndarray, lasts: np.ndarray, largest: int) -> Iterator[np.ndarray]:
    """Each array is overwritten by later ones."""
    found = scratch((largest - 1, (_SETS_AT_ONCE + subgraphs.most_sets(largest) + 1) * largest), np.int32)
    filled = np.empty(largest - 1, np.int64)
    while len(lasts):
        lasts = lasts[subgraphs.grow(neighbours, lasts, unrolled(largest), _SETS_AT_ONCE, found, filled) :]
        for size, sets in enumerate(filled.tolist(), 2):
            if sets:
                yield found[size - 2, : sets * size].reshape(sets, size)
