"""`--merge`: a row joins the latest event with the same source, target and type, if it starts soon enough."""

from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.events.steps import Batches, Ledger, Step
from tmotif_cli.events.steps.waiting import Queue
from tmotif_cli.kernels import merging
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, concatenate, numbers, scratch, take
from tmotif_cli.runtime.context import Context

_BEFORE_THE_END = -1
"""The gap for the legs of one call. Whatever the gap, a row joins an event that starts with it."""
MOST_WAITING = 1 << 20
"""How many events may wait in memory behind one that could still be extended."""


def merge_gap(reading: Reading) -> int | None:
    if reading.merge is None and layout_of(reading).merges_legs and not reading.no_merge:
        return _BEFORE_THE_END
    return reading.merge


class MergeRows(Step):
    """Joins rows into events, which are numbered as they are kept. One is *open* while a later row could join it."""

    option, one_machine_only = "merge", False

    @classmethod
    def is_asked_for(cls, reading: Reading) -> bool:
        return merge_gap(reading) is not None

    def __init__(self, inputs: Inputs, context: Context) -> None:
        self._gap = merge_gap(inputs.reading) or 0
        self._new: list[pa.RecordBatch] = []
        self._open: list[pa.RecordBatch] = []
        self._open_serials = np.empty(0, np.int64)
        self._queue = Queue(MOST_WAITING, context.workspace)

    def add(self, events: pa.RecordBatch, ledger: Ledger) -> Batches:
        self._new.append(events)
        # The open events are looked at again with each batch, so that is done only for as many new ones.
        if sum(map(len, self._new)) >= len(self._open_serials):
            self._merge_new(ledger)
        return self._queue.release(self._open_serials[0] if len(self._open_serials) else self._queue.count)

    def finish(self, ledger: Ledger) -> Batches:
        if self._new:
            self._merge_new(ledger)
        return self._queue.release(self._queue.count)

    def _merge_new(self, ledger: Ledger) -> None:
        events, known = concatenate([*self._open, *self._new]), len(self._open_serials)
        self._new = []
        start, old_end = numbers(events["start"]), numbers(events["end"])
        end, latest, kept = _joined(events, self._gap)
        rows = np.flatnonzero(kept)
        ledger.note("merged", events, ~kept, lambda: events["row"].take(column(latest[~kept])))

        extended = np.flatnonzero(end[:known] != old_end[:known])
        self._queue.extend(self._open_serials[extended], end[extended])
        events = events.drop_columns("end")
        still_open = np.flatnonzero(kept & ((end >= start[-1] - self._gap) | (start == start[-1])))
        old, new = np.split(still_open, [np.searchsorted(still_open, known)])
        self._open = [take(events, still_open).add_column(1, "end", column(end[still_open]))]
        self._open_serials = np.append(self._open_serials[old], self._queue.count + np.searchsorted(rows[known:], new))
        if len(rows) > known:
            self._queue.hold(take(events, rows[known:]), end[rows[known:]])


def _joined(events: pa.RecordBatch, gap: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's end once others have joined it, the latest event before it on its link, and whether it is kept."""
    size, parties = len(events), (events["source"], events["target"])
    kinds = numbers(events["type"].indices) if "type" in events.schema.names else np.zeros(size, np.int32)
    end, latest, kept = scratch(size), scratch(size, np.int32), scratch(size, np.bool_)
    slots = scratch(1 << (3 * size).bit_length(), np.int32)
    for salt in count():
        end[:] = numbers(events["end"])
        links = merging.LinkKeys(node_keys(parties[0], salt), node_keys(parties[1], salt), kinds)
        merging.join(links, numbers(events["start"]), end, gap, slots, latest, kept)
        if parties[0].type == pa.int64() or all(_matches_are_exact(party, latest) for party in parties):
            break
    return end, latest, kept


def _matches_are_exact(text: pa.Array, latest: np.ndarray) -> bool:
    """Whether the rows that were matched by the hashes of their text ids have the same ids. Hashes can collide."""
    rows = np.flatnonzero(latest >= 0)
    return pc.equal(text.take(column(rows)), text.take(column(latest[rows]))).false_count == 0
