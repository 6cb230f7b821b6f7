"""The Markov chain of the time shuffle: switching the slots of two events."""

from typing import Any, NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.draws import uniform
from tmotif_cli.kernels.matching import position

STAGE = 4
"""Tries between the stages of prefetching: the nodes of a slot, their offsets, their schedules."""
_NO_GAP, _NOT_ALLOWED = 1e300, np.inf


class Slots(NamedTuple):
    times: np.ndarray
    """Rows of (start, end), in order."""
    reach: int
    """Slots further apart than this do not overlap. With 0, overlaps are allowed."""
    resolution: int
    by_type: np.ndarray
    """The slots grouped by event type; empty if there are no types."""
    type_offsets: np.ndarray


class Schedules(NamedTuple):
    nodes: np.ndarray
    """Rows of (source, target): the event that sits in each slot."""
    offsets: np.ndarray
    slots: np.ndarray
    """Between a node's offset and the next, the slots of its events in order."""


@kernel
def fill_schedules(schedules: Schedules) -> int:
    nodes, offsets = schedules.nodes, schedules.offsets
    offsets[:] = 0
    for slot in range(len(nodes)):
        offsets[nodes[slot, 0]] += 1
        offsets[nodes[slot, 1]] += 1
    for node in range(1, len(offsets)):
        offsets[node] += offsets[node - 1]
    for slot in range(len(nodes) - 1, -1, -1):
        for side in range(2):
            prefetch(offsets, nodes[max(slot - 4 * STAGE, 0), side])
            offsets[nodes[slot, side]] -= 1
            schedules.slots[offsets[nodes[slot, side]]] = slot
    return 0


@kernel
def overlap_reach(times: np.ndarray) -> int:
    """At least 1, and at least the distance between any two slots that overlap."""
    reach, later = 1, 0
    for slot in range(len(times)):
        later = max(later, slot + 1)
        while later < len(times) and _overlap(times, slot, later):
            later += 1
        reach = max(reach, later - slot)
    return reach


@kernel
def switch(
    slots: Slots,
    schedules: Schedules,
    bias: int,
    seed: int,
    tries: np.ndarray,
    wanted: int,
    scores: np.ndarray,
) -> int:
    """Make tries `tries[0]` up to `tries[1]`, or until `wanted` are accepted, and return how many were.

    `tries[0]` becomes the next try. `scores` has room for one score for each candidate.
    """
    accepted, drawn = 0, local()
    for number in range(tries[0], tries[0] + 3 * STAGE):
        _draw_ahead(slots, schedules, bias, seed, number, drawn)
    while tries[0] < tries[1] and accepted < wanted:
        number = tries[0]
        tries[0] += 1
        _prefetch_later_tries(slots, schedules, bias, seed, number, drawn)
        target, other = drawn[place(number, 0)], _closest_candidate(slots, schedules, bias, seed, number, scores)
        if other != target:
            _exchange(schedules, target, other)
            accepted += 1
    return accepted


@helper
def draw(slots: Slots, bias: int, seed: int, number: int, which: int) -> int:
    """The target of a try (`which` is 0), or one of its candidates: another slot of the same type if there is one."""
    first, stop = 0, len(slots.times)
    at = uniform(seed, number * (bias + 1), stop)
    if which:
        if len(slots.by_type):
            kind = position(slots.type_offsets, 0, len(slots.type_offsets), at + 1)
            first, stop = slots.type_offsets[kind - 1], slots.type_offsets[kind]
        other = first + uniform(seed, number * (bias + 1) + which, stop - first - 1)
        at = min(other + (other >= at), stop - 1)
    return slots.by_type[at] if len(slots.by_type) else at


@helper
def place(number: int, which: int) -> int:
    """Where a try's target and first candidate wait, in a ring, from being drawn until their turn."""
    return (2 * number + which) & 63


@helper
def _draw_ahead(slots: Slots, schedules: Schedules, bias: int, seed: int, number: int, drawn: np.ndarray) -> None:
    for which in range(2):
        slot = drawn[place(number, which)] = draw(slots, bias, seed, number, which)
        prefetch(schedules.nodes, slot)
        prefetch(slots.times, slot)


@helper
def _prefetch_later_tries(
    slots: Slots, schedules: Schedules, bias: int, seed: int, number: int, drawn: np.ndarray
) -> None:
    _draw_ahead(slots, schedules, bias, seed, number + 3 * STAGE, drawn)
    nearer, nearest = drawn[place(number + 2 * STAGE, 0)], drawn[place(number + STAGE, 0)]
    for side in range(2):
        prefetch(schedules.offsets, schedules.nodes[nearer, side])
        first, stop = bounds(schedules, schedules.nodes[nearest, side])
        for at in (first, (first + stop) >> 1, stop - 1):
            prefetch(schedules.slots, at)
    for which in range(2, bias + 1):
        prefetch(slots.times, draw(slots, bias, seed, number + 1, which))


