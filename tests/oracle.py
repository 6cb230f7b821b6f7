"""A plain reading of docs/definitions.md, by brute force. It shares no code with the product."""

from collections import Counter
from itertools import chain, combinations, permutations, product
from string import ascii_uppercase
from typing import NamedTuple


class Event(NamedTuple):
    time: int
    source: object
    target: object
    duration: int = 0
    type: str = "call"

    @property
    def end(self):
        return self.time + self.duration

    @property
    def nodes(self):
        return {self.source, self.target}


def prepare(events, overlaps="drop", mutual=False):
    events = [e._replace(duration=max(0, e.duration)) for e in events if e.source != e.target]
    if mutual:
        events = [e for e in events if any((o.source, o.target) == (e.target, e.source) for o in events)]
    kept = []
    for event in sorted(events, key=lambda e: e.time):
        if overlaps == "keep" or not clashes(event, kept):
            kept.append(event)
    return kept


def clashes(event, kept):
    """The latest kept events at the event's nodes that it overlaps."""
    latest = [[e for e in kept if node in e.nodes][-1:] for node in (event.source, event.target)]
    return [e for found in latest for e in found if e.end > event.time or e.time == event.time]


def components(events, members, dt):
    groups = []
    for later in members:
        touching = [
            group
            for group in groups
            if any(events[i].nodes & events[later].nodes and events[later].time - events[i].end <= dt for i in group)
        ]
        groups = [group for group in groups if group not in touching] + [sorted(chain([later], *touching))]
    return groups


def is_valid(events, members, maximal, dt):
    for node in set().union(*(events[i].nodes for i in members)):
        own = [i for i in members if node in events[i].nodes]
        if any(own[0] < i < own[-1] and node in events[i].nodes and i not in members for i in maximal):
            return False
    return len(components(events, members, dt)) == 1


def subgraphs(events, dt, max_events, scope="valid", trim=None):
    """Each subgraph as its events in order."""
    for maximal in components(events, range(len(events)), dt):
        found = [maximal] if len(maximal) <= max_events else []
        if scope == "valid":
            sets = (members for size in range(1, max_events + 1) for members in combinations(maximal, size))
            found = [members for members in sets if is_valid(events, members, maximal, dt)]
        for members in found:
            starts = [events[i].time for i in members]
            if trim is None or (max(starts) >= events[0].time + trim and min(starts) <= events[-1].time - trim):
                yield [events[i] for i in members]


def order_matters(one, other, order):
    if order == "directed-flow":
        return one.target == other.source or other.target == one.source
    return order == "total" or bool(one.nodes & other.nodes)


def spellings(subgraph, order="total", undirected=False):
    """Every way to write a subgraph: its code, its nodes in letter order, and its events in that order."""
    pairs = [(i, j) for i, j in combinations(range(len(subgraph)), 2) if order_matters(subgraph[i], subgraph[j], order)]
    for sequence in [range(len(subgraph))] if order == "total" else permutations(range(len(subgraph))):
        if all(sequence.index(i) < sequence.index(j) for i, j in pairs):
            events = [subgraph[i] for i in sequence]
            for steps in product((1, -1) if undirected else (1,), repeat=len(events)):
                ends = [(e.source, e.target)[::step] for e, step in zip(events, steps)]
                nodes = list(dict.fromkeys(node for pair in ends for node in pair))
                yield "-".join("".join(ascii_uppercase[nodes.index(n)] for n in pair) for pair in ends), nodes, events


def name(subgraph, order="total", undirected=False, node_types=None, typed=False):
    """The smallest (code, node types, event types), and the (nodes, events) of each spelling that gives it."""
    ways = {}
    for code, nodes, events in spellings(subgraph, order, undirected):
        kinds = () if node_types is None else tuple(node_types.get(node, "?") for node in nodes)
        ways.setdefault((code, kinds, tuple(e.type for e in events) if typed else ()), []).append((nodes, events))
    return min(ways.items())


def count(events, dt, max_events, scope="valid", trim=None, **kind):
    return Counter(name(subgraph, **kind)[0][0] for subgraph in subgraphs(events, dt, max_events, scope, trim))
