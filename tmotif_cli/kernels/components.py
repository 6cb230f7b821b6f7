"""Linking each event to the previous one at its nodes, and joining events into Δt-connected components.

Event i has two endpoints: 2i at its source and 2i + 1 at its target. An endpoint is *chained* to the previous
one at its node if some earlier event there ends within Δt of its start. Without overlaps that is plain
Δt-adjacency. With them it is not, but chains still connect exactly the maximal subgraphs.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.kernels.runtime import helper, kernel, prefetch

NO_EVENT = np.iinfo(np.int32).max
"""Larger than any event, so that a test for "earlier than" rejects it too."""

HELD, OVERLAPS, DROPPED = 1, 2, 4
"""Flags in `Graph.state`. A held event is left for a later step, because its component may be incomplete."""

_LONG_AGO = np.iinfo(np.int64).min
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOOKAHEAD = 16


class Events(NamedTuple):
    """Events in start order. Nodes are integers that are equal exactly when the ids are."""

    start: np.ndarray
    end: np.ndarray
    source: np.ndarray
    target: np.ndarray


class Graph(NamedTuple):
    previous: np.ndarray
    """For each endpoint, the one before it at the same node, or -1."""
    longest: np.ndarray
    """For each endpoint, how many events back lies the event that ends last at its node so far."""
    neighbours: np.ndarray
    """For each event, those chained to it: before at the source and the target, then after at each."""
    root: np.ndarray
    """For each event, an earlier one of its component; after `flatten`, the first."""
    state: np.ndarray


@helper
def slot_of(key: int, bits: int) -> int:
    return np.int64((np.uint64(key) * _GOLDEN) >> np.uint64(64 - bits))  # type: ignore[return-value]


@kernel
def link(
    events: Events,
    dt: int,
    table: np.ndarray,
    bits: int,
    seen: np.ndarray,
    previous: np.ndarray,
    out: np.ndarray,
) -> int:
    """Fill `previous`, and list in `out` the events that are chained to an earlier one.

    `table` has 2**bits slots, each with 1 + the latest endpoint of a node. Row 1 + p of `seen` holds the node
    of endpoint p and the latest end there so far. Row 0 stands for an empty slot: it is given the node being
    looked up, so that a new node and a known one take the same path and no branch is mispredicted.
    """
    table[:] = 0
    seen[0, 1] = _LONG_AGO
    last, count = len(events.start) - 1, 0
    for event in range(last + 1):
        ahead = min(event + _LOOKAHEAD, last)
        prefetch(table, slot_of(events.source[ahead], bits))
        prefetch(table, slot_of(events.target[ahead], bits))
        ahead = min(event + _LOOKAHEAD // 2, last)
        prefetch(seen, table[slot_of(events.source[ahead], bits)])
        prefetch(seen, table[slot_of(events.target[ahead], bits)])
        end = events.end[event]
        at_source = _visit(events.source[event], 2 * event, end, table, bits, seen, previous)
        at_target = _visit(events.target[event], 2 * event + 1, end, table, bits, seen, previous)
        out[count] = event
        count += max(at_source, at_target) >= events.start[event] - dt
    return count


@helper
def _visit(
    node: int, endpoint: int, end: int, table: np.ndarray, bits: int, seen: np.ndarray, previous: np.ndarray
) -> int:
    """Record an endpoint, and return the latest end at its node before it."""
    seen[0, 0] = node
    slot = slot_of(node, bits)
    while seen[np.uint32(table[slot]), 0] != node:
        slot = (slot + 1) & ((1 << bits) - 1)
    row = np.uint32(table[slot])
    reach = seen[row, 1]
    table[slot] = endpoint + 1
    previous[endpoint] = np.int64(row) - 1
    seen[endpoint + 1, 0] = node
    seen[endpoint + 1, 1] = max(reach, end)
    return reach


@kernel
def clear(graph: Graph) -> int:
    graph.longest[:] = 0
    graph.state[:] = 0
    for event in range(len(graph.root)):
        graph.root[event] = event
        for slot in range(4):
            graph.neighbours[event, slot] = NO_EVENT
    return 0


@kernel
def chain(events: Events, graph: Graph, candidates: np.ndarray, dt: int) -> int:
    """Chain the candidates to earlier events, join their components, and count those that overlap."""
    overlaps = 0
    for event in candidates:
        if graph.state[event] & (HELD | DROPPED):
            continue
        start = events.start[event]
        for side in range(2):
            before = graph.previous[2 * event + side]
            if before < 0:
                continue
            other = before >> 1
            longest = other - graph.longest[before]
            if events.end[longest] < start - dt:
                continue
            graph.neighbours[event, side] = other
            graph.neighbours[other, 2 + (before & 1)] = event
            _unite(graph.root, event, other)
            if (events.end[longest] > start) | (events.start[other] == start):
                graph.state[event] |= OVERLAPS
                overlaps += 1
                if events.end[longest] > events.end[event]:
                    graph.longest[2 * event + side] = event - longest
    return overlaps


@kernel
def unchain(graph: Graph, candidates: np.ndarray) -> int:
    """Undo `chain`. The candidates must be all those of the components that they belong to."""
    for event in candidates:
        graph.root[event] = event
        for side in range(2):
            graph.longest[2 * event + side] = 0
            other = graph.neighbours[event, side]
            if other != NO_EVENT:
                graph.root[other] = other
                graph.neighbours[event, side] = NO_EVENT
                graph.neighbours[other, 2] = graph.neighbours[other, 3] = NO_EVENT
    return 0


@helper
def _unite(root: np.ndarray, one: int, other: int) -> None:
    one, other = _find(root, one), _find(root, other)
    root[max(one, other)] = min(one, other)


@helper
def _find(root: np.ndarray, event: int) -> int:
    parent = root[event]
    while root[parent] != parent:
        root[event] = root[parent]
        event = root[parent]
        parent = root[event]
    return parent


@kernel
def flatten(root: np.ndarray) -> int:
    for event in range(len(root)):
        root[event] = root[np.uint32(root[event])]
    return 0


@kernel
def hold(events: Events, graph: Graph, known: int, open_from: int) -> int:
    """Hold each component with one of the first `known` events, or with one that ends at `open_from` or later.

    `OVERLAPS` spreads over its component as well.
    """
    for event in range(len(graph.root)):
        graph.state[event] |= HELD * ((event < known) | (events.end[event] >= open_from))
    for event in range(len(graph.root)):
        if graph.state[event]:
            graph.state[graph.root[event]] |= graph.state[event]
    for event in range(len(graph.root)):
        graph.state[event] = graph.state[np.uint32(graph.root[event])]
    return 0


@kernel
def select(candidates: np.ndarray, state: np.ndarray, mask: int, wanted: int, out: np.ndarray) -> int:
    """List the candidates whose flags under `mask` are `wanted`."""
    count = 0
    for event in candidates:
        out[count] = event
        count += state[event] & mask == wanted
    return count


@kernel
def drop_overlaps(
    events: Events, previous: np.ndarray, state: np.ndarray, candidates: np.ndarray, out: np.ndarray
) -> int:
    """Drop each candidate that overlaps the latest kept event at one of its nodes; list (dropped, kept)."""
    count = 0
    for event in candidates:
        start, clash = events.start[event], -1
        for endpoint in (2 * event + 1, 2 * event):
            before = previous[endpoint]
            if before >= 0 and state[before >> 1] & DROPPED:
                before = previous[endpoint] = previous[before]
            if before >= 0 and (events.end[before >> 1] > start or events.start[before >> 1] == start):
                clash = before >> 1
        if clash >= 0:
            state[event] |= DROPPED
            out[count, 0], out[count, 1] = event, clash
            count += 1
    return count
