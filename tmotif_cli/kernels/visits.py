"""Grouping events by node for the window scope, and what its counts of stars and of triangles share.

A *visit* is a run of two or more events at one node with no gap over Δt. Events within Δt of each other share a
visit if they share a node, so visits can stand for nodes. They are fewer, and form fewer triangles.

Event i has endpoint 2i at its source and 2i + 1 at its target. An endpoint's *label* is twice the kind of its
event, plus 1 at the target.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import slot_of

ALONE = 0
"""In place of a visit, for an endpoint with no other within Δt at its node."""
AHEAD = 16
"""How many items ahead a loop starts loading what it will need."""
TOO_MANY = np.uint64(1 << 63)
"""A count stops here, so that it never wraps around."""

SHAPES = (
    ((0, 1), (0, 1)),
    ((0, 1), (0, 2)),
    ((0, 1), (0, 1), (0, 1)),
    ((0, 1), (0, 1), (0, 2)),
    ((0, 1), (0, 2), (0, 1)),
    ((0, 1), (0, 2), (0, 2)),
    ((0, 1), (0, 2), (1, 2)),
    ((0, 1), (1, 2), (0, 2)),
    ((0, 2), (0, 1), (1, 2)),
    ((1, 2), (0, 1), (0, 2)),
    ((0, 2), (1, 2), (0, 1)),
    ((1, 2), (0, 2), (0, 1)),
)
"""The links that a subgraph's events lie on. Each event is labelled at the first node of its link."""
PAIR, WEDGE, TRIPLE, OTHER_LAST, OTHER_BETWEEN, OTHER_TWICE = range(6)
BASE_FIRST, BASE_BETWEEN, BASE_LAST = 6, 8, 10
"""Triangles, by where link (0, 1) comes. Add 1 if link (1, 2) comes before link (0, 2)."""
SHAPE_COUNT = len(SHAPES)
NEAR_END, FAR_END = 1, 2


class Segment(NamedTuple):
    """Events in order. The subgraphs to count are those that begin with one of the first `firsts`."""

    start: np.ndarray
    kind: np.ndarray
    """Empty if all events are of kind 0."""
    period: np.ndarray
    """Numbered from 0, or empty if there is only one."""
    firsts: int
    dt: int
    strict: int
    """Whether no two events of a subgraph may start together."""


class Visits(NamedTuple):
    """The endpoints of a segment, grouped by visit."""

    of: np.ndarray
    """The visit of each endpoint."""
    bounds: np.ndarray
    """Visit v has the members from `bounds[v]` up to `bounds[v + 1]`."""
    members: np.ndarray
    """Endpoints, by visit and then in order."""
    neighbour: np.ndarray
    """For each member, its other node, numbered from 0 within the visit."""
    degree: np.ndarray
    """How many neighbours each visit has."""


class Window(NamedTuple):
    """Running counts of the events that lie within Δt of the one that left last. A sweep ends with none.

    The window is a queue, so `entered` when an event enters is `left` when it leaves. Subtracting `left` from the
    former gives the number of events in front of it, with no work for the others as one leaves. Under strict ties,
    events that start together enter and leave as one *group*, and form no pairs. Otherwise each event is a group.
    """

    entered: np.ndarray
    left: np.ndarray
    """By label, over all sweeps."""
    present: np.ndarray
    """By link and label."""
    entered_before: np.ndarray
    """By (link, label): the sum over those events of what `entered` was when each came."""
    entered_through: np.ndarray
    """Under strict ties, the same for what `entered` was once the events that start with it had come too."""
    pairs_on: np.ndarray
    """By (link, earlier label) and later label: the pairs of events on one link."""
    pairs: np.ndarray
    """By earlier and later label: for stars, the sum of `pairs_on`; for triangles, two such tables."""


class Credits(NamedTuple):
    """Where the sweeps put what they count: in `counts`, or if `by_node` in `table`."""

    counts: np.ndarray
    """By (period, shape, first label, second label) and third label."""
    by_node: int
    table: np.ndarray
    """A hash table, with rows of (key, sum). A key is 1 more than the number of a (node, cell, end)."""
    room: np.ndarray
    """How many more keys it takes. Once this is 0, the sums are incomplete."""
    node: np.ndarray
    """For each endpoint."""
    ends: np.ndarray
    """For each shape, the ends of the credited event whose nodes gain."""
    first_cell: int
    cells: int
    """Shape and labels are numbered from `first_cell` on, among so many."""
    sign: int


@helper
def label_of(segment: Segment, endpoint: int) -> int:
    return (2 * segment.kind[endpoint >> 1] if len(segment.kind) else 0) + (endpoint & 1)


@helper
def tied_pairs(segment: Segment, window: Window, link: int, one: int, other: int) -> int:
    """Under strict ties, the pairs of an event `one` on a link and an event `other` of its own group."""
    row = link * window.present.shape[1] + one
    return window.entered_through[row, other] - window.entered_before[row, other] if segment.strict else 0


