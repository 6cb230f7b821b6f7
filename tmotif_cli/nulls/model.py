"""What a reference model is given, and what it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance


class Original(NamedTuple):
    """The data that references are drawn from."""

    prepared: Prepared
    reading: Reading
    node_types: NodeTypes | None
    needs_ids: bool
    """Whether a reference's ids are shown or looked up. If not, they need only tell the nodes apart."""


class Effort(NamedTuple):
    switches: int = 0
    tries: int = 0
    dropped: int | None = None
    """The overlaps that counting dropped, if the model makes any."""


class Reference(NamedTuple):
    events: Callable[[], Iterator[pa.RecordBatch]]
    """In order of start, with the columns of the prepared events. There is always a batch."""
    node_types: NodeTypes | None = None
    """Given by a model that changes them."""
    effort: Effort = Effort()
    may_overlap: bool = False


class Footprint(NamedTuple):
    """Bytes of memory for each event."""

    shared: int
    each: int
    """For each reference in hand."""
    types: int = 0
    """Shared too, if events have types."""


class Cost(NamedTuple):
    """Rough nanoseconds on one core for each event, besides counting it."""

    shared: int
    each: int
    """For each reference."""
    switch: int = 0
    candidate: int = 0
    """These two are for each of an event's switches."""


class Model(ABC):
    """Making a model does the work that its references share. They may then be drawn on several threads at once."""

    footprint: Footprint
    cost: Cost
    most_events: float = 2**31 - 1
    needs: str | None = None
    """The option that it cannot do without."""
    steps, unit = 1, " references"
    """How far the drawing of one reference advances the progress bar."""

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        self.prepared = original.prepared
        self.style = original.prepared.style
        """How to write the times of a reference."""

    @abstractmethod
    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference: ...
