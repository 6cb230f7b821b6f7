"""The events of each node and of each link in order of time, for the search for a given motif.

List 2v has the events that node v sends, and list 2v + 1 those that it receives. Without directions, 2v has both.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper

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
    for endpoint in range(len(node)):
        sent = 2 * node[endpoint]
        number = sent + (endpoint & lists.directed)
        lists.by_time[filled[number]] = endpoint >> 1 << 32 | node[endpoint ^ 1]
        filled[number] += 1
        lists.following[endpoint, 0], lists.following[endpoint, 1] = filled[sent], filled[sent + 1]
    for number in range(len(filled)):
        filled[number] = bounds[number]
    for number in range(lists.directed, len(filled), 2):
        for at in range(bounds[number], bounds[number + 1]):
            sent = 2 * (lists.by_time[at] & LOW)
            lists.by_link[filled[sent]] = number >> 1 << 32 | lists.by_time[at] >> 32
            filled[sent] += 1
    return longest


@helper
def bisect(values: np.ndarray, begin: int, end: int, least: int) -> int:
    """The first place from `begin` on whose value is at least `least`, or `end`."""
    size = end - begin
    while size > 1:
        half = size >> 1
        begin += half * (values[begin + half - 1] < least)
        size -= half
    return begin + 1 if size > 0 and values[begin] < least else begin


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
