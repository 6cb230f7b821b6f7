"""A batch of events, chained to their predecessors and joined into Δt-connected components by union-find."""

import numpy as np
import pyarrow as pa

from tmotif_cli.events.node_keys import events_of
from tmotif_cli.events.predecessors import Predecessors, find_predecessors
from tmotif_cli.kernels import components
from tmotif_cli.kernels.components import DEFERRED, DROPPED, OVERLAPS, Graph
from tmotif_cli.runtime.arrays import scratch


def _no_predecessors(batch: pa.RecordBatch) -> Predecessors:
    previous = scratch(2 * len(batch), np.int32)
    previous[:] = -1
    return Predecessors(events_of(batch), previous, np.zeros(len(batch), np.uint8), np.empty(0, np.int32))


class EventGraph:
    """The components of a batch. They are formed before overlaps are dropped, so each has all that dropping needs."""

    def __init__(self, batch: pa.RecordBatch, dt: int, roots: np.ndarray | None = None, isolated: bool = False) -> None:
        """`roots` are the known components of the first events. `isolated` skips finding predecessors."""
        self.batch, self.dt = batch, dt
        self.events, previous, state, self.chained = (
            _no_predecessors(batch) if isolated else find_predecessors(batch, dt)
        )
        size = len(batch)
        self.arrays = Graph(
            previous, scratch(2 * size, np.int32), scratch((size, 4), np.int32), scratch(size, np.int32), state
        )
        components.clear(self.arrays)
        if roots is not None:
            self.arrays.root[: len(roots)] = roots
        self._chain(self.chained, unsure=False)
        self.overlapping = bool(state.max())

    def defer(self, known: int, open_from: int) -> None:
        """Defer the components with one of the first `known` events, or one that ends at `open_from` or later."""
        components.defer(self.events, self.arrays, known, open_from)

    def leave_deferred(self) -> None:
        """From here on, `chained` has only the endpoints of events that are not deferred."""
        self.chained = self._select(self.chained, DEFERRED, 0, out=self.chained)

    def deferred(self) -> np.ndarray:
        return (self.arrays.state & DEFERRED).view(bool)

    def counted(self) -> np.ndarray:
        return self.arrays.state & (DEFERRED | DROPPED) == 0

    def drop_overlaps(self) -> np.ndarray:
        """Drop overlapping events and split their components anew. Returns rows of (dropped, the event it overlaps)."""
        if not self.overlapping:
            return np.empty((0, 2), np.int32)
        affected = self._select(self.chained, OVERLAPS, OVERLAPS, out=scratch(len(self.chained), np.int32))
        clashes = Predecessors(self.events, self.arrays.previous, self.arrays.state, affected).drop_overlaps()
        self.overlapping = False
        if len(clashes):
            self._rechain(affected)
        return clashes

    def narrow(self, dt: int) -> None:
        """Split the components further, for a smaller window."""
        if dt != self.dt:
            self.dt = dt
            self._rechain(self.chained)

    def _rechain(self, endpoints: np.ndarray) -> None:
        components.unchain(self.arrays, endpoints)
        self._chain(endpoints, unsure=True)

    def _chain(self, endpoints: np.ndarray, unsure: bool) -> None:
        components.chain(self.events, self.arrays, endpoints, self.dt, unsure)
        components.flatten(self.arrays.root)

    def _select(self, candidates: np.ndarray, mask: int, wanted: int, out: np.ndarray) -> np.ndarray:
        return out[: components.select(candidates, self.arrays.state, mask, wanted, out)]
