"""Finding each event's *predecessors*: the event before it at each of its two nodes. See `kernels/components`."""

from itertools import count
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.events.batches import text_of
from tmotif_cli.events.node_keys import events_of
from tmotif_cli.kernels import components
from tmotif_cli.kernels.components import Events, Index
from tmotif_cli.kernels.text import predecessors_are_exact
from tmotif_cli.runtime.arrays import scratch


class Predecessors(NamedTuple):
    events: Events
    previous: np.ndarray
    state: np.ndarray
    chained: np.ndarray
    """The endpoints that are chained to their predecessors, in order."""

    def drop_overlaps(self) -> np.ndarray:
        """Mark the events that `--overlaps drop` drops. Returns rows of (dropped event, the event it overlaps)."""
        clashes = scratch((len(self.chained), 2), np.int32)
        return clashes[: components.drop_overlaps(*self, clashes)]


def find_predecessors(batch: pa.RecordBatch, dt: int) -> Predecessors:
    size, source, target = len(batch), batch["source"], batch["target"]
    bits = (9 * size // 4).bit_length()
    previous, state, chained = scratch(2 * size, np.int32), scratch(size, np.uint8), scratch(2 * size, np.int32)
    index = Index(scratch(1 << bits, np.uint32), bits, scratch((2 * size + 1, 3)))
    for salt in count():
        events = events_of(batch, salt)
        found = components.find_predecessors(events, dt, index, previous, state, chained)
        if source.type == pa.int64() or predecessors_are_exact(text_of(source), text_of(target), previous):
            break
    return Predecessors(events, previous, state, chained[:found])
