"""Turning sets of events into keys: rows of integers that are equal exactly when the typed codes are.

A key holds the code, six events to a word, then the period, the type of each node, and the type of each
event, where those are in use.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.components import DEFERRED, LOOKAHEAD, NO_EVENT, Events, Graph

LETTER_BITS = 5
EVENTS_PER_WORD = 6
INVALID, VALID, UNDECIDED = 0, 1, 2
"""A set is undecided while it is deferred, and skips an event of another deferred component: the two may yet merge."""


class Attributes(NamedTuple):
    """What else tells motifs apart. An array that is not in use is empty."""

    period: np.ndarray
    source_type: np.ndarray
    target_type: np.ndarray
    event_type: np.ndarray


class Rules(NamedTuple):
    """What a set of events must meet to be counted."""

    dt: int
    overlapping: bool
    """Whether chained events may fail to be adjacent."""
    first: int
    stop: int
    """A subgraph counts if it has event `first` or a later one, and one before event `stop`."""
    patient: bool = True
    """If not, undecided sets pass as valid."""


@kernel
def describe(
    events: Events,
    graph: Graph,
    attributes: Attributes,
    rules: Rules,
    size: int,
    sets: np.ndarray,
    keys: np.ndarray,
    verdicts: np.ndarray,
) -> int:
    """Judge whether each set of events is a valid subgraph, list the keys of the valid ones, and return how many.

    `sets` has rows of `size` events, and `verdicts` an item for each. The events of all but invalid sets are sorted.
    """
    member, node, letter = local(), local(), local()
    count = 0
    for row in range(len(sets)):
        for i in range(size):
            member[i] = sets[row, i]
            if i:
                ahead = sets[min(row + LOOKAHEAD // 2, len(sets) - 1), i]
                prefetch(events.source, ahead)
                prefetch(events.target, ahead)
                prefetch(graph.previous, 2 * ahead)
        for i in range(1, size):
            for j in range(i, 0, -1):
                member[j - 1], member[j] = min(member[j - 1], member[j]), max(member[j - 1], member[j])
        for i in range(size):
            node[2 * i], node[2 * i + 1] = events.source[member[i]], events.target[member[i]]
        verdicts[row] = INVALID
        verdict = _judge_skips(graph, member, node, size) if _letter_nodes(graph, member, node, size, letter) else VALID
        if verdict == INVALID:
            continue
        if rules.overlapping and not _adjacent(events, member, node, size, rules.dt):
            continue
        if member[size - 1] < rules.first or member[0] >= rules.stop:
            continue
        for i in range(size):
            sets[row, i] = member[i]
        verdicts[row] = verdict if rules.patient else VALID
        _write_key(attributes, member, letter, size, keys, count)
        count += verdicts[row] == VALID
    return count


@kernel
def describe_singles(attributes: Attributes, rows: np.ndarray, keys: np.ndarray) -> int:
    """Write the key of each event in `rows`, as a subgraph of its own."""
    member, letter = local(), local()
    letter[0], letter[1] = 0, 1
    for at in range(len(rows)):
        member[0] = rows[at]
        _write_key(attributes, member, letter, 1, keys, at)
    return 0


@kernel
def describe_pairs(attributes: Attributes, pairs: np.ndarray, keys: np.ndarray) -> int:
    """Write the key of each pair from `prefilter.lone_pairs`."""
    member, letter = local(), local()
    letter[0], letter[1] = 0, 1
    for at in range(len(pairs)):
        member[0], member[1] = pairs[at, 0], pairs[at, 1]
        letter[2], letter[3] = letter_in_pair(pairs[at, 2], 0), letter_in_pair(pairs[at, 2], 1)
        _write_key(attributes, member, letter, 2, keys, at)
    return 0


@kernel
def describe_sets(node: np.ndarray, attributes: Attributes, size: int, sets: np.ndarray, keys: np.ndarray) -> int:
    """Write the key of each set of events, taken in the order of its row. `node` is for each endpoint.

    `sets` is flat, so that one compiled kernel serves every size.
    """
    member, letter, lettered = local(), local(), local()
    for row in range(len(keys)):
        letters = 0
        for at in range(2 * size):
            member[at >> 1] = sets[row * size + (at >> 1)]
            lettered[letters], found = node[2 * member[at >> 1] + (at & 1)], 0
            while lettered[found] != lettered[letters]:
                found += 1
            letter[at] = found
            letters += found == letters
        _write_key(attributes, member, letter, size, keys, row)
    return 0


@helper
def letter_in_pair(shape: int, side: int) -> int:
    """The letter of one side of a lone pair's second event: 0 or 1 for a node of the first event, or else 2."""
    sides = shape >> 2 * side & 3
    return sides - 1 if sides else 2


