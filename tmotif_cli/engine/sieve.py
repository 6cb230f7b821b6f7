"""Setting aside the isolated events of a slice, so that only the others need linking."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tmotif_cli.arrays import numbers, scratch
from tmotif_cli.engine.graph import events_of
from tmotif_cli.kernels import sieve
from tmotif_cli.kernels.sieve import LAST_TICK, PADDING, Clock, Marks

MOST_TO_SIFT = 1 << 22
"""More events than this are held only where components are large, and there few are isolated."""
_MOST_BITS = 20


def sift(
    fringe: Sequence[pa.RecordBatch], batch: pa.RecordBatch, dt: int, open_from: int
) -> tuple[np.ndarray, np.ndarray]:
    """The events that may be adjacent to another or are open, as a mask and as a list."""
    first, last = numbers(batch["start"])[[0, -1]].tolist()
    clock = Clock(dt, first, max(2, ((last - first) // (LAST_TICK - 3)).bit_length()), open_from)
    bits = min(_MOST_BITS, (16 * len(batch)).bit_length())
    cells = scratch(1 << bits, np.uint8)
    cells[:] = 0
    for part in (*fringe, batch):
        size = len(part)
        nodes = (scratch(size + 2 * PADDING, np.uint32) for _ in range(2))
        marks, busy = Marks(*nodes, scratch(size, np.uint8), scratch(size, np.uint8)), scratch(size, np.bool_)
        sieve.mark(events_of(part), clock, bits, marks)
        sieve.look_back(marks, cells, busy)
    cells[:] = LAST_TICK
    listed = scratch(size, np.int32)
    return busy, listed[sieve.look_ahead(marks, cells, busy, listed) :]