@helper
def note_entered(window: Window, link: int, label: int) -> None:
    for other in range(window.present.shape[1]):
        window.entered_through[link * window.present.shape[1] + label, other] += window.entered[other]


@helper
def note_left(window: Window, link: int, label: int) -> None:
    for other in range(window.present.shape[1]):
        window.entered_through[link * window.present.shape[1] + label, other] -= window.left[other]


@helper
def place_of(segment: Segment, credits: Credits, endpoint: int) -> int:
    """What `credit` must know of the event that it credits."""
    if credits.by_node:
        return endpoint
    return segment.period[endpoint >> 1] if len(segment.period) else 0


@helper
def credit(
    credits: Credits, labels: int, place: int, shape: int, first: int, second: int, third: int, amount: int
) -> None:
    """Note some subgraphs of a shape, with their labels. The third is 0 for two events."""
    if not credits.by_node:
        row = ((place * SHAPE_COUNT + shape) * labels + first) * labels + second
        credits.counts[row, third] = min(credits.counts[row, third] + np.uint64(amount), TOO_MANY)
    elif amount:
        cell = credits.first_cell + ((shape * labels + first) * labels + second) * labels + third
        for end in range(2):
            if credits.ends[shape] >> end & 1:
                _add(credits, 2 * (credits.node[place ^ end] * credits.cells + cell) + end + 1, credits.sign * amount)


@helper
def _add(credits: Credits, key: int, amount: int) -> None:
    table = credits.table
    slot = slot_of(key, 32) * len(table) >> 32
    while table[slot, 0] != np.uint64(key):
        if not table[slot, 0]:
            if not credits.room[0]:
                return
            credits.room[0] -= 1
            table[slot, 0] = key
            break
        slot = (slot + 1) & (len(table) - 1)
    table[slot, 1] += np.uint64(amount)


@kernel
def mirror(previous: np.ndarray, offset: int, node: np.ndarray, following: np.ndarray, node_of: np.ndarray) -> int:
    """Write the predecessors and the nodes of the same events in reverse order."""
    last = len(previous) - 2
    for endpoint in range(len(previous)):
        before, turned = previous[endpoint] - offset, last - endpoint + 2 * (endpoint & 1)
        following[turned], node_of[turned] = -1, node[endpoint]
        if before >= 0:
            following[last - before + 2 * (before & 1)] = turned
    return 0


@kernel
def find_visits(segment: Segment, previous: np.ndarray, offset: int, visit: np.ndarray, size: np.ndarray) -> int:
    """Write each endpoint's `visit` and each visit's `size`. Returns how many visits there are, with `ALONE`.

    `previous` has each endpoint's predecessor, numbered so that the segment's first endpoint is `offset`.
    """
    size[ALONE], visits, oldest = 0, 1, 0
    for event in range(len(segment.start)):
        while segment.start[oldest] < segment.start[event] - segment.dt:
            oldest += 1
        for endpoint in (2 * event, 2 * event + 1):
            prefetch(visit, max(0, previous[min(endpoint + 2 * AHEAD, len(previous) - 1)] - offset))
            before, visit[endpoint] = previous[endpoint] - offset, ALONE
            if before >= 2 * oldest:
                if visit[before] == ALONE:
                    visit[before], size[visits] = visits, 1
                    visits += 1
                visit[endpoint] = visit[before]
                size[visit[before]] += 1
    return visits


@kernel
def gather_members(visits: Visits, size: np.ndarray) -> int:
    """Fill `bounds` and `members` by a counting sort. `members` has a spare item, for the endpoints that are alone."""
    total = 0
    for visit in range(len(size)):
        visits.bounds[visit + 1] = total
        total += size[visit]
    visits.bounds[ALONE + 1] = total
    for endpoint in range(len(visits.of)):
        visit = visits.of[endpoint]
        visits.members[visits.bounds[visit + 1]] = endpoint
        visits.bounds[visit + 1] += visit != ALONE
    visits.bounds[ALONE] = visits.bounds[ALONE + 1] = 0
    return 0


@kernel
def number_neighbours(visits: Visits, latest: np.ndarray) -> int:
    """Fill `neighbour` and `degree`, and return the largest. `latest` has each visit's last number as a neighbour."""
    latest[:] = -1
    numbered, largest = 0, 0
    for visit in range(len(visits.degree)):
        first = numbered
        for at in range(visits.bounds[visit], visits.bounds[visit + 1]):
            prefetch(visits.of, visits.members[min(at + AHEAD, len(visits.members) - 1)])
            other = visits.of[visits.members[at] ^ 1]
            new = (other == ALONE) | (latest[other] < first)
            latest[other] = numbered if new else latest[other]
            numbered += new
            visits.neighbour[at] = latest[other] - first
        visits.degree[visit] = numbered - first
        largest = max(largest, numbered - first)
    return largest
