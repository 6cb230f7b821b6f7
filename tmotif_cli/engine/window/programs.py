"""Planning the search for one code: in which order its events are matched, and which are only counted."""

from collections import Counter
from enum import IntEnum
from functools import lru_cache

import numpy as np

from tmotif_cli.kernels.search import CHORD, FAN, KNOWN_NODES, NEW_NODE, NONE, MatchStep, Program
from tmotif_cli.motifs.codes import Code, node_count


class Detail(IntEnum):
    """What a search must tell of the occurrences. Each detail takes longer than the one before."""

    NUMBER = 0
    ROLES = 1
    """How often each node has each letter."""
    NODES = 2
    """Which nodes go together."""
    EVENTS = 3


@lru_cache(1 << 12)
def program_for(code: Code, directed: bool, detail: Detail, is_spaced: bool) -> Program:
    only_number = detail == Detail.NUMBER and not is_spaced
    fan = _fan(code, directed, only_number) if detail <= Detail.ROLES else []
    steps, known, chosen = [MatchStep(NEW_NODE, 0, 0, 0, 1, NONE, NONE, NONE)], {0, 1}, [0]

    def step(kind: int, place: int) -> MatchStep:
        side = int(code[place][0] not in known)
        near, far = code[place][side], code[place][1 - side]
        earlier = [each for each in chosen if each < place]
        later = min((each for each in chosen if each > place), default=NONE)
        at_near = max((each for each in earlier if near in code[each]), default=NONE)
        brought = [(each.kind, each.place, each.far) == (NEW_NODE, at_near, near) for each in steps[1:]]
        via = brought.index(True) + 1 if any(brought) else NONE
        return MatchStep(kind, place, near, side * directed, far, max(earlier), later, at_near, via)

    waiting = [place for place in range(1, len(code)) if place not in fan]
    while waiting:
        # An event between known nodes comes first, since it often ends the search.
        place = max(waiting, key=lambda each: (len(known.intersection(code[each])), -each))
        kind = NEW_NODE if not known.issuperset(code[place]) else KNOWN_NODES if detail == Detail.EVENTS else CHORD
        steps.append(step(kind, place))
        waiting.remove(place)
        known.update(code[place])
        chosen += [place] * (kind != CHORD)
    chords = sum(1 << each.place for each in steps if each.kind == CHORD)
    hops, levels = _add_hops(steps, code, directed), len(steps)
    steps += [step(FAN, place) for place in fan[:1]]
    both_ways = not directed and node_count(code) > 2
    last = steps[levels - 1]
    is_path = fan == [len(code) - 1] and (steps[-1].near, steps[-1].earlier) == (last.far, last.place)
    is_path = is_path and last.kind == NEW_NODE and only_number and not chords
    return Program(
        np.array(steps), len(code), levels, len(fan), sum(1 << node for node in known), chords, is_path, both_ways, hops
    )


def _fan(code: Code, directed: bool, may_be_wide: bool) -> list[int]:
    """The places of the events that can be counted in one node's list. Each has a *leaf*, a node in no other event."""
    uses = Counter(node for event in code for node in event)
    stems = {
        place: (event[side], side * directed)
        for place, event in enumerate(code)
        for side in (0, 1)
        if place and uses[event[1 - side]] == 1
    }
    listed = {0, *_tree(code)}
    for last in sorted(stems, reverse=True):
        first = last
        while last == len(code) - 1 and may_be_wide and stems.get(first - 1) == stems[last]:
            first -= 1
        first += first - 1 not in listed  # Its bounds must be chosen events, and not chords.
        if first <= last and (last + 1 in listed or last + 1 == len(code)):
            return list(range(first, last + 1))
    return []


def _tree(code: Code) -> list[int]:
    """The places of the events that each bring a new node, in the order in which they are matched."""
    known, places = {0, 1}, []
    while reaching := [place for place, event in enumerate(code) if len(known.intersection(event)) == 1]:
        places.append(reaching[0])
        known.update(code[reaching[0]])
    return places


def _add_hops(steps: list[MatchStep], code: Code, directed: bool) -> np.ndarray:
    """The way back along the longest cycle through the first event, as far as it is no longer than the way forward.

    The steps that bind its nodes are given their hops.
    """
    level_of = {step.far: level for level, step in enumerate(steps) if level and step.kind == NEW_NODE}
    depth = {0: 0, 1: 0}
    for far, level in level_of.items():
        depth[far] = depth[steps[level].near] + 1
    closing = [
        (depth[far], step.place, near, far)
        for step in steps
        for near, far in ((step.near, step.far), (step.far, step.near))
        if step.kind != NEW_NODE and not depth[near]
    ]
    hops: list[tuple[int, int]] = []
    _, place, near, far = max(closing, default=(0, 0, 0, 0))
    while depth[far] > len(hops) and (step := steps[level_of[far]]).place < place:
        steps[level_of[far]] = step._replace(hop=len(hops))
        hops.append((near, code[place].index(near) * directed))
        place, near, far = step.place, far, step.near
    return np.array(hops, np.int64).reshape(-1, 2)
