"""Giving events other times: the work of `permutation`, `link-shift` and `link-gaps`.

`pairs` has a row of (source, target) for each event. Times are in ticks from the first start.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD
from tmotif_cli.kernels.draws import branch, uniform, uniform_of_many


@kernel
def permute_groups(items: np.ndarray, offsets: np.ndarray, seed: int) -> int:
    """A Fisher–Yates shuffle of the items between each offset and the next."""
    for group in range(len(offsets) - 1):
        stop = offsets[group + 1]
        for at in range(offsets[group], stop):
            ahead = min(at + LOOKAHEAD, stop - 1)
            prefetch(items, ahead + uniform(seed, ahead, stop - ahead))
            other = at + uniform(seed, at, stop - at)
            items[at], items[other] = items[other], items[at]
    return 0


@kernel
def deal(items: np.ndarray, cursors: np.ndarray, groups: np.ndarray, out: np.ndarray) -> int:
    """For each of `groups`, write the next item of that group, and advance its cursor."""
    for at in range(len(groups)):
        out[at] = items[cursors[groups[at]]]
        cursors[groups[at]] += 1
    return 0


@kernel
def rank_ties(start: np.ndarray, events: np.ndarray, out: np.ndarray) -> int:
    """List the rows by (start, event), comparing all pairs in a tie. They come in order of start, and events differ."""
    first = 0
    while first < len(start):
        stop = first + 1
        while stop < len(start) and start[stop] == start[first]:
            stop += 1
        for row in range(first, stop):
            earlier = np.int32(0)
            for other in range(first, stop):
                earlier = np.int32(earlier + (events[other] < events[row]))
            out[first + earlier] = row
        first = stop
    return 0


@kernel
def gather_pairs(pairs: np.ndarray, rows: np.ndarray, source: np.ndarray, target: np.ndarray) -> int:
    for at in range(len(rows)):
        prefetch(pairs, rows[min(at + 2 * LOOKAHEAD, len(rows) - 1)])
        source[at], target[at] = pairs[rows[at], 0], pairs[rows[at], 1]
    return 0


@helper
def _link(pairs: np.ndarray, event: int) -> tuple[int, int]:
    return min(pairs[event, 0], pairs[event, 1]), max(pairs[event, 0], pairs[event, 1])


@kernel
def shift_links(pairs: np.ndarray, starts: np.ndarray, step: int, steps: int, seed: int, out: np.ndarray) -> int:
    """Move each link's starts by its own random number of steps, round a circle of `steps`. A step is `step` ticks."""
    for event in range(len(pairs)):
        one, other = _link(pairs, event)
        # Moving back by the rest of the period cannot overflow.
        start = starts[event] - (steps - uniform_of_many(branch(seed, one), other, steps)) * step
        out[event] = start + (start < 0) * steps * step
    return 0


class Times(NamedTuple):
    start: np.ndarray
    duration: np.ndarray


class Timelines(NamedTuple):
    """The events of each link in order, one link after another."""

    events: np.ndarray
    is_last: np.ndarray


@kernel
def mark_last(pairs: np.ndarray, timelines: Timelines) -> int:
    """Fill `timelines.is_last`, which marks the last event of each link."""
    events, last = timelines.events, len(timelines.events) - 1
    for at in range(last + 1):
        prefetch(pairs, events[min(at + 2 * LOOKAHEAD, last)])
        timelines.is_last[at] = at == last or _link(pairs, events[at]) != _link(pairs, events[at + 1])
    return 0


@kernel
def permute_gaps(timelines: Timelines, times: Times, seed: int, new: Times) -> int:
    """Shuffle the (duration, time to the next start) of each link's events but the last, and write the `new` times.

    It is an inside-out Fisher–Yates shuffle. Until a link is complete, `new.start` holds each event's time to the next.
    """
    events, first = timelines.events, 0
    for at in range(len(events)):
        for array in (times.start, times.duration, new.start, new.duration):
            prefetch(array, events[min(at + LOOKAHEAD, len(events) - 1)])
        event = events[at]
        if timelines.is_last[at]:
            new.duration[event], new.start[event] = times.duration[event], 0
            _add_up_gaps(events, first, at + 1, np.int64(times.start[events[first]]), new.start)
            first = at + 1
        else:
            other = events[first + uniform(seed, at, at + 1 - first)]
            new.duration[event], new.start[event] = new.duration[other], new.start[other]
            new.duration[other] = times.duration[event]
            new.start[other] = times.start[events[at + 1]] - times.start[event]
    return 0


@helper
def _add_up_gaps(events: np.ndarray, first: int, stop: int, start: np.int64, starts: np.ndarray) -> None:
    for at in range(first, stop):
        gap = starts[events[at]]
        starts[events[at]] = start
        start += gap
