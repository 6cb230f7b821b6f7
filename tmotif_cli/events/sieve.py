"""Setting aside the isolated events of a slice, so that only the others need linking."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.events.links import events_of
from tmotif_cli.kernels import sieve
from tmotif_cli.kernels.sieve import NO_TICK, PADDING, Clock, Marks
from tmotif_cli.runtime.arrays import numbers, scratch, take

_MOST_BITS = 21


class Sifted(NamedTuple):
    fringe: pa.RecordBatch
    """The events of the fringe that may reach one of the slice."""
    busy: np.ndarray
    """A mask of the slice's events that may be adjacent to another so far."""
    rows: np.ndarray
    """The same as a list."""


def sift(fringe: pa.RecordBatch, batch: pa.RecordBatch, dt: int) -> Sifted:
    first, last = numbers(batch["start"])[[0, -1]].tolist()
    clock = Clock(dt, first, max(2, ((last - first) // (NO_TICK - 3)).bit_length()))
    bits = min(_MOST_BITS, (16 * len(batch)).bit_length())
    earlier, own = (_marks(part, clock, bits) for part in (fringe, batch))
    reaching, busy = scratch(len(fringe), np.bool_), scratch(len(batch), np.bool_)
    cells, rows = scratch(1 << bits, np.uint8), scratch(len(batch), np.int32)
    cells[:] = 0
    sieve.look_back(earlier, cells, reaching)
    sieve.look_back(own, cells, busy)
    cells[:], reaching[:] = NO_TICK, False
    rows = rows[sieve.look_ahead(own, cells, busy, rows) :]
    reached = scratch(len(fringe), np.int32)
    return Sifted(take(fringe, reached[sieve.look_ahead(earlier, cells, reaching, reached) :]), busy, rows)


def _marks(batch: pa.RecordBatch, clock: Clock, bits: int) -> Marks:
    nodes, ticks = scratch((2, len(batch) + 2 * PADDING), np.uint32), scratch((2, len(batch)), np.uint8)
    marks = Marks(*nodes, *ticks)
    sieve.mark(events_of(batch), clock, bits, marks)
    return marks
