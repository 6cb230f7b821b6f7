"""A batch of events, linked and split into Δt-connected components."""

from itertools import count

import numpy as np
import pyarrow as pa

from tmotif_cli.arrays import numbers, scratch
from tmotif_cli.kernels import components
from tmotif_cli.kernels.components import DROPPED, HELD, OVERLAPS, Events, Graph
from tmotif_cli.kernels.text import Text, hash_text, links_are_exact

MOST_EVENTS = 2**30 - 2
"""Endpoints are numbered in 32 bits."""
NEVER = np.iinfo(np.int64).max


def text_of(ids: pa.Array) -> Text:
    _, offsets, data = ids.buffers()
    return Text(np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset), np.frombuffer(data, np.uint8))


def node_keys(ids: pa.Array, salt: int = 0) -> np.ndarray:
    """Integer ids as they are, and text ids hashed."""
    if ids.type == pa.int64():
        return numbers(ids)
    keys = scratch(len(ids))
    if len(ids):
        hash_text(text_of(ids), salt, keys)
    return keys


def link(batch: pa.RecordBatch, dt: int) -> tuple[Events, np.ndarray, np.ndarray]:
    """The events, each endpoint's previous one, and the events that are chained to an earlier one."""
    size, source, target = len(batch), batch["source"], batch["target"]
    bits = (3 * size).bit_length()
    previous, chained = scratch(2 * size, np.int32), scratch(size, np.int32)
    table, seen = scratch(1 << bits, np.int32), scratch((2 * size + 1, 2))
    for salt in count():
        keys = node_keys(source, salt), node_keys(target, salt)
        events = Events(numbers(batch["start"]), numbers(batch["end"]), *keys)
        found = components.link(events, dt, table, bits, seen, previous, chained)
        if source.type == pa.int64() or links_are_exact(text_of(source), text_of(target), previous):
            break
    return events, previous, chained[:found]


def drop_overlaps(events: Events, previous: np.ndarray, state: np.ndarray, chained: np.ndarray) -> np.ndarray:
    """Mark the events that `--overlaps drop` drops. Returns rows of (dropped event, the event it overlaps)."""
    clashes = scratch((len(chained), 2), np.int32)
    return clashes[: components.drop_overlaps(events, previous, state, chained, clashes)]


class EventGraph:
    """Components are first formed before any event is dropped. They then contain all that dropping depends on."""

    def __init__(self, batch: pa.RecordBatch, dt: int, known: int = 0, open_from: int = NEVER) -> None:
        """Hold the components with one of the first `known` events, or one that ends at `open_from` or later."""
        self.batch, self.dt = batch, dt
        self.events, previous, chained = link(batch, dt)
        size = len(batch)
        self.arrays = Graph(
            previous,
            longest=scratch(2 * size, np.int32),
            neighbours=scratch((size, 4), np.int32),
            root=scratch(size, np.int32),
            state=scratch(size, np.uint8),
        )
        components.clear(self.arrays)
        self.overlapping = self._chain(chained)
        components.hold(self.events, self.arrays, known, open_from)
        self.chained = self._select(chained, HELD, 0, out=chained)
        """The events to count that may be chained to an earlier one."""

    def held(self) -> np.ndarray:
        return (self.arrays.state & HELD).view(bool)

    def counted(self) -> np.ndarray:
        return self.arrays.state & (HELD | DROPPED) == 0

    def drop_overlaps(self) -> np.ndarray:
        """Returns rows of (dropped event, the event it overlaps)."""
        if not self.overlapping:
            return np.empty((0, 2), np.int32)
        affected = self._select(self.chained, OVERLAPS, OVERLAPS, out=scratch(len(self.chained), np.int32))
        clashes = drop_overlaps(self.events, self.arrays.previous, self.arrays.state, affected)
        components.unchain(self.arrays, affected)
        self.overlapping = self._chain(affected)
        return clashes

    def narrow(self, dt: int) -> None:
        """Split the components further, for a smaller window."""
        if dt != self.dt:
            self.dt = dt
            components.unchain(self.arrays, self.chained)
            self._chain(self.chained)

    def _chain(self, candidates: np.ndarray) -> bool:
        overlaps = components.chain(self.events, self.arrays, candidates, self.dt)
        components.flatten(self.arrays.root)
        return overlaps > 0

    def _select(self, candidates: np.ndarray, mask: int, wanted: int, out: np.ndarray) -> np.ndarray:
        return out[: components.select(candidates, self.arrays.state, mask, wanted, out)]
