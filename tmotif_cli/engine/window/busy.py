"""A slice as the counters of the window scope see it: its events without the isolated ones."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.scope import Subgraphs
from tmotif_cli.events.predecessors import find_predecessors
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.kernels import roles, shapes
from tmotif_cli.kernels.shapes import Attributes
from tmotif_cli.runtime.arrays import column, joined, numbers, scratch, take


class Nodes(NamedTuple):
    of: np.ndarray
    """For each endpoint, the number of its node."""
    first: np.ndarray
    """For each node, its first endpoint."""


def busy_rows(events: pa.RecordBatch, dt: int) -> np.ndarray:
    """The events that may have another within Δt at one of their nodes."""
    instants = _as_instants(events)
    return Prefilter(instants.slice(0, 0), instants, dt).rows()


def _as_instants(events: pa.RecordBatch) -> pa.RecordBatch:
    return events.select(["start", "source", "target"]).append_column("end", events["start"])


class BusyEvents:
    """Some `rows` of a halo and its slice. A subgraph counts if it has event `first` or a later one, and one before
    event `stop`.
    """

    def __init__(
        self, events: pa.RecordBatch, attributes: Attributes, types: list[str], rows: np.ndarray, counted: range
    ) -> None:
        self.events, self.event_types = take(events, rows), types
        self.attributes = Attributes(*(values[rows] if len(values) else values for values in attributes))
        self.start = numbers(self.events["start"])
        self.first, self.stop = rows.searchsorted(np.array([counted.start, counted.stop], rows.dtype)).tolist()
        self.stands_for = len(counted)
        """How many events of the input these are the busy ones of."""
        self.previous = find_predecessors(_as_instants(self.events), 0).previous if len(rows) else rows
        """For each endpoint, its predecessor: the one before it at the same node, or -1."""

    @cached_property
    def nodes(self) -> Nodes:
        of, first = scratch((2, len(self.previous) + 1), np.int32)
        return Nodes(of[:-1], first[: roles.number_nodes(self.previous, of, first)])

    @cached_property
    def ids(self) -> pa.Array:
        """For each node."""
        first, both = self.nodes.first, joined([self.events["source"], self.events["target"]])
        return both.take(column((first >> 1) + (first & 1) * len(self.events)))

    def firsts(self, dt: int) -> range:
        """The events with which a subgraph that counts can begin."""
        return range(int(self.start.searchsorted(self.start[self.first] - dt)), self.stop)

    def by_period(self, events: range) -> list[range]:
        """The events, cut wherever the period changes."""
        changes = np.flatnonzero(np.diff(self.attributes.period[events.start : events.stop])) + events.start + 1
        bounds = [events.start, *changes.tolist(), events.stop]
        return [range(begin, stop) for begin, stop in pairwise(bounds) if begin < stop]

    def period_of(self, event: int) -> int:
        return int(self.attributes.period[event]) if len(self.attributes.period) else 0

    def subgraphs(self, sets: np.ndarray, dt: int, key_width: int) -> Subgraphs:
        keys = scratch((len(sets), key_width))
        shapes.describe_sets(self.nodes.of, self.attributes, sets.shape[1], sets.ravel(), keys)
        return Subgraphs(self.events, self.previous, dt, sets, keys, self.event_types)
