"""Who is in the motifs: the rows of `--assign`, `--instances` and `--per-node`.

Subgraphs are found in an order that depends on the slices, so the rows are kept on disk and sorted at the end.
"""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Observer, Roles, Subgraphs
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.results.listings.assignments import Assignments
from tmotif_cli.results.listings.instances import Instances
from tmotif_cli.results.listings.names import MotifNames
from tmotif_cli.results.listings.per_node import NodeCounts
from tmotif_cli.results.listings.shown import ORIGIN, ShownColumn
from tmotif_cli.runtime.arrays import column, counting_from
from tmotif_cli.runtime.context import Context


class Listings(Observer):
    """Keeps the rows of some listings. It takes no more subgraphs once it was `offered` more than `room`."""

    def __init__(
        self,
        wanted: Collection[str],
        plan: Plan,
        events: pa.Schema,
        context: Context,
        shown: Sequence[ShownColumn],
        room: int,
    ) -> None:
        self._names, node = MotifNames(plan), events.field("source").type
        self._assignments = Assignments(events, context) if "assign" in wanted else None
        self._of_motifs: dict[str, Instances | NodeCounts] = {}
        if "instances" in wanted:
            self._of_motifs["instances"] = Instances(self._names, node, context, shown)
        if "per_node" in wanted:
            self._of_motifs["per_node"] = NodeCounts(self._names, node, context)
        self._shows_origin = any(extra.carried.name == ORIGIN for extra in shown)
        self.wants_motifs, self.wants_components = bool(self._of_motifs), bool(self._assignments)
        self.wants_only_roles = "instances" not in wanted
        self.offered, self._room, self._lock = 0, room, threading.Lock()
        self.style, self._seen = TimeStyle(), 0
        self.see: Callable[[pa.RecordBatch], pa.RecordBatch] | None = (
            None if set(wanted) == {"per_node"} else self._numbered
        )

    def _numbered(self, events: pa.RecordBatch) -> pa.RecordBatch:
        """Add each event's `position`, from 1, and its `ORIGIN` if that is shown."""
        events = events.append_column(ORIGIN, events["row"]) if self._shows_origin else events
        first, self._seen = self._seen + 1, self._seen + len(events)
        return self.style.see(events).append_column("position", column(counting_from(first, len(events))))

    def maximal(self, events: pa.RecordBatch, dt: int, first: np.ndarray, counted: np.ndarray) -> None:
        if self._assignments:
            self._assignments.add(events, dt, first, counted)

    def will_take(self, subgraphs: int) -> bool:
        with self._lock:
            self.offered += subgraphs * (not self.wants_only_roles)
            return self.offered <= self._room

    def roles(self, found: Roles) -> None:
        if isinstance(listing := self._of_motifs["per_node"], NodeCounts):
            listing.add_roles(found)

    def motifs(self, found: Subgraphs) -> None:
        named = self._names.name(found.sets, found.keys, found.dt, found.event_types)
        if len(named.sets):
            for listing in self._of_motifs.values():
                listing.add(found, named)

    def rows(self, name: str) -> Iterator[pa.RecordBatch]:
        if self._assignments and name == "assign":
            return self._assignments.rows(self.style)
        return self._of_motifs[name].rows(self.style)
