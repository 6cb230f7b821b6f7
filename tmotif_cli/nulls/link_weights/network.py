"""The network as sorted lists.

An *arc* is a pair of neighbours as one of them, its tail, sees it. Each link between them is a *step* of the arc: its
kind, and whether it leaves the tail.
"""

from collections.abc import Iterator

import numpy as np

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels.matching import Lists, match
from tmotif_cli.nulls.grouping import gathered, ordered_by
from tmotif_cli.nulls.link_weights.links import Links
from tmotif_cli.runtime.arrays import scratch

ROWS_AT_ONCE = 1 << 17


def step_of(kind: np.ndarray, outgoing: bool) -> np.ndarray:
    return 2 * kind + outgoing


class Network:
    def __init__(self, links: Links, node_types: np.ndarray, type_count: int) -> None:
        self.node_types, self.type_count = node_types, type_count
        tail, head = np.concatenate([links.source, links.target]), np.concatenate([links.target, links.source])
        step = np.concatenate([step_of(links.kind, True), step_of(links.kind, False)])
        order = ordered_by([step, head, tail])
        tail, head, step = (gathered(values, order) for values in (tail, head, step))
        del order

        offsets = _run_offsets(tail, head)
        self.tail, self.head = tail[offsets[:-1]], head[offsets[:-1]]
        self.arc_steps = Lists(offsets, step)
        self.arc_types = gathered(node_types, self.tail) * np.int64(type_count) + gathered(node_types, self.head)

        far_type = gathered(node_types, head)
        order = ordered_by([far_type, step, tail])
        far_type, step = far_type[order], step[order]
        offsets = _run_offsets(tail, step, far_type)
        self.node_steps = lists_of(tail[offsets[:-1]], step[offsets[:-1]], len(node_types))
        """Each node's histogram: an item for each step and each type of neighbour that it leads to."""
        self.far_type, self.neighbours = far_type[offsets[:-1]], np.diff(offsets)

        self.degree = degree = np.bincount(self.tail, minlength=len(node_types)).astype(np.int32)
        _require_countable(degree)
        at_tail, at_head = gathered(degree, self.tail), gathered(degree, self.head)
        self.rising = (at_tail < at_head) | ((at_tail == at_head) & (self.tail < self.head))
        """For one of the two arcs of each pair: the one towards the node with more neighbours."""

    def triangles(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each triangle once, as its arcs from a to b, a to c and b to c. No node has many rising arcs."""
        arcs = np.flatnonzero(self.rising)
        tail, head = self.tail[arcs], self.head[arcs]
        above = lists_of(tail, head, len(self.node_types))
        for ab, ac, bc in Matcher(above, above)(tail, head):
            yield arcs[ab], arcs[ac], arcs[bc]


class Matcher:
    def __init__(self, left: Lists, right: Lists) -> None:
        self._left, self._right = left, right
        self._room = ROWS_AT_ONCE + 5 + int(np.diff(right.offsets).max(initial=0))

    def __call__(self, lefts: np.ndarray, rights: np.ndarray) -> Iterator[np.ndarray]:
        """What `kernels.matching.match` finds, in parts."""
        lefts, rights, row = (
            lefts.astype(np.int64, copy=False),
            rights.astype(np.int64, copy=False),
            np.zeros(1, np.int64),
        )
        while row[0] < len(lefts):
            out = scratch((3, self._room))
            if found := match(self._left, lefts, self._right, rights, row, ROWS_AT_ONCE, out):
                yield out[:, :found]


def lists_of(owners: np.ndarray, items: np.ndarray, count: int) -> Lists:
    """The items are in order of their owners."""
    offsets = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(owners, minlength=count), out=offsets[1:])
    return Lists(offsets, items.astype(np.int32, copy=False))


def _run_offsets(*columns: np.ndarray) -> np.ndarray:
    """Where each run of equal rows starts, and where the last one stops."""
    changes = np.ones(len(columns[0]) + 1, bool)
    changes[1:-1] = False
    for values in columns:
        changes[1:-1] |= values[1:] != values[:-1]
    return np.flatnonzero(changes)


def _require_countable(degree: np.ndarray) -> None:
    """No cell has more locations than this sum."""
    if (degree.astype(float) ** 3).sum() >= 2.0**63:
        raise TmotifError(
            f"a node has {degree.max():,} neighbours, and --model link-weights cannot count the locations of over "
            "about two million; leave out service numbers with --ignore-node"
        )
