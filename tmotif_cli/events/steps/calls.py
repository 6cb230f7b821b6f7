"""`--call-id`: the rows with one id are one event.

Under `--split-targets`, all the events of the row that begins a call stay, and end with it.
"""

import numpy as np
import pyarrow as pa

from tmotif_cli.events import rejects
from tmotif_cli.events.batches import picked
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.rows.period import outside
from tmotif_cli.events.steps import Batches, Ledger, Step
from tmotif_cli.events.steps.open_calls import OpenCalls
from tmotif_cli.events.steps.waiting import Queue
from tmotif_cli.options.spans import SPAN_UNITS
from tmotif_cli.runtime.arrays import column, concatenate, numbers, pick
from tmotif_cli.runtime.context import Context

LONGEST = SPAN_UNITS["d"]
"""A row that starts more than this after the event with its id begins another."""
MOST_WAITING = 1 << 22
"""How many events may wait in memory for their day to pass."""


class JoinCalls(Step):
    option = "call_id"

    def __init__(self, inputs: Inputs, context: Context) -> None:
        self._is_split, self._period = inputs.reading.split_targets, inputs.period
        self._calls = OpenCalls(LONGEST, keeps_rows=bool(context.rejects))
        self._queue = Queue(MOST_WAITING, context.workspace)
        self._last_row: list[pa.RecordBatch] = []
        """The events of one split row must be joined in one go, so the last row waits for the next batch."""

    def add(self, events: pa.RecordBatch, ledger: Ledger) -> Batches:
        if self._is_split:
            events = concatenate([*self._last_row, events])
            last = int(_first_of_each_row(events)[-1])
            events, self._last_row = events.slice(0, last), [events.slice(last)]
        if len(events):
            self._join(events, ledger)
        return self._release(self._calls.closed, ledger)

    def finish(self, ledger: Ledger) -> Batches:
        if self._last_row:
            self._join(self._last_row[0], ledger)
        del self._calls
        return self._release(self._queue.count, ledger)

    def _join(self, events: pa.RecordBatch, ledger: Ledger) -> None:
        calls, queue = self._calls, self._queue
        places, kept, ends = calls.join(events, _origins(events)) if self._is_split else calls.join(events)
        events = events.drop_columns("call")
        if has_legs := len(kept) < len(events):
            late = np.flatnonzero(places < queue.count - calls.forgotten)
            late = late[np.argsort(places[late])]
            queue.extend(places[late].astype(np.int64) + calls.forgotten, numbers(events["end"])[late])
            legs = np.ones(len(events), bool)
            legs[kept] = False
            ledger.note("merged", events, legs, lambda: column(calls.first_rows(places[legs])))
        if len(kept):
            events = events.drop_columns("end")
            queue.hold(picked(events, kept) if has_legs else events, ends)

    def _release(self, stop: int, ledger: Ledger) -> Batches:
        for events in self._queue.release(stop):
            events = _ending_together(events) if self._is_split else events
            if self._period:
                unwanted = outside(numbers(events["start"]), *self._period)
                ledger.note("filtered", events, unwanted)
                events = pick(events, ~unwanted)
            yield events


def _origins(events: pa.RecordBatch) -> np.ndarray:
    return rejects.whole_rows(numbers(events["row"]))


def _first_of_each_row(events: pa.RecordBatch) -> np.ndarray:
    return np.flatnonzero(np.diff(_origins(events), prepend=-1))


def _ending_together(events: pa.RecordBatch) -> pa.RecordBatch:
    """Give all the events of a split row the end of its first, which is the only one that later rows extend."""
    firsts = _first_of_each_row(events)
    ends = np.repeat(numbers(events["end"])[firsts], np.diff(firsts, append=len(events)))
    return events.set_column(1, "end", column(ends))
