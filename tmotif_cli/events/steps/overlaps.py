"""`--overlaps`, for the work that needs the kept events themselves.

Counting alone does not come this way: its slices drop overlaps as they go, in parallel.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events import rejects
from tmotif_cli.events.batches import ending_from, first_and_last, picked_after, picked_where
from tmotif_cli.events.predecessors import find_predecessors
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.runtime.arrays import column, concatenate


class Clashes(NamedTuple):
    dropped: pa.RecordBatch
    overlapped: pa.RecordBatch
    """For each dropped event, the kept one that it overlaps."""


class OverlapSettler:
    """Drops overlaps from ordered batches. Only the kept events that are still going on carry over."""

    def __init__(self) -> None:
        self._ongoing: list[pa.RecordBatch] = []

    def __call__(self, batch: pa.RecordBatch) -> tuple[pa.RecordBatch, Clashes]:
        """The batch must not be empty."""
        ongoing = concatenate([batch.slice(0, 0), *self._ongoing])
        prefilter = Prefilter(ongoing, batch, 0)
        reaching, rows = prefilter.reaching(), prefilter.rows()
        suspects = picked_after(reaching, batch, rows)
        pairs = find_predecessors(suspects, 0).drop_overlaps() if len(suspects) else np.empty((0, 2), np.int32)
        keep = np.ones(len(batch), bool)
        keep[rows[pairs[:, 0] - len(reaching)]] = False
        kept = picked_where(batch, keep) if len(pairs) else batch
        now = first_and_last(batch)[1]
        self._ongoing = [ending_from(ongoing, now), ending_from(kept, now)]
        return kept, Clashes(suspects.take(column(pairs[:, 0])), suspects.take(column(pairs[:, 1])))


def overlap_error(row: int, other_row: int, files: list[str]) -> TmotifError:
    return TmotifError(
        f"{rejects.place(row, files)} overlaps {rejects.place(other_row, files)}: a node is in both events "
        "at once; use --overlaps drop or keep"
    )


def settle_overlaps(batches: Batches, preparation: Preparation) -> Batches:
    policy, context = preparation.inputs.reading.overlap_policy, preparation.context
    if policy == "keep":
        yield from batches
        return
    settler = OverlapSettler()
    for batch in batches:
        kept, (dropped, overlapped) = settler(batch)
        if len(dropped) and policy == "error":
            deque(batches, maxlen=0)  # Disorder further on would change which overlap is the first.
            raise overlap_error(dropped["row"][0].as_py(), overlapped["row"][0].as_py(), preparation.inputs.files)
        context.summary.counts["overlaps_dropped"] += len(dropped)
        if len(dropped) and context.rejects:
            context.reject(rejects.rejected_events(dropped, "overlaps_dropped", overlapped["row"]))
        if len(kept):
            yield kept
