"""A stable bucket sort. It takes linear time for keys that are spread about evenly, as the starts in a log are."""

import numpy as np

from tmotif_cli.compiler.calls import kernel

_MOVES_FOR_A_KEY = 16


@kernel
def is_ordered(keys: np.ndarray) -> int:
    descents = 0
    for row in range(1, len(keys)):
        descents += keys[row] < keys[row - 1]
    return descents == 0


@kernel
def deal(keys: np.ndarray, least: int, shift: int, offsets: np.ndarray, rows: np.ndarray) -> int:
    """Counting sort of the rows by bucket, `(key - least) >> shift`. `offsets` has an item for each, and one more."""
    offsets[:] = 0
    for key in keys:
        offsets[((key - least) >> shift) + 1] += 1
    for bucket in range(1, len(offsets)):
        offsets[bucket] += offsets[bucket - 1]
    for row in range(len(keys)):
        bucket = (keys[row] - least) >> shift
        rows[offsets[bucket]] = row
        offsets[bucket] += 1
    return 0


@kernel
def finish_by_insertion(keys: np.ndarray, rows: np.ndarray) -> int:
    """Sort nearly ordered `rows` by their keys. Returns False if that takes too many moves, leaving any order."""
    budget = _MOVES_FOR_A_KEY * len(rows)
    for end in range(1, len(rows)):
        row, at = rows[end], end
        while at and keys[rows[at - 1]] > keys[row]:
            rows[at] = rows[at - 1]
            at -= 1
        rows[at] = row
        budget -= end - at
        if budget < 0:
            return False
    return True
