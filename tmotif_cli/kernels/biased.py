"""The time shuffle with a bias: each try takes the candidate slot that is closest to the target's other events.

Which neighbour a candidate has is as good as random, so a branch on it would be mispredicted. The loops over candidates
therefore work on `local` arrays, which lets the compiler turn them into vector instructions without branches.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.switches import (
    STAGE,
    Schedules,
    Slots,
    around,
    bounds,
    draw,
    fits,
    move,
    node_can_move,
    place,
)

_NO_GAP, _NOT_ALLOWED = 1e300, np.inf
_NONE_BEFORE, _NONE_AFTER = -(1 << 62), 1 << 62
"""Beyond all times, yet near enough that no difference overflows."""
_CLASHES, _SHARED = 1, 2
_REFUSED = 8
"""Added to a candidate's number of gaps, which is at most 4."""
_AT_ONCE = 64
_LONGEST_SWEPT = 48
"""A schedule of up to this length is compared with all candidates at once. A longer one is searched for each."""


class Candidates(NamedTuple):
    """Scratch, with an item for each candidate of a try."""

    drawn: np.ndarray
    upcoming: np.ndarray
    """The slots of this try, and of the next."""
    scores: np.ndarray


def scratch_for(bias: int) -> Candidates:
    return Candidates(np.empty(bias, np.int64), np.empty(bias, np.int64), np.empty(bias))


@kernel
def switch(
    slots: Slots, schedules: Schedules, candidates: Candidates, seed: int, tries: np.ndarray, wanted: int
) -> int:
    """Make tries `tries[0]` up to `tries[1]`, or until `wanted` are accepted, and return how many were.

    `tries[0]` becomes the next try.
    """
    accepted, targets, bias = 0, local(), len(candidates.scores)
    for number in range(tries[0], tries[0] + 3 * STAGE):
        targets[place(number, 0)] = draw(slots, bias, seed, number, 0)
    _draw_candidates(slots, seed, tries[0], 0, bias, candidates.upcoming)
    while tries[0] < tries[1] and accepted < wanted:
        number = tries[0]
        tries[0] += 1
        target, drawn = targets[place(number, 0)], candidates.drawn
        for which in range(bias):
            drawn[which] = candidates.upcoming[which]
        for first in range(0, bias, _AT_ONCE):
            _score(slots, schedules, target, candidates, first, min(_AT_ONCE, bias - first))
        _prefetch_later_targets(slots, schedules, bias, seed, number, targets)
        best = _best(candidates.scores)
        _prepare(slots, schedules, seed, number + 1, drawn[best], candidates.upcoming)
        while candidates.scores[best] != _NOT_ALLOWED and not _can_move(slots, schedules, drawn[best], target):
            candidates.scores[best] = _NOT_ALLOWED
            best = _best(candidates.scores)
        if candidates.scores[best] != _NOT_ALLOWED:
            _exchange(schedules, target, drawn[best])
            accepted += 1
    return accepted


@helper
def _draw_candidates(slots: Slots, seed: int, number: int, first: int, stop: int, out: np.ndarray) -> None:
    """Draw some of a try's candidates, and start loading their times."""
    for which in range(first, stop):
        slot = out[which] = draw(slots, len(out), seed, number, which + 1)
        prefetch(slots.times, slot)


@helper
def _prepare(slots: Slots, schedules: Schedules, seed: int, number: int, best: int, upcoming: np.ndarray) -> None:
    """Load the schedules of the best candidate. That takes three far reads, each of which depends on the last, so
    each wait is filled with drawing a third of the candidates of the next try, `number`.
    """
    third = len(upcoming) // 3
    prefetch(schedules.nodes, best)
    _draw_candidates(slots, seed, number, 0, third, upcoming)
    for side in range(2):
        prefetch(schedules.offsets, schedules.nodes[best, side])
    _draw_candidates(slots, seed, number, third, 2 * third, upcoming)
    for side in range(2):
        first, stop = bounds(schedules, schedules.nodes[best, side])
        prefetch(schedules.slots, (first + stop) >> 1)
    _draw_candidates(slots, seed, number, 2 * third, len(upcoming), upcoming)


