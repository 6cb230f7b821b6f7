"""Counting the subgraphs whose last event lies in one slice."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.attributes import find_attributes, note_kept
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Slice, Work
from tmotif_cli.engine.window.kinds import Kinds, code_in, find_kinds, key_of
from tmotif_cli.engine.window.segments import BusyEvents, Cell, count_cells
from tmotif_cli.engine.window.slices import check_room
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.events.predecessors import find_predecessors
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.kernels.tally import MOST, count_too_large
from tmotif_cli.runtime.arrays import concatenate, numbers, take

Counted = Iterator[tuple[int, tuple[int, ...], int]]
"""A number of events, a key, and how often it occurs. A key may come more than once."""


def count_slice(part: Slice, work: Work) -> Counts:
    """Count what ends in the slice: all in halo and slice, less all in the halo alone. Overlaps must be settled."""
    plan, begin = work.plan, first_and_last(part.events[0])[0]
    halo = [batch[int(numbers(batch["start"]).searchsorted(begin - plan.widest)) :] for batch in part.halo or ()]
    known = sum(map(len, halo))
    check_room(known + sum(map(len, part.events)), plan.widest)
    columns = ["start", "source", "target", *(["type"] if plan.typed_events else ())]
    events = concatenate([batch.select(columns) for batch in (*halo, *part.events)])
    attributes, event_types = find_attributes(events, plan)
    counts, kinds, period = Counts(event_types), find_kinds(attributes), attributes.period

    # A subgraph counts if it has event `first` or a later one, and one before event `stop`.
    start = numbers(events["start"])
    first = max(known, int(start.searchsorted(part.watermark.earliest)))
    stop = int(start.searchsorted(part.watermark.latest, "right"))
    if plan.node_types or plan.bin_widths:
        note_kept(counts, plan, events, attributes, np.arange(len(events)) >= known, slice(first, stop))
    if first < stop:
        for dt in set(plan.counting.dt):
            counts.totals[dt, "events"] = stop - first
            _tally(counts, dt, _singles(kinds, period, first, stop, plan))
    if plan.counting.max_events == 1:
        return counts

    rows, busy = _busy_events(events, kinds, period, plan.widest)
    first, stop = rows.searchsorted(np.array([first, stop], rows.dtype)).tolist()
    if first == len(rows):
        return counts
    for dt in set(plan.counting.dt):
        cells = count_cells(busy, stop, dt, plan.counting.max_events)
        # A triangle may have another base among fewer events. So a cell may go below 0, but a key never does.
        cells.subtract(count_cells(busy.head(first), stop, dt, plan.counting.max_events))
        _tally(counts, dt, _keyed(cells, kinds, plan))
    return counts


def _singles(kinds: Kinds, period: np.ndarray, first: int, stop: int, plan: Plan) -> Counted:
    groups, counts = np.zeros(1, np.int64), np.array([stop - first])
    if plan.has_attributes:
        group = np.zeros(stop - first, np.int64)
        group += period[first:stop].astype(np.int64) * len(kinds.listed) if len(period) else 0
        group += kinds.of[first:stop] if len(kinds.of) else 0
        groups, counts = np.unique(group, return_counts=True)
    for both, count in zip(groups.tolist(), counts.tolist()):
        when, kind = divmod(both, len(kinds.listed))
        yield 1, key_of(plan, when, ((0, 1),), [kinds.listed[kind]]), count


def _busy_events(events: pa.RecordBatch, kinds: Kinds, period: np.ndarray, dt: int) -> tuple[np.ndarray, BusyEvents]:
    """The events that may have another within Δt at one of their nodes, and their rows."""
    events = events.select(["start", "source", "target"])
    instants = _without_durations(events)
    rows = Prefilter(instants.slice(0, 0), instants, dt).rows()
    busy = _without_durations(take(events, rows))
    previous = find_predecessors(busy, dt).previous if len(busy) else np.empty(0, np.int32)
    kind, period = (attribute[rows] if len(attribute) else attribute for attribute in (kinds.of, period))
    return rows, BusyEvents(numbers(busy["start"]), previous, kind, period, len(kinds.listed))


def _without_durations(events: pa.RecordBatch) -> pa.RecordBatch:
    return events.append_column("end", events["start"])


def _keyed(cells: Counter[Cell], kinds: Kinds, plan: Plan) -> Counted:
    for (period, shape, *labels), count in cells.items():
        code = code_in(shape, *(label & 1 for label in labels))
        own_kinds = [kinds.listed[label >> 1] for label in labels[: len(code)]]
        yield len(code), key_of(plan, period, code, own_kinds), count


def _tally(counts: Counts, dt: int, counted: Counted) -> None:
    by_size: defaultdict[int, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for size, key, count in counted:
        by_size[size][key] += count
    for size, sums in by_size.items():
        if max(sums.values()) > MOST:
            raise count_too_large()
        keys, amounts = np.array(list(sums)), np.array(list(sums.values()))
        counts.tally(dt, size, keys.shape[1]).add(keys[amounts > 0], amounts[amounts > 0])
