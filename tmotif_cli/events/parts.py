"""Parquet inputs as parts that workers read for themselves."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol, TypeVar

import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events.decoder import Decoder
from tmotif_cli.events.inputs import Guesses, Inputs
from tmotif_cli.events.reader import FEWEST_ROWS, Reader
from tmotif_cli.events.samples import EventSample
from tmotif_cli.events.steps.merge import Merger, merge_gap
from tmotif_cli.events.stream import with_reader
from tmotif_cli.events.watch import Watch
from tmotif_cli.formats.parquet import ParquetTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.temporary import Workspace

Result = TypeVar("Result")

_CHUNKS_IN_A_PART = 8
PREPARE_ADVICE = "write one with 'tmotif prepare FILE... -o calls.parquet'"


class Report(NamedTuple):
    """What the command needs to know of a part's rows. It is small."""

    counts: Counter[str]
    sample: EventSample


class Part(NamedTuple):
    source: Source
    decoder: Decoder
    groups: range
    text_ids: bool
    batch_rows: int

    def read(self) -> tuple[list[pa.RecordBatch], Report]:
        """On a worker: the events in input order."""
        with self.source.failures():
            table = ParquetTable(self.source, self.source.seekable(Workspace(None)))
            table.groups = self.groups
            raw_batches = table.raw_batches(list(self.decoder.positions.values()), self.batch_rows)
            decoded = [self.decoder.decode(pending.parse(), self.text_ids, False) for pending in raw_batches]
        if len({raw.batch.schema for raw in decoded}) > 1:
            return self._replace(text_ids=True).read()
        batches, sample = [raw.batch for raw in decoded], EventSample()
        for events in batches:
            sample.add(events)
        return batches, Report(sum((raw.counts for raw in decoded), Counter()), sample)


class Stage(Protocol):
    """A step over ordered events, as an object that can be pickled and so move from worker to worker."""

    def __call__(self, events: pa.RecordBatch, last: bool) -> tuple[pa.RecordBatch, Counter[str]]:
        """The events that are now final, and what to add to the summary. Either batch may be empty."""


class Parts(NamedTuple):
    parts: list[Part]
    receive: Callable[[Report], object]
    """Must get the report of each part, in order, before its events are used."""
    stages: list[Stage]
    """What must be done to the events once they are in order, before overlaps are settled."""


def read_parts(
    inputs: Inputs, context: Context, use: Callable[[Parts], Result], watch: Watch, ids: bool = True
) -> Result:
    """Call `use` with parts of several chunks. It is called again if a guess proves wrong.

    `ids` says whether ids are shown or looked up.
    """

    def attempt(reader: Reader, guesses: Guesses) -> Result:
        parts = list(_parts(reader, context.resources.chunk_size, not guesses.integer_ids))
        gap = merge_gap(inputs.reading)
        return use(Parts(parts, lambda report: reader.receive(*report), [] if gap is None else [Merger(gap)]))

    return with_reader(inputs, context, attempt, watch, ids)


def _parts(reader: Reader, chunk_size: int, text_ids: bool) -> Iterator[Part]:
    for table, decoder in reader.open():
        if not isinstance(table, ParquetTable) or table.source.compression():
            raise TmotifError(f"{table.source.name} is not a Parquet file, which --scheduler needs; {PREPARE_ADVICE}")
        first = rows = 0
        for group, group_rows in enumerate(table.group_rows, 1):
            rows += group_rows
            if rows >= _CHUNKS_IN_A_PART * chunk_size or (rows and group == len(table.group_rows)):
                yield Part(table.source, decoder, range(first, group), text_ids, max(chunk_size, FEWEST_ROWS))
                first, rows = group, 0
