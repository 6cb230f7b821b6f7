"""Nodes and event types as small numbers.

Nodes are numbered as they first appear, so the numbers depend on the prepared events alone: not on their batches,
nor on whether their ids are held as integers or as text.
"""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.links import node_keys
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.kernels.numbering import number_keys
from tmotif_cli.nulls.grouping import gathered
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, numbers, scratch

SIDES = ("source", "target")
LESS_DATA = "use a shorter period, or a machine with more memory"

_MOST_NUMBERS = 2**31 - 1
_KEYS_AT_ONCE = 1 << 16
_SMALL_TABLE = 1 << 22


class Numbering:
    """Gives integer keys the numbers 0, 1, 2 and so on."""

    def __init__(self) -> None:
        self.size = 0
        self._table = np.zeros((0, 2), np.int64)
        self._keys = [np.empty(0, np.int64)]

    def add(self, keys: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Write each key's number to `out`, and return the positions where new keys first appear."""
        firsts = [np.empty(0, np.int64)]
        for at in range(0, len(keys), _KEYS_AT_ONCE):
            part = keys[at : at + _KEYS_AT_ONCE]
            self._make_room(self.size + len(part))
            new = self._insert(part, out[at:])
            self._keys.append(part[new])
            firsts.append(new + at)
        return np.concatenate(firsts)

    def _insert(self, keys: np.ndarray, out: np.ndarray) -> np.ndarray:
        new = scratch(len(keys))
        found = number_keys(self._table, len(self._table).bit_length() - 1, self.size, keys, out, new)
        self.size += found
        return new[:found]

    def _make_room(self, keys: int) -> None:
        if 10 * keys <= 7 * len(self._table):
            return
        if keys > _MOST_NUMBERS:
            raise TmotifError(f"the events have over {_MOST_NUMBERS:,} nodes or links; use a shorter period")
        slots = max(1 << (3 * keys // 2).bit_length(), min(4 * len(self._table), _SMALL_TABLE))
        del self._table
        memory.require(16 * slots, f"numbering over {self.size:,} nodes or links", LESS_DATA)
        self._table, self.size = np.zeros((slots, 2), np.int64), 0
        for part in self._keys:
            self._insert(part, scratch(len(part), np.int32))


def number_rows(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number, and the first row with each number. The columns hold values from 0 to 2**31 - 1."""
    keys, *others = columns
    for values in others or [np.zeros(len(keys), np.int32)]:
        words, keys = keys.astype(np.int64) << 31 | values, np.empty(len(keys), np.int32)
        firsts = Numbering().add(words, keys)
    return keys, firsts


class NumberedNodes(NamedTuple):
    pairs: np.ndarray
    """A row of (source, target) for each event."""
    ids: pa.Array | None
    """The id behind each number, if ids are needed."""

    def columns(self, pairs: np.ndarray) -> dict[str, pa.Array]:
        """Some pairs as the columns of events."""
        sides = {}
        for side, name in enumerate(SIDES):
            nodes = scratch(len(pairs))
            nodes[:] = pairs[:, side]
            sides[name] = column(nodes) if self.ids is None else pc.take(self.ids, column(nodes), boundscheck=False)
        return sides

    def of_events(self, events: np.ndarray) -> dict[str, pa.Array]:
        return self.columns(gathered(self.pairs.ravel().view(np.int64), events).view(np.int32).reshape(-1, 2))


def number_nodes(prepared: Prepared, needs_ids: bool) -> NumberedNodes:
    pairs = np.empty((prepared.size, 2), np.int32)
    for salt in count():
        distinct = _number_by_key(prepared, salt, pairs)
        if distinct.type == pa.int64() or _is_exact(prepared, NumberedNodes(pairs, distinct)):
            break
    pa.default_memory_pool().release_unused()
    return NumberedNodes(pairs, distinct if needs_ids else None)


def _number_by_key(prepared: Prepared, salt: int, pairs: np.ndarray) -> pa.Array:
    numbering, distinct = Numbering(), []
    for rows, batch in placed(prepared, *SIDES):
        keys = scratch((len(batch), 2))
        for side, name in enumerate(SIDES):
            keys[:, side] = node_keys(batch[name], salt)
        new = numbering.add(keys.ravel(), pairs[rows].ravel())
        distinct.append(pa.concat_arrays(batch.columns).take(column((new >> 1) + (new & 1) * len(batch))))
    del numbering
    return pa.concat_arrays(distinct)


def _is_exact(prepared: Prepared, nodes: NumberedNodes) -> bool:
    """Whether no two text ids had one hash."""
    return all(
        batch[name].equals(found)
        for rows, batch in placed(prepared, *SIDES)
        for name, found in nodes.columns(nodes.pairs[rows]).items()
    )


class NumberedTypes(NamedTuple):
    codes: np.ndarray
    """For each event, the position of its type in `labels`."""
    labels: pa.Array


def number_types(prepared: Prepared) -> NumberedTypes:
    seen = {label for _, batch in placed(prepared, "type") for label in pc.unique(batch[0]).to_pylist()}
    labels = pa.array(sorted(seen), ids.TEXT)
    codes = np.empty(prepared.size, np.uint8 if len(labels) < 255 else np.int32)
    for rows, batch in placed(prepared, "type"):
        codes[rows] = numbers(pc.index_in(batch[0], labels))
    return NumberedTypes(codes, labels)


def placed(prepared: Prepared, *columns: str) -> Iterator[tuple[slice, pa.RecordBatch]]:
    """Batches of some columns, or of all, each with its place among the events. There is always one."""
    first = 0
    for batch in prepared.spool.batches(list(columns) or None):
        yield slice(first, first + len(batch)), batch
        first += len(batch)


def with_columns(batch: pa.RecordBatch, columns: dict[str, pa.Array]) -> pa.RecordBatch:
    names = batch.schema.names
    return pa.RecordBatch.from_arrays([columns.get(name, batch[name]) for name in names], names)
