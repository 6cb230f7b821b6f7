"""Searching a slice for given motifs, and telling of what is found."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import cache, partial
from math import comb
from typing import Literal, NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import loading_seconds, unrolled
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.scope import Observer, Role, Roles, Work
from tmotif_cli.engine.window.busy import BusyEvents
from tmotif_cli.engine.window.programs import Detail, program_for
from tmotif_cli.kernels import roles, runs
from tmotif_cli.kernels.lists import NodeLists, fill_lists, order_by_link
from tmotif_cli.kernels.search import EFFORT, LEVEL, ROWS, TOTAL, Found, Spacing, Walk, search
from tmotif_cli.kernels.tally import MOST, Tally, count_too_large, distinct_rows
from tmotif_cli.kernels.visits import Segment
from tmotif_cli.motifs.classes import members
from tmotif_cli.motifs.codes import Code, node_count
from tmotif_cli.options.scopes import MOST_VALID_EVENTS
from tmotif_cli.runtime.arrays import column, scratch

ROWS_AT_ONCE = 1 << 15
PAUSE = 1 << 23
"""After so many steps, some hundredths of a second, the kernel returns to tell of its progress and to be stopped."""
_BLOCKS, _SHORTEST_BLOCK = 64, 16
_MOST_HOPS = MOST_VALID_EVENTS // 2
_MOST_ROLES = 1 << 19
_NOTHING = np.empty(0, np.int32)


class _Task(NamedTuple):
    """The occurrences of one code that begin with some events of one period."""

    code: Code
    has_total: bool
    """If so it has been counted, and is only to be listed."""
    dt: int
    spacing: Spacing
    period: int
    firsts: np.ndarray
    share: float
    """Of the slice's search, in events."""


