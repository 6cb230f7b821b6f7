"""Choosing the few events of open components that later subgraphs can still depend on.

No function here takes from `carried`. Carrying more than is needed changes no count: two carried events of a
node are chained only if they are in one component anyway, and no subgraph reaches such a false chain, because the
true neighbours of the events that it can grow from are all there.
"""

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import DEFERRED, LOOKAHEAD, NO_EVENT, Events, Graph

FAR = 255
"""The depth of an event that no later subgraph can hold."""
MOST_SKIPPED = 3
"""How many components `list_skipped` can name for one subgraph."""

_UNWATCHED, _NOTHING_YET = -1, -2


@kernel
def mark_tips(events: Events, graph: Graph, open_from: int, depth: np.ndarray, carried: np.ndarray) -> int:
    """At each node that later events can be chained to, give depth 0 to the last event (a *tip*); carry the longest."""
    for event in range(len(depth)):
        is_tip = False
        for side in range(2):
            longest = event - graph.longest[2 * event + side]
            is_open = (graph.neighbours[event, 2 + side] == NO_EVENT) & (events.end[longest] >= open_from)
            carried[longest] |= is_open
            is_tip |= is_open
        depth[event] = 0 if is_tip else FAR
    return 0


@kernel
def deepen(neighbours: np.ndarray, depth: np.ndarray, reached: int) -> int:
    """One level of a breadth-first search from the tips: along the chains, from the events at depth `reached`."""
    for event in range(len(depth)):
        if depth[event] == reached:
            for slot in range(4):
                other = event if neighbours[event, slot] == NO_EVENT else neighbours[event, slot]
                depth[other] = min(depth[other], reached + 1)
    return 0


@kernel
def carry_witnesses(graph: Graph, depth: np.ndarray, seen: np.ndarray, carried: np.ndarray) -> int:
    """Carry each event that has a depth, and the *witnesses* of the components that a later subgraph would skip.

    A witness comes after such an event at one of its nodes, and is the first of a run of one open component there.
    `seen` is scratch, an item for each endpoint.
    """
    last = len(seen) - 1
    for endpoint in range(last + 1):
        prefetch(seen, max(0, graph.previous[min(endpoint + 2 * LOOKAHEAD, last)]))
        event, before = endpoint >> 1, graph.previous[endpoint]
        seen[endpoint] = _UNWATCHED
        latest = seen[before if before >= 0 else endpoint]
        is_near = depth[event] != FAR
        is_witness = (latest != _UNWATCHED) & (graph.state[event] & DEFERRED != 0) & (latest != graph.root[event])
        carried[event] |= is_near | is_witness
        latest += is_witness * (graph.root[event] - latest)
        seen[endpoint] = latest + is_near * (_NOTHING_YET - latest)
    return 0


@kernel
def carry_ends(graph: Graph, met: np.ndarray, carried: np.ndarray) -> int:
    """Carry the first and the last event of each open component. `met` is scratch, an item for each event."""
    met[:] = False
    for back in range(len(met)):
        event = len(met) - 1 - back
        root = graph.root[event]
        prefetch(met, graph.root[max(event - LOOKAHEAD, 0)])
        carried[event] |= (graph.state[event] & DEFERRED != 0) & ((root == event) | (met[root] == 0))
        met[root] = True
    return 0


@kernel
def list_skipped(graph: Graph, size: int, sets: np.ndarray, skipped: np.ndarray, carried: np.ndarray) -> int:
    """Carry the events of waiting subgraphs, and witnesses of the open components that each skips.

    A row of `skipped` gets the roots of those components, then -1. If there are more than `MOST_SKIPPED`, its last
    item is made unlike that of any other row.
    """
    for row in range(len(sets)):
        for column in range(MOST_SKIPPED + 1):
            skipped[row, column] = -1
        for at in range(2 * size):
            carried[sets[row, at >> 1]] = True
            endpoint = 2 * sets[row, at >> 1] + (at & 1)
            member = _previous_member(graph, size, sets, row, endpoint)
            between = graph.previous[endpoint]
            while between >> 1 > member:
                if graph.state[between >> 1] & DEFERRED:
                    carried[between >> 1] |= _note(skipped, row, graph.root[between >> 1])
                between = graph.previous[between]
    return 0


@helper
def _previous_member(graph: Graph, size: int, sets: np.ndarray, row: int, endpoint: int) -> int:
    """The subgraph's event before an endpoint at the same node, or `NO_EVENT`."""
    before = graph.previous[endpoint]
    while before >> 1 >= sets[row, 0]:
        for at in range(size):
            if sets[row, at] == before >> 1:
                return before >> 1
        before = graph.previous[before]
    return NO_EVENT


@helper
def _note(skipped: np.ndarray, row: int, root: int) -> bool:
    """Add a root to a row, and tell whether it may be new there."""
    for column in range(MOST_SKIPPED):
        if skipped[row, column] == root:
            return False
        if skipped[row, column] < 0:
            skipped[row, column] = root
            return True
    skipped[row, MOST_SKIPPED] = row
    return True


@kernel
def weigh(root: np.ndarray, left_behind: np.ndarray, size: np.ndarray) -> int:
    """Write each component's number of events at its first event in `size`, counting those no longer carried too."""
    size[:] = 0
    for event in range(len(root)):
        prefetch(size, root[min(event + LOOKAHEAD, len(root) - 1)])
        size[root[event]] += 1 + (left_behind[event] if event < len(left_behind) else 0)
    return 0


@kernel
def shrink(graph: Graph, rows: np.ndarray, size: np.ndarray, root: np.ndarray, left_behind: np.ndarray) -> int:
    """Write the next step's `root` and `left_behind`, for the carried `rows`. `size` keeps only closed components."""
    for place, event in enumerate(rows):
        prefetch(size, graph.root[rows[min(place + LOOKAHEAD, len(rows) - 1)]])
        is_first = graph.root[event] == event
        left_behind[place] = size[event]
        size[event] = place * is_first
        root[place] = size[graph.root[event]]
    for place in range(len(rows)):
        prefetch(left_behind, root[min(place + LOOKAHEAD, len(rows) - 1)])
        left_behind[root[place]] -= 1
    for event in rows:
        size[event] = 0
    return 0
