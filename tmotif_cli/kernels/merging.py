"""Joining each row to the latest event on its link, for `--merge`."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch

_AHEAD = 16


class LinkKeys(NamedTuple):
    """What rows must share to be merged: their nodes, as integers, and their event type."""

    source: np.ndarray
    target: np.ndarray
    kind: np.ndarray


@helper
def _home(links: LinkKeys, row: int, mask: int) -> int:
    mixed = (links.source[row] + links.kind[row] * 0x1E3779B97F4A7C15) * 0x2545F4914F6CDD1D
    mixed = ((mixed ^ mixed >> 32) + links.target[row]) * 0x2545F4914F6CDD1D
    return mixed >> 32 & mask


@helper
def _same(links: LinkKeys, one: int, other: int) -> bool:
    return (
        links.source[one] == links.source[other]
        and links.target[one] == links.target[other]
        and links.kind[one] == links.kind[other]
    )


@kernel
def join(
    links: LinkKeys,
    start: np.ndarray,
    end: np.ndarray,
    gap: int,
    slots: np.ndarray,
    latest: np.ndarray,
    kept: np.ndarray,
) -> int:
    """Merge each row into the latest event on its link, if it starts with that or at most `gap` after its end.

    It extends `end`, marks the rows that are `kept`, and returns how many are not. `latest` gets the latest earlier
    event on each row's link, or -1. `slots` is scratch for a hash table of those, with linear probing.
    """
    slots[:] = -1
    mask, last, joined = len(slots) - 1, len(start) - 1, 0
    for row in range(len(start)):
        prefetch(slots, _home(links, min(row + _AHEAD, last), mask))
        slot = _home(links, row, mask)
        while slots[slot] >= 0 and not _same(links, slots[slot], row):
            slot = (slot + 1) & mask
        event = latest[row] = slots[slot]
        kept[row] = event < 0 or start[row] > max(end[event] + gap, start[event])
        if kept[row]:
            slots[slot] = row
        else:
            end[event] = max(end[event], end[row])
            joined += 1
    return joined
