"""`--per-node`: how often each node has each role in each motif.

An occurrence gives a (node, label) for each of its nodes, where the label stands for a name and a role. Those of one
slice are added up, and the sums go to disk. In the end they are dealt into partitions by ranges of nodes, and each
partition is added up again.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.engine.scope import Roles, Subgraphs
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.kernels import roles
from tmotif_cli.kernels.roles import Labelled
from tmotif_cli.motifs.codes import LETTERS
from tmotif_cli.nulls import grouping
from tmotif_cli.results.listings.names import MotifNames, Named
from tmotif_cli.runtime.arrays import column, concatenate, empty, gathered, joined, numbers, pick, scratch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Partitions, Spool

PARTITION_ROWS = 1 << 19
_SUMMED_AT_ONCE = 1 << 21
_FEWEST_FOR_A_NODE = 8
"""With fewer rows than this, so few are alike that adding them up early does not pay."""
_SAMPLES_A_PARTITION = 64
_WORD_BITS, _AMOUNT_BITS = 63, 8
_MOST_PARTITIONS = 1 << 12
_ROWS_DEALT_TO_A_PARTITION = 1 << 10


class _Labels(NamedTuple):
    table: pa.RecordBatch
    """The columns of each label, in the order of a node's rows."""
    rank: np.ndarray
    """Each label's row there."""


class _SliceLabels:
    """The labels that one thread has given to the nodes of some events, and that are not added up yet."""

    def __init__(self, found: Subgraphs) -> None:
        self.events, self.dt, self.size = found.events, found.dt, 0
        self._number, first = scratch((2, len(found.previous) + 1), np.int32)
        first = first[: roles.number_nodes(found.previous, self._number, first)]
        self._first, self._most = first, max(min(_SUMMED_AT_ONCE, 16 * len(self.events)), len(first))
        self._rows = Labelled(*np.empty((2, 0), np.int32))

    def make_room(self, rows: int) -> bool:
        """Whether so many more rows fit. If not, the sums must be taken first."""
        if not self.size:
            self._rows = Labelled(*(scratch(max(rows + 1, self._most), np.int32) for _ in Labelled._fields))
        return self.size + rows < len(self._rows.node)

    def add(self, named: Named, label_at: np.ndarray) -> None:
        out = Labelled(*(values[self.size :] for values in self._rows))
        self.size += roles.list_labels(named.sets, named.which, label_at, self._number, out)

    def take_sums(self) -> pa.RecordBatch:
        rows, size, self.size = self._rows, self.size, 0
        counts = scratch(size, np.int32)
        if size < _FEWEST_FOR_A_NODE * len(self._first):
            counts[:] = 1
        else:
            offsets, grouped = scratch(len(self._first), np.int32), scratch(size, np.int32)
            size = roles.count_by_node(
                rows, offsets, grouped, scratch(int(rows.label[:size].max()) + 1, np.int32), counts
            )
        endpoint, sources_then_targets = self._first, joined([self.events["source"], self.events["target"]])
        place = grouping.gathered((endpoint >> 1) + (endpoint & 1) * len(self.events), rows.node[:size])
        ids = pc.take(sources_then_targets, column(place), boundscheck=False)
        return pa.RecordBatch.from_arrays(
            [ids, column(rows.label[:size].copy()), column(counts[:size].copy())], ["node", "label", "count"]
        )


