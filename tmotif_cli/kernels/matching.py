"""Finding the items that pairs of sorted lists have in common."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper


class Lists(NamedTuple):
    """List i is the items between `offsets[i]` and `offsets[i + 1]`, in order."""

    offsets: np.ndarray
    items: np.ndarray


@helper
def position(ordered: np.ndarray, first: int, stop: int, value: int) -> int:
    """Binary search: the first position with an item of at least `value`, or `stop`. The range must not be empty."""
    length = stop - first
    while length > 1:
        half = length >> 1
        first += half * (ordered[first + half - 1] < value)
        length -= half
    return first + (ordered[first] < value)


@kernel
def match(
    left: Lists, lefts: np.ndarray, right: Lists, rights: np.ndarray, row: np.ndarray, enough: int, out: np.ndarray
) -> int:
    """For each row, find the items of list `lefts[row]`, which are distinct, in list `rights[row]`.

    Writes columns of (row, left position, right position) and returns how many. It starts at `row[0]` and leaves the
    next row there. `out` must have room for `enough` and for one right list.
    """
    found = 0
    while row[0] < len(lefts) and found < enough:
        at = row[0]
        row[0] += 1
        one, one_stop = left.offsets[lefts[at]], left.offsets[lefts[at] + 1]
        other, other_stop = right.offsets[rights[at]], right.offsets[rights[at] + 1]
        # Each side leaps to the other's item, so the work follows the shorter list.
        while one < one_stop and other < other_stop:
            if left.items[one] < right.items[other]:
                one = position(left.items, one, one_stop, right.items[other])
            elif left.items[one] > right.items[other]:
                other = position(right.items, other, other_stop, left.items[one])
            else:
                out[0, found], out[1, found], out[2, found] = at, one, other
                found += 1
                other += 1
    return found
