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
    def __init__(self, busy: BusyEvents, motifs: list[Code], work: Work) -> None:
        self._busy, self._work, self._plan = busy, work, work.plan
        self._codes = [
            (code, self._plan.has_total(code)) for motif in motifs for code in members(motif, self._plan.kind)
        ]
        nodes, endpoints = len(busy.nodes.first), len(busy.nodes.of)
        bounds, items, places = (
            scratch(2 * nodes + 1, np.int32),
            scratch((2, endpoints)),
            scratch((2, endpoints, 2), np.int32),
        )
        self._lists = NodeLists(busy.nodes.of, self._plan.kind.directed, bounds, *items, *places)
        self._longest = fill_lists(self._lists, scratch(2 * nodes, np.int32))
        self._stop = threading.Event()

    def run(self) -> Counts:
        counts = Counts(self._busy.event_types)
        tasks = iter([task for dt in set(self._plan.counting.dt) for task in self._tasks(dt, counts)])
        for part in self._work.helpers.together(partial(self._work_through, tasks)):
            counts.add(part)
        return counts

    def _work_through(self, tasks: Iterator[SearchTask]) -> Counts:
        worker = Searcher(self._busy, self._lists, self._longest, self._work, self._stop)
        try:
            for task in tasks:
                worker.take(task)
        except BaseException:
            self._stop.set()
            raise
        worker.hand_over_roles()
        return worker.counts

    def _tasks(self, dt: int, counts: Counts) -> Iterator[SearchTask]:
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
            share = len(blocks[number][1]) / firsts / len(codes) / len(set(self._plan.counting.dt))
            yield from (
                SearchTask(*code, dt, spacing, *blocks[number], share * self._busy.stands_for) for code in codes
            )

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

    def _spacing(self, dt: int) -> Spacing:
        start, counting = self._busy.start, self._plan.counting

        def place(span: int | None, side: Literal["left", "right"]) -> np.ndarray:
            if span is None:
                return _NOTHING
            return start.searchsorted(start + min(span, dt) * (1 if side == "right" else -1), side).astype(np.int32)

        tie, gap = 0 if counting.strict_ties else None, counting.max_gap
        ties, gaps = ((place(span, "right"), place(span, "left")) for span in (tie, gap))
        return Spacing(place(dt, "right"), *ties, *gaps, self._busy.first)

    def _count_runs(self, code: Code, dt: int, counts: Counts) -> bool:
        """Count a star or a repeat by running counters, if the code is one and only its number is asked for."""
        busy, size, directed = self._busy, len(code), self._lists.directed
        kernel: Callable[..., int]
        sides = [side for side in (0, 1) if all(side in event for event in code)]
        if node_count(code) == 2:
            kernel, shape = runs.count_repeats, directed * sum(event[0] << at for at, event in enumerate(code))
        elif node_count(code) > size and sides and not (directed and any(e[sides[0]] != sides[0] for e in code)):
            kernel, shape = runs.count_fans, directed * sides[0]
        else:
            return False
        if self._work.observer or self._plan.has_types or self._plan.counting.is_spaced:
            return False
        begun, room = np.zeros((2, len(busy.start)), np.int64), max(2 * self._longest, len(busy.nodes.first))
        for end, out in zip((len(busy.start), busy.first), begun):
            segment = Segment(busy.start[:end], _NOTHING, _NOTHING, end, dt, False)
            if not kernel(
                self._lists, segment, shape, unrolled(size), _safe_window(size), np.zeros(room, np.int64), out
            ):
                return False
        for firsts in busy.by_period(busy.firsts(dt)):
            own = begun[0, firsts.start : firsts.stop] - begun[1, firsts.start : firsts.stop]
            count = (int((own >> 32).sum()) << 32) + int((own & 0xFFFFFFFF).sum())
            note_count(counts, self._plan, code, dt, busy.period_of(firsts.start), count)
        return True


@cache
def _safe_window(size: int) -> int:
    """About the most events in which no running counter of a motif, nor twice it, can overflow."""
    events = 1 << 31
    while max(comb(events + 1, chosen) for chosen in range(size)) > MOST // 2:
        events -= events // 64 + 1
    return events
