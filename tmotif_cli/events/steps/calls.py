"""`--call-id`: the rows with one id are one event.

Under `--split-targets`, all the events of the row that begins a call stay, and end with it.
"""

import numpy as np
import pyarrow as pa

from tmotif_cli.events import rejects
from tmotif_cli.events.batches import picked
from tmotif_cli.events.rows.period import outside
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.events.steps.open_calls import OpenCalls
from tmotif_cli.events.steps.waiting import Queue
from tmotif_cli.options.spans import SPAN_UNITS
from tmotif_cli.runtime.arrays import column, concatenate, numbers, pick, rebatch
from tmotif_cli.runtime.context import Context

LONGEST = SPAN_UNITS["d"]
"""A row that starts more than this after the event with its id begins another."""
MOST_WAITING = 1 << 22
"""How many events may wait in memory for their day to pass."""


def join_calls(batches: Batches, preparation: Preparation) -> Batches:
    inputs, context = preparation.inputs, preparation.context
    if not inputs.reading.call_id:
        return batches
    batches = rebatch(batches, context.resources.chunk_size)
    if inputs.reading.split_targets:
        batches = map(_ending_together, _joined(_in_whole_rows(batches), True, context))
    else:
        batches = _joined(batches, False, context)
    return _within(batches, inputs.period, context) if inputs.period else batches


def _joined(batches: Batches, split: bool, context: Context) -> Batches:
    calls, queue = OpenCalls(LONGEST, keeps_rows=bool(context.rejects)), Queue(MOST_WAITING, context.workspace)
    for events in batches:
        places, kept, ends = calls.join(events, _origins(events)) if split else calls.join(events)
        events = events.drop_columns("call")
        if merged := len(events) - len(kept):
            context.summary.counts["merged"] += merged
            late = np.flatnonzero(places < queue.count - calls.forgotten)
            late = late[np.argsort(places[late])]
            queue.extend(places[late].astype(np.int64) + calls.forgotten, numbers(events["end"])[late])
        if merged and context.rejects:
            legs = np.delete(np.arange(len(events)), kept)
            first_rows = column(calls.first_rows(places[legs]))
            context.reject(rejects.rejected_events(events.take(column(legs)), "merged", first_rows))
        if len(kept):
            events = events.drop_columns("end")
            queue.hold(picked(events, kept) if merged else events, ends)
        yield from queue.release(calls.closed)
    del calls
    yield from queue.release(queue.count)


def _origins(events: pa.RecordBatch) -> np.ndarray:
    return rejects.whole_rows(numbers(events["row"]))


def _first_of_each_row(events: pa.RecordBatch) -> np.ndarray:
    return np.flatnonzero(np.diff(_origins(events), prepend=-1))


def _in_whole_rows(batches: Batches) -> Batches:
    """Cut so that the events of one row, which come one after another, share a batch."""
    rest: list[pa.RecordBatch] = []
    for events in batches:
        events = concatenate([*rest, events])
        last = int(_first_of_each_row(events)[-1])
        rest = [events.slice(last)]
        if last:
            yield events.slice(0, last)
    yield from rest


def _ending_together(events: pa.RecordBatch) -> pa.RecordBatch:
    """Later rows extend only the first event of a row."""
    firsts = _first_of_each_row(events)
    ends = np.repeat(numbers(events["end"])[firsts], np.diff(firsts, append=len(events)))
    return events.set_column(1, "end", column(ends))


def _within(batches: Batches, period: tuple[int, int], context: Context) -> Batches:
    for events in batches:
        unwanted = outside(events, *period)
        context.summary.counts["filtered"] += int(np.count_nonzero(unwanted))
        if context.rejects:
            context.reject(rejects.rejected_events(pick(events, unwanted), "filtered"))
        if not unwanted.all():
            yield pick(events, ~unwanted)
