"""Telling cheaply which events are certainly adjacent to no other. In call records that is most of them.

Nodes share the cells of a table that stays in the cache, and times are rounded to a byte. Both can only make an
isolated event look busy, never the reverse.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import Events, slot_of

NO_TICK = 255
PADDING = 16
"""Spare items at both ends of `Marks.source` and `Marks.target`, for looking ahead."""


class Clock(NamedTuple):
    dt: int
    first: int
    shift: int
    """A tick lasts 2**shift, and tick 1 starts at `first`."""


class Marks(NamedTuple):
    """Events as the sieve sees them."""

    source: np.ndarray
    target: np.ndarray
    start: np.ndarray
    reach: np.ndarray
    """The tick of the latest start that would be adjacent."""


@helper
def _tick(clock: Clock, time: int) -> int:
    return max(0, min(NO_TICK - 1, 1 + (time >> clock.shift) - (clock.first >> clock.shift)))


@kernel
def mark(events: Events, clock: Clock, bits: int, marks: Marks) -> int:
    for event in range(len(events.start)):
        marks.source[PADDING + event] = slot_of(events.source[event], bits)
        marks.target[PADDING + event] = slot_of(events.target[event], bits)
    for event in range(len(events.start)):
        marks.start[event] = _tick(clock, events.start[event])
        marks.reach[event] = _tick(clock, events.end[event] + clock.dt)
    return 0


@kernel
def look_back(marks: Marks, cells: np.ndarray, busy: np.ndarray) -> int:
    """Find the events that an earlier one may reach. `cells` holds the latest reach so far."""
    for event in range(len(busy)):
        prefetch(cells, marks.source[2 * PADDING + event])
        prefetch(cells, marks.target[2 * PADDING + event])
        source, target, reach = marks.source[PADDING + event], marks.target[PADDING + event], marks.reach[event]
        at_source, at_target = cells[source], cells[target]
        cells[source], cells[target] = max(at_source, reach), max(at_target, reach)
        busy[event] = max(at_source, at_target) >= marks.start[event]
    return 0


@kernel
def look_ahead(marks: Marks, cells: np.ndarray, busy: np.ndarray, out: np.ndarray) -> int:
    """Add the events that may reach a later one. `cells` holds the next start.

    The busy events are listed from the returned position to the end of `out`.
    """
    first = len(out)
    for back in range(len(busy)):
        event = len(busy) - 1 - back
        prefetch(cells, marks.source[event])
        prefetch(cells, marks.target[event])
        source, target = marks.source[event + PADDING], marks.target[event + PADDING]
        found = busy[event] | (min(cells[source], cells[target]) <= marks.reach[event])
        cells[source] = cells[target] = marks.start[event]
        busy[event] = found
        out[first - 1] = event
        first -= found
    return first
