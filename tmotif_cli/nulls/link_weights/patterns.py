"""How the locations of a code are counted by walks.

A walk counts the ways to lay a *shape* on the network, whether or not two of its nodes fall on one. Locations have
distinct nodes, so by inclusion and exclusion their number is a signed sum of walks: one for each way to merge letters
of the code.
"""

from collections.abc import Iterator
from functools import cache
from itertools import permutations, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from tmotif_cli.motifs.codes import Code, node_count
from tmotif_cli.nulls.link_weights.network import step_of

Shape = tuple[tuple[int, int], ...]
"""The (tail, head) of each step, with nodes numbered as the walk meets them."""

PAIRS = tuple(((0, 1),) * size for size in (1, 2, 3))
STARS = (((0, 1), (0, 2)), ((0, 1), (0, 1), (0, 2)), ((0, 1), (0, 2), (0, 3)))
PATH = ((0, 1), (0, 2), (1, 3))
TRIANGLE = ((0, 1), (0, 2), (1, 2))


class Route(NamedTuple):
    """One way to read a code as a shape."""

    places: tuple[int, ...]
    """For each letter, its node in the shape."""
    events: tuple[int, ...]
    outgoing: tuple[bool, ...]
    """For each step, its event, and whether that leaves the tail."""

    def steps(self, kinds: np.ndarray) -> np.ndarray:
        return np.column_stack([step_of(kinds[:, event], out) for event, out in zip(self.events, self.outgoing)])


class Term(NamedTuple):
    shape: Shape
    factor: int
    places: tuple[int, ...]
    cells: np.ndarray
    steps: np.ndarray
    """A row for each of the cells."""


def terms(code: Code, kinds: np.ndarray) -> Iterator[Term]:
    """The walks for the cells of a code, each of which has a row of `kinds`."""
    for factor, shape, routes in _mergers(code):
        steps = [route.steps(kinds) for route in routes]
        # Paths and triangles are walked along rising arcs only, so each route finds its own part of them. For the
        # other shapes any route will do, and taking the smallest lets cells share a walk.
        smallest = np.argmin([own @ 2.0 ** (-17 * np.arange(len(code))) for own in steps], axis=0)
        for number, route in enumerate(routes):
            cells = np.flatnonzero((smallest == number) | (shape in (PATH, TRIANGLE)))
            if len(cells):
                yield Term(shape, factor, route.places, cells, steps[number][cells])


@cache
def _mergers(code: Code) -> list[tuple[int, Shape, list[Route]]]:
    """For each partition of the letters that leaves no self-call: its Möbius factor, its shape and its routes."""
    letters, found = node_count(code), []
    for blocks in product(range(letters), repeat=letters):
        count = max(blocks) + 1
        if list(dict.fromkeys(blocks)) != list(range(count)) or any(blocks[s] == blocks[t] for s, t in code):
            continue
        factor = prod((-1) ** (size - 1) * factorial(size - 1) for size in map(blocks.count, range(count)))
        for shape in (*PAIRS, *STARS, PATH, TRIANGLE):
            if (len(shape), node_count(shape)) == (len(code), count) and (routes := list(_routes(code, blocks, shape))):
                found.append((factor, shape, routes))
    return found


def _routes(code: Code, blocks: tuple[int, ...], shape: Shape) -> Iterator[Route]:
    for nodes, events in product(permutations(range(node_count(shape))), permutations(range(len(code)))):
        places = tuple(nodes[block] for block in blocks)
        laid = [(places[code[event][0]], places[code[event][1]]) for event in events]
        if all(pair in (step, step[::-1]) for pair, step in zip(laid, shape)):
            yield Route(places, events, tuple(pair == step for pair, step in zip(laid, shape)))
