"""What the two Markov chains of the time shuffle share. A step switches the slots, or times, of two events."""

from typing import Any, NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.draws import uniform
from tmotif_cli.kernels.matching import position

STAGE = 4
"""Tries between the stages of prefetching: the nodes of a slot, their offsets, their schedules."""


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
    """List each node's slots, by a counting sort of `nodes`."""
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
    """Bound the distance between any two slots that overlap. The bound is at least 1."""
    reach, later = 1, 0
    for slot in range(len(times)):
        later = max(later, slot + 1)
        while later < len(times) and _overlap(times, slot, later):
            later += 1
        reach = max(reach, later - slot)
    return reach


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
def bounds(schedules: Schedules, node: int) -> tuple[Any, Any]:
    return np.int64(schedules.offsets[node]), np.int64(schedules.offsets[node + 1])


@helper
def around(schedules: Schedules, node: int, old: int, new: int) -> tuple[int, int, bool]:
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
def node_can_move(slots: Slots, schedules: Schedules, node: int, old: int, new: int) -> bool:
    before, after, shared = around(schedules, node, old, new)
    return shared or fits(slots, before, new, after)


@helper
def move(schedules: Schedules, node: int, old: int, new: int) -> None:
    """Replace a slot in a node's schedule, which stays in order."""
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
