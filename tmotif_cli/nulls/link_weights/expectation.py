"""Each typed motif's mean and variance, from the cells and their numbers of locations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tmotif_cli.kernels.tally import Tally
from tmotif_cli.motifs.codes import node_count
from tmotif_cli.motifs.typed import NO_TYPE, Motif
from tmotif_cli.nulls.grouping import grouped
from tmotif_cli.nulls.link_weights.links import Links
from tmotif_cli.nulls.link_weights.locations import Cells
from tmotif_cli.nulls.link_weights.network import Network
from tmotif_cli.nulls.link_weights.patterns import Shape, Term, terms
from tmotif_cli.nulls.link_weights.walks import Walker
from tmotif_cli.nulls.numbering import number_rows
from tmotif_cli.runtime.threads import Pool

MOST_NODE_TYPES = 50_000
"""Four of them are the digits of one 63-bit number."""


class Moments(NamedTuple):
    mean: float
    variance: float


class _Walked(NamedTuple):
    """The walks of one shape, in order of their ends."""

    offsets: np.ndarray
    types: np.ndarray
    ways: np.ndarray


_Part = tuple[Term, np.ndarray, _Walked]
"""A term, the end of each of its cells, and the walks of its shape."""


def expectations(
    all_cells: Sequence[Cells], links: Links, network: Network, node_labels: Sequence[str], pool: Pool
) -> dict[Motif, Moments]:
    """Of every typed motif with a positive mean."""
    sums: dict[Motif, Moments] = {}
    for cells, parts in zip(all_cells, _walk(all_cells, network, pool)):
        cell, types, locations = _locations(parts, network.type_count)
        means, variances = _moments(cells, cell, locations)
        event_types = links.event_types[cells.kinds[cell]]
        node_types = _digits(types, node_count(cells.code), network.type_count)
        name, firsts = number_rows([*node_types, *event_types.T])
        nodes = np.column_stack(node_types)[firsts].tolist()
        totals = np.bincount(name, means).tolist(), np.bincount(name, variances).tolist()
        for own, events, mean, variance in zip(nodes, event_types[firsts].tolist(), *totals):
            event_labels = tuple(links.labels[at] or NO_TYPE for at in events) if links.labels else ()
            motif = Motif(cells.code, tuple(node_labels[at] for at in own), event_labels)
            before = sums.get(motif, Moments(0, 0))  # A node may be listed with the type "?".
            sums[motif] = Moments(before.mean + mean, before.variance + variance)
    return sums


def _walk(all_cells: Sequence[Cells], network: Network, pool: Pool) -> list[list[_Part]]:
    """The parts of each code. One walk of each shape serves all codes."""
    by_shape: dict[Shape, list[tuple[int, Term]]] = defaultdict(list)
    for number, cells in enumerate(all_cells):
        for term in terms(cells.code, cells.kinds):
            by_shape[term.shape].append((number, term))

    def walk(shape: Shape) -> tuple[np.ndarray, _Walked]:
        walker = Walker(network, shape, np.concatenate([term.steps for _, term in by_shape[shape]]))
        keys, ways = walker.count()
        rows, offsets = grouped(keys[:, 0].astype(np.int32), int(walker.ends.max()) + 1)
        return walker.ends, _Walked(offsets, keys[rows, 1], ways[rows])

    parts: list[list[_Part]] = [[] for _ in all_cells]
    slowest_first = sorted(by_shape, key=node_count, reverse=True)
    for shape, (ends, walked) in zip(slowest_first, pool.map(walk, slowest_first)):
        for number, term in by_shape[shape]:
            parts[number].append((term, ends[: len(term.cells)], walked))
            ends = ends[len(term.cells) :]
    return parts


def _locations(parts: Sequence[_Part], base: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell and choice of node types that has locations, and their number."""
    added, taken = Tally(2), Tally(2)
    for term, ends, walked in parts:
        lengths = walked.offsets[ends + 1] - walked.offsets[ends]
        rows = np.repeat(walked.offsets[ends + 1] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        digits = _digits(walked.types[rows], node_count(term.shape), base)
        types = np.zeros(len(rows), np.int64)
        for place in term.places:
            types = types * base + digits[place]
        keys = np.column_stack([np.repeat(term.cells, lengths), types])
        (added if term.factor > 0 else taken).add(keys, abs(term.factor) * walked.ways[rows])
    keys, locations = added.items()
    locations -= taken.get(keys, np.empty(len(keys), np.int64))
    some = locations > 0
    return keys[some, 0], keys[some, 1], locations[some]


def _moments(cells: Cells, cell: np.ndarray, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What `locations` of each `cell` add to a mean and to a variance."""
    sizes = np.zeros(len(cells.sums), np.int64)
    np.add.at(sizes, cell, locations)
    # In whole numbers, so that equal counts have a variance of exactly 0.
    spread = cells.squares.astype(object) * sizes.astype(object) - cells.sums.astype(object) ** 2
    variance = spread.astype(float) / sizes.astype(float) ** 2
    return locations * cells.sums[cell].astype(float) / sizes[cell], locations * variance[cell]


def _digits(numbers: np.ndarray, length: int, base: int) -> list[np.ndarray]:
    return [numbers // base**power % base for power in reversed(range(length))]
