"""Who is in the motifs: the rows of `--assign`, `--instances` and `--per-node`.

Subgraphs are found in an order that depends on the slices, so the rows are kept on disk and sorted at the end.
"""

from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.components.graph import EventGraph
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.results.listings.assignments import Assignments
from tmotif_cli.results.listings.instances import Instances
from tmotif_cli.results.listings.names import MotifNames
from tmotif_cli.results.listings.per_node import NodeCounts
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.context import Context

_OF_MOTIFS: dict[str, type[Instances | NodeCounts]] = {"instances": Instances, "per_node": NodeCounts}


def numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Add each event's `position`, from 1."""
    first = 1
    for batch in batches:
        yield batch.append_column("position", column(np.arange(first, first + len(batch))))
        first += len(batch)


class Listings:
    """An `Observer` of prepared events that have a `position`."""

    def __init__(self, wanted: Collection[str], plan: Plan, events: pa.Schema, context: Context) -> None:
        self._names, node = MotifNames(plan), events.field("source").type
        self._assignments = Assignments(events, context) if "assign" in wanted else None
        self._of_motifs = {name: _OF_MOTIFS[name](self._names, node, context) for name in wanted if name != "assign"}
        self.wants_motifs, self.wants_components = bool(self._of_motifs), bool(self._assignments)

    def maximal(self, graph: EventGraph) -> None:
        if self._assignments:
            self._assignments.add(graph)

    def motifs(self, graph: EventGraph, sets: np.ndarray, keys: np.ndarray, event_types: list[str]) -> None:
        named = self._names.name(sets, keys, graph.dt, event_types)
        for listing in self._of_motifs.values() if len(named.sets) else ():
            listing.add(graph, named)

    def rows(self, name: str, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        if self._assignments and name == "assign":
            return self._assignments.rows(style)
        return self._of_motifs[name].rows(style)
