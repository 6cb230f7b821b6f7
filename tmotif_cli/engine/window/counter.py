"""Counting the subgraphs whose last event lies in one slice."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.periods import period_codes
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.window.kinds import Kinds, code_in, find_kinds, key_of
from tmotif_cli.engine.window.pieces import Cell, Linked, count_cells
from tmotif_cli.engine.window.slices import WindowSlice, check_room
from tmotif_cli.events.links import link, node_keys
from tmotif_cli.events.sieve import Sieve
from tmotif_cli.kernels.tally import MOST, count_too_large
from tmotif_cli.runtime.arrays import concatenate, numbers, take

Counted = Iterator[tuple[int, tuple[int, ...], int]]
"""A number of events, a key, and how often it occurs. A key may come more than once."""


def count_window_slice(part: WindowSlice, plan: Plan) -> Census:
    """The events must have their overlaps settled."""
    check_room(len(part.events) + sum(map(len, part.halo)), plan)
    columns = ["start", "source", "target", *(["type"] if plan.typed_events else ())]
    events = concatenate([batch.select(columns) for batch in (*part.halo, part.events)])
    start, known = numbers(events["start"]), len(events) - len(part.events)
    kinds = find_kinds(events, plan)
    period = period_codes(start, plan.counting.by, plan.zone) if plan.counting.by else np.empty(0, np.int32)
    census = Census(kinds.event_types)
    _note_untyped(census, part.events, kinds, plan)

    # A subgraph counts if it has event `first` or a later one, and one before event `stop`.
    first = max(known, int(start.searchsorted(part.trim.earliest)))
    stop = int(start.searchsorted(part.trim.latest, "right"))
    if plan.bin_widths and first < stop:
        census.bins.count(plan.bin_widths, start[first:stop], period[first:stop], np.ones(stop - first, bool))
    for dt in set(plan.counting.dt) if first < stop else ():
        census.totals[dt, "events"] = stop - first
        _tally(census, dt, _singles(kinds, period, first, stop, plan))
    if plan.counting.max_events == 1:
        return census

    rows, busy = _link_busy(events, kinds, period, plan.widest)
    first, stop = rows.searchsorted(np.array([first, stop], rows.dtype)).tolist()
    for dt in set(plan.counting.dt) if first < len(rows) else ():
        cells = count_cells(busy, stop, dt, plan.counting.max_events)
        # A triangle may have another base among fewer events. So a cell may go below 0, but a key never does.
        cells.subtract(count_cells(busy.head(first), stop, dt, plan.counting.max_events))
        _tally(census, dt, _keyed(cells, kinds, plan))
    return census


def _note_untyped(census: Census, own: pa.RecordBatch, kinds: Kinds, plan: Plan) -> None:
    for side, name in enumerate(("source", "target")) if plan.node_types else ():
        untyped = np.array([kind[side] == 0 for kind in kinds.listed])[kinds.of[-len(own) :]]
        if untyped.any():
            census.untyped.add(node_keys(own[name])[untyped][:, None])


def _singles(kinds: Kinds, period: np.ndarray, first: int, stop: int, plan: Plan) -> Counted:
    groups, counts = np.zeros(1, np.int64), np.array([stop - first])
    if plan.has_traits:
        group = np.zeros(stop - first, np.int64)
        group += period[first:stop].astype(np.int64) * len(kinds.listed) if len(period) else 0
        group += kinds.of[first:stop] if len(kinds.of) else 0
        groups, counts = np.unique(group, return_counts=True)
    for both, count in zip(groups.tolist(), counts.tolist()):
        when, kind = divmod(both, len(kinds.listed))
        yield 1, key_of(plan, when, ((0, 1),), [kinds.listed[kind]]), count


def _link_busy(events: pa.RecordBatch, kinds: Kinds, period: np.ndarray, dt: int) -> tuple[np.ndarray, Linked]:
    """The events that may have another within Δt at one of their nodes, and their rows."""
    events = events.select(["start", "source", "target"])
    instants = _without_durations(events)
    rows = Sieve(instants.slice(0, 0), instants, dt).rows()
    busy = _without_durations(take(events, rows))
    previous = link(busy, dt).previous if len(busy) else np.empty(0, np.int32)
    kind, period = (trait[rows] if len(trait) else trait for trait in (kinds.of, period))
    return rows, Linked(numbers(busy["start"]), previous, kind, period, len(kinds.listed))


def _without_durations(events: pa.RecordBatch) -> pa.RecordBatch:
    return events.append_column("end", events["start"])


def _keyed(cells: Counter[Cell], kinds: Kinds, plan: Plan) -> Counted:
    for (period, shape, *labels), count in cells.items():
        code = code_in(shape, *(label & 1 for label in labels))
        own_kinds = [kinds.listed[label >> 1] for label in labels[: len(code)]]
        yield len(code), key_of(plan, period, code, own_kinds), count


def _tally(census: Census, dt: int, counted: Counted) -> None:
    by_size: defaultdict[int, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for size, key, count in counted:
        by_size[size][key] += count
    for size, sums in by_size.items():
        if max(sums.values()) > MOST:
            raise count_too_large()
        keys, counts = np.array(list(sums)), np.array(list(sums.values()))
        census.tally(dt, size, keys.shape[1]).add(keys[counts > 0], counts[counts > 0])