@helper
def _letter_nodes(graph: Graph, member: np.ndarray, node: np.ndarray, size: int, letter: np.ndarray) -> bool:
    """Number the nodes as they first appear. Tell whether some node has other events between two members."""
    letter[0], letter[1] = 0, 1
    letters, gaps = 2, False
    for i in range(1, size):
        for side in range(2):
            found, before = letters, -1
            for j in range(2 * i):
                same = node[j] == node[2 * i + side]
                found = letter[j] if same else found
                before = member[j >> 1] if same else before
            letter[2 * i + side] = found
            letters += before < 0
            gaps |= (before >= 0) & (graph.previous[2 * member[i] + side] >> 1 != before)
    return gaps


@helper
def _judge_skips(graph: Graph, member: np.ndarray, node: np.ndarray, size: int) -> int:
    """Rule (b): no event of the same maximal subgraph may lie between two members at a node."""
    verdict = VALID
    for at in range(2, 2 * size):
        before = NO_EVENT
        for j in range(at & ~1):
            before = member[j >> 1] if node[j] == node[at] else before
        between = graph.previous[2 * member[at >> 1] + (at & 1)]
        while between >> 1 > before:
            if graph.root[between >> 1] == graph.root[before]:
                return INVALID
            if graph.state[between >> 1] & graph.state[before] & DEFERRED:
                verdict = UNDECIDED
            between = graph.previous[between]
    return verdict


@helper
def _adjacent(events: Events, member: np.ndarray, node: np.ndarray, size: int, dt: int) -> bool:
    """Rule (a): whether the members are connected by Δt-adjacency among themselves."""
    group = local()
    groups = size
    for i in range(size):
        group[i] = i
        for j in range(i):
            shares = (node[2 * i] == node[2 * j]) | (node[2 * i] == node[2 * j + 1])
            shares |= (node[2 * i + 1] == node[2 * j]) | (node[2 * i + 1] == node[2 * j + 1])
            if shares and group[j] != i and events.end[member[j]] >= events.start[member[i]] - dt:
                groups -= 1
                joined = group[j]
                for other in range(i):
                    group[other] = i if group[other] == joined else group[other]
    return groups == 1


@helper
def _write_key(
    attributes: Attributes, member: np.ndarray, letter: np.ndarray, size: int, keys: np.ndarray, row: int
) -> None:
    column = 0
    for first in range(0, 2 * size, 2 * EVENTS_PER_WORD):
        word = 0
        for at in range(first, min(first + 2 * EVENTS_PER_WORD, 2 * size)):
            word |= letter[at] << (LETTER_BITS * (at - first))
        keys[row, column] = word
        column += 1
    if len(attributes.period):
        keys[row, column] = attributes.period[member[0]]
        column += 1
    if len(attributes.source_type):
        for at in range(size + 1):
            keys[row, column + at] = 0
        for i in range(size):
            keys[row, column + letter[2 * i]] = attributes.source_type[member[i]]
            keys[row, column + letter[2 * i + 1]] = attributes.target_type[member[i]]
        column += size + 1
    if len(attributes.event_type):
        for i in range(size):
            keys[row, column + i] = attributes.event_type[member[i]]
