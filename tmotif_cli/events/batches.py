"""Choosing rows from batches of events, faster than Arrow does."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.compiler.intrinsics import BLOCK
from tmotif_cli.kernels import columns
from tmotif_cli.kernels.components import Events
from tmotif_cli.kernels.text import Strings, gather_text, place_text
from tmotif_cli.runtime.arrays import column, empty, numbers, scratch
from tmotif_cli.runtime.strings import octets_after, offsets_after, text_column


def first_and_last(events: pa.RecordBatch) -> tuple[int, int]:
    start = numbers(events["start"])
    return int(start[0]), int(start[-1])


def ending_from(events: pa.RecordBatch, time: int, roughly: bool = False) -> pa.RecordBatch:
    """The events that end at `time` or later. `roughly` keeps a few that end earlier, if that saves a copy."""
    rows = scratch(len(events), np.int32)
    rows = rows[: columns.at_least(numbers(events["end"]), time, rows)]
    return events if len(events) - len(rows) <= roughly * len(events) // 16 else picked(events, rows)


def picked_after(earlier: pa.RecordBatch, events: pa.RecordBatch, rows: np.ndarray) -> pa.RecordBatch:
    """The earlier events and some rows of the others as one batch, with integers and text copied only once."""
    known, arrays = len(earlier), events.columns
    integers = {at: numbers(array) for at, array in enumerate(arrays) if array.type == pa.int64()}
    picks = {at: scratch(known + len(rows)) for at in integers}
    _gather(list(integers.values()), rows, [out[known:] for out in picks.values()])
    for at, (before, array) in enumerate(zip(earlier.columns, arrays)):
        if at in picks:
            picks[at][:known] = numbers(before)
            arrays[at] = column(picks[at])
        elif array.type == pa.large_string() and len(rows) and not array.null_count + before.null_count:
            arrays[at] = _picked_text(before, array, rows)
        else:
            taken = pc.take(array, column(rows), boundscheck=False)
            arrays[at] = pa.concat_arrays([before, taken]) if known else taken
    return pa.RecordBatch.from_arrays(arrays, schema=events.schema)


def _gather(sources: list[np.ndarray], rows: np.ndarray, places: list[np.ndarray]) -> None:
    """Copy some rows of each column, in few kernel calls: each gives up the GIL, which costs a short column's time."""
    together = len(Events._fields) if len(sources) >= len(Events._fields) else 0
    if together:
        columns.gather_events(Events(*sources[:together]), rows, Events(*places[:together]))
    for values, place in zip(sources[together:], places[together:]):
        columns.gather(values, rows, place)


def _picked_text(before: pa.Array, ids: pa.Array, rows: np.ndarray) -> pa.Array:
    text, offsets = text_of(ids), offsets_after(before, len(rows))
    octets = octets_after(before, place_text(text.offsets, rows, offsets[len(before) :]) + BLOCK)
    gather_text(text, rows, Strings(offsets[len(before) :], octets))
    return text_column(offsets, octets)


def picked(events: pa.RecordBatch, rows: np.ndarray) -> pa.RecordBatch:
    return picked_after(events.slice(0, 0), events, rows) if len(rows) else empty(events.schema)


def picked_where(events: pa.RecordBatch, mask: np.ndarray) -> pa.RecordBatch:
    return picked(events, np.flatnonzero(mask).astype(np.int32))


def text_of(ids: pa.Array) -> Strings:
    _, offsets, data = ids.buffers()
    return Strings(np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset), np.frombuffer(data, np.uint8))
