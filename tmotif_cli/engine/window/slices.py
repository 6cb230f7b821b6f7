"""Cutting a stream into slices that each have their *halo*: the earlier events that start within Δt of them."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.engine.components.graph import MOST_EVENTS
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.trim import Trim
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.options.spans import format_span
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import concatenate, numbers

HALOS_IN_A_SLICE = 3
"""A slice grows until, with its own halo, it is this many times the halo that it leaves. So the work is linear."""
_EVENT_BYTES = 160
"""What counting takes for each event, besides the event itself."""
_FEW_EVENTS = 1 << 20


class WindowSlice(NamedTuple):
    events: pa.RecordBatch
    halo: list[pa.RecordBatch]
    """In order. Events from longer ago do no harm."""
    trim: Trim = Trim()


class _Held:
    """Batches in order, which can be cut at any time without passing over them all."""

    def __init__(self, batches: Iterable[pa.RecordBatch] = ()) -> None:
        self.batches: list[pa.RecordBatch] = []
        self.size = 0
        self._last_starts: list[int] = []
        self._offsets: list[int] = []
        for batch in batches:
            self.add(batch)

    def add(self, batch: pa.RecordBatch) -> None:
        self.batches.append(batch)
        self._last_starts.append(first_and_last(batch)[1])
        self._offsets.append(self.size)
        self.size += len(batch)

    def before(self, time: int) -> int:
        """How many of the events start before a time, which must not be after the last of them."""
        at = bisect_left(self._last_starts, time)
        return self._offsets[at] + int(numbers(self.batches[at]["start"]).searchsorted(time))

    def after(self, rows: int) -> list[pa.RecordBatch]:
        parts = zip(self.batches, self._offsets)
        return [batch.slice(max(0, rows - offset)) for batch, offset in parts if offset + len(batch) > rows]


def window_slices(batches: Iterable[tuple[pa.RecordBatch, Trim]], plan: Plan) -> Iterator[WindowSlice]:
    if plan.counting.max_events == 1:
        yield from (WindowSlice(batch, [], trim) for batch, trim in batches)
        return
    held, halo = _Held(), 0
    for batch, trim in batches:
        held.add(batch)
        check_room(held.size, plan)
        closed = held.before(first_and_last(batch)[1] - plan.widest)
        if held.size >= HALOS_IN_A_SLICE * (held.size - closed):
            yield WindowSlice(concatenate(held.batches[halo:]), held.batches[:halo], trim)
            held = _Held(held.after(closed))
            halo = len(held.batches)
    if len(held.batches) > halo:
        yield WindowSlice(concatenate(held.batches[halo:]), held.batches[:halo], trim)


def check_room(events: int, plan: Plan) -> None:
    if events > _FEW_EVENTS and (events > MOST_EVENTS or not memory.fits(events * _EVENT_BYTES)):
        raise TmotifError(
            f"--dt {format_span(plan.widest)} needs {events:,} events or more at once, which will not fit in "
            "memory; use a smaller --dt, or a machine with about 250 bytes for each such event"
        )
