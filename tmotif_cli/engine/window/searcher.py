"""One thread's part in a search: running the kernel, and passing on what it finds."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import loading_seconds
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Observer, Role, Roles, Work
from tmotif_cli.engine.window.busy import BusyEvents
from tmotif_cli.engine.window.programs import Detail, program_for
from tmotif_cli.kernels import roles
from tmotif_cli.kernels.lists import NodeLists
from tmotif_cli.kernels.search import CREDITED, EFFORT, LETTERS, LEVEL, ROWS, TOTAL, Found, Spacing, Walk, search
from tmotif_cli.kernels.tally import MOST, Tally, count_too_large, distinct_rows
from tmotif_cli.motifs.codes import Code
from tmotif_cli.options.scopes import MOST_VALID_EVENTS
from tmotif_cli.runtime.arrays import column, scratch

_PAUSE = 1 << 22
"""After so many steps, some hundredths of a second, the kernel returns to tell of its progress and to be stopped."""
_ROWS_AT_ONCE, _MOST_ROLES, _SCANNED = 1 << 15, 1 << 19, 64
_MOST_HOPS = MOST_VALID_EVENTS // 2
_ONLY_NUMBER = Found(np.empty(0, np.int32), *np.empty((3, 0), np.int64))


class SearchTask(NamedTuple):
    """The occurrences of one code that begin with some events of one period."""

    code: Code
    is_counted: bool
    """If so they are only to be listed, and the observer has agreed to take them."""
    dt: int
    spacing: Spacing
    period: int
    firsts: np.ndarray
    share: float
    """Of the slice's search, in events."""


def note_count(counts: Counts, plan: Plan, code: Code, dt: int, period: int, count: int) -> None:
    """For motifs with no types."""
    if count > MOST:
        raise count_too_large()
    if count:
        key = plan.write_key(code, period, (), ())
        counts.tally(dt, len(code), len(key)).add(np.array([key]), np.array([count]))


class Searcher:
    def __init__(self, busy: BusyEvents, lists: NodeLists, longest: int, work: Work, stop: threading.Event) -> None:
        self._busy, self._lists, self._work, self._stop = busy, lists, work, stop
        self.counts = Counts(busy.event_types)
        self._roles: dict[tuple[int, int], Tally] = {}
        nodes = len(busy.nodes.first) + 1
        for_nodes = [np.zeros(size, np.int32) for size in (nodes, nodes, nodes * _MOST_HOPS, nodes * _MOST_HOPS + 1)]
        self._walk = Walk._make([None, *np.zeros((8, 16), np.int64), *for_nodes, scratch(2 * longest), _SCANNED])
        self._for_rows = _ONLY_NUMBER._replace(
            sets=scratch(_ROWS_AT_ONCE * MOST_VALID_EVENTS, np.int32), weights=scratch(_ROWS_AT_ONCE)
        )
        items = nodes * LETTERS * bool(work.observer)
        self._for_roles = _ONLY_NUMBER._replace(roles=np.zeros(items, np.int64), credited=scratch(items))

    def take(self, task: SearchTask) -> None:
        """Search with no more detail than is needed. Occurrences are counted before they are offered."""
        plan, observer = self._work.plan, self._work.observer
        wants_roles = bool(observer and observer.wants_only_roles)
        if not task.is_counted and (not plan.has_types or (observer and not wants_roles)):
            detail, found = (Detail.ROLES, self._for_roles) if wants_roles else (Detail.NUMBER, _ONLY_NUMBER)
            count = sum(total for _, total in self._search(task, detail, found))
            if not plan.has_types:
                note_count(self.counts, plan, task.code, task.dt, task.period, count)
            if wants_roles:
                self._take_credits(task)
            observer = observer if observer and not wants_roles and count and observer.will_take(count) else None
        if observer or plan.has_types:
            self._list(task, observer)
        if self._work.forecast:
            self._work.forecast.searched(task.share, 0)

    def _list(self, task: SearchTask, observer: Observer | None) -> None:
        plan, size, room = self._work.plan, len(task.code), self._for_rows
        lists_each = observer is not None and not observer.wants_only_roles
        for rows, _ in self._search(task, Detail.EVENTS if lists_each or plan.typed_events else Detail.NODES, room):
            sets, weights = room.sets[: rows * size].reshape(rows, size), room.weights[:rows]
            found = self._busy.subgraphs(sets, task.dt, plan.key_width(size))
            if plan.has_types and not task.is_counted:
                self.counts.tally(task.dt, size, found.keys.shape[1]).add(found.keys, weights)
            if observer and lists_each:
                observer.motifs(found)
            elif observer:
                out, amounts = scratch((rows * (size + 1), 2 + found.keys.shape[1])), scratch(rows * (size + 1))
                count = roles.list_roles(sets.ravel(), weights, found.keys, self._lists.node, out, amounts)
                self._add_roles(task, out[:count], amounts[:count])

    def _search(self, task: SearchTask, detail: Detail, found: Found) -> Iterator[tuple[int, int]]:
        """Whenever the kernel has found more: how many rows it has put in `found`, and how many occurrences."""
        work, walk, status = self._work, self._walk._replace(firsts=task.firsts), self._walk.status
        program = program_for(task.code, bool(self._lists.directed), detail, task.spacing.is_limited)
        walk.at[0], status[LEVEL], is_done = 0, 0, False
        while not (is_done or self._stop.is_set()):
            if work.helpers.is_closed:
                raise CancelledError
            started, status[TOTAL] = time.perf_counter() - loading_seconds(), 0
            is_done = bool(search(self._lists, task.spacing, program, walk, found, status[EFFORT] + _PAUSE))
            if status[TOTAL] == MOST:
                raise count_too_large()
            if status[TOTAL]:
                yield int(status[ROWS]), int(status[TOTAL])
            if work.forecast:
                work.forecast.searched(0, time.perf_counter() - loading_seconds() - started)

    def _take_credits(self, task: SearchTask) -> None:
        items, amounts = self._for_roles.credited[: self._walk.status[CREDITED]], self._for_roles.roles
        key = self._work.plan.write_key(task.code, task.period, (), ())
        self._add_roles(
            task, np.column_stack([*np.divmod(items, LETTERS), np.tile(key, (len(items), 1))]), amounts[items]
        )
        amounts[items], self._walk.status[CREDITED] = 0, 0

    def _add_roles(self, task: SearchTask, rows: np.ndarray, amounts: np.ndarray) -> None:
        """The rows are (node, letter, key)."""
        if (group := (task.dt, len(task.code))) not in self._roles:
            self._roles[group] = Tally(rows.shape[1])
        self._roles[group].add(rows, amounts)
        if len(self._roles[group]) > _MOST_ROLES:
            self.hand_over_roles()

    def hand_over_roles(self) -> None:
        while self._work.observer and self._roles:
            (dt, size), tally = self._roles.popitem()
            rows, amounts = tally.items()
            distinct, which = distinct_rows(np.ascontiguousarray(rows[:, 1:]))
            listed = [Role(size, tuple(key), letter) for letter, *key in distinct.tolist()]
            ids = self._busy.ids.take(column(rows[:, 0]))
            self._work.observer.roles(Roles(ids, which, amounts, listed, dt, self._busy.event_types))
