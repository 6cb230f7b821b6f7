"""Cutting a stream into slices that each have their *halo*: the earlier events that start within Δt of them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.runner import Ref
from tmotif_cli.engine.scope import MOST_EVENTS, Batch, Slice
from tmotif_cli.errors import TmotifError
from tmotif_cli.options.spans import format_span
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import numbers, take

HALOS_IN_A_SLICE = 3
"""A slice grows until, with its own halo, it is this many times the halo that it leaves. So the work is linear."""
_EVENT_BYTES = 160
"""What counting takes for each event, besides the event itself."""
_FEW_EVENTS = 1 << 20


class _Recent(NamedTuple):
    """The events of one batch that start within Δt of its last."""

    events: Ref
    size: int
    first: int
    last: int

    def size_from(self, time: int) -> int:
        """About how many start from a time on, which is not after the last."""
        return min(self.size, self.size * (self.last - time + 1) // (self.last - self.first + 1))


def tail_of(events: pa.RecordBatch, plan: Plan) -> tuple[int, int]:
    """How many events start within Δt of the last, and when the first of those does."""
    start = numbers(events["start"])
    at = int(start.searchsorted(start[-1] - plan.widest))
    return len(start) - at, int(start[at])


def cut(batches: Iterable[Batch], plan: Plan, run: Callable[..., Ref]) -> Iterator[Slice]:
    if plan.counting.max_events == 1:
        yield from (Slice([batch.events], [], batch.watermark) for batch in batches)
        return
    own: list[Ref] = []
    halo: list[Ref] = []
    recent: deque[_Recent] = deque()
    size = recent_size = 0
    for batch in batches:
        own.append(batch.events)
        size += batch.size
        (count, first), now = batch.tail, batch.watermark.now
        recent.append(_Recent(run(partial(_last, count, size, plan.widest), batch.events), count, first, now))
        recent_size += count
        while recent[0].last < now - plan.widest:
            recent_size -= recent.popleft().size
        next_halo = recent_size - recent[0].size + recent[0].size_from(now - plan.widest)
        if size >= HALOS_IN_A_SLICE * next_halo:
            yield Slice(own, halo, batch.watermark)
            own, halo, size = [], [each.events for each in recent], next_halo
    if own:
        yield Slice(own, halo, batch.watermark)


def _last(count: int, slice_size: int, dt: int, events: pa.RecordBatch) -> pa.RecordBatch:
    """The last events of a batch. As a task, it also checks for room on the machine that has the events."""
    check_room(slice_size, dt)
    return take(events, np.arange(len(events) - count, len(events)))


def check_room(events: int, dt: int) -> None:
    if events > _FEW_EVENTS and (events > MOST_EVENTS or not memory.fits(events * _EVENT_BYTES)):
        raise TmotifError(
            f"--dt {format_span(dt)} needs {events:,} events or more at once, which will not fit in "
            "memory; use a smaller --dt, or a machine with about 250 bytes for each such event"
        )