class NodeCounts:
    def __init__(self, names: MotifNames, node: pa.DataType, context: Context) -> None:
        self._names, self._context, self._roles = names, context, names.plan.counting.max_events + 1
        amount = pa.int32() if names.plan.counting.rules.by_adjacency else pa.int64()
        self._schema = pa.schema({"node": node, "label": pa.int32(), "count": amount})
        self._spools = {dt: context.spool() for dt in sorted(set(names.plan.counting.dt))}
        self._rows, self._lock = dict.fromkeys(self._spools, 0), threading.Lock()
        for spool in self._spools.values():
            spool.add(empty(self._schema))
        self._of_thread: dict[int, _SliceLabels] = {}

    def add(self, found: Subgraphs, named: Named) -> None:
        label_at = np.full((len(named.spellings), 2 * named.sets.shape[1]), -1, np.int32)
        for number, spelling in enumerate(named.spellings):
            for endpoint, role in zip(spelling.endpoints, spelling.roles):
                if endpoint >= 0 and spelling.name >= 0:
                    label_at[number, endpoint] = spelling.name * self._roles + role
        labels = self._of_thread.get(threading.get_ident())
        if not labels or labels.events is not found.events or labels.dt != found.dt:
            self._store(labels)
            labels = self._of_thread[threading.get_ident()] = _SliceLabels(found)
        while not labels.make_room(named.sets.size + len(named.sets)):
            self._store(labels)
        labels.add(named, label_at)

    def add_roles(self, found: Roles) -> None:
        named = [self._names.role(role, found.dt, tuple(found.event_types)) for role in found.listed]
        labels = np.array([name * self._roles + role if name >= 0 else -1 for name, role in named], np.int32)
        label = grouping.gathered(labels, found.which)
        rows = pa.RecordBatch.from_arrays([found.nodes, column(label), column(found.amounts)], self._schema.names)
        self._spool(pick(rows, label >= 0) if (labels < 0).any() else rows, found.dt)

    def _store(self, labels: _SliceLabels | None) -> None:
        if labels and labels.size:
            self._spool(labels.take_sums(), labels.dt)

    def _spool(self, sums: pa.RecordBatch, dt: int) -> None:
        self._spools[dt].add(sums)
        with self._lock:
            self._rows[dt] += len(sums)

    def rows(self, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        deque(self._context.pool.map(self._store, self._of_thread.values()), maxlen=0)
        self._of_thread.clear()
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

        deque(self._context.pool.map(deal, gathered(spool.batches(), count * _ROWS_DEALT_TO_A_PARTITION)), maxlen=0)
        return partitions

    def _counted(self, partition: pa.RecordBatch, labels: _Labels) -> pa.RecordBatch:
        bits = len(labels.rank).bit_length()
        nodes_at, places = _numbered_in_order(partition["node"], _WORD_BITS - _AMOUNT_BITS - bits)
        keys, counts = _sums(
            places << bits | grouping.gathered(labels.rank, numbers(partition["label"])), numbers(partition["count"])
        )
        rows = labels.table.select(["motif", "role", "dt", *self._names.attributes]).take(
            column(keys & (1 << bits) - 1)
        )
        return rows.add_column(2, "count", column(counts)).add_column(0, "node", nodes_at(keys >> bits))


def _sums(keys: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and the sum of each, unless that is 0."""
    least = int(amounts.min(initial=0))
    bits = (int(amounts.max(initial=0)) - least).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits <= _WORD_BITS:  # Sorting values is twice as fast as sorting rows.
        both = (keys << bits) + amounts - least
        both.sort()
        keys, amounts = both >> bits, (both & (1 << bits) - 1) + least
    else:
        order = np.argsort(keys)
        keys, amounts = keys[order], amounts[order]
    lasts = np.flatnonzero(np.append(keys[1:] != keys[:-1], True)[: len(keys)])
    # The running sum may wrap around. Its differences do not, as none is more than its motif's count.
    keys, sums = keys[lasts], np.diff(np.cumsum(amounts, dtype=np.int64)[lasts], prepend=0)
    return (keys[sums != 0], sums[sums != 0]) if least else (keys, sums)


def _comparable(nodes: pa.Array) -> np.ndarray:
    """As numpy can order them. Python compares text in the order of its UTF-8 bytes, as Arrow does."""
    return numbers(nodes) if nodes.type == pa.int64() else np.array(nodes.to_pylist(), object)


def _numbered_in_order(nodes: pa.Array, bits: int) -> tuple[Callable[[np.ndarray], pa.Array], np.ndarray]:
    """A function that turns numbers into nodes, and each node's number. The numbers sort as the nodes do.

    Integer ids that differ by no more than so many `bits` need no look-up.
    """
    if nodes.type == pa.int64() and len(nodes):
        least = int(numbers(nodes).min())
        if int(numbers(nodes).max()) - least < 1 << max(0, bits):
            return lambda places: column(places + least), numbers(nodes) - least
    encoded = pc.dictionary_encode(nodes)
    order = numbers(pc.sort_indices(encoded.dictionary).cast(pa.int64()))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    distinct = encoded.dictionary.take(column(order))
    return lambda places: distinct.take(column(places)), grouping.gathered(place, numbers(encoded.indices))