@helper
def bounds(schedules: Schedules, node: int) -> tuple[Any, Any]:
    return np.int64(schedules.offsets[node]), np.int64(schedules.offsets[node + 1])


@helper
def _around(schedules: Schedules, node: int, old: int, new: int) -> tuple[int, int, bool]:
    """A node's slots just before and after `new`, or -1, leaving out `old`; and whether it has `new` already."""
    first, stop = bounds(schedules, node)
    slots = schedules.slots
    after = position(slots, first, stop, new)
    before = after - 1
    shared = (after < stop) & (slots[min(after, stop - 1)] == new)
    after += shared
    after += slots[min(after, stop - 1)] == old
    before -= slots[max(before, first)] == old
    earlier, later = slots[max(before, first)], slots[min(after, stop - 1)]
    return earlier if before >= first else -1, later if after < stop else -1, shared


@helper
def _overlap(times: np.ndarray, earlier: int, later: int) -> bool:
    return (times[earlier, 1] > times[later, 0]) | (times[earlier, 0] == times[later, 0])


@helper
def fits(slots: Slots, before: int, new: int, after: int) -> bool:
    if (before >= 0) & (new - before <= slots.reach) and _overlap(slots.times, before, new):
        return False
    return not ((after >= 0) & (after - new <= slots.reach) and _overlap(slots.times, new, after))


@helper
def _can_move(slots: Slots, schedules: Schedules, old: int, new: int) -> bool:
    """Whether the event in slot `old` would overlap nothing in slot `new`. A node in both keeps both slots."""
    for side in range(2 if slots.reach else 0):
        if not node_can_move(slots, schedules, schedules.nodes[old, side], old, new):
            return False
    return True


@helper
def node_can_move(slots: Slots, schedules: Schedules, node: int, old: int, new: int) -> bool:
    before, after, shared = _around(schedules, node, old, new)
    return shared or fits(slots, before, new, after)


@helper
def _score(slots: Slots, schedules: Schedules, old: int, new: int) -> float:
    """The 12th power of the geometric mean gap, which sorts as the mean log gap does and needs no logarithm."""
    times, product, gaps = slots.times, 1.0, 0
    for side in range(2):
        before, after, shared = _around(schedules, schedules.nodes[old, side], old, new)
        if not shared and not fits(slots, before, new, after):
            return _NOT_ALLOWED
        earlier = float(max(times[new, 0] - times[max(before, 0), 1], slots.resolution))
        later = float(max(times[max(after, 0), 0] - times[new, 1], slots.resolution))
        product *= (earlier if before >= 0 else 1.0) * (later if after >= 0 else 1.0)
        gaps += (before >= 0) + (after >= 0)
    cube = product * product * product
    power = cube * cube if gaps < 3 else cube * product if gaps == 3 else cube
    return _NO_GAP if gaps == 0 else power * power if gaps == 1 else power


@helper
def _closest_candidate(
    slots: Slots, schedules: Schedules, bias: int, seed: int, number: int, scores: np.ndarray
) -> int:
    """The allowed candidate with the best score, or the target if none is allowed."""
    target = draw(slots, bias, seed, number, 0)
    for which in range(bias):
        other = draw(slots, bias, seed, number, which + 1)
        scores[which] = _NOT_ALLOWED if other == target else _score(slots, schedules, target, other)
    # The candidate's own nodes are far away in memory, so only the best are checked.
    while True:
        best = 0
        for which in range(1, bias):
            best = which if scores[which] < scores[best] else best
        if scores[best] == _NOT_ALLOWED:
            return target
        other = draw(slots, bias, seed, number, best + 1)
        if _can_move(slots, schedules, other, target):
            return other
        scores[best] = _NOT_ALLOWED


@helper
def _exchange(schedules: Schedules, one: int, other: int) -> None:
    nodes = schedules.nodes
    for old, new in ((one, other), (other, one)):
        for side in range(2):
            node = nodes[old, side]
            if (node != nodes[new, 0]) & (node != nodes[new, 1]):
                move(schedules, node, old, new)
    for side in range(2):
        nodes[one, side], nodes[other, side] = nodes[other, side], nodes[one, side]


@helper
def move(schedules: Schedules, node: int, old: int, new: int) -> None:
    first, stop = bounds(schedules, node)
    slots = schedules.slots
    leaving, arriving = position(slots, first, stop, old), position(slots, first, stop, new)
    if leaving < arriving:
        arriving -= 1
        for at in range(leaving, arriving):
            slots[at] = slots[at + 1]
    else:
        for at in range(leaving, arriving, -1):
            slots[at] = slots[at - 1]
    slots[arriving] = new
