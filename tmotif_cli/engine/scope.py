"""The interface between the driver and a scope, the rule for which subgraphs count. A scope's folder has `SCOPE`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.forecast import Forecast
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.runner import Ref
from tmotif_cli.runtime.threads import SERIAL, Pool

NEVER = np.iinfo(np.int64).max
MOST_EVENTS = 900_000_000
"""In one graph or slice. Endpoints, and the slots of the table that finds predecessors, are numbered in 31 bits."""


class Observer:
    """Gets the subgraphs themselves, to list them. They come from any thread, in any order, on one machine only."""

    wants_motifs = False
    wants_only_roles = False
    """Whether a scope may give it `roles` in place of `motifs`."""
    wants_components = False
    """Whether `maximal` must see every event of a component, which then stays in memory until it closes."""
    see: Callable[[pa.RecordBatch], pa.RecordBatch] | None = None
    """If given, it gets the kept events in order before they are counted, and may add columns."""

    def maximal(self, events: pa.RecordBatch, dt: int, first: np.ndarray, counted: np.ndarray) -> None:
        """Gets the maximal subgraphs: for each event, the first of its subgraph, and whether that is final."""

    def will_take(self, subgraphs: int) -> bool:
        """A scope that can count without listing asks this before it lists some."""
        return True

    def motifs(self, found: "Subgraphs") -> None:
        pass

    def roles(self, found: "Roles") -> None:
        pass


class Subgraphs(NamedTuple):
    """Subgraphs of one size, as an observer gets them."""

    events: pa.RecordBatch
    previous: np.ndarray
    """For each endpoint, its predecessor: an earlier one at its node, or -1."""
    dt: int
    sets: np.ndarray
    """A row for each subgraph, with the positions of its events."""
    keys: np.ndarray
    event_types: list[str]


class Role(NamedTuple):
    size: int
    key: tuple[int, ...]
    letter: int
    """Of the code in the key."""


class Roles(NamedTuple):
    """Rows of how often a node has a role. The rows of one node and role add up, and some may be negative."""

    nodes: pa.Array
    which: np.ndarray
    """Each row's place in `listed`."""
    amounts: np.ndarray
    listed: list[Role]
    dt: int
    event_types: list[str]


class Work(NamedTuple):
    """One count: the plan, and the means to carry it out."""

    plan: Plan
    chunk_size: int
    pool: Pool = SERIAL
    observer: Observer | None = None
    forecast: Forecast | None = None
    overlaps: str = "keep"
    """What the slices do about overlaps. The driver alone sets this."""
    helpers: Pool = SERIAL
    """In a slice, whose `pool` is serial: the threads that may join in when they are idle."""


class Watermark(NamedTuple):
    """How far the stream has come."""

    now: int = NEVER
    """No later event starts before this."""
    earliest: int = -NEVER
    latest: int = NEVER
    """`--trim` leaves out the subgraphs that start all before `earliest`, or all after `latest`."""


class Batch(NamedTuple):
    """A batch as the driver sees it: a ref to its events, and what a scope must know of them to cut slices."""

    events: Ref
    size: int
    first: int
    watermark: Watermark
    tail: Any


class Slice(NamedTuple):
    """Events that one task counts."""

    events: list[Ref]
    halo: list[Ref] | None
    """The earlier events that can share a subgraph with them. None if those are too many to be of use."""
    watermark: Watermark


class Merger:
    """Turns the slices' results, in order, into counts. This one passes them on. On Dask it moves between workers."""

    def __init__(self, work: Work) -> None:
        pass

    def add(self, result: Any, work: Work) -> Counts:
        return result

    def finish(self, work: Work) -> Counts:
        return Counts()


class Scope(NamedTuple):
    tail: Callable[[pa.RecordBatch, Plan], Any]
    """Sums up the end of a batch, for `cut` to make later halos from. The result should be small."""
    cut: Callable[[Iterable[Batch], Plan, Callable[..., Ref]], Iterator[Slice]]
    """Makes slices of the batches. It can touch their events only through the function, which is `Runner.run`."""
    count_slice: Callable[[Slice, Work], Any]
    """Counts one slice, whose events are now at hand, and changes nothing. The result goes to the merger."""
    merger: type[Merger] = Merger
    drops_overlaps: bool = False
    """Whether its slices can settle overlaps as they go, which is faster than a step of its own."""
