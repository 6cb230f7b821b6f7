"""Counting valid or maximal subgraphs on this machine's threads."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pyarrow as pa

from tmotif_cli.engine.components.counter import Observer
from tmotif_cli.engine.components.slices import count_slice, slices
from tmotif_cli.engine.components.stitcher import Stitcher
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.settling import without_overlaps
from tmotif_cli.engine.trim import with_trim
from tmotif_cli.runtime.threads import Pool


def count_components(
    batches: Iterable[pa.RecordBatch], plan: Plan, chunk_size: int, pool: Pool, observer: Observer | None
) -> Counts:
    counts = Counts()
    if plan.counting.trim is not None:  # It counts from the first and the last event that is kept.
        batches, plan = without_overlaps(batches, plan, counts), replace(plan, overlaps="keep")
    stitcher = Stitcher(plan, chunk_size)
    parts = slices(with_trim(batches, plan.counting.trim), plan.widest)
    for result in pool.map(partial(count_slice, plan=plan, observer=observer), parts):
        counts.add(stitcher.add(result, plan, pool, observer))
    counts.add(stitcher.finish(plan, pool, observer))
    return counts
