"""Looking up the type of each node."""

import threading
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.kernels.integer_map import IntegerMap
from tmotif_cli.motifs.typed import NO_TYPE
from tmotif_cli.runtime.arrays import column, flags, joined, numbers, scratch, whole


def _from_one(size: int) -> np.ndarray:
    return np.arange(1, size + 1, dtype=np.int32)


class NodeIndex:
    """Finds ids in a list, whether each side has them as integers or as text. A repeated id gets its first row."""

    def __init__(self, nodes: pa.Array, kind: pa.DataType, values: np.ndarray | None = None) -> None:
        """`values`, all positive and of 32 bits, are returned in place of 1 + the row."""
        self._values = _from_one(len(nodes)) if values is None else values
        if kind == pa.int64() != nodes.type:
            usable, integers = ids.integer_ids(nodes)
            nodes, self._values = column(integers), self._values[usable]
        self._nodes = nodes.cast(kind)
        for self._salt in count():
            keys = node_keys(self._nodes, self._salt)
            self._table = IntegerMap(keys, self._values if kind == pa.int64() else _from_one(len(keys)))
            self.repeats = len(self._table) < len(keys)
            if not self.repeats or self.find(self._nodes).all():
                break

    def find(self, nodes: pa.Array) -> np.ndarray:
        """For each id, its value or else 1 + its row in the list; 0 if it is not listed."""
        found = self._table.get(node_keys(nodes, self._salt), scratch(len(nodes), np.int32))
        if nodes.type == pa.int64() or not len(self._nodes):
            return found
        rows = np.maximum(found - 1, 0)
        listed = flags(pc.equal(self._nodes.take(column(rows)), nodes))
        return np.where(listed, self._values[rows], np.int32(0))


class NodeTypes:
    def __init__(self, table: pa.Table) -> None:
        self.nodes, types = joined(table["node"].chunks or [whole(table["node"])]), whole(table["type"])
        self.labels = [NO_TYPE, *types.dictionary.to_pylist()]
        self.codes = numbers(types.indices.cast(pa.int32())) + np.int32(1)
        """For each listed node, the position of its type in `labels`."""
        self._indexes: dict[pa.DataType, NodeIndex] = {}
        self._lock = threading.Lock()

    def _table(self, codes: np.ndarray) -> pa.Table:
        types = pa.DictionaryArray.from_arrays(column(codes - 1), pa.array(self.labels[1:], ids.TEXT))
        return pa.table({"node": self.nodes, "type": types})

    def __reduce__(self) -> Any:
        return NodeTypes, (self._table(self.codes),)

    def as_batch(self) -> pa.RecordBatch:
        return pa.record_batch({"node": self.nodes, "type": pa.array(self.labels, ids.TEXT).take(column(self.codes))})

    def are_own_ids(self) -> bool:
        """Whether most nodes have their id as their type."""
        listed = self.as_batch()
        return 2 * pc.sum(pc.equal(listed["node"].cast(ids.TEXT), listed["type"]), min_count=0).as_py() > len(listed)

    def permuted(self, groups: Iterable[np.ndarray], random: "np.random.Generator") -> "NodeTypes":
        """The same nodes, with the types in each group of rows dealt out again among those rows."""
        self.index(self.nodes.type)  # Refuses a node with two types.
        codes = self.codes.copy()
        for rows in groups:
            codes[rows] = random.permutation(codes[rows])
        first_rows = NodeIndex(self.nodes, self.nodes.type).find(self.nodes) - 1
        return NodeTypes(self._table(codes[first_rows]))

    def of(self, nodes: pa.Array) -> np.ndarray:
        return self.index(nodes.type).find(nodes)

    def index(self, kind: pa.DataType) -> NodeIndex:
        with self._lock:
            if kind not in self._indexes:
                index = NodeIndex(self.nodes, kind, self.codes)
                if index.repeats:
                    self._check_repeats()
                self._indexes[kind] = index
            return self._indexes[kind]

    def _check_repeats(self) -> None:
        first = NodeIndex(self.nodes, self.nodes.type, self.codes).find(self.nodes)
        for row in np.flatnonzero(first != self.codes)[:1].tolist():
            raise TmotifError(
                f"--node-types gives node {self.nodes[row]} two types, {self.labels[first[row]]!r} and "
                f"{self.labels[self.codes[row]]!r}; keep one row for each node"
            )
