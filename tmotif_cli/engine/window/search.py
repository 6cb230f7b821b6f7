"""Searching a slice for given motifs: by running counters, or in tasks that idle threads may take too."""

import threading
from collections.abc import Callable, Iterator
from functools import cache, partial
from math import comb
from typing import Literal

import numpy as np

from tmotif_cli.compiler.calls import unrolled
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.scope import Work
from tmotif_cli.engine.window.busy import BusyEvents
from tmotif_cli.engine.window.searcher import Searcher, SearchTask, note_count
from tmotif_cli.kernels import runs
from tmotif_cli.kernels.lists import NodeLists, fill_lists, order_by_link
from tmotif_cli.kernels.search import Spacing
from tmotif_cli.kernels.tally import MOST
from tmotif_cli.kernels.visits import Segment
from tmotif_cli.motifs.classes import members
from tmotif_cli.motifs.codes import Code, node_count
from tmotif_cli.runtime.arrays import scratch

_BLOCKS, _SHORTEST_BLOCK = 64, 16
_NOTHING = np.empty(0, np.int32)


class Search:
    def __init__(self, busy: BusyEvents, work: Work) -> None:
        self._busy, self._work, self._plan = busy, work, work.plan
        nodes, endpoints = len(busy.nodes.first), len(busy.nodes.of)
        bounds, items, places = (
            scratch(2 * nodes + 1, np.int32),
            scratch((2, endpoints)),
            scratch((2, endpoints, 2), np.int32),
        )
        self._lists = NodeLists(busy.nodes.of, self._plan.kind.directed, bounds, *items, *places)
        self._longest = fill_lists(self._lists, scratch(2 * nodes, np.int32))
        self._stop, self._lock = threading.Event(), threading.Lock()

    def run(self, motifs: dict[int, list[Code]]) -> Counts:
        """Search for some motifs at each Δt. Those that have a total are counted already, and only listed."""
        counts = Counts(self._busy.event_types)
        tasks = (task for dt, own in motifs.items() for task in self._tasks(own, dt, counts))
        for part in self._work.helpers.together(partial(self._work_through, tasks)):
            counts.add(part)
        return counts

    def _work_through(self, tasks: Iterator[SearchTask]) -> Counts:
        def next_task() -> SearchTask | None:
            with self._lock:
                return None if self._stop.is_set() else next(tasks, None)

        searcher = Searcher(self._busy, self._lists, self._longest, self._work, self._stop)
        try:
            while task := next_task():
                searcher.take(task)
        except BaseException:
            self._stop.set()
            raise
        searcher.hand_over_roles()
        return searcher.counts

    def _tasks(self, motifs: list[Code], dt: int, counts: Counts) -> Iterator[SearchTask]:
        """Scattered, so that the first tell how long all will take. What running counters find goes to `counts`."""
        observer, codes = self._work.observer, []
        for code in (code for motif in motifs for code in members(motif, self._plan.kind)):
            if self._plan.has_total(code) or (count := self._count_runs(code, dt, counts)) is None:
                codes.append((code, self._plan.has_total(code)))
            elif observer and count and observer.will_take(count):
                codes.append((code, True))
        if not codes:
            return
        periods, spacing = self._firsts(dt), self._spacing(dt)
        firsts = sum(map(len, periods.values()))
        length = max(_SHORTEST_BLOCK, firsts * min(len(codes), _BLOCKS // 4) // _BLOCKS)
        blocks = [
            (period, own[at : at + length]) for period, own in periods.items() for at in range(0, len(own), length)
        ]
        for number in sorted(range(len(blocks)), key=lambda number: f"{number + 1:032b}"[::-1]):
            share = len(blocks[number][1]) / firsts / len(codes) / len(set(self._plan.counting.dt))
            for code, is_counted in codes:
                yield SearchTask(code, is_counted, dt, spacing, *blocks[number], share * self._busy.stands_for)

    def _firsts(self, dt: int) -> dict[int, np.ndarray]:
        """For each period, as `Walk.firsts`."""
        events, firsts = self._busy.firsts(dt), scratch(len(self._lists.node) + 1, np.int32)
        firsts = firsts[: order_by_link(self._lists, events.start, events.stop, firsts)]
        if not self._plan.counting.by:
            return {0: firsts}
        period = self._busy.attributes.period[firsts >> 1]
        order = np.argsort(period, kind="stable")
        periods, begins = np.unique(period[order], return_index=True)
        return dict(zip(periods.tolist(), np.split(firsts[order], begins[1:])))

    def _limits(self, dt: int) -> tuple[int | None, int | None]:
        """The longest gap that is too short, and the longest that is allowed. None where that rules out nothing."""
        start, gap = self._busy.start, self._plan.counting.max_gap
        has_ties = self._plan.counting.strict_ties and (start[1:] == start[:-1]).any()
        return 0 if has_ties else None, gap if gap is not None and gap < dt else None

    def _spacing(self, dt: int) -> Spacing:
        start = self._busy.start

        def place(span: int | None, side: Literal["left", "right"]) -> np.ndarray:
            if span is None:
                return _NOTHING
            return start.searchsorted(start + (span if side == "right" else -span), side).astype(np.int32)

        ties, gaps = ((place(span, "right"), place(span, "left")) for span in self._limits(dt))
        return Spacing(place(dt, "right"), *ties, *gaps, self._busy.first)

    def _count_runs(self, code: Code, dt: int, counts: Counts) -> int | None:
        """Count a star or a repeat by running counters. None if the code is neither, or they cannot tell enough."""
        busy, size, directed, observer = self._busy, len(code), self._lists.directed, self._work.observer
        kernel: Callable[..., int]
        sides = [side for side in (0, 1) if all(side in event for event in code)]
        if node_count(code) == 2:
            kernel, shape = runs.count_repeats, directed * sum(event[0] << at for at, event in enumerate(code))
        elif node_count(code) > size and sides and not (directed and any(e[sides[0]] != sides[0] for e in code)):
            kernel, shape = runs.count_fans, directed * sides[0]
        else:
            return None
        if (observer and observer.wants_only_roles) or self._plan.has_types or self._limits(dt) != (None, None):
            return None
        begun, total = np.zeros((2, len(busy.start)), np.int64), 0
        for end, out in zip((len(busy.start), busy.first), begun):
            segment = Segment(busy.start[:end], _NOTHING, _NOTHING, end, dt, False)
            room = np.zeros(max(2 * self._longest, len(busy.nodes.first)), np.int64)
            if not kernel(self._lists, segment, shape, unrolled(size), _safe_window(size), room, out):
                return None
        for firsts in busy.by_period(busy.firsts(dt)):
            own = begun[0, firsts.start : firsts.stop] - begun[1, firsts.start : firsts.stop]
            count = (int((own >> 32).sum()) << 32) + int((own & 0xFFFFFFFF).sum())
            note_count(counts, self._plan, code, dt, busy.period_of(firsts.start), count)
            total += count
        return total


@cache
def _safe_window(size: int) -> int:
    """About the most events in which no running counter of a motif, nor twice it, can overflow."""
    events = 1 << 31
    while max(comb(events + 1, chosen) for chosen in range(size)) > MOST // 2:
        events -= events // 64 + 1
    return events
