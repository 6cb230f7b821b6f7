"""One attempt at reading the inputs: their events in input order, and the account of them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from operator import call

import pyarrow as pa

from tmotif_cli.cells import call_ids, dates, ids
from tmotif_cli.cells.times import NumericTimes
from tmotif_cli.compiler import machine
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.columns import OWN_TYPED_HEADER, Columns, find_columns, is_event_header
from tmotif_cli.events.decoder import Decoder, event_schema
from tmotif_cli.events.excerpt import HeldSource, HeldTable
from tmotif_cli.events.inputs import Guesses, Inputs, RowOrder
from tmotif_cli.events.interleaving import ClosedFile, Interleaver, Task
from tmotif_cli.events.lookup import MissingColumn
from tmotif_cli.events.naming import renames
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.events.rows.period import skipped_counts
from tmotif_cli.events.samples import EventSample
from tmotif_cli.events.shown import find_shown, packed, shown_roles
from tmotif_cli.events.small_files import SmallFiles, is_small
from tmotif_cli.events.timing import TIME_ROLES, Timing, time_cells
from tmotif_cli.events.watch import Watch
from tmotif_cli.formats.raw import Hints, Pending, RawTable
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.arrays import empty
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import start_over
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import SERIAL
from tmotif_cli.summary import Doubt

FEWEST_ROWS = 1 << 16
_MOST_DECODED_AS_ONE = 256
_LARGE_BYTES = 1 << 24


def hints_for(reading: Reading) -> Hints:
    return Hints(partial(is_event_header, reading), reading.delimiter, reading.encoding, reading.sheet)


def table_of(source: Source, workspace: Workspace, hints: Hints) -> RawTable | None:
    """Open a source, or the excerpt that stands for it, as a table. None if it has no columns."""
    if isinstance(source, HeldSource):
        return HeldTable(source, source.first) if source.first else None
    table = open_table(source, workspace, hints)
    return table if set(table.names) - set(source.partition) else None


def _first_starts(timing: Timing, columns: Columns) -> list[int]:
    """The starts of a file's first rows, or the earliest of all times if none can be read."""
    with suppress(TmotifError, pa.ArrowException):  # Reading the rows will tell what is wrong.
        return timing.starts(columns.samples).tolist() or [-TIME_LIMIT]
    return [-TIME_LIMIT]


