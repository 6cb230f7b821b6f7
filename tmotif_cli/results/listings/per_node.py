"""`--per-node`: how often each node has each role in each motif.

An occurrence gives a (node, label) for each of its nodes, where the label stands for a name and a role. In the end
these are dealt into partitions by ranges of nodes, and a partition at a time is sorted and counted.
"""

import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.style import TimeStyle
from tmotif_cli.motifs.codes import LETTERS
from tmotif_cli.results.listings.names import MotifNames, Named
from tmotif_cli.runtime.arrays import column, concatenate, empty, gathered, numbers
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Partitions, Spool

PARTITION_ROWS = 1 << 19
_SAMPLES_A_PARTITION = 64
_MOST_PARTITIONS = 1 << 12
_ROWS_DEALT_TO_A_PARTITION = 1 << 10


class _Labels(NamedTuple):
    table: pa.RecordBatch
    """The columns of each label, in the order of a node's rows."""
    rank: np.ndarray
    """Each label's row there."""


class NodeCounts:
    def __init__(self, names: MotifNames, node: pa.DataType, context: Context) -> None:
        self._names, self._context, self._roles = names, context, names.plan.counting.max_events + 1
        self._schema = pa.schema({"node": node, "label": pa.int32()})
        self._spools = {dt: context.spool() for dt in sorted(set(names.plan.counting.dt))}
        self._rows, self._lock = dict.fromkeys(self._spools, 0), threading.Lock()
        for spool in self._spools.values():
            spool.add(empty(self._schema))

    def add(self, batch: pa.RecordBatch, dt: int, named: Named) -> None:
        sets, spellings, which = named
        label_at = np.full((2 * sets.shape[1], len(spellings)), -1, np.int32)
        for number, spelling in enumerate(spellings):
            for endpoint, role in zip(spelling.endpoints, spelling.roles):
                if endpoint >= 0:
                    label_at[endpoint, number] = spelling.name * self._roles + role
        for endpoint, labels in enumerate(label_at):
            events, label = sets[:, endpoint // 2], labels.take(which)
            if labels.min() < 0:
                rows = np.flatnonzero(label >= 0)
                events, label = events[rows], label[rows]
            nodes = pc.take(batch["target" if endpoint % 2 else "source"], column(events), boundscheck=False)
            self._spools[dt].add(pa.RecordBatch.from_arrays([nodes, column(label)], schema=self._schema))
            with self._lock:
                self._rows[dt] += len(label)

    def rows(self, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        labels = self._labels()
        yield self._counted(empty(self._schema), labels)
        for dt, spool in self._spools.items():
            partitions = self._dealt(spool, self._rows[dt])
            spool.discard()
            yield from partitions.work_through(partial(self._counted, labels=labels), self._context.pool)

    def _labels(self) -> _Labels:
        names = self._names.table()
        name, role = np.divmod(np.arange(len(names) * self._roles), self._roles)
        table = names.take(column(name)).append_column(
            "role", pa.array(list(LETTERS), pa.large_string()).take(column(role))
        )
        order = pc.sort_indices(table, [(name, "ascending") for name in table.schema.names]).cast(pa.int64())
        return _Labels(table.take(order), np.argsort(numbers(order)))

    def _dealt(self, spool: Spool, rows: int) -> Partitions:
        count = min(rows // PARTITION_ROWS + 1, _MOST_PARTITIONS)
        stride = max(1, rows // (count * _SAMPLES_A_PARTITION))
        sample = concatenate(
            [batch.take(column(np.arange(0, len(batch), stride))) for batch in spool.batches(["node"])]
        )
        nodes = _comparable(sample["node"].sort())
        bounds = nodes[len(nodes) * np.arange(1, count) // count]
        partitions = Partitions(self._context.workspace, count)

        def deal(batch: pa.RecordBatch) -> None:
            partitions.add(batch, np.searchsorted(bounds, _comparable(batch["node"])))

        for _ in self._context.pool.map(deal, gathered(spool.batches(), count * _ROWS_DEALT_TO_A_PARTITION)):
            pass
        return partitions

    def _counted(self, partition: pa.RecordBatch, labels: _Labels) -> pa.RecordBatch:
        nodes, places = _numbered_in_order(partition["node"])
        bits = len(labels.rank).bit_length()
        keys, counts = np.unique(places << bits | labels.rank[numbers(partition["label"])], return_counts=True)
        label = labels.table.select(["motif", "role", "dt", *self._names.attributes]).take(
            column(keys & (1 << bits) - 1)
        )
        label = label.add_column(2, "count", column(counts))
        return label.add_column(0, "node", nodes.take(column(keys >> bits)))


def _comparable(nodes: pa.Array) -> np.ndarray:
    """As numpy can order them. Python compares text in the order of its UTF-8 bytes, as Arrow does."""
    return numbers(nodes) if nodes.type == pa.int64() else np.array(nodes.to_pylist(), object)


def _numbered_in_order(nodes: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct nodes in order, and each node's place among them."""
    encoded = pc.dictionary_encode(nodes)
    order = numbers(pc.sort_indices(encoded.dictionary).cast(pa.int64()))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return encoded.dictionary.take(column(order)), place[numbers(encoded.indices)]
