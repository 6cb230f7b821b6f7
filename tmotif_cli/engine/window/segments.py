"""Running the star and triangle kernels over a slice, one stretch or *segment* at a time, and reading the counts."""

from collections import Counter
from math import prod
from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import Fixed
from tmotif_cli.engine.window.busy import BusyEvents
from tmotif_cli.engine.window.kinds import Kinds
from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels import stars, triangles, visits
from tmotif_cli.kernels.tally import count_too_large
from tmotif_cli.kernels.triangles import DIGIT_BITS, Buffers, LinkLists
from tmotif_cli.kernels.visits import PAIR, SHAPES, TOO_MANY, TRIPLE, WEDGE, Credits, Segment, Visits, Window
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import scratch

SHORTEST, LONGEST = 1 << 8, 1 << 15
WINDOWS_IN_A_SEGMENT = 4
"""A segment also has the window that follows it, so it is made several windows long, even if that is over `LONGEST`."""
MOST_CELLS = 1 << 22
_SETUP_ITEMS = 8000
"""Setting up a segment takes as long as sweeping this many events of triangles."""


NOT_BY_NODE = Credits(
    np.empty((0, 2), np.uint64),
    False,
    np.empty((0, 2), np.uint64),
    np.empty(0, np.int64),
    np.empty(0, np.int32),
    np.empty(0, np.int64),
    0,
    0,
    0,
)


class Sweep(NamedTuple):
    """What the kernels are to count in a slice."""

    busy: BusyEvents
    kinds: Kinds
    largest: int
    strict_ties: bool

    @property
    def labels(self) -> int:
        return 2 * len(self.kinds.listed)

    def segment(self, begin: int, stop: int, end: int, dt: int) -> Segment:
        """With no periods."""
        start, kind = self.busy.start[begin:end], self.kinds.of[begin:end]
        return Segment(start, kind, kind[:0], stop - begin, dt, self.strict_ties)


Cell = tuple[int, int, int, int, int]
"""What the kernels count by: a period, a shape, and the label of each event, as in `kernels/visits`."""


def count_cells(sweep: Sweep, events: int, dt: int) -> Counter[Cell]:
    """Count, by cell, the subgraphs among the first so many events that begin before the slice's `stop`."""
    cells: Counter[Cell] = Counter()
    busy, labels, length = sweep.busy, sweep.labels, LONGEST // 4
    shape, start, period = (len(SHAPES), labels, labels, labels), busy.start[:events], busy.attributes.period
    begin, firsts = 0, min(busy.stop, events)
    changes = np.flatnonzero(np.diff(period[:firsts])) + 1
    while begin < firsts:
        # A segment spans only as many periods as `MOST_CELLS` has room for.
        too_far = int(changes.searchsorted(begin, "right")) + MOST_CELLS // prod(shape)
        stop, end = cut(start, dt, begin, length, int(changes[too_far]) if too_far < len(changes) else firsts)
        periods, own = _renumbered(period[begin:stop])
        segment = sweep.segment(begin, stop, end, dt)._replace(period=own)
        counts = np.zeros((len(periods), *shape), np.uint64)
        grouped = find_visits(segment, busy.previous[2 * begin : 2 * end], 2 * begin)
        swept = count(sweep, segment, grouped, NOT_BY_NODE._replace(counts=counts.reshape(-1, labels)))
        cells.update(_filled(counts, periods, sweep.largest))
        begin, length = stop, next_length(length, swept, counts.size)
    return cells


def cut(start: np.ndarray, dt: int, begin: int, length: int, limit: int) -> tuple[int, int]:
    """Where the first events of a segment stop, and where those within Δt of them do."""
    while True:
        stop = min(limit, begin + length)
        end = int(start.searchsorted(start[stop - 1] + dt, "right"))
        if stop == limit or (end < len(start) and length >= WINDOWS_IN_A_SEGMENT * (end - stop)):
            return stop, end
        length += length // 2 + 1


def next_length(length: int, swept: int, cells: int) -> int:
    """Balance setup against sweeping: in a small network, a long segment has many triangles that fit no window."""
    setup = _SETUP_ITEMS + cells // 32
    if swept > 2 * setup:
        return max(SHORTEST, length // 2)
    return min(LONGEST, 2 * length) if swept < setup // 4 else length


def _renumbered(period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct periods, and each event's place among them."""
    if not len(period):
        return np.zeros(1, np.int32), period
    periods, place = np.unique(period, return_inverse=True)
    return periods, place.astype(np.int32)


def find_visits(segment: Segment, previous: np.ndarray, offset: int) -> Visits:
    visit, size = scratch(len(previous), np.int32), scratch(len(segment.start) + 1, np.int32)
    size = size[: visits.find_visits(segment, previous, offset, visit, size)]
    members, neighbour = scratch((2, int(size.sum()) + 1), np.int32)
    found = Visits(visit, scratch(len(size) + 1, np.int32), members, neighbour, scratch(len(size), np.int32))
    visits.gather_members(found, size)
    return found


def count(sweep: Sweep, segment: Segment, grouped: Visits, credits: Credits) -> int:
    """Credit a segment's stars and triangles. Returns how many events were swept for triangles."""
    if not (segment.strict or credits.by_node):  # The plain count has kernels of its own, which do not ask.
        segment, credits = segment._replace(strict=Fixed(False)), credits._replace(by_node=Fixed(False))
    for_each_visit = scratch(len(grouped.degree), np.int32)
    degree = visits.number_neighbours(grouped, for_each_visit)
    stars.count_stars(segment, grouped, _empty_window(degree, sweep), credits)
    if sweep.largest < 3:
        return 0
    other, first, endpoints = scratch((3, len(grouped.members)), np.int32)
    network = LinkLists(scratch(len(grouped.bounds), np.int32), other, scratch(len(other)), first, endpoints)
    most_links = triangles.find_links(grouped, for_each_visit, network)
    items, spare = scratch((2, len(segment.start)))
    buffers = Buffers(items, spare, scratch(1 << DIGIT_BITS, np.int32))
    window = _empty_window(2 * most_links, sweep)
    return triangles.count_triangles(segment, network, for_each_visit, buffers, window, credits)


def _empty_window(links: int, sweep: Sweep) -> Window:
    labels, square = sweep.labels, links * sweep.labels
    if square * labels > MOST_CELLS and not memory.fits(8 * square * (3 * labels + 1)):
        raise TmotifError(
            "a node has too many neighbours to count its motifs in memory; use a smaller --dt, fewer types in "
            "--node-types and --event-type, or leave out service numbers with --ignore-node"
        )
    by_label = (np.zeros(labels, np.int64) for _ in range(2))
    heights = (links, square, square * sweep.strict_ties, square, 2 * labels)
    return Window(*by_label, *(np.zeros((rows, labels), np.int64) for rows in heights))


def _filled(counts: np.ndarray, periods: np.ndarray, max_events: int) -> dict[Cell, int]:
    counts[:, PAIR, 1::2] = counts[:, TRIPLE, 1::2] = 0  # These count at their first event's source alone.
    if max_events < 3:
        counts[:, WEDGE + 1 :] = 0
    period, *rest = filled = np.unravel_index(np.flatnonzero(counts != 0), counts.shape)
    amounts = counts[filled]
    if amounts.max(initial=0) >= TOO_MANY:
        raise count_too_large()
    return dict(zip(zip(periods[period].tolist(), *(axis.tolist() for axis in rest)), amounts.tolist()))
