"""Joining each row to the open call with its id, for `--call-id`."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.text import Strings, copy_text, text_difference

_AHEAD = 16
TAG_BITS = 31
_NO_TAG = -1


class CallTable(NamedTuple):
    """The calls in order of start, and a hash table of their ids, with separate chaining.

    A bucket's chain runs from its latest call back. So a call that is too old ends the chain, and none is deleted.
    """

    start: np.ndarray
    chain: np.ndarray
    """For each call: a tag, which is its id's hash, and the call before it in its bucket."""
    integers: np.ndarray
    """The ids, unless they are in `text`."""
    text: Strings
    """The ids, if they are text. Its data needs a `BLOCK` to spare."""
    buckets: np.ndarray


class Legs(NamedTuple):
    """Rows in order of start."""

    start: np.ndarray
    end: np.ndarray
    key: np.ndarray
    """An integer id, or the hash of the id in `text`."""
    text: Strings
    """The ids as text, with no offsets if they are integers."""
    origin: np.ndarray
    """Equal for the rows that were split from one. It may be empty."""


class Joined(NamedTuple):
    """What `join_legs` writes."""

    call: np.ndarray
    """For each row, the call that it joins or begins."""
    rows: np.ndarray
    """The rows that begin a call."""
    end: np.ndarray
    """The ends of those calls."""


@helper
def _tag(key: int) -> int:
    return (key ^ key >> 32) * 0x2545F4914F6CDD1D >> 64 - TAG_BITS & (1 << TAG_BITS) - 1


@helper
def _find(calls: CallTable, legs: Legs, row: int, tag: int, call: int, oldest: int) -> int:
    """Go down a chain to the call that has the row's very id, or else to one before `oldest`."""
    while call >= oldest:
        if calls.chain[call, 0] == tag:
            if len(legs.text.offsets):
                if not text_difference(legs.text, row, calls.text, call):
                    break
            elif calls.integers[call] == legs.key[row]:
                break
        call = calls.chain[call, 1]
    return call


@kernel
def join_legs(
    calls: CallTable, oldest: int, known: int, shift: int, legs: Legs, longest: int, none: int, out: Joined
) -> int:
    """Join each row to the open call with its id, or begin a call. Returns the number of calls, with the `known` ones.

    A call is open until `longest` after its start, and those before `oldest` are closed already. A tag's bucket is
    `tag >> shift`, and `none` is the integer that is no id.
    """
    count, last, begun = known, len(legs.start) - 1, False
    for row in range(len(legs.start)):
        prefetch(calls.buckets, _tag(legs.key[min(row + 2 * _AHEAD, last)]) >> shift)
        soon = calls.buckets[_tag(legs.key[min(row + _AHEAD, last)]) >> shift]
        prefetch(calls.chain, soon if soon >= oldest else count)
        while oldest < count and calls.start[oldest] < legs.start[row] - longest:
            oldest += 1
        if len(legs.text.offsets):
            alone = legs.text.offsets[row] == legs.text.offsets[row + 1]
        else:
            alone = legs.key[row] == none
        if begun and len(legs.origin) and legs.origin[row] == legs.origin[row - 1]:
            alone = True
        tag = _tag(legs.key[row])
        call = -1 if alone else _find(calls, legs, row, tag, calls.buckets[tag >> shift], oldest)
        begun = call < oldest
        if begun:
            call, count = count, count + 1
            calls.start[call] = legs.start[row]
            calls.chain[call, 0] = _NO_TAG if alone else tag
            calls.chain[call, 1] = calls.buckets[tag >> shift]
            if not alone:
                calls.buckets[tag >> shift] = call
            if len(legs.text.offsets):
                to = calls.text.offsets[call]
                calls.text.offsets[count] = to + legs.text.offsets[row + 1] - legs.text.offsets[row]
                copy_text(legs.text, row, calls.text.data, to)
            else:
                calls.integers[call] = legs.key[row]
            out.rows[call - known], out.end[call - known] = row, legs.end[row]
        elif call >= known:
            out.end[call - known] = max(out.end[call - known], legs.end[row])
        out.call[row] = call
    return count


@kernel
def rechain(chain: np.ndarray, shift: int, buckets: np.ndarray) -> int:
    """Rebuild the hash table in new `buckets`, from the calls' tags."""
    buckets[:] = -1
    for call in range(len(chain)):
        prefetch(buckets, max(0, chain[min(call + _AHEAD, len(chain) - 1), 0]) >> shift)
        if chain[call, 0] != _NO_TAG:
            bucket = chain[call, 0] >> shift
            chain[call, 1], buckets[bucket] = buckets[bucket], call
    return 0


@kernel
def forget(chain: np.ndarray, closed: int, buckets: np.ndarray) -> int:
    """Drop the first `closed` calls from the chains, and number the others from 0."""
    for call in range(len(chain) - closed):
        chain[call, 0], chain[call, 1] = chain[call + closed, 0], max(chain[call + closed, 1] - closed, -1)
    for bucket in range(len(buckets)):
        buckets[bucket] = max(buckets[bucket] - closed, -1)
    return 0
