"""Finding the events whose two nodes also have an event in the other direction."""

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD, slot_of


@helper
def _pair_key(one: int, other: int) -> int:
    """A hash of two nodes that is the same for both directions."""
    mixed = min(one, other) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 32)) + max(one, other)


@kernel
def partition_of(source: np.ndarray, target: np.ndarray, bits: int, partition: np.ndarray) -> int:
    """Give each event one of 2**bits partitions, so that a→b and b→a get the same one."""
    for event in range(len(partition)):
        # Other bits than `find_reverses` goes by, or a partition would crowd into one corner of its table.
        partition[event] = slot_of(_pair_key(source[event], target[event]), 40) & ((1 << bits) - 1)
    return 0


@kernel
def find_reverses(
    source: np.ndarray, target: np.ndarray, bits: int, slots: np.ndarray, first: np.ndarray, found: np.ndarray
) -> int:
    """Mark in `found` each event a→b for which there is some b→a.

    `slots` is scratch for a hash table of 2**bits, with linear probing, from each pair of nodes to its `first` event.
    """
    slots[:] = -1
    last = len(found) - 1
    for event in range(last + 1):
        ahead = min(event + LOOKAHEAD, last)
        prefetch(slots, slot_of(_pair_key(source[ahead], target[ahead]), bits))
        one, other = source[event], target[event]
        slot = slot_of(_pair_key(one, other), bits)
        while True:
            if slots[slot] < 0:
                slots[slot] = event
            known = slots[slot]
            is_reverse = (source[known] == other) & (target[known] == one)
            if is_reverse | ((source[known] == one) & (target[known] == other)):
                break
            slot = (slot + 1) & ((1 << bits) - 1)
        first[event], found[event] = known, False
        found[known] |= is_reverse
    for event in range(last + 1):
        found[event] = found[first[event]]
    return 0


@kernel
def set_bits(positions: np.ndarray, bitmap: np.ndarray) -> int:
    for position in positions:
        bitmap[position >> 3] |= 1 << (position & 7)
    return 0
