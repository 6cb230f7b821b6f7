"""`--overlaps`: an event is dropped, or refused, if one of its nodes is still in an earlier one."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events import rejects
from tmotif_cli.events.batches import ending_from, first_and_last, picked_after, picked_where
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.predecessors import find_predecessors
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.events.steps import Batches, Ledger, Step
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, concatenate, numbers
from tmotif_cli.runtime.context import Context


class Clash(NamedTuple):
    """An event that overlaps an earlier one. Clashes sort in the order of the events."""

    start: int
    row: int
    other_row: int


class Overlaps(NamedTuple):
    """What `OverlapFinder` found in one batch."""

    kept: pa.RecordBatch
    is_dropped: np.ndarray
    suspects: pa.RecordBatch
    pairs: np.ndarray
    """Rows of (dropped event, the kept one that it overlaps), as positions in `suspects`."""

    def first(self) -> Clash | None:
        return first_clash(self.suspects, self.pairs)


def first_clash(events: pa.RecordBatch, pairs: np.ndarray) -> Clash | None:
    if not len(pairs):
        return None
    return Clash(int(numbers(events["start"])[pairs[0, 0]]), *numbers(events["row"])[pairs[0]].tolist())


class OverlapFinder:
    """Finds the events to drop in ordered batches, none of them empty. It remembers only kept events still going on."""

    def __init__(self) -> None:
        self._ongoing: list[pa.RecordBatch] = []

    def __call__(self, batch: pa.RecordBatch) -> Overlaps:
        ongoing = concatenate([batch.slice(0, 0), *self._ongoing])
        prefilter = Prefilter(ongoing, batch, 0)
        reaching, rows = prefilter.reaching(), prefilter.rows()
        suspects = picked_after(reaching, batch, rows)
        pairs = find_predecessors(suspects, 0).drop_overlaps() if len(suspects) else np.empty((0, 2), np.int32)
        is_dropped = np.zeros(len(batch), bool)
        is_dropped[rows[pairs[:, 0] - len(reaching)]] = True
        kept = picked_where(batch, ~is_dropped) if len(pairs) else batch
        now = first_and_last(batch)[1]
        self._ongoing = [ending_from(ongoing, now), ending_from(kept, now)]
        return Overlaps(kept, is_dropped, suspects, pairs)


class SettleOverlaps(Step):
    """Drops or refuses overlaps, as the last step. In a count, `engine/driver` may have the slices do that instead."""

    option, one_machine_only = "overlaps", False

    @classmethod
    def is_asked_for(cls, reading: Reading) -> bool:
        return reading.overlap_policy != "keep"

    def __init__(self, inputs: Inputs, context: Context) -> None:
        self.policy, self._files = inputs.reading.overlap_policy, inputs.files
        self._find = OverlapFinder()
        self._clash: Clash | None = None

    def add(self, events: pa.RecordBatch, ledger: Ledger) -> Batches:
        if self._clash:  # The error waits for the end, since disorder further on would change which is the first.
            return
        found = self._find(events)
        self._clash = found.first() if self.policy == "error" else None
        others = column(found.pairs[:, 1])
        ledger.note("overlaps_dropped", events, found.is_dropped, lambda: found.suspects["row"].take(others))
        yield found.kept

    def finish(self, ledger: Ledger) -> Batches:
        self.refuse(self._clash)
        return iter(())

    def refuse(self, clash: Clash | None) -> None:
        if clash:
            one, other = (rejects.place(row, self._files) for row in (clash.row, clash.other_row))
            raise TmotifError(f"{one} overlaps {other}: a node is in both events at once; use --overlaps drop or keep")
