"""The window scope as docs/definitions.md has it, by brute force."""

from collections import Counter
from itertools import combinations

import oracle


def subgraphs(events, dt, max_events=3, trim=None):
    """Each subgraph as its events in order. On three nodes, any two events share one."""
    for at, first in enumerate(events):
        later = [event for event in events[at + 1 :] if event.time - first.time <= dt]
        for others in (others for size in range(max_events) for others in combinations(later, size)):
            members = [first, *others]
            if trim is not None and (members[-1].time < events[0].time + trim or first.time > events[-1].time - trim):
                continue
            if len(set().union(*(event.nodes for event in members))) <= 3:
                yield members


def count(events, dt, max_events=3, trim=None, **kind):
    return Counter(oracle.name(subgraph, **kind)[0][0] for subgraph in subgraphs(events, dt, max_events, trim))
