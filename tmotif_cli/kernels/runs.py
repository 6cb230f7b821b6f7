"""Counting stars and repeats in the window scope by running counters, in one pass however many events a window has.

Each kernel adds to `counts`, for each event, how many occurrences begin with it among the events of `segment`. They
subtract as events leave, so no counter may overflow: they give up if a window has more than `most` events.
"""

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local
from tmotif_cli.kernels.lists import LOW, NodeLists, bisect, gallop, on_link
from tmotif_cli.kernels.visits import Segment

_ROW = 8


@kernel
def count_fans(
    lists: NodeLists, segment: Segment, side: int, size: int, most: int, present: np.ndarray, counts: np.ndarray
) -> int:
    """Count `size` events that one node sends, or receives on `side` 1, with distinct other nodes.

    With c events at each other node, `ways` has the coefficients of the product of all (1 + c x). `present` is each
    node's c, and starts as zeros.
    """
    items, ways, without = lists.by_time, local(), local()
    for power in range(size):
        ways[power] = without[power] = power == 0
    for number in range(side, len(lists.bounds) - 1, 2):
        entering = lists.bounds[number]
        end = bisect(items, entering, lists.bounds[number + 1], len(segment.start) << 32)
        for at in range(entering, end):
            latest = segment.start[items[at] >> 32] + segment.dt
            while entering < end and segment.start[items[entering] >> 32] <= latest:
                if entering - at > most:
                    return False
                _change(ways, without, size, present, items[entering] & LOW, 1)
                entering += 1
            _change(ways, without, size, present, items[at] & LOW, -1)
            counts[items[at] >> 32] += without[size - 1]
    return True


@helper
def _change(ways: np.ndarray, without: np.ndarray, size: int, present: np.ndarray, node: int, by: int) -> None:
    """Let an event of a node enter or leave. `without` becomes the product over the other nodes."""
    for power in range(1, size):
        without[power] = ways[power] - present[node] * without[power - 1]
        ways[power] += by * without[power - 1]
    present[node] += by


@kernel
def count_repeats(
    lists: NodeLists, segment: Segment, turns: int, size: int, most: int, merged: np.ndarray, counts: np.ndarray
) -> int:
    """Count `size` events between two nodes. `turns` has a bit for each that goes against the first.

    This is the sliding window of Paranjape, Benson and Leskovec (2017): item (i, j) of `ways` tells how often the
    window holds the code's events from i to j. `merged` is scratch, for the events of both directions.
    """
    links, ways = lists.by_link, local()
    ways[:], forward = 0, size
    for place in range(size):
        forward -= turns >> place & 1
    for node in range(len(lists.bounds) // 2):
        at, stop = lists.bounds[2 * node], lists.bounds[2 * node + 1]
        while at < stop:
            begin, other = at, links[at] >> 32
            at = gallop(links, begin, stop, other + 1 << 32)
            back = end = 0
            last = bisect(links, begin, at, other << 32 | len(segment.start))
            if last - begin < forward:
                continue
            if turns:
                back, end = on_link(lists, other, node, 0, len(segment.start))
            if end - back < size - forward or (other < node and not lists.directed):
                continue
            length, entering = _merge(links, begin, last, back, end, merged), 0
            for place in range(length):
                latest = segment.start[merged[place] >> 1] + segment.dt
                while entering < length and segment.start[merged[entering] >> 1] <= latest:
                    if entering - place > most:
                        return False
                    _enter(ways, turns, size, merged[entering] & 1)
                    entering += 1
                _leave(ways, turns, size, merged[place] & 1)
                counts[merged[place] >> 1] += ways[_ROW + size - 1] * (1 - (merged[place] & 1))
    return True


@helper
def _merge(links: np.ndarray, begin: int, stop: int, back: int, end: int, merged: np.ndarray) -> int:
    """List two links' events in order, each doubled, plus 1 for those of the second."""
    length = stop - begin + end - back
    for at in range(length):
        is_back = begin == stop or (back < end and links[back] & LOW < links[begin] & LOW)
        merged[at] = 2 * (links[back if is_back else begin] & LOW) + is_back
        back += is_back
        begin += 1 - is_back
    return length


@helper
def _enter(ways: np.ndarray, turns: int, size: int, turn: int) -> None:
    for last in range(size - 1, 0, -1):
        fits = 1 - (turns >> last & 1 ^ turn)
        for first in range(1, last):
            ways[first * _ROW + last] += fits * ways[first * _ROW + last - 1]
        ways[last * _ROW + last] += fits


@helper
def _leave(ways: np.ndarray, turns: int, size: int, turn: int) -> None:
    for first in range(size - 1, 0, -1):
        fits = 1 - (turns >> first & 1 ^ turn)
        ways[first * _ROW + first] -= fits
        for last in range(first + 1, size):
            ways[first * _ROW + last] -= fits * ways[(first + 1) * _ROW + last]
