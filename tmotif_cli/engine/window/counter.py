"""Counting the subgraphs whose last event lies in one slice."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from tmotif_cli.engine.attributes import find_attributes, note_kept
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Observer, Slice, Work
from tmotif_cli.engine.window.busy import BusyEvents, busy_rows
from tmotif_cli.engine.window.kinds import code_in, find_kinds, key_of
from tmotif_cli.engine.window.roles import list_roles
from tmotif_cli.engine.window.search import Search
from tmotif_cli.engine.window.segments import Sweep, count_cells
from tmotif_cli.engine.window.slices import check_room
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.kernels.shapes import Attributes, describe_singles
from tmotif_cli.kernels.tally import MOST, count_too_large
from tmotif_cli.motifs.classes import classify
from tmotif_cli.motifs.codes import Code
from tmotif_cli.runtime.arrays import concatenate, numbers, scratch

_SINGLE: Code = ((0, 1),)
_Counted = tuple[Code, tuple[int, ...], int]
"""A code, a key, and how often it occurs. A key may come more than once."""


def count_slice(part: Slice, work: Work) -> Counts:
    """Count what ends in the slice. Overlaps must be settled."""
    plan, observer, begin = work.plan, work.observer, first_and_last(part.events[0])[0]
    halo = [batch[int(numbers(batch["start"]).searchsorted(begin - plan.widest)) :] for batch in part.halo or ()]
    known = sum(map(len, halo))
    check_room(known + sum(map(len, part.events)), plan.widest)
    columns = [name for name in part.events[0].schema.names if name != "end"]
    events = concatenate([batch.select(columns) for batch in (*halo, *part.events)])
    attributes, event_types = find_attributes(events, plan)
    counts, start = Counts(event_types), numbers(events["start"])
    first = max(known, int(start.searchsorted(part.watermark.earliest)))
    counted = range(first, int(start.searchsorted(part.watermark.latest, "right")))
    if plan.node_types or plan.bin_widths:
        note_kept(counts, plan, events, attributes, np.arange(len(events)) >= known, slice(first, counted.stop))
    _count_singles(counts, attributes, counted, plan)

    lists_singles = observer and (not plan.wanted or _SINGLE in plan.wanted)
    if plan.counting.max_events == 1 and not lists_singles:
        return counts
    rows = np.arange(len(events), dtype=np.int32) if lists_singles else busy_rows(events, plan.widest)
    busy = BusyEvents(events, attributes, event_types, rows, counted)
    if observer and lists_singles:
        _list_singles(busy, plan, observer)
    if busy.first < len(rows):
        _count_larger(counts, busy, work)
    return counts


def _count_singles(counts: Counts, attributes: Attributes, counted: range, plan: Plan) -> None:
    keys, amounts = np.array([plan.write_key(_SINGLE, 0, (0, 0), (0,))]), np.array([len(counted)])
    if plan.has_attributes:
        keys, amounts = scratch((len(counted), plan.key_width(1))), amounts[:0]
        describe_singles(attributes, np.arange(counted.start, counted.stop, dtype=np.int32), keys)
    if counted:
        for dt in set(plan.counting.dt):
            counts.totals[dt, "events"] = len(counted)
            counts.tally(dt, 1, keys.shape[1]).add(keys, amounts)


def _list_singles(busy: BusyEvents, plan: Plan, observer: Observer) -> None:
    sets = np.arange(busy.first, busy.stop, dtype=np.int32)[:, None]
    for dt in set(plan.counting.dt):
        if len(sets) and observer.will_take(len(sets)):
            observer.motifs(busy.subgraphs(sets, dt, plan.key_width(1)))


def _count_larger(counts: Counts, busy: BusyEvents, work: Work) -> None:
    """Sweeps count all the motifs that have a total, and their roles. The search does the rest."""
    plan, observer = work.plan, work.observer
    wanted = sorted(plan.wanted - {_SINGLE})
    swept = [code for code in wanted if plan.has_total(code)]
    largest = max(map(len, swept), default=0) if plan.wanted else plan.counting.max_events
    searched = {dt: [code for code in wanted if code not in swept] for dt in plan.counting.dt}
    if largest > 1:
        sweep = Sweep(busy, find_kinds(busy.attributes), largest, plan.counting.strict_ties)
        for dt in searched:
            found = list(_swept(sweep, dt, plan))
            _tally(counts, dt, found)
            if observer and observer.wants_only_roles:
                list_roles(sweep, dt, plan, observer)
            elif observer and observer.will_take(
                sum(n for code, _, n in found if classify(code, plan.kind)[0].name in swept)
            ):
                searched[dt] += swept
    if any(searched.values()):
        counts.add(Search(busy, work).run(searched))


def _swept(sweep: Sweep, dt: int, plan: Plan) -> Iterator[_Counted]:
    cells = count_cells(sweep, len(sweep.busy.start), dt)
    # A triangle may have another base among fewer events. So a cell may go below 0, but a key never does.
    cells.subtract(count_cells(sweep, sweep.busy.first, dt))
    for (period, shape, *labels), count in cells.items():
        code = code_in(shape, *(label & 1 for label in labels))
        own_kinds = [sweep.kinds.listed[label >> 1] for label in labels[: len(code)]]
        yield code, key_of(plan, period, code, own_kinds), count


def _tally(counts: Counts, dt: int, counted: list[_Counted]) -> None:
    by_size: defaultdict[int, Counter[tuple[int, ...]]] = defaultdict(Counter)
    for code, key, count in counted:
        by_size[len(code)][key] += count
    for size, sums in by_size.items():
        if max(sums.values()) > MOST:
            raise count_too_large()
        keys, amounts = np.array(list(sums)), np.array(list(sums.values()))
        counts.tally(dt, size, keys.shape[1]).add(keys[amounts > 0], amounts[amounts > 0])
