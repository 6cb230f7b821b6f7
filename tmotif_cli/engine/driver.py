"""The one way to count: any scope, on either runner.

The scope cuts the ordered batches into slices. Each slice is counted on its own, side by side with others. The scope's
merger takes the results in order, and what it gives out is added up.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import pyarrow as pa

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.runner import Ref, Runner
from tmotif_cli.engine.scope import Batch, Scope, Slice, Watermark, Work
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.events.steps import Ledger
from tmotif_cli.events.steps.overlaps import SettleOverlaps
from tmotif_cli.runtime.threads import SERIAL


def count(
    batches: Iterable[Ref], work: Work, runner: Runner, overlaps: SettleOverlaps | None, ledger: Ledger
) -> Counts:
    """Count the motifs in batches that are in order of start. `overlaps` is None if they are settled or to be kept."""
    counting = work.plan.counting
    scope: Scope = import_module(f"tmotif_cli.engine.{counting.rules.folder}").SCOPE
    see = work.observer and work.observer.see
    needs_kept_events = see or ledger.rejects or counting.trim is not None
    if overlaps and scope.drops_overlaps and not needs_kept_events:
        work = work._replace(overlaps=overlaps.policy)
    elif overlaps:
        batches = runner.through(overlaps, batches, ledger)
    batches = map(see, batches) if see else batches

    shared, total = runner.share(work), Counts()
    slices = scope.cut(_trimmed(_described(batches, scope, shared, runner), counting.trim), work.plan, runner.run)
    results = runner.map((partial(_count, scope, each.watermark), each.events, each.halo, shared) for each in slices)
    try:
        for _, counts in runner.fetch((None, ref) for ref in _merged(results, scope, work, shared, runner)):
            total.add(counts)
    finally:
        if work.forecast:
            work.forecast.end_search()
    if overlaps:
        overlaps.refuse(total.clash)
    ledger.counts["overlaps_dropped"] += total.dropped
    return total


def _described(batches: Iterable[Ref], scope: Scope, work: Ref, runner: Runner) -> Iterator[Batch]:
    for events, about in runner.fetch((ref, runner.run(partial(_describe, scope), ref, work)) for ref in batches):
        if about:
            yield about._replace(events=events)


def _trimmed(batches: Iterator[Batch], trim: int | None) -> Iterator[Batch]:
    """Give each batch the bounds of `--trim`. A batch waits until the data is known to go on that long, or to end."""
    if trim is None:
        yield from batches
        return
    waiting: deque[Batch] = deque()

    def release(**bounds: int) -> Batch:
        batch = waiting.popleft()
        return batch._replace(watermark=batch.watermark._replace(**bounds))

    for number, batch in enumerate(batches):
        if not number:
            earliest = batch.first + trim
        waiting.append(batch)
        latest = batch.watermark.now - trim
        while len(waiting) > 1 and waiting[0].watermark.now <= latest:
            yield release(earliest=earliest)
    while waiting:
        yield release(earliest=earliest, latest=latest)


def _merged(results: Iterator[Ref], scope: Scope, work: Work, shared: Ref, runner: Runner) -> Iterator[Ref]:
    merge = runner.relay(scope.merger(work))
    for result in results:
        yield merge(scope.merger.add, result, shared)
    yield merge(scope.merger.finish, shared)


# These are the runner's tasks.


def _needed(events: pa.RecordBatch, work: Work) -> pa.RecordBatch:
    """Only the columns that counting needs, so that deferred events take no more memory than they must."""
    unused = {"row": work.overlaps != "error", "type": not work.plan.typed_events}
    return events.select([name for name in events.schema.names if not unused.get(name)])


def _describe(scope: Scope, events: pa.RecordBatch | None, work: Work) -> Batch | None:
    if not events:
        return None
    first, last = first_and_last(events)
    return Batch(None, len(events), first, Watermark(last), scope.tail(_needed(events, work), work.plan))


def _count(
    scope: Scope, watermark: Watermark, events: list[pa.RecordBatch], halo: list[pa.RecordBatch] | None, work: Work
) -> Any:
    return scope.count_slice(
        Slice([_needed(batch, work) for batch in events], halo, watermark),
        work._replace(pool=SERIAL, helpers=work.pool),
    )
