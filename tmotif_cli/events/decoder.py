"""From the raw columns of one file to events, by the steps that look at one row at a time.

A batch of events has the columns `start` and `end` (nanoseconds), `source` and `target` (both integers or both
text), `row` (see `rejects.keys_of`), and `type` if event types are in use. Under `--call-id` it has `call` too
(see `cells/call_ids`), until the rows of each call are joined. The columns of `--show` come last (see `shown`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import ids
from tmotif_cli.events import rejects
from tmotif_cli.events.rows import File, Rows, RowStep, RowStepKind
from tmotif_cli.events.rows.direction import SwapIncoming
from tmotif_cli.events.rows.id_type import OneIdType
from tmotif_cli.events.rows.lacking import LackingColumn, unknown_header
from tmotif_cli.events.rows.period import GroupSkipper, Period
from tmotif_cli.events.rows.phones import PhoneNumbers
from tmotif_cli.events.rows.readable import CountChanges, ReadCells
from tmotif_cli.events.rows.removals import CountRemovals
from tmotif_cli.events.rows.sides import Sides
from tmotif_cli.events.rows.split import SplitTargets
from tmotif_cli.events.rows.unwanted import IgnoredNodes, SelfCalls
from tmotif_cli.events.rows.where import Where
from tmotif_cli.formats.raw import RawBatch, RawTable
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column

ROW_STEPS: tuple[RowStepKind, ...] = (
    Where,
    CountRemovals,
    ReadCells,
    Period,
    CountChanges,
    SplitTargets,
    OneIdType,
    SwapIncoming,
    PhoneNumbers,
    Sides,
    SelfCalls,
    IgnoredNodes,
)


def event_schema(text_ids: bool, typed: bool) -> pa.Schema:
    node = ids.TEXT if text_ids else pa.int64()
    fields = {"start": pa.int64(), "end": pa.int64(), "source": node, "target": node, "row": pa.int64()}
    return pa.schema(fields | ({"type": pa.dictionary(pa.int32(), ids.TEXT)} if typed else {}))


@dataclass(frozen=True)
class Decoder:
    """Turns one file's raw batches into events, by its row steps. It has no open file, so it can travel to a worker."""

    positions: dict[str, int]
    _steps: list[RowStep]
    _number: int
    _split: bool
    _description: dict[str, Any]
    skipper: GroupSkipper | None = None

    @classmethod
    def of(cls, file: File, number: int) -> Self:
        steps = [step for kind in ROW_STEPS if (step := kind.of(file))]
        description = {
            "format": file.table.format,
            "columns": file.columns.described(),
            "times": str(file.timing.times),
            "durations": file.timing.durations_read_as,
        }
        return cls(
            file.columns.positions, steps, number, file.reading.split_targets, description, GroupSkipper.of(file)
        )

    @classmethod
    def of_lacking(cls, table: RawTable, lack: str, reading: Reading, number: int) -> Self:
        """A decoder to which every row is bad, as the file lacks a column. It reads the first only to number rows."""
        header = [int(rejects.keys_of(number, np.array(row), reading.split_targets)) for row in unknown_header(table)]
        schema = event_schema(False, bool(reading.event_type))
        step = LackingColumn(table.source.name, lack, header, reading.bad_rows == "skip", schema)
        return cls({"first": 0}, [step], number, reading.split_targets, {})

    def describe(self, name: str) -> dict[str, Any]:
        return {"file": name, **self._description}

    def decode(self, raw: RawBatch, text_ids: bool, list_rejects: bool) -> Rows:
        """Run the row steps on a raw batch. With `text_ids`, integer ids become text too."""
        broken = self.keys(np.array([row for row, _ in raw.broken], np.int64)).tolist()
        problems = [(key, problem) for key, (_, problem) in zip(broken, raw.broken)]
        return self.run(raw.columns, self.keys(raw.rows), problems, text_ids, list_rejects)

    def keys(self, rows: np.ndarray, number: int | None = None) -> np.ndarray:
        return rejects.keys_of(self._number if number is None else number, rows, self._split)

    def run(
        self,
        cells: list[pa.Array],
        keys: np.ndarray,
        broken: Sequence[tuple[int, str]],
        text_ids: bool,
        list_rejects: bool,
    ) -> Rows:
        batch = pa.RecordBatch.from_arrays([*cells, column(keys)], [*self.positions, "row"])
        rows = Rows(batch, broken, text_ids, [] if list_rejects else None)
        rows.counts["rows_read"] = len(keys) + len(broken)
        for step in self._steps:
            step(rows)
        return rows
