"""Where the nodes of a motif go. Points are complex numbers, with y upwards."""

from collections import Counter
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tmotif_cli.motifs.codes import Code, node_count

Points = NDArray[np.complex128]
Links = tuple[tuple[int, int], ...]

# Fixed places let the eye compare small motifs: A, B and C are always in the same corner.
_FIXED = {2: (0j, 1 + 0j), 3: (0j, 0.5 + 0.866j, 1 + 0j)}
_STARTS = 12
_STEPS = 120
# Below 1, distant nodes sit closer than their hop count, which curls long branches inwards.
_CURL = 0.6


def place_nodes(code: Code, roomy: bool) -> tuple[complex, ...]:
    """A position for each node, with the shortest link one unit long. `roomy` opens a V into a line."""
    nodes, links = node_count(code), tuple(sorted({(min(event), max(event)) for event in code}))
    if roomy and len(links) == 2:
        (middle,) = set(links[0]) & set(links[1])
        ends = iter((-1 + 0j, 1 + 0j))
        return tuple(0j if node == middle else next(ends) for node in range(nodes))
    return _FIXED.get(nodes) or _spread(nodes, links)


@lru_cache(maxsize=4096)
def _spread(nodes: int, links: Links) -> tuple[complex, ...]:
    """Of several stress layouts, the one with the fewest crossings and then the least stress."""
    wanted = _hops(nodes, _closed(links)) ** (_CURL if nodes <= 8 else 0.85)
    layouts = _relax(_starts(nodes, links), wanted)
    stress = ((np.abs(_differences(layouts)) - wanted) ** 2).sum(axis=(1, 2)).round(3)
    best = layouts[np.lexsort((stress, _crossings(layouts, links)))[0]]
    best = best / min(abs(best[a] - best[b]) for a, b in links)
    return tuple(_upright(best, links).round(3).tolist())


def _closed(links: Links) -> Links:
    """A chain is laid out as a ring with one side missing, which takes less room."""
    degrees = Counter(node for link in links for node in link)
    ends = [node for node, degree in degrees.items() if degree == 1]
    return (*links, (ends[0], ends[1])) if ends and max(degrees.values()) == 2 else links


def _hops(nodes: int, links: Links) -> NDArray[np.float64]:
    hops = np.where(np.eye(nodes), 0.0, np.inf)
    for a, b in links:
        hops[a, b] = hops[b, a] = 1
    for via in range(nodes):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    return hops


def _starts(nodes: int, links: Links) -> Points:
    """Nodes on a circle: first in depth-first order, where a tree has no crossing, then shuffled."""
    visited: list[int] = []
    stack = [0]
    while stack:
        if (node := stack.pop()) not in visited:
            visited.append(node)
            stack.extend(sum(link) - node for link in reversed(links) if node in link)
    shuffled = np.random.default_rng(0).random((_STARTS - 1, nodes))
    return np.exp(-2j * np.pi * np.argsort(np.vstack([visited, shuffled]), axis=1) / nodes)


def _relax(layouts: Points, wanted: NDArray[np.float64]) -> Points:
    """Stress majorisation (SMACOF) of all layouts at once."""
    same = np.eye(len(wanted))
    weights = (1 - same) / (wanted + same) ** 2
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    pull = weights * wanted
    for _ in range(_STEPS):
        apart = _differences(layouts)
        layouts = (pull * apart / (np.abs(apart) + 1e-12)).sum(axis=2) @ solve
    return layouts


def _differences(layouts: Points) -> Points:
    return layouts[:, :, None] - layouts[:, None, :]


def _crossings(layouts: Points, links: Links) -> NDArray[np.int64]:
    pairs = [(*one, *other) for one, other in combinations(links, 2) if set(one).isdisjoint(other)]
    a, b, c, d = layouts.T[np.array(pairs, dtype=int).reshape(-1, 4).T]

    def separates(start: Points, end: Points, one: Points, other: Points) -> NDArray[np.bool_]:
        along = (end - start).conj()
        return ((one - start) * along).imag * ((other - start) * along).imag < 0

    return (separates(a, b, c, d) & separates(c, d, a, b)).sum(axis=0)


def _upright(layout: Points, links: Links) -> Points:
    """Turn a layout so that a link is level or upright and its box is low, with A left of B."""
    level = [layout * abs(layout[b] - layout[a]) / (layout[b] - layout[a]) for a, b in links]
    turned = [points * quarter for points in level for quarter in (1, 1j)]
    lowest = min(turned, key=lambda points: round(np.ptp(points.imag) + 0.5 * np.ptp(points.real), 2))
    return -lowest.conj() if (lowest[1] - lowest[0]).real < -0.01 else lowest
