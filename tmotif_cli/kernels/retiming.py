"""Giving events other times: the work of `permutation`, `link-shift` and `link-gaps`.

`pairs` has a row of (source, target) for each event, and `times` one of (start, duration), in ticks.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD
from tmotif_cli.kernels.draws import uniform, uniform_of_many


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
    """For each of `groups`, the next item of that group."""
    for at in range(len(groups)):
        out[at] = items[cursors[groups[at]]]
        cursors[groups[at]] += 1
    return 0


@kernel
def rank_ties(start: np.ndarray, events: np.ndarray, out: np.ndarray) -> int:
    """List the rows by (start, event). They are in order of start, and their events differ."""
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
def append_positions(ticks: np.ndarray, bits: int) -> int:
    for event in range(len(ticks)):
        ticks[event] = ticks[event] << bits | event
    return 0


@helper
def _link(pairs: np.ndarray, event: int) -> int:
    source, target = np.int64(pairs[event, 0]), np.int64(pairs[event, 1])
    return int(min(source, target) << 32 | max(source, target))


@kernel
def shift_links(pairs: np.ndarray, times: np.ndarray, step: int, steps: int, seed: int, starts: np.ndarray) -> int:
    for event in range(len(pairs)):
        # Moving back by the rest of the period cannot overflow.
        start = times[event, 0] - (steps - uniform_of_many(seed, _link(pairs, event), steps)) * step
        starts[event] = start + (start < 0) * steps * step
    return 0


class Timelines(NamedTuple):
    """The events of each link in order, one link after another."""

    events: np.ndarray
    is_last: np.ndarray


@kernel
def mark_last(pairs: np.ndarray, timelines: Timelines) -> int:
    events, last = timelines.events, len(timelines.events) - 1
    for at in range(last + 1):
        prefetch(pairs, events[min(at + 2 * LOOKAHEAD, last)])
        timelines.is_last[at] = at == last or _link(pairs, events[at]) != _link(pairs, events[at + 1])
    return 0


@kernel
def permute_gaps(timelines: Timelines, times: np.ndarray, seed: int, starts: np.ndarray, durations: np.ndarray) -> int:
    """Until a link is complete, `starts` holds each event's time to the next."""
    events, first = timelines.events, 0
    for at in range(len(events)):
        ahead = events[min(at + LOOKAHEAD, len(events) - 1)]
        prefetch(times, ahead)
        prefetch(starts, ahead)
        prefetch(durations, ahead)
        event = events[at]
        if timelines.is_last[at]:
            durations[event], starts[event] = times[event, 1], 0
            _add_up_gaps(events, first, at + 1, np.int64(times[events[first], 0]), starts)
            first = at + 1
        else:
            other = events[first + uniform(seed, at, at + 1 - first)]
            durations[event], starts[event] = durations[other], starts[other]
            durations[other], starts[other] = times[event, 1], times[events[at + 1], 0] - times[event, 0]
    return 0


@helper
def _add_up_gaps(events: np.ndarray, first: int, stop: int, start: np.int64, starts: np.ndarray) -> None:
    for at in range(first, stop):
        gap = starts[events[at]]
        starts[events[at]] = start
        start += gap
