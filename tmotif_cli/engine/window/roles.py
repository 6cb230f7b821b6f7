"""How often each node has each role in the motifs of two and three events, found without listing any.

A sweep counts the subgraphs that begin with each event, which tells the roles of that event's nodes. A sweep over the
events in reverse tells those of the last event. That leaves one node: the one that only a middle event has.
"""

from functools import cache
from math import prod

import numpy as np

from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Observer, Role, Roles
from tmotif_cli.engine.window import segments
from tmotif_cli.engine.window.kinds import EventKind, events_in, key_of
from tmotif_cli.engine.window.segments import NOT_BY_NODE, Sweep
from tmotif_cli.kernels import stars, visits
from tmotif_cli.kernels.stars import OpenPairs
from tmotif_cli.kernels.tally import distinct_rows
from tmotif_cli.kernels.visits import FAR_END, NEAR_END, OTHER_BETWEEN, PAIR, SHAPES, TRIPLE, Credits, Segment
from tmotif_cli.motifs.codes import code_of
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, scratch

_FIRST, _MIDDLE, _LAST = range(3)
"""Which of a subgraph's events a sweep credits."""
_SLOTS_A_RETURN = 8.0
"""For each endpoint at a node that its segment has seen already. After the first, a table goes by the one before."""
_FEWEST_SLOTS, _ROWS_AT_ONCE = 1 << 10, 1 << 19


def list_roles(sweep: Sweep, dt: int, plan: Plan, observer: Observer) -> None:
    busy, length, slots_a_return = sweep.busy, segments.LONGEST // 4, _SLOTS_A_RETURN
    for firsts in busy.by_period(busy.firsts(dt)):
        begin, rows = firsts.start, []
        while begin < firsts.stop:
            stop, end = segments.cut(busy.start, dt, begin, length, firsts.stop)
            returns = 1 + np.count_nonzero(busy.previous[2 * begin : 2 * end] >= 2 * begin)
            slots = max(_FEWEST_SLOTS, 1 << int(slots_a_return * returns).bit_length())
            while (found := _count_segment(sweep, dt, begin, stop, end, slots)) is None:
                slots *= 4
            rows.append(found[0])
            slots_a_return = 2 * len(found[0]) / returns
            begin, length = stop, segments.next_length(length, found[1], 0)
            if begin == firsts.stop or sum(map(len, rows)) > _ROWS_AT_ONCE:
                _hand_over(np.concatenate(rows), sweep, dt, busy.period_of(firsts.start), plan, observer)
                rows = []


def _count_segment(sweep: Sweep, dt: int, begin: int, stop: int, end: int, slots: int) -> tuple[np.ndarray, int] | None:
    """Rows of (key, amount) for the subgraphs that begin from `begin` up to `stop`, and end in the slice, and the work
    on triangles. None if they need more slots.
    """
    known, swept = min(sweep.busy.first, end), 0
    if slots > segments.MOST_CELLS:
        memory.require(
            32 * slots, f"counting the roles in {end - begin:,} events", "use a smaller --dt, or fewer types"
        )
    table = np.zeros((slots, 2), np.uint64)
    credits = NOT_BY_NODE._replace(by_node=True, table=table, room=np.array([2 * len(table) // 3]))
    for first, last, sign in ((begin, end, 1), (stop, end, -1), (begin, known, -1), (stop, known, 1)):
        if last - first > 1:
            swept += _count_all(sweep, dt, first, last, credits._replace(sign=sign))
        if not credits.room[0]:
            return None
    return np.take(table, np.flatnonzero(table[:, 0]), axis=0).view(np.int64), swept


def _count_all(sweep: Sweep, dt: int, begin: int, end: int, credits: Credits) -> int:
    """Credit the nodes of every subgraph among some events."""
    segment, node = sweep.segment(begin, end, end, dt), sweep.busy.nodes.of[2 * begin : 2 * end]
    previous, labels = sweep.busy.previous[2 * begin : 2 * end], sweep.labels

    def credits_of(event: int, node: np.ndarray) -> Credits:
        ends, cells = _ends(event, sweep.largest), len(SHAPES) * labels**3
        return credits._replace(node=node, ends=ends, first_cell=event * cells, cells=3 * cells)

    grouped = segments.find_visits(segment, previous, 2 * begin)
    swept = segments.count(sweep, segment, grouped, credits_of(_FIRST, node))
    if sweep.largest > 2:
        links = int(grouped.degree.max())
        tables = (np.zeros((rows, labels), np.int64) for rows in (links, links, links * labels, labels))
        stars.count_middles(segment, grouped, OpenPairs(*tables), credits_of(_MIDDLE, node))
    mirrored, following, node_of = _mirrored(segment), *scratch((2, len(node)), np.int32)
    visits.mirror(previous, 2 * begin, node, following, node_of)
    segments.count(sweep, mirrored, segments.find_visits(mirrored, following, 0), credits_of(_LAST, node_of))
    return swept


def _mirrored(segment: Segment) -> Segment:
    return segment._replace(start=-segment.start[::-1], kind=segment.kind[::-1].copy())


@cache
def _ends(event: int, largest: int) -> np.ndarray:
    """For each shape, which ends of the event are credited. A subgraph on one link is swept at both of its nodes."""

    def ends(shape: int) -> int:
        (near, far), last = SHAPES[shape][0], SHAPES[shape][-1]
        if event == _FIRST:
            return NEAR_END if shape in (PAIR, TRIPLE) else NEAR_END | FAR_END
        if event == _MIDDLE:
            return FAR_END * (shape == OTHER_BETWEEN)
        return NEAR_END * (near not in last) | FAR_END * (far not in last)

    return np.array([ends(shape) * (len(SHAPES[shape]) <= largest) for shape in range(len(SHAPES))])


def _hand_over(rows: np.ndarray, sweep: Sweep, dt: int, period: int, plan: Plan, observer: Observer) -> None:
    """The keys of the rows are as `visits.credit` makes them."""
    axes, amounts = (3, len(SHAPES), sweep.labels, sweep.labels, sweep.labels, 2), rows[:, 1]
    nodes, cells = np.divmod(rows[:, 0][amounts != 0] - 1, prod(axes))
    if len(nodes):
        distinct, which = distinct_rows(cells[:, None])
        listed = []
        for event, shape, *labels, end in np.transpose(np.unravel_index(distinct[:, 0], axes)).tolist():
            kinds = [sweep.kinds.listed[label >> 1] for label in labels]
            listed.append(_role(plan, period, event, shape, labels, kinds, end))
        ids = sweep.busy.ids.take(column(nodes))
        observer.roles(Roles(ids, which, amounts[amounts != 0], listed, dt, sweep.busy.event_types))


def _role(plan: Plan, period: int, event: int, shape: int, labels: list[int], kinds: list[EventKind], end: int) -> Role:
    events, node = events_in(shape, *(label & 1 for label in labels)), SHAPES[shape][event == _MIDDLE][end]
    kinds = kinds[: len(events)]
    if event == _LAST:
        events, kinds = events[::-1], kinds[::-1]
    letter = list(dict.fromkeys(each for pair in events for each in pair)).index(node)
    return Role(len(events), key_of(plan, period, code_of(events), kinds), letter)
