"""Events as plain arrays, and the measures of how much they look like calls."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

import numpy as np

from tmotif_cli.options.spans import SECOND, UNITS

MOMENT = 2 * SECOND
"""Two clocks that log one call may differ by this."""


@dataclass(frozen=True)
class Calls:
    start: np.ndarray
    end: np.ndarray
    source: np.ndarray
    target: np.ndarray
    """Nodes are numbered from 0."""
    at: np.ndarray
    """Each event's row among those of the excerpt."""

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: np.ndarray) -> "Calls":
        return Calls(*(array[which] for array in (self.start, self.end, self.source, self.target, self.at)))

    def timed(self, start: np.ndarray, duration: np.ndarray | int) -> "Calls":
        """The same rows at other times, in their new order."""
        return replace(self, start=start, end=start + duration)[np.argsort(start, kind="stable")]

    @cached_property
    def duration(self) -> np.ndarray:
        return self.end - self.start

    @property
    def have_durations(self) -> bool:
        return bool(self.duration.any())

    @cached_property
    def link(self) -> np.ndarray:
        return self.source << 32 | self.target

    @cached_property
    def reverse_link(self) -> np.ndarray:
        return self.target << 32 | self.source

    @cached_property
    def pair(self) -> np.ndarray:
        """The same for a→b and b→a."""
        return np.minimum(self.link, self.reverse_link)

    @cached_property
    def resolution(self) -> int:
        """The greatest step of which all the gaps between starts are multiples, or 0 with no gaps."""
        return int(np.gcd.reduce(np.diff(self.start)))

    @property
    def are_coarse(self) -> bool:
        """Whether times are cut, so that events which start together need not have happened together."""
        whole_minutes = len(self) > 0 and not (self.start % UNITS["m"]).any()
        return whole_minutes or (self.resolution >= 10 * SECOND and len(np.unique(self.start)) > 10)

    @cached_property
    def on_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each event that has one before it between the same two nodes, and that one."""
        return successive(self.pair)

    def close_on_pairs(self, within: int) -> tuple["Calls", "Calls"]:
        """The events of `on_pairs` that start at most so long after the one before, and those."""
        later, earlier = self.on_pairs
        close = self.start[later] - self.start[earlier] <= within
        return self[later[close]], self[earlier[close]]

    @cached_property
    def at_nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each event that has one before it at one of its nodes, and that one. An event may come twice."""
        later, earlier = successive(np.column_stack([self.source, self.target]).ravel())
        return later // 2, earlier // 2

    def clashes(self, least: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Each event that starts during the one before it at a node, and that one. Events last at `least` so long."""
        later, earlier = self.at_nodes
        busy = self.start[later] - self.start[earlier] < np.maximum(self.duration[earlier], max(least, 1))
        return later[busy], earlier[busy]

    def crowded(self, least: int = 0) -> int:
        return int(np.count_nonzero(np.bincount(self.clashes(least)[0])))

    def usual_gap(self) -> float:
        """The median time from an event to the next at the same node."""
        later, earlier = self.at_nodes
        return float(np.median(self.start[later] - self.start[earlier])) if len(later) else np.inf


def successive(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the items that have an earlier one of their group, and of the latest such."""
    order = np.argsort(groups, kind="stable")
    same = groups[order[1:]] == groups[order[:-1]]
    return order[1:][same], order[:-1][same]


def fewer(count: int, than: int) -> bool:
    """By more than chance would give."""
    return than - count >= 2.5 * sqrt(than + count) > 0


def far_fewer(count: int, than: int) -> bool:
    return 3 * count <= than and fewer(count, than)