class Reader:
    def __init__(self, inputs: Inputs, guesses: Guesses, context: Context, watch: Watch) -> None:
        self._inputs, self._reading, self._guesses, self._context = inputs, inputs.reading, guesses, context
        self._summary, self._watch = context.summary, watch
        self._saw_workbook = self._saw_columns = False
        self.leaves_out_types = False
        self._interleaver, self._largest_batch = Interleaver(context.pool), 0

    @property
    def schema(self) -> pa.Schema:
        return event_schema(not self._guesses.integer_ids, bool(self._reading.event_type))

    @property
    def shown(self) -> dict[str, pa.DataType]:
        """The types of the columns of `--show`, which the events have beyond the `schema`."""
        return dict.fromkeys(shown_roles(self._inputs.shown).values(), ids.TEXT) | self._guesses.shown_types

    def open(self) -> Iterator[tuple[RawTable, Decoder]]:
        """Each input that has content, with what was decided about it."""
        for number, table in self._tables():
            yield table, self._decide(number, table)[1]

    def _tables(self) -> Iterator[tuple[int, RawTable]]:
        for number, source in enumerate(self._inputs.sources):
            if table := self._table(source):
                self._saw_workbook |= table.sheet is not None
                self._watch.see_table(table)
                yield number, table
        if self._reading.sheet and not self._saw_workbook:
            raise UsageError("--sheet was given, but no input is a workbook")

    def _table(self, source: Source) -> RawTable | None:
        reading = self._reading
        # Spark and the like leave empty part files. An empty file on its own is more likely a failed export.
        if source.size == 0 and any(other.size != 0 for other in self._inputs.sources):
            if reading.bad_rows != "skip":
                remedy = "--bad-rows skip passes over such files"
                self._summary.noticed.append(Doubt("empty-file", f"{source.name} is empty", remedy))
            return None
        return table_of(source, self._context.workspace, hints_for(reading))

    def _decide(self, number: int, table: RawTable) -> tuple[File | None, Decoder]:
        """Work out a file's columns and times, and make its decoder. The `File` is None if it lacks a needed column."""
        with table.source.failures():
            try:
                columns = self._columns(table)
            except MissingColumn as missing:
                self._require_columns_elsewhere(number, missing)
                return None, Decoder.of_lacking(table, missing.lack, self._reading, number)
            self._follow_shown_types(find_shown(table, self._reading, self._inputs.shown, columns))
            timing = Timing(table, columns, self._inputs, lambda: self._day_order)
            file = File(table, columns, timing, self._inputs)
            decoder = Decoder.of(file, number)
            self._watch.see_file(file)
        self._summary.inputs.append(decoder.describe(table.source.name))
        self._summary.numeric_seconds &= isinstance(timing.times, NumericTimes) and timing.times.unit == "s"
        self.leaves_out_types |= table.names == OWN_TYPED_HEADER and not self._reading.event_type
        return file, decoder

    def _columns(self, table: RawTable) -> Columns:
        columns = find_columns(table, self._reading)
        self._saw_columns = True
        return columns

    def _require_columns_elsewhere(self, number: int, missing: MissingColumn) -> None:
        """If no file has them all, raise for the one that comes nearest, which lacks what the others do too."""
        later = iter(self._inputs.sources[number + 1 :] if not self._saw_columns else ())
        while not self._saw_columns:
            if (source := next(later, None)) is None:
                raise missing
            try:
                if table := self._table(source):
                    with source.failures():
                        self._columns(table)
            except MissingColumn as other:
                missing = other if other.found > missing.found else missing
            except TmotifError:
                pass  # If the run goes on, it meets this in its turn.

    @cached_property
    def _day_order(self) -> str | None:
        found: dict[tuple[str, ...], dict[str, int]] = {}

        def time_columns() -> Iterator[pa.Array]:
            for table in filter(None, map(self._table, self._inputs.sources)):
                if (names := tuple(table.all_names)) not in found:
                    found[names] = {}
                    with suppress(MissingColumn):
                        found[names] = self._columns(table).positions
                positions = {role: at for role, at in found[names].items() if role in TIME_ROLES}
                if not positions:
                    continue
                for pending in table.raw_batches(list(positions.values()), FEWEST_ROWS):
                    cells = dict(zip(positions, map(ids.plain, pending.parse().columns)))
                    yield from (time_cells(cells, role) for role in ("time", "end") if role in cells)

        return self._inputs.day_order or dates.day_order(time_columns())

    def _tasks(self) -> Iterator[Task]:
        small = None
        for number, table in self._tables():
            if small and small.admit(number, table):
                continue
            yield from self._small_file_tasks(small) if small else ()
            file, decoder = self._decide(number, table)
            yield from self._file_tasks(table, decoder)
            # Runs of small files start short and grow, so that the first few are each decided and checked on their own.
            room = min(number // 4, _MOST_DECODED_AS_ONE) if is_small(table.source) else 0
            small = SmallFiles(table, decoder, file.columns.samples, room) if file and room else None
        yield from self._small_file_tasks(small) if small else ()

    def _file_tasks(self, table: RawTable, decoder: Decoder) -> Iterator[Task]:
        def decode(pending: Pending) -> tuple[Rows, float]:
            with table.source.failures():
                rows = decoder.decode(pending.parse(), not self._guesses.integer_ids, bool(self._context.rejects))
            return rows, pending.stored_bytes

        is_side_by_side = self._guesses.order is RowOrder.EACH_FILE
        if decoder.skipper and self.may_skip:
            table, skipped = decoder.skipper(table, SERIAL if is_side_by_side else self._context.pool)
            counts, share = skipped_counts(skipped), skipped / max(1, sum(table.group_rows))
            yield lambda: (Rows(empty(self.schema), (), False, None, counts), share * (table.source.size or 0))
        size = FEWEST_ROWS if is_side_by_side else max(self._context.resources.chunk_size, FEWEST_ROWS)
        yield from (partial(decode, pending) for pending in table.raw_batches(list(decoder.positions.values()), size))

    def _closed_files(self) -> Iterator[ClosedFile]:
        """The files for the interleaver. Each gets its decoder in input order, and is opened again when it is due."""

        def reopened(source: Source, decoder: Decoder) -> Iterator[Task]:
            if table := self._table(source):
                yield from self._file_tasks(table, decoder)

        for number, table in self._tables():
            file, decoder = self._decide(number, table)
            starts = _first_starts(file.timing, file.columns) if file else [-TIME_LIMIT]
            yield ClosedFile(min(starts), number, reopened(table.source, decoder))

    def opens_with_overlapping_files(self) -> bool:
        """Whether the first file is large, and the second begins among or before its first rows.

        Looking ahead saves reading all of that file in vain. With a filter, the first rows prove nothing.
        """
        sources, starts = self._inputs.sources[:2], []
        if len(sources) < 2 or (sources[0].size or 0) < _LARGE_BYTES or isinstance(sources[0], HeldSource):
            return False
        if self._inputs.period or self._reading.where:
            return False
        with suppress(TmotifError):
            for source in sources:
                with source.failures():
                    if table := table_of(source, self._context.workspace, hints_for(self._reading)):
                        columns = find_columns(table, self._reading)
                        starts.append(_first_starts(Timing(table, columns, self._inputs, lambda: None), columns))
        return len(starts) == 2 and -TIME_LIMIT < min(starts[1]) < starts[0][-1]

    def _decoded(self) -> Iterator[tuple[Rows, float]]:
        if self._guesses.order is not RowOrder.EACH_FILE:
            yield from self._context.pool.map(call, self._tasks())
            return
        # After an error the files are read in their own order too, so that it is the first one that is reported.
        with suppress(TmotifError):
            for rows, stored_bytes in self._interleaver.read(self._closed_files()):
                if len(self._interleaver) > self._interleaver.most_open:
                    break
                self._largest_batch = max(self._largest_batch, len(rows.batch))
                yield rows, stored_bytes
            else:
                return
        self._interleaver.close()
        self._guesses.order = RowOrder.NONE
        start_over()

    @property
    def mean_bytes(self) -> float:
        return sum(source.size or 0 for source in self._inputs.sources) / len(self._inputs.sources)

    def rows_ahead(self) -> int:
        """At most how many of the rows so far came early, because files are read side by side."""
        return len(self._interleaver) * self._largest_batch

    @property
    def may_skip(self) -> bool:
        return self._guesses.skipping_is_harmless and not self._context.rejects

    def _small_file_tasks(self, small: SmallFiles) -> Iterator[Task]:
        if rows := small.decode(not self._guesses.integer_ids, bool(self._context.rejects)):
            self._summary.inputs += [small.decoder.describe(source.name) for _, source in small.members]
            yield lambda: (rows, sum(source.size or 0 for _, source in small.members))
            return
        for number, source in small.members:
            if table := self._table(source):
                yield from self._file_tasks(table, self._decide(number, table)[1])

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Read and account for all events, in input order unless files are read side by side. No batch is empty."""
        context = self._context
        sizes = [source.size for source in self._inputs.sources]
        total = None if None in sizes else sum(filter(None, sizes))
        started, done = False, 0.0
        context.pool.start(machine.obstacle)  # Loads LLVM while the first file is sampled.
        with context.progress.bar("reading", total, "B") as advance:
            for rows, stored_bytes in self._decoded():
                advance(stored_bytes)
                done += stored_bytes
                self._summary.share_read = min(1, done / total) if total and done else 1
                for batch in rows.rejects or ():
                    context.reject(batch)
                self._summary.counts.update(rows.counts)
                if len(events := rows.batch):
                    self._follow_id_type(events.schema, started)
                    more = {"call": self._call_ids(events["call"], started)} if self._reading.call_id else {}
                    more |= {role: packed(events[role], kind) for role, kind in self.shown.items()}
                    started = True
                    events = events.drop_columns(list(more)) if more else events
                    events = events if events.schema == self.schema else events.cast(self.schema)
                    self._watch.see_events(events)
                    for name, array in more.items():
                        events = events.append_column(name, array)
                    yield events

    def receive(self, counts: Counter[str], sample: EventSample) -> None:
        """Account for rows that were decoded elsewhere."""
        self._summary.counts.update(counts)
        if sample.schema:
            self._follow_id_type(sample.schema, started=True)
            self._watch.spread.absorb(sample, self.schema)

    def _follow_id_type(self, schema: pa.Schema, started: bool) -> None:
        if schema.field("source").type == ids.TEXT and self._guesses.integer_ids:
            self._guesses.integer_ids = False
            # Batches that are already being decoded as integers can be cast to text, unless those are codes.
            if started or renames(self._reading):
                start_over()

    def _follow_shown_types(self, types: dict[str, pa.DataType]) -> None:
        """A column that files store with different types is text."""
        known = self._guesses.shown_types
        if mixed := [role for role, kind in types.items() if known.setdefault(role, kind) not in (kind, ids.TEXT)]:
            known |= dict.fromkeys(mixed, ids.TEXT)
            start_over()

    def _call_ids(self, calls: pa.Array, started: bool) -> pa.Array:
        """The call ids in the one type that all batches must have. Text after integers starts the reading over."""
        if calls.type == ids.TEXT and self._guesses.integer_calls:
            self._guesses.integer_calls = False
            if started:
                start_over()
        return calls if self._guesses.integer_calls else call_ids.as_text(calls)
