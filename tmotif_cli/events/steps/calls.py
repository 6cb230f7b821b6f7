"""`--call-id`: the rows with one id are one event."""

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import call_ids
from tmotif_cli.events import rejects
from tmotif_cli.events.rows.period import outside
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.options.spans import SPAN_UNITS
from tmotif_cli.runtime.arrays import column, concatenate, numbers, pick
from tmotif_cli.runtime.context import Context

LONGEST = SPAN_UNITS["d"]
"""A row that starts more than this after the event with its id begins another."""


def join_calls(batches: Batches, preparation: Preparation) -> Batches:
    inputs, context = preparation.inputs, preparation.context
    if not inputs.reading.call_id:
        return batches
    batches = _joined(batches, context)
    return _within(batches, inputs.period, context) if inputs.period else batches


def _joined(batches: Batches, context: Context) -> Batches:
    if not (gathered := list(batches)):
        return
    events = concatenate(gathered)
    start, rows = numbers(events["start"]).tolist(), rejects.whole_rows(numbers(events["row"]))
    first, latest = np.arange(len(events)), dict[int | str, int]()
    for at, call in enumerate(events["call"].to_pylist()):
        if call in latest and start[at] - start[latest[call]] <= LONGEST:
            first[at] = latest[call]
        elif call not in ("", call_ids.NONE):
            latest[call] = at
    end, kept = numbers(events["end"]).copy(), rows == rows[first]
    np.maximum.at(end, first, end)
    context.summary.counts["merged"] += int(np.count_nonzero(~kept))
    if context.rejects:
        context.reject(rejects.rejected_events(pick(events, ~kept), "merged", events["row"].take(column(first[~kept]))))
    yield pick(events.drop_columns("call").set_column(1, pa.field("end", pa.int64()), column(end[first])), kept)


def _within(batches: Batches, period: tuple[int, int], context: Context) -> Batches:
    for events in batches:
        unwanted = outside(events, *period)
        context.summary.counts["filtered"] += int(np.count_nonzero(unwanted))
        if context.rejects:
            context.reject(rejects.rejected_events(pick(events, unwanted), "filtered"))
        if not unwanted.all():
            yield pick(events, ~unwanted)
