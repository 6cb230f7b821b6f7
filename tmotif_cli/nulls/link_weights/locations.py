"""The locations that hold a subgraph, and the cells that they are in."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tmotif_cli.engine.scope import Observer, Subgraphs
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.motifs.codes import Code
from tmotif_cli.nulls.grouping import grouped, ordered_by
from tmotif_cli.nulls.link_weights.links import Links
from tmotif_cli.nulls.numbering import number_rows
from tmotif_cli.runtime.arrays import numbers


class Cells(NamedTuple):
    """The cells of one code in which some location has a count."""

    code: Code
    kinds: np.ndarray
    """For each cell, a row with the kind of each link."""
    sums: np.ndarray
    squares: np.ndarray
    """Of their locations' counts."""


class LocationCounts(Observer):
    """Observes events that have a `link`."""

    wants_motifs = True

    def __init__(self, links: Links) -> None:
        self._links = links
        self._tallies: dict[tuple[int, int], Tally] = {}
        self._lock = threading.Lock()

    def motifs(self, found: Subgraphs) -> None:
        size = found.sets.shape[1]
        if size > 1:  # A single link's count is its weight.
            locations = numbers(found.events["link"])[found.sets].astype(np.int64)
            with self._lock:
                self._tallies.setdefault((found.dt, size), Tally(size)).add(locations)

    def cells(self, dt: int) -> Iterator[Cells]:
        yield from _cells_of(np.arange(len(self._links.weight))[:, None], self._links.weight, self._links)
        for window, size in sorted(self._tallies):
            if window == dt:
                yield from _cells_of(*self._tallies[dt, size].items(), self._links)


def _cells_of(locations: np.ndarray, counts: np.ndarray, links: Links) -> Iterator[Cells]:
    """In an order that does not depend on that of the locations, since later sums are of floats."""
    if not len(locations):
        return
    letters = _letters([side[link] for link in locations.T for side in (links.source, links.target)])
    rows, offsets = grouped(np.ravel_multi_index(letters, [4] * len(letters)).astype(np.int32))
    for group in np.flatnonzero(np.diff(offsets)):
        own = rows[offsets[group] : offsets[group + 1]]
        spelling = [int(letter[own[0]]) for letter in letters]
        kinds = links.kind[locations[own]]
        cell, firsts = number_rows(kinds.T)
        sums, squares = np.zeros((2, len(firsts)), np.int64)
        np.add.at(sums, cell, counts[own])
        np.add.at(squares, cell, counts[own] ** 2)
        order = ordered_by(kinds[firsts, at] for at in range(kinds.shape[1]))
        yield Cells(tuple(zip(spelling[::2], spelling[1::2])), kinds[firsts[order]], sums[order], squares[order])


def _letters(nodes: list[np.ndarray]) -> list[np.ndarray]:
    """Each location's nodes, numbered as they first appear."""
    letters: list[np.ndarray] = []
    unused = np.zeros(len(nodes[0]), np.int8)
    for node in nodes:
        letter = unused
        for earlier, known in zip(nodes, letters):
            letter = np.where(node == earlier, known, letter)
        letters.append(letter)
        unused = unused + (letter == unused)
    return letters
