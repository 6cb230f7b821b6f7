"""Counting in the window scope on this machine's threads."""

from collections.abc import Iterable
from functools import partial

import pyarrow as pa

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.settling import without_overlaps
from tmotif_cli.engine.trim import with_trim
from tmotif_cli.engine.window.counter import count_window_slice
from tmotif_cli.engine.window.slices import window_slices
from tmotif_cli.runtime.threads import Pool


def count_windows(batches: Iterable[pa.RecordBatch], plan: Plan, pool: Pool) -> Counts:
    counts = Counts()
    kept = with_trim(without_overlaps(batches, plan, counts), plan.counting.trim)
    for counted in pool.map(partial(count_window_slice, plan=plan), window_slices(kept, plan)):
        counts.add(counted)
    return counts