class Search:
    """The search of one slice. It is cut into tasks, which idle threads may take too."""

    def __init__(self, busy: BusyEvents, motifs: list[Code], work: Work) -> None:
        self.busy, self.work, self.plan = busy, work, work.plan
        self._codes = [(code, self.plan.has_total(code)) for motif in motifs for code in members(motif, self.plan.kind)]
        nodes, endpoints = len(busy.nodes.first), len(busy.nodes.of)
        bounds, items, places = (
            scratch(2 * nodes + 1, np.int32),
            scratch((2, endpoints)),
            scratch((2, endpoints, 2), np.int32),
        )
        self.lists = NodeLists(busy.nodes.of, self.plan.kind.directed, bounds, *items, *places)
        self.longest = fill_lists(self.lists, scratch(2 * nodes, np.int32))
        self.is_typed = bool(self.plan.node_types or self.plan.typed_events)
        self.is_spaced = self.plan.counting.strict_ties or self.plan.counting.max_gap is not None
        self.has_failed = False

    def run(self) -> Counts:
        counts = Counts(self.busy.event_types)
        tasks = iter([task for dt in set(self.plan.counting.dt) for task in self._tasks(dt, counts)])
        for part in self.work.helpers.together(partial(self._work_through, tasks)):
            counts.add(part)
        return counts

    def _work_through(self, tasks: Iterator[_Task]) -> Counts:
        worker = _Worker(self)
        try:
            for task in tasks:
                worker.take(task)
        except BaseException:
            self.has_failed = True
            raise
        worker.hand_over_roles()
        return worker.counts

    def _tasks(self, dt: int, counts: Counts) -> Iterator[_Task]:
        """Scattered, so that the first tell how long all will take. What needs none goes to `counts`."""
        codes = [(code, has_total) for code, has_total in self._codes if not self._count_runs(code, dt, counts)]
        if not codes:
            return
        periods, spacing = self._firsts(dt), self._spacing(dt)
        firsts = sum(map(len, periods.values()))
        length = max(_SHORTEST_BLOCK, firsts * min(len(codes), _BLOCKS // 4) // _BLOCKS)
        blocks = [
            (period, own[at : at + length]) for period, own in periods.items() for at in range(0, len(own), length)
        ]
        for number in sorted(range(len(blocks)), key=lambda number: f"{number + 1:032b}"[::-1]):
            share = len(blocks[number][1]) / firsts / len(codes) / len(set(self.plan.counting.dt))
            yield from (_Task(*code, dt, spacing, *blocks[number], share * self.busy.stands_for) for code in codes)

    def _firsts(self, dt: int) -> dict[int, np.ndarray]:
        """For each period, as `Walk.firsts`."""
        events, firsts = self.busy.firsts(dt), scratch(len(self.lists.node) + 1, np.int32)
        firsts = firsts[: order_by_link(self.lists, events.start, events.stop, firsts)]
        if not self.plan.counting.by:
            return {0: firsts}
        period = self.busy.attributes.period[firsts >> 1]
        order = np.argsort(period, kind="stable")
        periods, begins = np.unique(period[order], return_index=True)
        return dict(zip(periods.tolist(), np.split(firsts[order], begins[1:])))

    def _spacing(self, dt: int) -> Spacing:
        start, counting = self.busy.start, self.plan.counting

        def place(span: int | None, side: Literal["left", "right"]) -> np.ndarray:
            if span is None:
                return _NOTHING
            return start.searchsorted(start + min(span, dt) * (1 if side == "right" else -1), side).astype(np.int32)

        tie, gap = 0 if counting.strict_ties else None, counting.max_gap
        ties, gaps = ((place(span, "right"), place(span, "left")) for span in (tie, gap))
        return Spacing(place(dt, "right"), *ties, *gaps, self.busy.first)

    def _count_runs(self, code: Code, dt: int, counts: Counts) -> bool:
        """Count a star or a repeat by running counters, if the code is one and only its number is asked for."""
        busy, size, directed = self.busy, len(code), self.lists.directed
        kernel: Callable[..., int]
        sides = [side for side in (0, 1) if all(side in event for event in code)]
        if node_count(code) == 2:
            kernel, shape = runs.count_repeats, directed * sum(event[0] << at for at, event in enumerate(code))
        elif node_count(code) > size and sides and not (directed and any(e[sides[0]] != sides[0] for e in code)):
            kernel, shape = runs.count_fans, directed * sides[0]
        else:
            return False
        if self.work.observer or self.is_typed or self.is_spaced:
            return False
        begun, room = np.zeros((2, len(busy.start)), np.int64), max(2 * self.longest, len(busy.nodes.first))
        for end, out in zip((len(busy.start), busy.first), begun):
            segment = Segment(busy.start[:end], _NOTHING, _NOTHING, end, dt, False)
            if not kernel(
                self.lists, segment, shape, unrolled(size), _safe_window(size), np.zeros(room, np.int64), out
            ):
                return False
        for firsts in busy.by_period(busy.firsts(dt)):
            own = begun[0, firsts.start : firsts.stop] - begun[1, firsts.start : firsts.stop]
            count = (int((own >> 32).sum()) << 32) + int((own & 0xFFFFFFFF).sum())
            self.note(counts, code, dt, busy.period_of(firsts.start), count)
        return True

    def note(self, counts: Counts, code: Code, dt: int, period: int, count: int) -> None:
        if count > MOST:
            raise count_too_large()
        if count:
            key = self.plan.write_key(code, period, (), ())
            counts.tally(dt, len(code), len(key)).add(np.array([key]), np.array([count]))


@cache
def _safe_window(size: int) -> int:
    """About the most events in which no running counter of a motif, nor twice it, can overflow."""
    events = 1 << 31
    while max(comb(events + 1, chosen) for chosen in range(size)) > MOST // 2:
        events -= events // 64 + 1
    return events


class _Worker:
    """One thread's part in a search."""

    def __init__(self, shared: Search) -> None:
        self._shared, self.counts = shared, Counts(shared.busy.event_types)
        self._roles: dict[tuple[int, int], Tally] = {}
        nodes = len(shared.busy.nodes.first) + 1
        per_node = [np.zeros(size, np.int32) for size in (nodes, nodes, nodes * _MOST_HOPS, nodes * _MOST_HOPS + 1)]
        self._walk = Walk._make([_NOTHING, *np.zeros((8, 16), np.int64), *per_node, scratch(2 * shared.longest)])
        self._found = Found(scratch(ROWS_AT_ONCE * MOST_VALID_EVENTS, np.int32), scratch(ROWS_AT_ONCE))

    def take(self, task: _Task) -> None:
        shared, observer = self._shared, self._shared.work.observer
        lists_each = observer is not None and not observer.wants_only_roles
        if lists_each or not (observer or shared.is_typed):
            count = sum(total for _, total in self._search(task, Detail.NUMBER))
            if not (shared.is_typed or task.has_total):
                shared.note(self.counts, task.code, task.dt, task.period, count)
            observer = observer if observer and count and observer.will_take(count) else None
        if observer or (shared.is_typed and not task.has_total):
            self._list(task, observer, is_counted=task.has_total or (lists_each and not shared.is_typed))
        if forecast := shared.work.forecast:
            forecast.searched(task.share, 0)

    def _list(self, task: _Task, observer: Observer | None, is_counted: bool) -> None:
        busy, plan, size, dt = self._shared.busy, self._shared.plan, len(task.code), task.dt
        lists_each = observer is not None and not observer.wants_only_roles
        for rows, _ in self._search(task, Detail.EVENTS if lists_each or plan.typed_events else Detail.NODES):
            sets, weights = self._found.sets[: rows * size].reshape(rows, size), self._found.weights[:rows]
            found = busy.subgraphs(sets, dt, plan.key_width(size))
            if not is_counted:
                self.counts.tally(dt, size, found.keys.shape[1]).add(found.keys, weights)
            if observer and lists_each:
                observer.motifs(found)
            elif observer:
                self._add_roles(sets, weights, found.keys, dt)

    def _search(self, task: _Task, detail: Detail) -> Iterator[tuple[int, int]]:
        """Whenever the kernel has found more: how many rows it has put in `_found`, and how many occurrences."""
        shared, walk, status = self._shared, self._walk._replace(firsts=task.firsts), self._walk.status
        program = program_for(task.code, bool(shared.lists.directed), detail, shared.is_spaced)
        found = self._found if detail else Found(_NOTHING, self._found.weights[:0])
        walk.at[0], status[LEVEL], is_done = 0, 0, False
        while not is_done:
            if shared.has_failed:
                return
            if shared.work.helpers.is_closed:
                raise CancelledError
            started, status[TOTAL] = time.perf_counter() - loading_seconds(), 0
            is_done = bool(search(shared.lists, task.spacing, program, walk, found, status[EFFORT] + PAUSE))
            if status[TOTAL] == MOST:
                raise count_too_large()
            if status[TOTAL]:
                yield int(status[ROWS]), int(status[TOTAL])
            if forecast := shared.work.forecast:
                forecast.searched(0, time.perf_counter() - loading_seconds() - started)

    def _add_roles(self, sets: np.ndarray, weights: np.ndarray, keys: np.ndarray, dt: int) -> None:
        size, width = sets.shape[1], 2 + keys.shape[1]
        rows, amounts = scratch((len(sets) * (size + 1), width)), scratch(len(sets) * (size + 1))
        count = roles.list_roles(sets.ravel(), weights, keys, self._shared.lists.node, rows, amounts)
        if (dt, size) not in self._roles:
            self._roles[dt, size] = Tally(width)
        self._roles[dt, size].add(rows[:count], amounts[:count])
        if len(self._roles[dt, size]) > _MOST_ROLES:
            self.hand_over_roles()

    def hand_over_roles(self) -> None:
        busy, observer = self._shared.busy, self._shared.work.observer
        while observer and self._roles:
            (dt, size), tally = self._roles.popitem()
            rows, amounts = tally.items()
            distinct, which = distinct_rows(np.ascontiguousarray(rows[:, 1:]))
            listed = [Role(size, tuple(key), letter) for letter, *key in distinct.tolist()]
            observer.roles(Roles(busy.ids.take(column(rows[:, 0])), which, amounts, listed, dt, busy.event_types))
