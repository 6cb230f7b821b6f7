"""The window scope as docs/definitions.md has it, by brute force."""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise
from string import ascii_uppercase

import oracle


def candidates(events, dt, sizes, trim=None, max_gap=None, ties=None):
    """Every set of events within Δt, in order, whether it is connected or not."""
    for at, first in enumerate(events):
        later = [event for event in events[at + 1 :] if event.time - first.time <= dt]
        for others in (others for size in sizes for others in combinations(later, size - 1)):
            members = [first, *others]
            gaps = [after.time - before.time for before, after in pairwise(members)]
            if trim is not None and (members[-1].time < events[0].time + trim or first.time > events[-1].time - trim):
                continue
            if not (ties == "strict" and 0 in gaps) and (max_gap is None or max(gaps, default=0) <= max_gap):
                yield members


def subgraphs(events, dt, max_events=3, trim=None, ties=None):
    """Each subgraph as its events in order. On three nodes, any two events share one."""
    for members in candidates(events, dt, range(1, max_events + 1), trim, None, ties):
        if len(set().union(*(event.nodes for event in members))) <= 3:
            yield members


def count(events, dt, max_events=3, trim=None, ties=None, **kind):
    return Counter(oracle.name(subgraph, **kind)[0][0] for subgraph in subgraphs(events, dt, max_events, trim, ties))


def code_of(subgraph):
    return oracle.name(subgraph)[0][0]


@cache
def class_of(code, order="total", undirected=False):
    events = [oracle.Event(time, *pair) for time, pair in enumerate(code.split("-"))]
    return oracle.name(events, order, undirected)[0][0]


def occurrences(events, dt, motifs, trim=None, max_gap=None, ties=None, **kind):
    """The subgraphs of some given motifs."""
    wanted = {class_of(motif, **kind) for motif in motifs}
    for members in candidates(events, dt, {motif.count("-") + 1 for motif in motifs}, trim, max_gap, ties):
        if _outline(members) in map(_outline_of, wanted) and class_of(code_of(members), **kind) in wanted:
            yield members


def _outline(subgraph):
    """What no class changes, and is quick to tell: how many events each node has."""
    return sorted(Counter(node for event in subgraph for node in event.nodes).values())


def _outline_of(code):
    return sorted(Counter(code.replace("-", "")).values())


def is_connected(subgraph):
    reached = set(subgraph[0].nodes)
    for _ in subgraph:
        reached = reached.union(*(event.nodes for event in subgraph if event.nodes & reached))
    return all(event.nodes <= reached for event in subgraph)


def roles(subgraph, **naming):
    """Each node with its motif, as (code, node types, event types), and the first letter that it can stand for."""
    motif, ways = oracle.name(subgraph, **naming)
    return [(node, motif, ascii_uppercase[min(nodes.index(node) for nodes, _ in ways)]) for node in ways[0][0]]
