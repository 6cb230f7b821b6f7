"""The calls that a later row could still join, and finding them by their ids."""

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import call_ids
from tmotif_cli.compiler.intrinsics import BLOCK
from tmotif_cli.events.batches import text_of
from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.kernels import calls
from tmotif_cli.kernels.text import Strings
from tmotif_cli.runtime.arrays import numbers, scratch

_NO_INTEGERS = np.empty(0, np.int64)
_NO_TEXT = Strings(_NO_INTEGERS, np.empty(0, np.uint8))


class OpenCalls:
    """A chained hash table of calls by id. Each is open until `longest` after its start; then its room may be reused.

    A call's *place* is its position in the arrays, and is valid until the next `join`.
    """

    def __init__(self, longest: int, keeps_rows: bool) -> None:
        self._longest, self._keeps_rows = longest, keeps_rows
        self._start = self._integers = self._rows = _NO_INTEGERS
        self._text = _NO_TEXT._replace(offsets=np.zeros(1, np.int64))
        self._chain, self._buckets = np.empty((0, 2), np.int32), np.empty(0, np.int32)
        self._shift = self._oldest = self._count = 0
        self.forgotten = 0
        """How many calls came before the one at place 0."""

    @property
    def closed(self) -> int:
        """How many of all the calls so far are closed."""
        return self.forgotten + self._oldest

    def join(self, events: pa.RecordBatch, origin: np.ndarray = _NO_INTEGERS) -> calls.Joined:
        """Join the next rows to open calls, or begin new ones. Gives calls by place. `origin` is as in `calls.Legs`."""
        ids, size, start = events["call"], len(events), numbers(events["start"])
        text = _NO_TEXT if ids.type == pa.int64() else text_of(ids)
        self._make_room(size, text)
        known, legs = self._count, calls.Legs(start, numbers(events["end"]), node_keys(ids), text, origin)
        table = calls.CallTable(self._start, self._chain, self._integers, self._text, self._buckets)
        out = calls.Joined(scratch(size, np.int32), scratch(size, np.int32), scratch(size))
        self._count = calls.join_legs(table, self._oldest, known, self._shift, legs, self._longest, call_ids.NONE, out)
        self._oldest = int(np.searchsorted(self._start[: self._count], start[-1] - self._longest))
        new = self._count - known
        if self._keeps_rows:
            self._rows[known : self._count] = numbers(events["row"])[out.rows[:new]]
        return calls.Joined(out.call, out.rows[:new], out.end if new == size else out.end[:new].copy())

    def first_rows(self, places: np.ndarray) -> np.ndarray:
        """The `row` that began each of these calls. It needs `keeps_rows`."""
        return self._rows[places]

    def _make_room(self, size: int, text: Strings) -> None:
        """Make room for `size` new calls. Arrays grow only if forgetting the closed ones leaves them nearly full."""
        textual = bool(len(text.offsets))
        octets = int(text.offsets[-1] - text.offsets[0]) + BLOCK if textual else 0
        if self._count + size < len(self._start) and self._octets_used(textual) + octets <= len(self._text.data):
            return
        self._forget(textual)
        count, used = self._count, self._octets_used(textual)
        self._start = _with_room(self._start, count, size + 1)
        self._chain = _with_room(self._chain, count, size + 1)
        room = len(self._start)
        if textual:
            offsets = _resized(self._text.offsets, count + 1, room)
            self._text = Strings(offsets, _with_room(self._text.data, used, octets))
        else:
            self._integers = _resized(self._integers, count, room)
        if self._keeps_rows:
            self._rows = _resized(self._rows, count, room)
        if room > len(self._buckets):
            self._shift = calls.TAG_BITS - room.bit_length()
            self._buckets = np.empty(1 << room.bit_length(), np.int32)
            calls.rechain(self._chain[:count], self._shift, self._buckets)

    def _octets_used(self, textual: bool) -> int:
        return int(self._text.offsets[self._count]) if textual else 0

    def _forget(self, textual: bool) -> None:
        if not (closed := self._oldest):
            return
        calls.forget(self._chain[: self._count], closed, self._buckets)
        for values in filter(len, (self._start, self._integers, self._rows)):
            _move_to_front(values, closed, self._count)
        if textual:
            offsets = self._text.offsets
            _move_to_front(self._text.data, offsets[closed], offsets[self._count])
            _move_to_front(offsets, closed, self._count + 1)
            offsets[: self._count + 1 - closed] -= int(offsets[0])
        self.forgotten, self._count, self._oldest = self.forgotten + closed, self._count - closed, 0


def _move_to_front(values: np.ndarray, first: int, stop: int) -> None:
    values[: stop - first] = values[first:stop]


def _with_room(values: np.ndarray, used: int, more: int) -> np.ndarray:
    """The array with room for `more`, and enough to spare that moving the open calls takes amortised constant time."""
    needed = used + more
    return values if 5 * needed <= 4 * len(values) else _resized(values, used, 3 * needed // 2)


def _resized(values: np.ndarray, used: int, size: int) -> np.ndarray:
    if size == len(values):
        return values
    larger = np.empty((size, *values.shape[1:]), values.dtype)
    larger[:used] = values[:used]
    return larger