@helper
def _prefetch_later_targets(
    slots: Slots, schedules: Schedules, bias: int, seed: int, number: int, targets: np.ndarray
) -> None:
    """In stages: a target's nodes, their offsets, their schedules, and the times of the slots in those."""
    farthest = targets[place(number + 3 * STAGE, 0)] = draw(slots, bias, seed, number + 3 * STAGE, 0)
    prefetch(schedules.nodes, farthest)
    prefetch(slots.times, farthest)
    for side in range(2):
        prefetch(schedules.offsets, schedules.nodes[targets[place(number + 2 * STAGE, 0)], side])
        first, stop = bounds(schedules, schedules.nodes[targets[place(number + STAGE, 0)], side])
        for at in (first, (first + stop) >> 1, stop - 1):
            prefetch(schedules.slots, at)
        first, stop = bounds(schedules, schedules.nodes[targets[place(number + 1, 0)], side])
        for at in range(first, stop if stop - first <= _LONGEST_SWEPT else first):
            prefetch(slots.times, schedules.slots[at])


@helper
def _score(slots: Slots, schedules: Schedules, target: int, candidates: Candidates, first: int, count: int) -> None:
    """Score some candidates by the 12th power of their geometric mean gap. That sorts as the mean log gap does."""
    new, neighbours = (local(), local(), local()), (local(), local(), local())
    (drawn, start, end), (end_before, start_after, flags) = new, neighbours
    scores, gaps, refusing = candidates.scores, local(), _CLASHES if slots.reach else -1
    for at in range(count):
        slot = drawn[at] = candidates.drawn[first + at]
        start[at], end[at] = slots.times[slot, 0], slots.times[slot, 1]
        scores[first + at], gaps[at] = 1.0, _REFUSED * (slot == target)
    for side in range(2):
        node = schedules.nodes[target, side]
        if schedules.offsets[node + 1] > schedules.offsets[node] + 1:
            _find_neighbours(slots, schedules, node, target, new, count, neighbours)
            for at in range(count):
                has_before, has_after = end_before[at] != _NONE_BEFORE, start_after[at] != _NONE_AFTER
                earlier = max(float(start[at] - end_before[at]), float(slots.resolution))
                later = max(float(start_after[at] - end[at]), float(slots.resolution))
                scores[first + at] *= (earlier if has_before else 1.0) * (later if has_after else 1.0)
                gaps[at] += has_before + has_after + _REFUSED * (flags[at] == refusing)
    for at in range(count):
        product, number = scores[first + at], gaps[at]
        cube = product * product * product
        power = cube * (cube if number < 3 else product if number == 3 else 1.0)
        power *= power if number == 1 else 1.0
        scores[first + at] = _NOT_ALLOWED if number >= _REFUSED else _NO_GAP if number == 0 else power


@helper
def _find_neighbours(
    slots: Slots, schedules: Schedules, node: int, target: int, new: tuple, count: int, out: tuple
) -> None:
    """For each candidate, find among a node's events other than the target: the end of the one before it, the start of
    the one after it, and the flags for whether one overlaps it, and whether one is in that very slot.
    """
    (drawn, start, end), (end_before, start_after, flags), times = new, out, slots.times
    first, stop = bounds(schedules, node)
    if stop - first > _LONGEST_SWEPT:
        befores, afters = local(), local()
        for at in range(count):
            befores[at], afters[at], shared = around(schedules, node, target, drawn[at])
            flags[at] = _SHARED * shared
            prefetch(times, befores[at])
            prefetch(times, afters[at])
        for at in range(count):
            before, after = befores[at], afters[at]
            end_before[at] = times[before, 1] if before >= 0 else _NONE_BEFORE
            start_after[at] = times[after, 0] if after >= 0 else _NONE_AFTER
            flags[at] |= _CLASHES * (not fits(slots, before, drawn[at], after))
        return
    for at in range(count):
        end_before[at], start_after[at], flags[at] = _NONE_BEFORE, _NONE_AFTER, 0
    for entry in range(first, stop):
        slot = schedules.slots[entry]
        own_start, own_end = times[slot, 0], times[slot, 1]
        for at in range(count if slot != target else 0):
            end_before[at] += (own_end - end_before[at]) & (slot - drawn[at]) >> 63  # A conditional store is slow.
            start_after[at] = min(start_after[at], own_start if slot > drawn[at] else _NONE_AFTER)
            clashes = (own_end > start[at]) & (end[at] > own_start) | (own_start == start[at])
            flags[at] |= _CLASHES * clashes + _SHARED * (slot == drawn[at])


@helper
def _best(scores: np.ndarray) -> int:
    """The first of the lowest."""
    best, lowest = 0, scores[0]
    for which in range(1, len(scores)):
        best, lowest = which if scores[which] < lowest else best, min(lowest, scores[which])
    return best


@helper
def _can_move(slots: Slots, schedules: Schedules, old: int, new: int) -> bool:
    """Whether the event in slot `old` would overlap nothing in slot `new`. A node in both keeps both slots."""
    for side in range(2 if slots.reach else 0):
        if not node_can_move(slots, schedules, schedules.nodes[old, side], old, new):
            return False
    return True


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
