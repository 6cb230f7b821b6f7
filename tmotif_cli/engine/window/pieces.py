"""Running the kernels over some events, a piece at a time, and reading their counts."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels import stars, triangles, visits
from tmotif_cli.kernels.tally import count_too_large
from tmotif_cli.kernels.triangles import DIGIT_BITS, Buffers, Network
from tmotif_cli.kernels.visits import PAIR, SHAPES, TOO_MANY, TRIPLE, WEDGE, Piece, Visits, Window
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import scratch

LEAST_FIRSTS = 1 << 13
"""Pieces are short, since a long one has many triangles of links whose events never meet in a window."""
WINDOWS_IN_A_PIECE = 4
MOST_CELLS = 1 << 22


class Linked(NamedTuple):
    """Events in order. `kind` and `period` are empty if they tell none apart."""

    start: np.ndarray
    previous: np.ndarray
    """For each endpoint, the one before it at the same node, or -1."""
    kind: np.ndarray
    period: np.ndarray
    kinds: int

    def head(self, size: int) -> "Linked":
        return Linked(self.start[:size], self.previous[: 2 * size], self.kind[:size], self.period[:size], self.kinds)


Cell = tuple[int, int, int, int, int]
"""A period, a shape, and the label of each event."""


def count_cells(events: Linked, firsts: int, dt: int, max_events: int) -> Counter[Cell]:
    """The subgraphs of two or more of the events that begin with one of the first `firsts`."""
    cells: Counter[Cell] = Counter()
    labels = 2 * events.kinds
    for begin, stop, end in _cuts(events, min(firsts, len(events.start)), dt):
        periods, period = np.zeros(1, np.int32), events.period[begin:stop]
        if len(period):
            periods, period = np.unique(period, return_inverse=True)
        piece = Piece(events.start[begin:end], events.kind[begin:end], period.astype(np.int32), stop - begin, dt)
        counts = np.zeros((len(periods), len(SHAPES), labels, labels, labels), np.uint64)
        grouped = _find_visits(piece, events.previous[2 * begin : 2 * end], 2 * begin)
        _count(piece, grouped, max_events, counts.reshape(-1, labels))
        counts[:, PAIR, 1::2] = counts[:, TRIPLE, 1::2] = 0  # These count at the first event's source alone.
        cells.update(_filled(counts if max_events > 2 else counts[:, : WEDGE + 1], periods))
    return cells


def _cuts(events: Linked, firsts: int, dt: int) -> Iterator[tuple[int, int, int]]:
    """For each piece: where it begins, where its first events stop, and where those within Δt of them do."""
    start, begin = events.start, 0
    changes = np.flatnonzero(np.diff(events.period)) + 1
    most_periods = max(1, MOST_CELLS // (len(SHAPES) * (2 * events.kinds) ** 3))

    def reach(stop: int) -> int:
        return int(start.searchsorted(start[stop - 1] + dt, "right"))

    while begin < firsts:
        too_far = int(changes.searchsorted(begin, "right")) + most_periods - 1
        limit = min(firsts, int(changes[too_far])) if too_far < len(changes) else firsts
        stop = min(limit, begin + LEAST_FIRSTS)
        while stop < limit and stop - begin < WINDOWS_IN_A_PIECE * (reach(stop) - stop):
            stop = min(limit, 2 * stop - begin)
        end = reach(stop)
        stop = limit if end == len(start) else stop
        yield begin, stop, end
        begin = stop


def _find_visits(piece: Piece, previous: np.ndarray, offset: int) -> Visits:
    visit, size = scratch(len(previous), np.int32), scratch(len(piece.start) + 1, np.int32)
    size = size[: visits.find_visits(piece, previous, offset, visit, size)]
    members, neighbour = scratch((2, int(size.sum()) + 1), np.int32)
    found = Visits(visit, scratch(len(size) + 1, np.int32), members, neighbour, scratch(len(size), np.int32))
    visits.gather_members(found, size)
    return found


def _count(piece: Piece, grouped: Visits, max_events: int, counts: np.ndarray) -> None:
    for_each_visit = scratch(len(grouped.degree), np.int32)
    degree = visits.number_neighbours(grouped, for_each_visit)
    if not degree:
        return
    stars.count_stars(piece, grouped, _empty_window(degree, counts.shape[1]), counts)
    if max_events < 3:
        return
    other, first, endpoints = scratch((3, len(grouped.members)), np.int32)
    network = Network(scratch(len(grouped.bounds), np.int32), other, scratch(len(other)), first, endpoints)
    if triangles.find_links(grouped, for_each_visit, network):
        # Both ends of a base have a link for each wing, so the second largest degree bounds their number.
        wings = int(np.partition(np.diff(network.bounds), -2)[-2])
        items, spare = scratch((2, len(piece.start)))
        buffers = Buffers(items, spare, scratch(1 << DIGIT_BITS, np.int32))
        window = _empty_window(2 * wings, counts.shape[1])
        triangles.count_triangles(piece, network, for_each_visit, buffers, window, counts)


def _empty_window(links: int, labels: int) -> Window:
    if links * labels**2 > MOST_CELLS and not memory.fits(8 * links * labels * (2 * labels + 1)):
        raise TmotifError(
            "a node has too many neighbours to count its motifs in memory; use a smaller --dt, fewer types in "
            "--node-types and --event-type, or leave out service numbers with --ignore-node"
        )
    by_label = (np.zeros(labels, np.int64) for _ in range(2))
    tables = (np.zeros((rows, labels), np.int64) for rows in (links, links * labels, links * labels, 2 * labels))
    return Window(*by_label, *tables)


def _filled(counts: np.ndarray, periods: np.ndarray) -> dict[Cell, int]:
    period, *rest = filled = np.nonzero(counts)
    amounts = counts[filled]
    if amounts.max(initial=0) >= TOO_MANY:
        raise count_too_large()
    return dict(zip(zip(periods[period].tolist(), *(axis.tolist() for axis in rest)), amounts.tolist()))
