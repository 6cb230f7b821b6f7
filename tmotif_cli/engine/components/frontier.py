"""Counting components of any size in memory that is bounded by the window.

Each subgraph is counted in the step that brings its last event. Between steps only the *frontier* is carried: the
events that a later subgraph can hold or skip, each with its component. A subgraph that skips an event of another
open component *waits*, since the two may yet become one. It is judged again at each step.
"""

from functools import partial

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.components.counter import SubgraphCounter, Waiting
from tmotif_cli.engine.components.graph import EventGraph
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.scope import MOST_EVENTS, NEVER, Watermark, Work
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.batches import picked
from tmotif_cli.kernels import frontier, subgraphs
from tmotif_cli.options.spans import format_span
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import joined_sparingly, scratch

_GRAPH_BYTES = 80
"""What finding predecessors and counting take for each event, besides the event itself."""
_LARGE_STEP = 1 << 21


class Frontier:
    """Counts open components step by step, for one Δt. Overlaps must be settled. It can be pickled between steps."""

    def __init__(self, dt: int) -> None:
        self._dt = dt
        self._batches: list[pa.RecordBatch] = []
        """The carried events, then the new ones."""
        self._root = np.empty(0, np.int32)
        self._left_behind = np.empty(0, np.int64)
        """At the first event of each component, how many of its events are not carried."""
        self._waiting: list[Waiting] = []

    def add(self, events: pa.RecordBatch) -> None:
        if len(events):
            self._batches.append(events)

    def count(self, watermark: Watermark, work: Work) -> Counts:
        """Take a step, if enough events have come."""
        total, carried = sum(map(len, self._batches)), len(self._root)
        # Each step rebuilds the carried events' graph. New ones must pay for that, or time would grow quadratically.
        if not total or (watermark.now != NEVER and 5 * total < 9 * carried):
            return Counts()
        if total > MOST_EVENTS or not memory.fits(total * _GRAPH_BYTES):
            raise self._too_large(total)
        return self._step(watermark, work)

    def _step(self, watermark: Watermark, work: Work) -> Counts:
        known, open_from = len(self._root), watermark.now - self._dt
        batch = joined_sparingly(self._batches)
        if len(batch) > _LARGE_STEP:
            pa.default_memory_pool().release_unused()  # A graph this large is not made from the pool.
        graph = EventGraph(batch, self._dt, self._root)
        graph.overlapping &= work.overlaps == "keep"
        graph.defer(0, open_from)
        counter = SubgraphCounter(graph, work, watermark)
        size, carried = scratch(len(batch)), np.zeros(len(batch), bool)
        new = np.ones(len(batch), bool)
        new[:known] = False

        choosing = work.pool.start(partial(_choose, graph, open_from, size, self._left_behind, work, carried))
        if self._dt == work.plan.widest:
            counter.note_events(new)
        if not work.plan.counting.rules.only_maximal:
            counter.count_again(self._waiting)
            counter.count_valid(new, graph.chained[np.searchsorted(graph.chained, np.int32(2 * known)) :])
        choosing.result()

        waiting = [_folded(sets, graph, counter, carried) for sets in counter.waiting()]
        rows = np.flatnonzero(carried).astype(np.int32)
        self._waiting = [Waiting(np.searchsorted(rows, sets).astype(np.int32), copies) for sets, copies in waiting]
        del new
        self._root, self._left_behind = np.empty(len(rows), np.int32), np.empty(len(rows), np.int64)
        frontier.shrink(graph.arrays, rows, size, self._root, self._left_behind)
        counter.count_maximal(size)
        counts = counter.counts
        del graph, counter, size
        self._batches = [picked(batch, rows)]
        return counts

    def _too_large(self, events: int) -> TmotifError:
        return TmotifError(
            f"{events:,} events are needed at once for components that are still open at --dt {format_span(self._dt)}, "
            "and will not fit in memory; use a smaller --dt, leave out service numbers with --ignore-node, or use a "
            "machine with about 130 bytes for each such event"
        )


def _choose(
    graph: EventGraph, open_from: int, size: np.ndarray, left_behind: np.ndarray, work: Work, carried: np.ndarray
) -> None:
    """Mark the events to carry, and fill `size`, which serves as scratch until then."""
    arrays, depth, counting = graph.arrays, scratch(len(carried), np.uint8), work.plan.counting
    frontier.mark_tips(graph.events, arrays, open_from, depth, carried)
    frontier.carry_ends(arrays, scratch(len(carried), np.bool_), carried)
    if not counting.rules.only_maximal and counting.max_events > 1:
        for reached in range(counting.max_events - 2):
            frontier.deepen(arrays.neighbours, depth, reached)
        frontier.carry_witnesses(arrays, depth, size.view(np.int32), carried)
    frontier.weigh(arrays.root, left_behind, size)
    if work.observer and work.observer.wants_components:
        carried |= graph.deferred()
    if counting.sizes:
        subgraphs.mark_new_nodes(arrays, carried)
    elif counting.rules.only_maximal:
        carried |= graph.deferred() & (size <= counting.max_events)[arrays.root]


def _folded(waiting: Waiting, graph: EventGraph, counter: SubgraphCounter, carried: np.ndarray) -> Waiting:
    """Keep one of the waiting subgraphs that share a motif and a fate, and mark the events it needs as carried."""
    sets, copies = waiting
    skipped = np.empty((len(sets), frontier.MOST_SKIPPED + 1), np.int64)
    if not counter.lists_subgraphs:
        frontier.list_skipped(graph.arrays, sets.shape[1], sets, skipped, scratch(len(carried), np.bool_))
        fates = np.column_stack([counter.keys_of(sets), graph.arrays.root[sets[:, 0]], skipped])
        _, firsts, kinds = np.unique(fates, axis=0, return_index=True, return_inverse=True)
        sets, copies = sets[firsts], np.zeros(len(firsts), np.int64)
        np.add.at(copies, kinds.ravel(), waiting.copies)
    frontier.list_skipped(graph.arrays, sets.shape[1], sets, skipped, carried)
    return Waiting(sets, copies)
