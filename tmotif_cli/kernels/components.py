"""Finding each event's predecessors at its nodes, and joining events into Δt-connected components by union-find.

Event i has two endpoints: 2i at its source and 2i + 1 at its target. An endpoint is *chained* to its predecessor,
the previous one at its node, if some earlier event there ends within Δt of its start. Without overlaps that is plain
Δt-adjacency. With them it is not, but chains still connect exactly the maximal subgraphs.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch

NO_EVENT = np.iinfo(np.int32).max
"""Larger than any event, so that a test for "earlier than" rejects it too."""

DEFERRED, OVERLAPS, DROPPED = 1, 2, 4
"""Flags in `Graph.state`. A deferred event is left for a later step, because its component may be incomplete.
`OVERLAPS` means "may overlap": it starts no later than an earlier event at one of its nodes ends."""

_LONG_AGO = np.iinfo(np.int64).min
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
LOOKAHEAD = 24
"""How many items ahead a loop starts loading what it will need."""


class Events(NamedTuple):
    """Events in start order. Nodes are integers that are equal exactly when the ids are."""

    start: np.ndarray
    end: np.ndarray
    source: np.ndarray
    target: np.ndarray


class Graph(NamedTuple):
    """The chains between events, and the components that they form."""

    previous: np.ndarray
    """For each endpoint, its predecessor: the one before it at the same node, or -1."""
    longest: np.ndarray
    """For each endpoint, how many events back lies the event that ends last at its node so far."""
    neighbours: np.ndarray
    """For each event, those chained to it: before at the source and the target, then after at each."""
    root: np.ndarray
    """The union-find forest: for each event, an earlier one of its component or itself; after `flatten`, the first."""
    state: np.ndarray


@helper
def slot_of(key: int, bits: int) -> int:
    """A key's slot in a table of 2**bits, by Fibonacci hashing."""
    return np.int64((np.uint64(key) * _GOLDEN) >> np.uint64(64 - bits))  # type: ignore[return-value]


class Index(NamedTuple):
    """A hash table from each node to its latest endpoint, by open addressing with linear probing."""

    slots: np.ndarray
    """2**bits of them: 0, or a row of `seen` in the low `bits` bits, with more of the node's hash above."""
    bits: int
    seen: np.ndarray
    """From row 1 on: a node, the latest end there, and its latest endpoint. Unused rows are never touched."""


