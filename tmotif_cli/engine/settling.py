"""Settling overlaps in a stream that is being counted, with the counts taking note of them."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from tmotif_cli.engine.counts import Clash, Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.steps.overlaps import OverlapSettler


class Settling:
    def __init__(self, plan: Plan) -> None:
        self._policy, self._settler = plan.overlaps, OverlapSettler()

    def __call__(self, batch: pa.RecordBatch, counts: Counts) -> pa.RecordBatch:
        if self._policy == "keep" or not len(batch):
            return batch
        kept, (dropped, overlapped) = self._settler(batch)
        found = Counts(dropped=len(dropped))
        if len(dropped) and self._policy == "error":
            found.clash = Clash(*(array[0].as_py() for array in (dropped["start"], dropped["row"], overlapped["row"])))
        counts.add(found)
        return kept


def without_overlaps(batches: Iterable[pa.RecordBatch], plan: Plan, counts: Counts) -> Iterator[pa.RecordBatch]:
    """No batch is empty."""
    settling = Settling(plan)
    return filter(len, (settling(batch, counts) for batch in batches))
