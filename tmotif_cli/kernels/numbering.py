"""Numbering integer keys as they first appear, and putting rows in order of such numbers."""

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import prefetch
from tmotif_cli.kernels.components import LOOKAHEAD, slot_of


@kernel
def number_keys(table: np.ndarray, bits: int, known: int, keys: np.ndarray, out: np.ndarray, new: np.ndarray) -> int:
    """Write each key's number to `out`. New keys are numbered as they appear, after the `known` ones.

    It lists where each of those first appears in `new`, and returns how many there are. `table` is a hash table with
    linear probing. It has 2**bits rows of (1 + number, key), or of zeros, and room for all the keys.
    """
    found = 0
    for at in range(len(keys)):
        prefetch(table, slot_of(keys[min(at + LOOKAHEAD, len(keys) - 1)], bits))
        slot = slot_of(keys[at], bits)
        while (table[slot, 0] != 0) & (table[slot, 1] != keys[at]):
            slot = (slot + 1) & ((1 << bits) - 1)
        unseen = table[slot, 0] == 0
        new[found] = at
        found += unseen
        table[slot, 0] += unseen * (known + found)
        table[slot, 1] = keys[at]
        out[at] = table[slot, 0] - 1
    return found


@kernel
def group_rows(groups: np.ndarray, offsets: np.ndarray, rows: np.ndarray) -> int:
    """List the rows by group, with a stable counting sort. Group g is `rows[offsets[g] : offsets[g + 1]]`."""
    offsets[:] = 0
    last = len(groups) - 1
    for row in range(len(groups)):
        prefetch(offsets, groups[min(row + LOOKAHEAD, last)])
        offsets[groups[row]] += 1
    for group in range(1, len(offsets)):
        offsets[group] += offsets[group - 1]
    for row in range(last, -1, -1):
        prefetch(offsets, groups[max(row - 2 * LOOKAHEAD, 0)])
        prefetch(rows, offsets[groups[max(row - LOOKAHEAD, 0)]])
        offsets[groups[row]] -= 1
        rows[offsets[groups[row]]] = row
    return 0


@kernel
def common_divisor(values: np.ndarray, origin: int, divisor: int) -> int:
    """The greatest common divisor of `divisor` and each `value - origin`, by Euclid. No value is below `origin`."""
    for at in range(len(values)):
        rest = values[at] - origin
        if divisor == 0:
            divisor = rest
            continue
        while rest % divisor:
            rest, divisor = divisor, rest % divisor
    return divisor
