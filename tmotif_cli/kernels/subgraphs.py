"""Listing subgraphs: every connected set of chained events, or the maximal subgraphs."""

from math import comb

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.components import DEFERRED, DROPPED, LOOKAHEAD, Graph


def most_sets(size: int) -> int:
    """The most connected sets of a size that can end at one event: it has two earlier neighbours, others three more."""
    return 2 * comb(3 * size - 1, size - 1) // (3 * size - 1)


@kernel
def events_at(endpoints: np.ndarray, out: np.ndarray) -> int:
    """List the events of some ordered endpoints, once each, and return how many."""
    count, last = 0, -1
    for endpoint in endpoints:
        out[count] = endpoint >> 1
        count += endpoint >> 1 != last
        last = endpoint >> 1
    return count


@kernel
def grow(
    neighbours: np.ndarray, lasts: np.ndarray, largest: int, room: int, out: np.ndarray, filled: np.ndarray
) -> int:
    """List each connected set of 2 to `largest` events whose last event is in `lasts`, once.

    Sets of k events go to `out[k - 2]`, k numbers each, and `filled[k - 2]` counts them. Returns how many of
    `lasts` were done when some size passed `room` sets.

    The enumeration is ESU-like: a set grows by events of its `frontier`, in their order, so none is reached twice.
    """
    frontier, chosen, cursor, width = local(), local(), local(), local()
    filled[:] = 0
    for done in range(len(lasts)):
        _prefetch_surroundings(neighbours, lasts, done)
        last = frontier[0] = chosen[0] = lasts[done]
        depth = cursor[1] = 1
        width[1] = _widen(frontier, 1, neighbours, last, last)
        while depth:
            if cursor[depth] == width[depth]:
                depth -= 1
                continue
            event = chosen[depth] = frontier[cursor[depth]]
            cursor[depth] += 1
            at = filled[depth - 1] * (depth + 1)
            # Copying a fixed length is faster. The excess is overwritten by the next set.
            for member in range(largest):
                out[depth - 1, at + member] = chosen[member]
            filled[depth - 1] += 1
            if depth + 1 < largest:
                width[depth + 1] = _widen(frontier, width[depth], neighbours, event, last)
                cursor[depth + 1] = cursor[depth]
                depth += 1
        for size in range(largest - 1):
            if filled[size] > room:
                return done + 1
    return len(lasts)


@helper
def _prefetch_surroundings(neighbours: np.ndarray, lasts: np.ndarray, at: int) -> None:
    far, near = lasts[min(at + LOOKAHEAD // 2, len(lasts) - 1)], lasts[min(at + LOOKAHEAD // 4, len(lasts) - 1)]
    for side in range(2):
        prefetch(neighbours, min(neighbours[far, side], far))
        other = min(neighbours[near, side], near)
        for slot in range(4):
            prefetch(neighbours, min(neighbours[other, slot], near))


@helper
def _widen(frontier: np.ndarray, width: int, neighbours: np.ndarray, event: int, last: int) -> int:
    """Append the event's neighbours that precede `last` and are not in the frontier yet."""
    a, b, c, d = neighbours[event, 0], neighbours[event, 1], neighbours[event, 2], neighbours[event, 3]
    new_a, new_b, new_c, new_d = a < last, (b < last) & (b != a), c < last, (d < last) & (d != c)
    for at in range(1, width):
        known = frontier[at]
        new_a &= a != known
        new_b &= b != known
        new_c &= c != known
        new_d &= d != known
    for other, new in ((a, new_a), (b, new_b), (c, new_c), (d, new_d)):
        frontier[width] = other
        width += new
    return width


@kernel
def count_events(graph: Graph, size: np.ndarray) -> int:
    """Write each maximal subgraph's number of events at its first event in `size`, and 0 elsewhere."""
    size[:] = 0
    for event in range(len(size)):
        size[graph.root[event]] += graph.state[event] & (DEFERRED | DROPPED) == 0
    return 0


@kernel
def measure(size: np.ndarray, most: int, totals: np.ndarray) -> int:
    """Total the events, the subgraphs, those of one event and those of over `most`. Returns the largest size."""
    events = subgraphs = isolated = too_large = largest = 0
    for event in range(len(size)):
        events += size[event]
        subgraphs += size[event] > 0
        isolated += size[event] == 1
        too_large += size[event] > most
        largest = max(largest, size[event])
    totals[0], totals[1], totals[2], totals[3] = events, subgraphs, isolated, too_large
    return largest


@kernel
def count_nodes(graph: Graph, nodes: np.ndarray) -> int:
    """Write each maximal subgraph's number of nodes at its first event in `nodes`, and 0 elsewhere."""
    nodes[:] = 0
    for event in range(len(nodes)):
        if graph.state[event] & (DEFERRED | DROPPED):
            continue
        nodes[graph.root[event]] += _is_new_node(graph, 2 * event)
        nodes[graph.root[event]] += _is_new_node(graph, 2 * event + 1)
    return 0


@kernel
def mark_new_nodes(graph: Graph, marks: np.ndarray) -> int:
    """Mark also the deferred events that bring a new node to their component."""
    for event in range(len(marks)):
        if graph.state[event] & DEFERRED:
            marks[event] |= _is_new_node(graph, 2 * event) or _is_new_node(graph, 2 * event + 1)
    return 0


@helper
def _is_new_node(graph: Graph, endpoint: int) -> bool:
    first, before = graph.root[endpoint >> 1], graph.previous[endpoint]
    while before >> 1 >= first and graph.root[before >> 1] != first:
        before = graph.previous[before]
    return before >> 1 < first


@kernel
def trim_maximal(graph: Graph, first: int, stop: int, size: np.ndarray) -> int:
    """Zero the size of each maximal subgraph wholly before event `first` or from `stop` on."""
    for event in range(len(size)):
        size[event] = -size[event]
        root = graph.root[event]
        if event >= first and root < stop:
            size[root] = abs(size[root])
    for event in range(len(size)):
        size[event] = max(size[event], 0)
    return 0


@kernel
def gather(root: np.ndarray, size: np.ndarray, offsets: np.ndarray, cursor: np.ndarray, out: np.ndarray) -> int:
    """List the members of each maximal subgraph of k events in `out` from `offsets[k]` on, for 1 < k < len(offsets)."""
    for event in range(len(root)):
        first = root[event]
        events = size[first]
        if 1 < events < len(offsets):
            if first == event:
                cursor[first] = offsets[events]
                offsets[events] += events
            out[cursor[first]] = event
            cursor[first] += 1
    return 0
