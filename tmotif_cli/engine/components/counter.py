"""Counting the subgraphs of one graph."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import unrolled
from tmotif_cli.engine.attributes import find_attributes, note_kept
from tmotif_cli.engine.components.graph import EventGraph
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.forecast import LEAST_EVENTS, Forecast
from tmotif_cli.engine.plan import SINGLE_EVENT
from tmotif_cli.engine.scope import Subgraphs, Watermark, Work
from tmotif_cli.events.steps.overlaps import first_clash
from tmotif_cli.kernels import subgraphs
from tmotif_cli.kernels.shapes import INVALID, UNDECIDED, VALID, Rules, describe
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.runtime.arrays import scratch

_TASK_EVENTS = 1 << 17
_SETS_AT_ONCE = 1 << 15
_SAMPLED_EVENTS = 256

_Task = Callable[[], Iterator[np.ndarray]]
"""Lists sets of events, in arrays that each hold sets of one size."""


class Waiting(NamedTuple):
    """Subgraphs of one size whose validity depends on events still to come. See `frontier`."""

    sets: np.ndarray
    copies: np.ndarray
    """How many subgraphs each stands for."""


def count_closed(graph: EventGraph, work: Work, watermark: Watermark, loners: int = 0) -> Counts:
    """Settle the overlaps in the components that are not deferred, and count them whole.

    `loners` is how many events were set aside, without which the log would seem denser than it is.
    """
    graph.leave_deferred()
    counter = SubgraphCounter(graph, work, watermark)
    if work.overlaps != "keep":
        counter.drop_overlaps()
    counter.note_events(graph.counted())
    for dt in sorted(set(work.plan.counting.dt), reverse=True):
        graph.narrow(dt)
        size = scratch(len(graph.batch))
        subgraphs.count_events(graph.arrays, size)
        counter.count_maximal(size)
        if not work.plan.counting.rules.only_maximal:
            counter.count_valid(graph.counted(), graph.chained, loners)
    return counter.counts


class SubgraphCounter:
    """Counts valid or maximal subgraphs in one graph, and adds them to its `counts`."""

    def __init__(self, graph: EventGraph, work: Work, watermark: Watermark) -> None:
        self._graph, self._work, self._plan, self._observer = graph, work, work.plan, work.observer
        self._first = int(np.searchsorted(graph.events.start, watermark.earliest))
        self._stop = int(np.searchsorted(graph.events.start, watermark.latest, "right"))
        self._waiting: list[Waiting] = []
        self.counts = Counts()
        self.lists_subgraphs = bool(work.observer and work.observer.wants_motifs)
        self._attributes, self.counts.event_types = find_attributes(graph.batch, work.plan)

    def drop_overlaps(self) -> None:
        pairs = self._graph.drop_overlaps()
        self.counts.dropped = len(pairs)
        self.counts.clash = first_clash(self._graph.batch, pairs) if self._work.overlaps == "error" else None

    def note_events(self, kept: np.ndarray) -> None:
        note_kept(self.counts, self._plan, self._graph.batch, self._attributes, kept, slice(self._first, self._stop))

    def count_maximal(self, size: np.ndarray) -> None:
        """`size` has the number of events of each closed component at its first event, and 0 elsewhere."""
        graph, counting, totals = self._graph, self._plan.counting, np.empty(4, np.int64)
        if (self._first, self._stop) != (0, len(size)):
            subgraphs.trim_maximal(graph.arrays, self._first, self._stop, size)
        self.counts.largest[graph.dt] = subgraphs.measure(size, counting.max_events, totals)
        for name, total in zip(("events", "subgraphs", "isolated", "too_large"), totals.tolist()):
            self.counts.totals[graph.dt, name] = total
        if self._observer:
            self._observer.maximal(graph.batch, graph.dt, graph.arrays.root, graph.counted())
        if counting.sizes:
            self._count_sizes(size)
        elif counting.rules.only_maximal:
            self._run(self._maximal_tasks(size))

    def count_valid(self, events: np.ndarray, chained: np.ndarray, loners: int = 0) -> None:
        """Count the subgraphs that end at some events, given as a mask and by their chained endpoints."""
        self._run(self._valid_tasks(events, chained, loners))

    def count_again(self, earlier: list[Waiting]) -> None:
        for sets, copies in earlier:
            self._tally(sets, self.counts, copies)

    def waiting(self) -> list[Waiting]:
        """The subgraphs that were undecided, for each size."""
        sizes = sorted({sets.shape[1] for sets, _ in self._waiting})
        by_size = ([part for part in self._waiting if part.sets.shape[1] == size] for size in sizes)
        return [Waiting(*map(np.concatenate, zip(*parts))) for parts in by_size]

    def keys_of(self, undecided: np.ndarray) -> np.ndarray:
        return self._describe(undecided, patient=False)[0]

    def _count_sizes(self, size: np.ndarray) -> None:
        dt, nodes, pairs = self._graph.dt, scratch(len(size), np.int32), Tally(2)
        subgraphs.count_nodes(self._graph.arrays, nodes)
        larger = np.flatnonzero(size > 1)
        pairs.add(np.column_stack([size[larger], nodes[larger]]))
        for (events, node_total), subgraph_count in zip(*(array.tolist() for array in pairs.items())):
            self.counts.sizes[dt, events, node_total] = subgraph_count
        if isolated := self.counts.totals[dt, "isolated"]:
            self.counts.sizes[dt, 1, 2] = isolated

    def _valid_tasks(self, singles: np.ndarray, chained: np.ndarray, loners: int) -> Iterator[_Task]:
        largest, forecast = self._plan.counting.max_events, self._work.forecast
        singles[: self._first] = singles[self._stop :] = False
        yield from self._single_tasks(singles)
        if largest > 1:
            lasts = scratch(len(chained), np.int32)
            lasts = lasts[: subgraphs.events_at(chained, lasts)]
            if largest >= LEAST_EVENTS and forecast and forecast.is_due and len(lasts) > _SAMPLED_EVENTS:
                self._forecast(forecast, lasts, int(np.count_nonzero(singles)) + loners)
            for at in range(0, len(lasts), _TASK_EVENTS):
                yield partial(_connected_sets, self._graph.arrays.neighbours, lasts[at : at + _TASK_EVENTS], largest)

    def _forecast(self, forecast: Forecast, lasts: np.ndarray, events: int) -> None:
        largest, members = self._plan.counting.max_events, 0
        sample, motifs = lasts[:: len(lasts) // _SAMPLED_EVENTS].copy(), Tally(self._plan.key_width(largest))
        for sets in _connected_sets(self._graph.arrays.neighbours, sample, largest):
            members += sets.size
            if sets.shape[1] == largest:
                motifs.add(self._describe(sets)[0])
        forecast.consider(max(1, events * len(sample) / len(lasts)), members, motifs.items()[1])

    def _maximal_tasks(self, size: np.ndarray) -> Iterator[_Task]:
        yield from self._single_tasks(size == 1)
        sizes = np.arange(self._plan.counting.max_events + 1)
        lengths = sizes * [np.count_nonzero(size == events) if events > 1 else 0 for events in sizes.tolist()]
        ends = np.cumsum(lengths)
        members = scratch(int(ends[-1]), np.int32)
        subgraphs.gather(self._graph.arrays.root, size, ends - lengths, scratch(len(size), np.int32), members)
        for events in np.flatnonzero(lengths).tolist():
            yield partial(_in_parts, members[ends[events] - lengths[events] : ends[events]].reshape(-1, events))

    def _single_tasks(self, singles: np.ndarray) -> Iterator[_Task]:
        if self._plan.has_attributes or self.lists_subgraphs:
            for at in range(0, len(singles), 4 * _TASK_EVENTS):
                events = np.flatnonzero(singles[at : at + 4 * _TASK_EVENTS]).astype(np.int32) + at
                yield partial(_in_parts, events[:, None])
        elif total := np.count_nonzero(singles):
            self.counts.tally(self._graph.dt, 1, 1).add(np.array([[SINGLE_EVENT]]), np.array([total]))

    def _run(self, tasks: Iterator[_Task]) -> None:
        def run(task: _Task) -> Counts:
            counts = Counts(self.counts.event_types)
            for sets in task():
                self._tally(sets, counts)
            return counts

        for counts in self._work.pool.map(run, tasks):
            self.counts.add(counts)

    def _describe(self, sets: np.ndarray, patient: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The keys of the valid sets, and the verdict on each set."""
        graph, size = self._graph, sets.shape[1]
        rules = Rules(graph.dt, graph.overlapping, self._first, self._stop, patient)
        keys, verdicts = scratch((len(sets), self._plan.key_width(size))), np.empty(len(sets), np.uint8)
        valid = describe(graph.events, graph.arrays, self._attributes, rules, unrolled(size), sets, keys, verdicts)
        return keys[:valid], verdicts

    def _tally(self, sets: np.ndarray, counts: Counts, copies: np.ndarray | None = None) -> None:
        keys, verdicts = self._describe(sets)
        tally = counts.tally(self._graph.dt, sets.shape[1], keys.shape[1])
        if copies is None:
            tally.add(keys)
        else:
            tally.add(keys, copies[verdicts == VALID])
        if len(keys) and self._observer and self.lists_subgraphs:
            graph, valid = self._graph, sets if len(keys) == len(sets) else sets.compress(verdicts == VALID, axis=0)
            self._observer.motifs(
                Subgraphs(graph.batch, graph.arrays.previous, graph.dt, valid, keys, counts.event_types)
            )
        if verdicts.max(initial=INVALID) == UNDECIDED:
            rows = np.flatnonzero(verdicts == UNDECIDED)
            self._waiting.append(Waiting(sets[rows], np.ones(len(rows), np.int64) if copies is None else copies[rows]))


def _in_parts(sets: np.ndarray) -> Iterator[np.ndarray]:
    return (sets[at : at + _SETS_AT_ONCE] for at in range(0, len(sets), _SETS_AT_ONCE))


def _connected_sets(neighbours: np.ndarray, lasts: np.ndarray, largest: int) -> Iterator[np.ndarray]:
    """List the connected sets of 2 to `largest` events that end at one of `lasts`. Later arrays overwrite earlier."""
    found = scratch((largest - 1, (_SETS_AT_ONCE + subgraphs.most_sets(largest) + 1) * largest), np.int32)
    filled = np.empty(largest - 1, np.int64)
    while len(lasts):
        lasts = lasts[subgraphs.grow(neighbours, lasts, unrolled(largest), _SETS_AT_ONCE, found, filled) :]
        for size, sets in enumerate(filled.tolist(), 2):
            if sets:
                yield found[size - 2, : sets * size].reshape(sets, size)
