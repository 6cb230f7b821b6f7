"""Parquet inputs as partitions, each of a few row groups, that Dask workers read for themselves."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.decoder import Decoder
from tmotif_cli.events.inputs import Guesses, Inputs
from tmotif_cli.events.reader import FEWEST_ROWS, Reader
from tmotif_cli.events.rows.period import skipped_counts
from tmotif_cli.events.samples import EventSample
from tmotif_cli.events.steps import Step
from tmotif_cli.events.stream import steps_for, with_reader
from tmotif_cli.events.watch import Watch
from tmotif_cli.formats.parquet import ParquetTable
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.options.declare import flag
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import SERIAL

Result = TypeVar("Result")

_CHUNKS_IN_A_PARTITION = 4
"""Fewer make too many tasks for the scheduler. With more, the columns are too large for Arrow's pool to reuse."""
PREPARE_ADVICE = "write one with 'tmotif prepare FILE... -o calls.parquet'"


class Report(NamedTuple):
    """What the command needs to know of a partition's rows. It is small."""

    counts: Counter[str]
    sample: EventSample


class Partition(NamedTuple):
    source: Source
    decoder: Decoder
    groups: range
    text_ids: bool
    batch_rows: int
    may_skip: bool

    def read(self) -> tuple[list[pa.RecordBatch], Report]:
        """Decode the row groups, on a worker. The events come in input order."""
        with self.source.failures():
            table: RawTable = ParquetTable(self.source, self.source.seekable(Workspace(None))).only(self.groups)
            skipper = self.decoder.skipper if self.may_skip else None
            table, skipped = skipper(table, SERIAL) if skipper else (table, 0)
            raw_batches = table.raw_batches(list(self.decoder.positions.values()), self.batch_rows)
            decoded = [self.decoder.decode(pending.parse(), self.text_ids, False) for pending in raw_batches]
        if len({rows.batch.schema for rows in decoded}) > 1:
            return self._replace(text_ids=True).read()
        batches, sample = [rows.batch for rows in decoded], EventSample()
        for events in batches:
            sample.add(events)
        return batches, Report(sum((rows.counts for rows in decoded), skipped_counts(skipped)), sample)


class PartitionedInput(NamedTuple):
    partitions: list[Partition]
    receive: Callable[[Report], object]
    """Must get the report of each partition, in order, before its events are used."""
    steps: list[Step]
    """What must be done to the events once they are in order."""


def refuse_one_machine_steps(reading: Reading) -> None:
    for step in steps_for(reading):
        if step.one_machine_only:
            raise UsageError(f"{flag(step.option)} cannot run with --scheduler; apply it with 'tmotif prepare' first")


def read_partitions(
    inputs: Inputs, context: Context, use: Callable[[PartitionedInput], Result], watch: Watch, ids: bool
) -> Result:
    """As `stream.read_events`, but the reading is left to `use`. `ids` is as in `Needs`."""

    def attempt(reader: Reader, guesses: Guesses) -> Result:
        partitions = list(_partitions(reader, context.resources.chunk_size, not guesses.integer_ids))
        steps = [step(inputs, context) for step in steps_for(inputs.reading)]
        return use(PartitionedInput(partitions, lambda report: reader.receive(*report), steps))

    return with_reader(inputs, context, attempt, watch, ids)


def _partitions(reader: Reader, chunk_size: int, text_ids: bool) -> Iterator[Partition]:
    size = _CHUNKS_IN_A_PARTITION * chunk_size
    for table, decoder in reader.open():
        if not isinstance(table, ParquetTable) or table.source.compression():
            raise TmotifError(f"{table.source.name} is not a Parquet file, which --scheduler needs; {PREPARE_ADVICE}")
        first = rows = 0
        for group, group_rows in enumerate(table.group_rows, 1):
            rows += group_rows
            if rows >= size or (rows and group == len(table.group_rows)):
                batch_rows = max(min(rows, 2 * size), FEWEST_ROWS)  # Mostly one batch, since joining several is a copy.
                yield Partition(table.source, decoder, range(first, group), text_ids, batch_rows, reader.may_skip)
                first, rows = group, 0
