"""Keys, rows and event types as small numbers."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.kernels.numbering import number_keys
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import numbers, scratch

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


def as_rows(prepared: Prepared, *columns: str) -> np.ndarray:
    """Some columns of integers side by side, in memory."""
    table = np.empty((prepared.size, len(columns)), np.int64)
    for rows, batch in placed(prepared, *columns):
        for at, name in enumerate(columns):
            table[rows, at] = numbers(batch[name])
    return table


def with_columns(batch: pa.RecordBatch, columns: dict[str, pa.Array]) -> pa.RecordBatch:
    names = batch.schema.names
    return pa.RecordBatch.from_arrays([columns.get(name, batch[name]) for name in names], names)
