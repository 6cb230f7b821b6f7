"""`permutation`: one uniform permutation of the slots among the events of each type. A slot is a start and a duration.

It keeps the network, its weights and the daily rhythm. Unlike `times`, it may make overlaps.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.kernels import retiming
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.grouping import Grouped, grouped
from tmotif_cli.nulls.model import Cost, Footprint, Model, Original, Reference
from tmotif_cli.nulls.numbering import number_types
from tmotif_cli.nulls.parties import hold_parties
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.arrays import column, concatenate, numbers, scratch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance

_FEW_TIES = 512
"""Up to this many events with one start, comparing all pairs of them is faster than sorting."""


class Permutation(Model):
    footprint = Footprint(shared=16, each=4, types=1)
    cost = Cost(shared=20, each=40)

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        self._parties = hold_parties(self.prepared, original.needs_ids)
        self._types = number_types(self.prepared).codes if original.reading.event_type else None

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        size = self.prepared.size
        if self._types is None:
            deck = Grouped(np.arange(size, dtype=np.int32), np.array([0, size]))
        else:
            deck = grouped(self._types)
        retiming.permute_groups(deck.rows, deck.offsets, seeds.for_kernels(random))
        advance(1)
        return Reference(lambda: self._dealt(deck), may_overlap=True)

    def _dealt(self, deck: Grouped) -> Iterator[pa.RecordBatch]:
        """Each slot in turn gets the next event of its type."""
        cursors, first = deck.offsets.copy(), 0
        for slots in _with_whole_ties(self.prepared.spool.batches()):
            rows = slice(first, first + len(slots))
            events, first = deck.rows[rows], rows.stop
            if self._types is not None:
                events = scratch(len(slots), np.int32)
                retiming.deal(deck.rows, cursors, self._types[rows], events)
            order = _by_start_and_event(numbers(slots["start"]), events)
            columns = self._parties.of_events(events[order])
            columns["start"] = slots["start"]
            names = slots.schema.names
            arrays = [columns[name] if name in columns else slots[name].take(column(order)) for name in names]
            yield pa.RecordBatch.from_arrays(arrays, names)


def _with_whole_ties(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows, cut only between different starts."""
    waiting: list[pa.RecordBatch] = []
    for batch in batches:
        start = numbers(batch["start"])
        last_tie = int(np.searchsorted(start, start[-1])) if len(start) else 0
        if last_tie:
            yield concatenate([*waiting, batch.slice(0, last_tie)])
            waiting = []
        waiting.append(batch.slice(last_tie))
    yield concatenate(waiting)


def _by_start_and_event(start: np.ndarray, events: np.ndarray) -> np.ndarray:
    if (start[_FEW_TIES:] == start[:-_FEW_TIES]).any():
        return np.argsort(np.cumsum(np.diff(start, prepend=start[0]) > 0) << 32 | events)
    order = scratch(len(start))
    retiming.rank_ties(start, events, order)
    return order
