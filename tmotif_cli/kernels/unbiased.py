"""The time shuffle without a bias: the chain of `biased` with one candidate a try, and the same result, but faster.

Without a bias, a try only asks whether a node has an event that overlaps the new slot, and nearly always none is even
near. So a schedule of up to `MOST_SCANNED` slots is kept in no order, and scanned with vector instructions. In such a
schedule a *long* slot is written as its complement. Larger schedules stay as `switches` has them.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD
from tmotif_cli.kernels.switches import STAGE, Schedules, Slots, bounds, draw, fits, move, node_can_move, place

LANES = 16
"""`Schedules.slots` must have this many spare items at its end."""
MOST_SCANNED = 128
_LAST_SLOT = 2**31 - 1


class LongSlots(NamedTuple):
    """The slots that overlap unusually far ones. For all others, a scan need only look within `usual_reach`."""

    usual_reach: int
    bits: np.ndarray
    """A bit for each slot: whether it overlaps one that is more than `usual_reach` later."""


@helper
def _entry(long: LongSlots, slot: int) -> np.int32:
    return np.int32(slot ^ -(np.int64(long.bits[slot >> 3]) >> (slot & 7) & 1))


@kernel
def mark_long_slots(schedules: Schedules, long: LongSlots) -> int:
    """Write each long slot as its complement, in the schedules that are small enough to be scanned."""
    entries = schedules.slots
    for node in range(len(schedules.offsets) - 1):
        first, stop = bounds(schedules, node)
        for at in range(first, stop if stop - first <= MOST_SCANNED else first):
            prefetch(long.bits, entries[min(at + LOOKAHEAD, len(entries) - 1)] >> 3)
            entries[at] = _entry(long, entries[at])
    return 0


@kernel
def switch(slots: Slots, schedules: Schedules, long: LongSlots, seed: int, tries: np.ndarray, wanted: int) -> int:
    """Make tries `tries[0]` up to `tries[1]`, or until `wanted` are accepted, as `biased.switch` does."""
    accepted, drawn, number, nodes = 0, local(), tries[0], schedules.nodes
    for ahead in range(number, number + 3 * STAGE):
        _draw_ahead(slots, schedules, long, seed, ahead, drawn)
    while number < tries[1] and accepted < wanted:
        _draw_ahead(slots, schedules, long, seed, number + 3 * STAGE, drawn)
        one, other = drawn[place(number, 0)], drawn[place(number, 1)]
        number += 1
        if one == other:
            continue
        if slots.reach:
            _prefetch_schedules(schedules, number - 1, drawn)
            if not (_can_move(slots, schedules, long, one, other) and _can_move(slots, schedules, long, other, one)):
                continue
            _move_event(schedules, long, one, other)
            _move_event(schedules, long, other, one)
        for side in range(2):
            nodes[one, side], nodes[other, side] = nodes[other, side], nodes[one, side]
        accepted += 1
    tries[0] = number
    return accepted


@helper
def _draw_ahead(slots: Slots, schedules: Schedules, long: LongSlots, seed: int, number: int, drawn: np.ndarray) -> None:
    for which in range(2):
        slot = drawn[place(number, which)] = draw(slots, 1, seed, number, which)
        prefetch(schedules.nodes, slot)
        prefetch(long.bits, slot >> 3)


@helper
def _prefetch_schedules(schedules: Schedules, number: int, drawn: np.ndarray) -> None:
    for which in range(2):
        nearer, nearest = drawn[place(number + 2 * STAGE, which)], drawn[place(number + STAGE, which)]
        for side in range(2):
            prefetch(schedules.offsets, schedules.nodes[nearer, side])
            first, stop = bounds(schedules, schedules.nodes[nearest, side])
            prefetch(schedules.slots, first)
            prefetch(schedules.slots, first + LANES - 1)
            for at in range(first + 2 * LANES - 1, stop + LANES - 1, max(LANES, (stop - first) >> 3)):
                prefetch(schedules.slots, at)


@helper
def _can_move(slots: Slots, schedules: Schedules, long: LongSlots, old: int, new: int) -> bool:
    for side in range(2):
        node = schedules.nodes[old, side]
        first, stop = bounds(schedules, node)
        if stop - first > MOST_SCANNED:
            allowed = node_can_move(slots, schedules, node, old, new)
        else:
            near = _any_near(slots, schedules.slots, first, stop, long, new)
            allowed = not near or _fits_among(slots, schedules.slots, first, stop, old, new)
        if not allowed:
            return False
    return True


@helper
def _any_near(slots: Slots, entries: np.ndarray, first: int, stop: int, long: LongSlots, new: int) -> bool:
    usual_from, long_from = np.int32(max(new - long.usual_reach, 0)), np.int32(max(new - slots.reach, 0))
    until = np.int32(min(new + (slots.reach if _entry(long, new) < 0 else long.usual_reach), _LAST_SLOT))
    near, used = False, np.int32(stop - first)
    for lane in range(_in_whole_vectors(used)):
        entry, complement = entries[first + lane], np.int32(~entries[first + lane])
        found = ((usual_from <= entry) & (entry <= until)) | ((long_from <= complement) & (complement <= until))
        near |= found & (np.int32(lane) < used)
    return near


@helper
def _in_whole_vectors(length: np.int32) -> int:
    """Round up to whole `LANES`. Nearly all scans then have one length, which the processor learns to expect."""
    return int((length + LANES - 1) & -LANES)


@helper
def _fits_among(slots: Slots, entries: np.ndarray, first: int, stop: int, old: int, new: int) -> bool:
    before, after, shared = -1, _LAST_SLOT, False
    for at in range(first, stop):
        slot = max(entries[at], ~entries[at])
        shared |= slot == new
        before = max(before, slot if (slot < new) & (slot != old) else -1)
        after = min(after, slot if (slot > new) & (slot != old) else _LAST_SLOT)
    return shared or fits(slots, before, new, after if after < _LAST_SLOT else -1)


@helper
def _move_event(schedules: Schedules, long: LongSlots, old: int, new: int) -> None:
    nodes, entries, leaving, arriving = schedules.nodes, schedules.slots, _entry(long, old), _entry(long, new)
    for side in range(2):
        node = nodes[old, side]
        first, stop = bounds(schedules, node)
        if (node == nodes[new, 0]) | (node == nodes[new, 1]):
            continue
        if stop - first > MOST_SCANNED:
            move(schedules, node, old, new)
            continue
        used, position = np.int32(stop - first), np.int32(0)
        for lane in range(_in_whole_vectors(used)):
            found = (entries[first + lane] == leaving) & (np.int32(lane) < used)
            position = np.int32(position | (lane if found else 0))
        entries[first + position] = arriving
