"""`event-types`: one uniform permutation of the types among the events.

It keeps who calls whom and when, and the number of events of each type.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.nulls.model import Cost, Footprint, Model, Original, Reference
from tmotif_cli.nulls.numbering import number_types, placed, with_columns
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance


class EventTypeShuffle(Model):
    footprint = Footprint(shared=1, each=1)
    cost = Cost(shared=30, each=40)
    most_events = np.inf
    needs = "event_type"

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        self._types = number_types(self.prepared)

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        codes = random.permutation(self._types.codes)
        advance(1)

        def events() -> Iterator[pa.RecordBatch]:
            for rows, batch in placed(self.prepared):
                yield with_columns(batch, {"type": self._types.labels.take(column(codes[rows]))})

        return Reference(events)
