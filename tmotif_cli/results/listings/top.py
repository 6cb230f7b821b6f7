"""`--top`: the greatest counts of each label of `--per-node`, a label being all its columns but `node` and `count`.

Only the greatest of each batch can be the greatest of all. Those candidates are sorted on disk, and cut once more.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.runtime.arrays import concatenate, numbers, pick, run_starts, take
from tmotif_cli.runtime.context import Context

_ORDER = ("dt", "period", "motif", "node_types", "event_types", "role")


def greatest(batches: Iterable[pa.RecordBatch], most: int, context: Context) -> Iterator[pa.RecordBatch]:
    """The rows of each label must come in the order of their nodes."""
    spool = context.spool()
    for candidates in context.pool.map(partial(_candidates, most=most), batches):
        spool.add(candidates)
    labels = _labels(candidates)
    order = ", ".join("length(motif), motif" if name == "motif" else name for name in labels)
    last, before = candidates.slice(0, 0), 0
    yield last
    for batch in filter(len, spool.query(f"SELECT * FROM spool ORDER BY {order}, count DESC, node")):
        batch = batch.cast(last.schema)
        starts = run_starts(*concatenate([last.select(labels), batch.select(labels)]).columns)[len(last) :]
        ranks = _ranks(starts, before)
        last, before = batch.slice(len(batch) - 1), int(ranks[-1]) + 1
        yield pick(batch, ranks < most)
    spool.discard()


def _labels(batch: pa.RecordBatch) -> list[str]:
    return [name for name in _ORDER if name in batch.schema.names]


def _candidates(batch: pa.RecordBatch, most: int) -> pa.RecordBatch:
    if len(batch) <= most:
        return batch
    labels, counts = [pc.dictionary_encode(batch[name]) for name in _labels(batch)], numbers(batch["count"])
    keys = [_narrow(numbers(label.indices)) for label in labels if len(label.dictionary) > 1]
    order = np.lexsort([_narrow(counts.max() - counts), *keys])
    starts = np.zeros(len(batch), bool)
    for key in (key[order] for key in keys):
        starts[1:] |= key[1:] != key[:-1]
    return take(batch, np.sort(order[_ranks(starts, 0) < most]))


def _narrow(values: np.ndarray) -> np.ndarray:
    """numpy sorts keys of up to 16 bits by counting."""
    return values.astype(np.min_scalar_type(values.max()))


def _ranks(starts: np.ndarray, before: int) -> np.ndarray:
    """Each row's place in its run, from 0. A run that began earlier had `before` rows by then."""
    rows = np.arange(len(starts))
    return rows - np.maximum.accumulate(np.where(starts, rows, -before))
