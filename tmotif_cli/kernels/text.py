"""Integer keys for text ids. A hash can collide, so whoever relies on one also checks it."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.kernels.runtime import kernel


class Text(NamedTuple):
    offsets: np.ndarray
    data: np.ndarray


@kernel
def hash_text(text: Text, salt: int, out: np.ndarray) -> int:
    multiplier = 0x2545F4914F6CDD1D + salt * 0x1E3779B97F4A7C16
    for row in range(len(out)):
        first, stop = text.offsets[row], text.offsets[row + 1]
        mixed = stop - first
        for block in range(first, stop, 8):
            word = 0
            for at in range(block, min(block + 8, stop)):
                word = word << 8 | text.data[np.uint64(at)]
            mixed = (mixed ^ word) * multiplier
            mixed ^= mixed >> 29 & 0x7FFFFFFFF
        out[row] = mixed
    return 0


@kernel
def links_are_exact(source: Text, target: Text, previous: np.ndarray) -> int:
    """Whether every endpoint has the same id as the endpoint that its hash linked it to."""
    for endpoint in range(len(previous)):
        before = previous[endpoint]
        if before < 0:
            continue
        one, other = target if endpoint & 1 else source, target if before & 1 else source
        first, other_first = one.offsets[endpoint >> 1], other.offsets[before >> 1]
        length = one.offsets[(endpoint >> 1) + 1] - first
        if other.offsets[(before >> 1) + 1] - other_first != length:
            return False
        for at in range(length):
            if one.data[np.uint64(first + at)] != other.data[np.uint64(other_first + at)]:
                return False
    return True
