"""Counting the ways to lay a shape on the network, for given rows of steps and for each choice of node types.

Walks go one step at a time, and end as soon as no wanted row starts with their steps. Those that stand at one node
and are alike so far go on as one, and a step to any neighbour uses the node's histogram. So the work at a node
follows the number of its distinct steps, and not a power of its number of links.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tmotif_cli.kernels.tally import Tally
from tmotif_cli.nulls.grouping import ordered_by
from tmotif_cli.nulls.link_weights.network import ROWS_AT_ONCE, Matcher, Network, lists_of
from tmotif_cli.nulls.link_weights.patterns import PAIRS, PATH, TRIANGLE, Shape

_FEW_NEIGHBOURS = 6


class Walks(NamedTuple):
    place: np.ndarray
    """An arc, a node or a triangle."""
    prefix: np.ndarray
    """The steps so far, as their position in a level of the tree of wanted rows."""
    types: np.ndarray
    """The types of the nodes so far, as the digits of one number."""
    ways: np.ndarray


Stream = Iterable[Walks]


class Walker:
    def __init__(self, network: Network, shape: Shape, steps: np.ndarray) -> None:
        self._network, self._shape = network, shape
        self.ends = np.zeros(len(steps), np.int64)
        """For each row of steps, the prefix of the walks that took them all."""
        self._matchers: list[Matcher] = []
        prefixes = 1
        for (_, head), step in zip(shape, steps.T):
            longer, self.ends = np.unique(self.ends << 32 | step, return_inverse=True)
            level = lists_of(longer >> 32, longer & 0xFFFFFFFF, prefixes)
            on_arc = head == 1 or shape == TRIANGLE
            self._matchers.append(Matcher(level, network.arc_steps if on_arc else network.node_steps))
            prefixes = len(longer)

    def count(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows of (end, types), and the number of ways for each."""
        tally = Tally(2)
        for walks in self._walks():
            tally.add(np.column_stack([walks.prefix, walks.types]), walks.ways)
        return tally.items()

    def _walks(self) -> Stream:
        network, shape = self._network, self._shape
        if shape == TRIANGLE:
            return self._triangles()
        if shape == PATH:
            # The middle arc rises, so that a hub's histogram is met once, by merged walks.
            arcs = np.flatnonzero(network.rising)
            walks = self._along(0, self._from(arcs[ordered_by([network.head[arcs]])]))
            return self._branch(2, self._merged(self._branch(1, walks, network.tail), network.head))
        walks, on_first_arc = self._from(np.arange(len(network.tail))), shape.count((0, 1))
        for level in range(on_first_arc):
            walks = self._along(level, walks)
        if shape not in PAIRS:
            walks = self._merged(walks, network.tail)
        for level in range(on_first_arc, len(shape)):
            walks = self._branch(level, walks)
        return walks

    def _triangles(self) -> Stream:
        network = self._network
        for sides in network.triangles():
            types = self._with_type(network.arc_types[sides[0]], network.node_types[network.head[sides[1]]])
            walks: Stream = [_starting(np.arange(len(types)), types)]
            for level, arcs in enumerate(sides):
                walks = self._along(level, walks, arcs)
            yield from walks

    def _from(self, arcs: np.ndarray) -> Stream:
        for at in range(0, len(arcs), ROWS_AT_ONCE):
            part = arcs[at : at + ROWS_AT_ONCE]
            yield _starting(part, self._network.arc_types[part])

    def _along(self, level: int, stream: Stream, arcs: np.ndarray | None = None) -> Stream:
        """Take a step of the arc at which a walk stands, or which `arcs` gives for its place."""
        for walks in stream:
            for row, prefix, _ in self._matchers[level](walks.prefix, _at(walks, arcs)):
                yield Walks(walks.place[row], prefix, walks.types[row], walks.ways[row])

    def _branch(self, level: int, stream: Stream, nodes: np.ndarray | None = None) -> Stream:
        """Take a step to any neighbour of the node at which a walk stands, or which `nodes` gives, and stay there."""
        network = self._network
        for walks in stream:
            for row, prefix, item in self._matchers[level](walks.prefix, _at(walks, nodes)):
                types = self._with_type(walks.types[row], network.far_type[item])
                yield Walks(walks.place[row], prefix, types, walks.ways[row] * network.neighbours[item])

    def _merged(self, stream: Stream, nodes: np.ndarray) -> Stream:
        """Move from arcs to one of their nodes. At a node with many neighbours, walks that are alike become one."""
        for walks in stream:
            walks = walks._replace(place=nodes[walks.place])
            crowded = self._network.degree[walks.place] > _FEW_NEIGHBOURS
            if not crowded.any():
                yield walks
                continue
            yield Walks(*(values[~crowded] for values in walks))
            *alike, ways = (values[crowded] for values in walks)
            tally = Tally(3, len(ways) // 4)
            tally.add(np.column_stack(alike), ways)
            keys, ways = tally.items()
            place, prefix, types = np.ascontiguousarray(keys.T)
            yield Walks(place, prefix, types, ways)

    def _with_type(self, types: np.ndarray, more: np.ndarray) -> np.ndarray:
        return types * self._network.type_count + more


def _starting(places: np.ndarray, types: np.ndarray) -> Walks:
    return Walks(places, np.zeros(len(places), np.int64), types, np.ones(len(places), np.int64))


def _at(walks: Walks, places: np.ndarray | None) -> np.ndarray:
    return walks.place if places is None else places[walks.place]
