"""Setting aside a slice's isolated events and lone pairs cheaply, so that predecessors are found only for the rest."""

import numpy as np
import pyarrow as pa

from tmotif_cli.events.batches import first_and_last, picked, text_of
from tmotif_cli.events.node_keys import events_of
from tmotif_cli.kernels import prefilter
from tmotif_cli.kernels.prefilter import GAVE_UP, SHAPES, HashCells, Limits, Ticks
from tmotif_cli.kernels.text import pairs_are_exact
from tmotif_cli.runtime.arrays import scratch

_FEWEST_CELLS, _MOST_CELLS = 1 << 16, 1 << 21
_MOST_ENDPOINT_BITS = 29


class Prefilter:
    """Ties each event of a batch to those that it may be adjacent to, in the batch or in its halo."""

    def __init__(self, halo: pa.RecordBatch, batch: pa.RecordBatch, dt: int) -> None:
        self._halo, self._batch, self._events = halo, batch, events_of(batch)
        self._degree = scratch(len(halo) + len(batch), np.uint8)
        if (ties := self._tie(dt)) is None:
            self._degree[:], ties = 1, np.empty((0, 2), np.int32)
        self._ties = ties

    def _tie(self, dt: int) -> np.ndarray | None:
        """Find the pairs of events that may be adjacent. None if so many are busy that the prefilter does not pay."""
        (first, last), known, size = first_and_last(self._batch), len(self._halo), len(self._degree)
        bits = (2 * size).bit_length()
        if bits > _MOST_ENDPOINT_BITS:
            return None
        clock = Ticks(dt, first, max(2, ((last - first) // ((1 << 32 - bits) - 3)).bit_length()), bits)
        within_dt = size * (dt + 1) // max(last - first, dt + 1)
        cell_bits = min(max(8 * within_dt, _FEWEST_CELLS), 8 * size, _MOST_CELLS).bit_length()
        cells, trail = HashCells(scratch(1 << cell_bits, np.uint32), cell_bits), scratch(2 * size)
        cells.entries[:], reached = 0, scratch(2 * size, np.uint32)
        count = prefilter.look_back(events_of(self._halo), 0, clock, cells, trail, reached)
        count += prefilter.look_back(self._events, known, clock, cells, trail, reached[count:])
        if count > size:
            return None
        ties = scratch((count, 2), np.int32)
        count = prefilter.tie(trail, bits, reached[:count], self._degree, ties)
        return None if count == GAVE_UP else ties[:count]

    def take_pairs(self, dt: int, open_from: int) -> tuple[np.ndarray, list[int]]:
        """Set aside the lone pairs that are adjacent at `dt` without overlapping, and end before `open_from`.

        Returns them as rows of (first event, second event, shape), and how many there are of each of the `SHAPES`.
        """
        known, source, target = len(self._halo), self._batch["source"], self._batch["target"]
        ties, self._ties = self._ties, np.empty((0, 2), np.int32)
        pairs = scratch((len(ties), 3), np.int32)
        pairs = pairs[: prefilter.lone_pairs(self._events, ties, self._degree, Limits(known, dt, open_from), pairs)]
        if source.type != pa.int64() and not pairs_are_exact(text_of(source), text_of(target), pairs):
            pairs = pairs[:0]
        counts = np.zeros(SHAPES, np.int64)
        prefilter.untie(pairs, self._degree[known:], counts)
        return pairs, counts.tolist()

    def reaching(self) -> pa.RecordBatch:
        """The events of the halo that may be adjacent to another."""
        return picked(self._halo, _tied(self._degree[: len(self._halo)]))

    def rows(self) -> np.ndarray:
        """The events of the batch that may be adjacent to another, and are not set aside."""
        return _tied(self._degree[len(self._halo) :])

    def untied(self) -> np.ndarray:
        """A mask of the batch's events that are tied to no other, or were set aside in pairs."""
        return self._degree[len(self._halo) :] == 0


def _tied(degree: np.ndarray) -> np.ndarray:
    rows = scratch(len(degree), np.int32)
    return rows[: prefilter.tied(degree, rows)]
