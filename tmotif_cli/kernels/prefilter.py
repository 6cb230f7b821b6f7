"""Telling cheaply which events are adjacent to no other, or only to each other. In call records that is most of them.

Two events are *tied* if they may be adjacent. Nodes are hashed to 32 bits, and times are rounded to ticks. Both can
tie events that are not adjacent, but never part those that are. An *entry* has a tick in its high bits, and an endpoint
below it. An endpoint *reaches* until Δt after its event ends.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD, Events, slot_of

GAVE_UP = -1
SHAPES = 16
"""A pair's shape has bit 2i + j if side i of its second event is side j of its first."""
_STEPS_FOR_AN_ENDPOINT = 8
_BLOCK = 32


class Ticks(NamedTuple):
    """How times are rounded, so that a tick and an endpoint fit in 32 bits together."""

    dt: int
    first: int
    shift: int
    """A tick lasts 2**shift, and tick 1 starts at `first`."""
    endpoint_bits: int


class HashCells(NamedTuple):
    """A table of recent endpoints, by the hash of their node. Nodes share its 2**bits cells, so it stays in the cache.

    A cell has an entry: its latest endpoint, with the latest tick that any endpoint there reaches.
    """

    entries: np.ndarray
    bits: int


@helper
def _tick(clock: Ticks, time: int) -> int:
    tick = 1 + (time >> clock.shift) - (clock.first >> clock.shift)
    return max(1, min(0xFFFFFFFF >> clock.endpoint_bits, tick)) << clock.endpoint_bits


@kernel
def look_back(events: Events, first: int, clock: Ticks, cells: HashCells, trail: np.ndarray, out: np.ndarray) -> int:
    """List the endpoints that an earlier one in their cell reaches, and return how many. Only these can need a tie.

    The events are numbered from `first`, and entered in `cells`. `out` gets entries, with the ticks of their starts.
    For each endpoint, `trail` gets its hash, and below that the entry that it found in its cell.
    """
    count, ticks, shift = 0, 0xFFFFFFFF >> clock.endpoint_bits << clock.endpoint_bits, 32 - cells.bits
    bounds, size = local(), len(events.start)
    for block in range(0, size, _BLOCK):
        length = min(_BLOCK, size - block)
        for at in range(length):
            bounds[at] = _tick(clock, events.start[block + at])
            bounds[_BLOCK + at] = _tick(clock, events.end[block + at] + clock.dt)
        for event in range(block, block + length):
            source, target = slot_of(events.source[event], 32), slot_of(events.target[event], 32)
            trail[2 * (first + event)], trail[2 * (first + event) + 1] = source << 32, target << 32
            prefetch(cells.entries, source >> shift)
            prefetch(cells.entries, target >> shift)
        for at in range(length):
            start, reach = bounds[at], bounds[_BLOCK + at]
            for side in range(2):
                endpoint = 2 * (first + block + at) + side
                cell = np.uint64(trail[endpoint]) >> np.uint64(32 + shift)
                entry = cells.entries[cell] & 0xFFFFFFFF
                cells.entries[cell] = max(entry & ticks, reach) | endpoint
                trail[endpoint] |= entry
                out[count] = start | endpoint
                count += entry >= start
    return count


@kernel
def tie(trail: np.ndarray, endpoint_bits: int, reached: np.ndarray, degree: np.ndarray, out: np.ndarray) -> int:
    """Tie each endpoint that was reached to the one before it with the same hash, if that is within reach.

    `out` gets a row for each pair of events that is tied, and `degree` each event's number of ties. Returns the number
    of rows, or `GAVE_UP` if following the `trail` takes too many steps.
    """
    count, low, budget = 0, (1 << endpoint_bits) - 1, _STEPS_FOR_AN_ENDPOINT * len(trail)
    last_event = last_other = -1
    degree[:] = 0
    for at in range(len(reached)):
        prefetch(trail, reached[min(at + 4 * LOOKAHEAD, len(reached) - 1)] & low)
        prefetch(trail, trail[reached[min(at + LOOKAHEAD, len(reached) - 1)] & low] & low)
        endpoint, start = reached[at] & low, reached[at] & ~low
        own = trail[endpoint]
        before = own & low
        while min((trail[before] ^ own) >> 32 & 0xFFFFFFFF, np.int64(trail[before] & 0xFFFFFFFF >= start)):
            before, budget = trail[before] & low, budget - 1
        if budget < 0:
            return GAVE_UP
        event, other = endpoint >> 1, before >> 1 if (trail[before] ^ own) >> 32 == 0 else -1
        out[count, 0], out[count, 1] = other, event
        count += (other >= 0) & ((event != last_event) | (other != last_other))
        last_event, last_other = event, other
    for pair in range(count):
        degree[out[pair, 0]] += 1
        degree[out[pair, 1]] += 1
    return count


class Limits(NamedTuple):
    known: int
    """How many events of the halo come first in the ties."""
    dt: int
    open_from: int


@kernel
def lone_pairs(events: Events, ties: np.ndarray, degree: np.ndarray, limits: Limits, out: np.ndarray) -> int:
    """List the pairs of events that are tied only to each other and truly adjacent, and return how many.

    Rows are (first event, second event, shape), numbered without the halo. A pair is left out if it overlaps, has an
    event of the halo, or ends at `open_from` or later.
    """
    lone = count = 0
    for at in range(len(ties)):
        first, second = ties[at, 0], ties[at, 1]
        out[lone, 0], out[lone, 1] = first - limits.known, second - limits.known
        lone += (degree[first] + degree[second] == 2) & (first >= limits.known)
    for at in range(lone):
        ahead = out[min(at + LOOKAHEAD, lone - 1), 0]
        prefetch(events.end, ahead)
        prefetch(events.source, ahead)
        prefetch(events.target, ahead)
        first, second = out[at, 0], out[at, 1]
        shape = (events.source[second] == events.source[first]) + 2 * (events.source[second] == events.target[first])
        shape += 4 * (events.target[second] == events.source[first]) + 8 * (
            events.target[second] == events.target[first]
        )
        gap = events.start[second] - events.end[first]
        out[count, 0], out[count, 1], out[count, 2] = first, second, shape
        count += (shape != 0) & (gap > 0) & (gap <= limits.dt) & (events.end[second] < limits.open_from)
    return count


@kernel
def untie(pairs: np.ndarray, degree: np.ndarray, shapes: np.ndarray) -> int:
    """Set the lone pairs aside by zeroing their `degree`, and count those of each shape in `shapes`."""
    for at in range(len(pairs)):
        degree[pairs[at, 0]] = degree[pairs[at, 1]] = 0
        shapes[pairs[at, 2]] += 1
    return 0


@kernel
def tied(degree: np.ndarray, out: np.ndarray) -> int:
    """List the events that have a tie, and return how many."""
    count = 0
    for event in range(len(degree)):
        out[count] = event
        count += degree[event] != 0
    return count
