"""`--assign`: each event with its maximal subgraph."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.events.style import TimeStyle
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.arrays import column, empty, numbers, pick
from tmotif_cli.runtime.context import Context


class Assignments:
    def __init__(self, events: pa.Schema, context: Context) -> None:
        types = {field.name: field.type for field in events if field.name != "row"}
        self._schema = pa.schema(types | {"position": pa.int64(), "subgraph": pa.int64(), "dt": pa.float64()})
        self._spool = context.spool()
        self._spool.add(empty(self._schema))

    def add(self, events: pa.RecordBatch, dt: int, first: np.ndarray, counted: np.ndarray) -> None:
        events = pick(events.append_column("subgraph", column(numbers(events["position"])[first])), counted)
        events = events.append_column("dt", column(np.full(len(events), dt / SECOND)))
        self._spool.add(events.select(self._schema.names))

    def rows(self, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        for batch in self._spool.query("SELECT * FROM spool ORDER BY dt, position"):
            yield style.events(batch, "subgraph", "dt")
