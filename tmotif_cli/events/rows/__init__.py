"""The steps of preparation that look at one row at a time. `decoder.ROW_STEPS` lists them in order."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import ids
from tmotif_cli.events.columns import Columns
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.rejects import rejected_events
from tmotif_cli.events.timing import Timing
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import pick


class File(NamedTuple):
    """What is known of one file, to make its row steps from. A step must not keep it, as steps travel to workers."""

    table: RawTable
    columns: Columns
    timing: Timing
    inputs: Inputs

    @property
    def reading(self) -> Reading:
        return self.inputs.reading

    def sample(self, role: str) -> pa.Array:
        return self.columns.samples[role]


@dataclass
class Rows:
    """Some rows on their way to being events, and the account of them."""

    batch: pa.RecordBatch
    """At first `row`, and the cells under the names of their roles. Once those are read, the columns of events."""
    broken: Sequence[tuple[int, str]]
    """The rows that could not be split into cells, and why."""
    text_ids: bool
    """Whether integer ids must become text too."""
    rejects: list[pa.RecordBatch] | None
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def parties(self) -> tuple[pa.Array, pa.Array]:
        return self.batch["source"], self.batch["target"]

    def set_parties(self, source: pa.Array, target: pa.Array) -> None:
        self.batch = self.batch.set_column(2, "source", source).set_column(3, "target", target)

    def parties_to_text(self) -> None:
        self.set_parties(*(party.cast(ids.TEXT) for party in self.parties))

    def leave_out(self, mask: np.ndarray, counted_as: str) -> None:
        if count := int(np.count_nonzero(mask)):
            self.counts[counted_as] += count
            if self.rejects is not None:
                self.rejects.append(rejected_events(pick(self.batch, mask), counted_as))
            self.batch = pick(self.batch, ~mask)


RowStep = Callable[[Rows], None]


class RowStepKind(Protocol):
    def of(self, file: File) -> RowStep | None:
        """The step for a file, or None if it has nothing to do there."""