@kernel
def find_predecessors(
    events: Events, dt: int, index: Index, previous: np.ndarray, state: np.ndarray, out: np.ndarray
) -> int:
    """Fill `previous` and `state`, as in `Graph`. List the chained endpoints in `out`, and return how many."""
    slots, bits, seen, low = index.slots, index.bits, index.seen, (1 << index.bits) - 1
    slots[:] = 0
    seen[0, 1], seen[0, 2] = _LONG_AGO, -1
    last, count, nodes = len(events.start) - 1, 0, 0
    for event in range(last + 1):
        ahead = min(event + LOOKAHEAD, last)
        prefetch(slots, slot_of(events.source[ahead], bits))
        prefetch(slots, slot_of(events.target[ahead], bits))
        ahead = min(event + LOOKAHEAD // 2, last)
        prefetch(seen, slots[slot_of(events.source[ahead], bits)] & low)
        prefetch(seen, slots[slot_of(events.target[ahead], bits)] & low)
        start, touches = events.start[event], False
        for side, node in ((0, events.source[event]), (1, events.target[event])):
            endpoint = out[count] = 2 * event + side
            known, row = _rows_of(index, node, nodes + 1)
            nodes += known == 0
            reach, previous[endpoint] = seen[known, 1], seen[known, 2]
            seen[row, 0], seen[row, 1], seen[row, 2] = node, max(reach, events.end[event]), endpoint
            count += reach >= start - dt
            touches |= reach >= start
        state[event] = OVERLAPS * touches
    return count


@helper
def _rows_of(index: Index, node: int, unused: int) -> tuple[int, int]:
    """Find or enter a node. Returns the row of `seen` that it had, and has now: 0 and `unused` if it is new.

    Row 0 of `seen` stands for an empty slot. It is given the node, so that new nodes and known ones take the same
    path, and no branch is mispredicted.
    """
    slots, seen, low = index.slots, index.seen, (1 << index.bits) - 1
    seen[0, 0] = node
    slot, tag = slot_of(node, index.bits), slot_of(node, 32 + index.bits) & 0xFFFFFFFF & ~low
    while True:
        entry = np.int64(slots[slot])
        if min(entry, entry ^ tag) <= low and seen[entry & low, 0] == node:
            break
        slot = (slot + 1) & low
    known = entry & low
    row = known + unused * (known == 0)
    slots[slot] = tag | row
    return known, row  # type: ignore[return-value]


@kernel
def clear(graph: Graph) -> int:
    """Make each event a component of its own, with no neighbours."""
    graph.longest[:] = 0
    for event in range(len(graph.root)):
        graph.root[event] = event
        for slot in range(4):
            graph.neighbours[event, slot] = NO_EVENT
    return 0


@kernel
def chain(events: Events, graph: Graph, endpoints: np.ndarray, dt: int, unsure: bool) -> int:
    """Chain the endpoints to their predecessors, and join their components.

    Where the list is `unsure`, because events were dropped or Δt shrank since it was made, each is checked.
    """
    last = len(endpoints) - 1
    for at in range(last + 1):
        ahead = graph.previous[endpoints[min(at + LOOKAHEAD, last)]] >> 1
        prefetch(graph.neighbours, ahead)
        prefetch(graph.root, ahead)
        if unsure:
            prefetch(graph.longest, 2 * ahead)
            prefetch(events.end, ahead)
        prefetch(graph.root, graph.root[max(0, graph.previous[endpoints[min(at + LOOKAHEAD // 2, last)]] >> 1)])
        endpoint = endpoints[at]
        event, before = endpoint >> 1, graph.previous[endpoint]
        other = before >> 1
        if unsure or graph.state[event]:
            if before < 0 or graph.state[event] & DROPPED:
                continue
            longest = other - graph.longest[before]
            if events.end[longest] < events.start[event] - dt:
                continue
            if events.end[longest] > events.end[event]:
                graph.longest[endpoint] = event - longest
        graph.neighbours[event, endpoint & 1] = other
        graph.neighbours[other, 2 + (before & 1)] = event
        _unite(graph.root, event, other)
    return 0


@kernel
def unchain(graph: Graph, endpoints: np.ndarray) -> int:
    """Undo `chain`. The endpoints must be all the chained ones of the components that they belong to."""
    for at, endpoint in enumerate(endpoints):
        ahead = graph.previous[endpoints[min(at + LOOKAHEAD, len(endpoints) - 1)]] >> 1
        prefetch(graph.neighbours, ahead)
        prefetch(graph.root, ahead)
        event = endpoint >> 1
        other = graph.neighbours[event, endpoint & 1]
        graph.root[event] = event
        graph.longest[endpoint] = 0
        if other != NO_EVENT:
            graph.root[other] = other
            graph.neighbours[event, endpoint & 1] = NO_EVENT
            graph.neighbours[other, 2] = graph.neighbours[other, 3] = NO_EVENT
    return 0


@helper
def _unite(root: np.ndarray, one: int, other: int) -> None:
    one, other = _find(root, one), _find(root, other)
    root[max(one, other)] = min(one, other)


@helper
def _find(root: np.ndarray, event: int) -> int:
    """An event's root, with path halving. Nearly all paths have at most two steps, so those are taken with no test."""
    while True:
        grandparent = root[root[event]]
        root[event] = grandparent
        if root[grandparent] == grandparent:
            return grandparent
        event = grandparent


@kernel
def flatten(root: np.ndarray) -> int:
    """Point each event at the first of its component. One pass is enough, since no pointer leads to a later event."""
    for event in range(len(root)):
        root[event] = root[root[event]]
    return 0


@kernel
def defer(events: Events, graph: Graph, known: int, open_from: int) -> int:
    """Defer each component with one of the first `known` events, or with one that ends at `open_from` or later.

    `OVERLAPS` spreads over its component as well.
    """
    for event in range(len(graph.root)):
        graph.state[event] |= DEFERRED * ((event < known) | (events.end[event] >= open_from))
    for event in range(len(graph.root)):
        if graph.state[event]:
            graph.state[graph.root[event]] |= graph.state[event]
    for event in range(len(graph.root)):
        graph.state[event] = graph.state[graph.root[event]]
    return 0


@kernel
def select(endpoints: np.ndarray, state: np.ndarray, mask: int, wanted: int, out: np.ndarray) -> int:
    """List the endpoints whose events have the `wanted` flags under `mask`, and return how many."""
    count = 0
    for endpoint in endpoints:
        out[count] = endpoint
        count += state[endpoint >> 1] & mask == wanted
    return count


@kernel
def drop_overlaps(
    events: Events, previous: np.ndarray, state: np.ndarray, endpoints: np.ndarray, out: np.ndarray
) -> int:
    """Drop each event that overlaps the latest kept one at a chained endpoint. List and count the (dropped, kept)."""
    count = 0
    for at, endpoint in enumerate(endpoints):
        ahead = previous[endpoints[min(at + LOOKAHEAD, len(endpoints) - 1)]] >> 1
        prefetch(state, ahead)
        prefetch(events.start, ahead)
        prefetch(events.end, ahead)
        event, before = endpoint >> 1, previous[endpoint]
        while before >= 0 and state[before >> 1] & DROPPED:
            before = previous[endpoint] = previous[before]
        if before < 0 or state[event] & DROPPED:
            continue
        if events.end[before >> 1] > events.start[event] or events.start[before >> 1] == events.start[event]:
            state[event] |= DROPPED
            out[count, 0], out[count, 1] = event, before >> 1
            count += 1
    return count
