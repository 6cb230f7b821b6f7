"""The events of each node and of each link in order of time, for the search for a given motif.

List 2v has the events that node v sends, and list 2v + 1 those that it receives. Without directions, 2v has both.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper
from tmotif_cli.kernels.matching import position

LOW = 0xFFFFFFFF


class NodeLists(NamedTuple):
    node: np.ndarray
    """For each endpoint, the number of its node."""
    directed: int
    bounds: np.ndarray
    """List i has the items from `bounds[i]` up to `bounds[i + 1]`, in `by_time` and `by_link` alike."""
    by_time: np.ndarray
    """An event in the high 32 bits, and its other node in the low ones."""
    by_link: np.ndarray
    """The other node in the high bits, and the event in the low ones. Only the even lists are filled."""
    following: np.ndarray
    """For each endpoint, where the later events begin in each of the two lists of its node."""
    onward: np.ndarray
    """The same for the other node of each item of `by_time`, which saves a search a far read."""


@kernel
def fill_lists(lists: NodeLists, filled: np.ndarray) -> int:
    """Fill the lists by two counting sorts, and return the length of the longest. `filled` is scratch."""
    node, bounds = lists.node, lists.bounds
    filled[:] = 0
    for endpoint in range(len(node)):
        filled[2 * node[endpoint] + (endpoint & lists.directed)] += 1
    total = longest = 0
    for number in range(len(filled)):
        longest = max(longest, filled[number])
        bounds[number], total = total, total + filled[number]
        filled[number] = bounds[number]
    bounds[len(filled)] = total
    for event in range(len(node) // 2):
        for endpoint in (2 * event, 2 * event + 1):
            filled[2 * node[endpoint] + (endpoint & lists.directed)] += 1
        for endpoint in (2 * event, 2 * event + 1):
            near, far = 2 * node[endpoint], 2 * node[endpoint ^ 1]
            at = filled[near + (endpoint & lists.directed)] - 1
            lists.by_time[at] = event << 32 | far >> 1
            lists.following[endpoint, 0], lists.following[endpoint, 1] = filled[near], filled[near + 1]
            lists.onward[at, 0], lists.onward[at, 1] = filled[far], filled[far + 1]
    for number in range(len(filled)):
        filled[number] = bounds[number]
    for number in range(lists.directed, len(filled), 2):
        for at in range(bounds[number], bounds[number + 1]):
            sent = 2 * (lists.by_time[at] & LOW)
            lists.by_link[filled[sent]] = number >> 1 << 32 | lists.by_time[at] >> 32
            filled[sent] += 1
    return longest


@kernel
def order_by_link(lists: NodeLists, begin: int, stop: int, out: np.ndarray) -> int:
    """List the sources of the events from `begin` up to `stop`, or without directions all their endpoints."""
    count = 0
    for node in range(len(lists.bounds) // 2):
        for at in range(lists.bounds[2 * node], lists.bounds[2 * node + 1]):
            event = lists.by_link[at] & LOW
            out[count] = 2 * event + (not lists.directed and lists.node[2 * event] != node)
            count += (begin <= event) & (event < stop)
    return count


@helper
def bisect(values: np.ndarray, begin: int, end: int, least: int) -> int:
    """The first place from `begin` on whose value is at least `least`, or `end`."""
    return position(values, begin, end, least) if begin < end else begin


@helper
def gallop(values: np.ndarray, begin: int, end: int, least: int) -> int:
    """As `bisect`, for a place that is likely near `begin`."""
    stride = 1
    while begin + stride <= end and values[begin + stride - 1] < least:
        begin += stride
        stride *= 4
    return bisect(values, begin, min(begin + stride - 1, end), least)


@helper
def on_link(lists: NodeLists, source: int, target: int, low: int, high: int) -> tuple[int, int]:
    """Where in `by_link` a link has its events from `low` up to `high`."""
    end = lists.bounds[2 * source + 1]
    begin = bisect(lists.by_link, lists.bounds[2 * source], end, target << 32 | low)
    return begin, gallop(lists.by_link, begin, end, target << 32 | high)
