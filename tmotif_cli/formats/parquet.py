"""Parquet."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tmotif_cli.compiler import machine
from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.binary import bytes_as_text, refuse_joined
from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.parquet_pages import Later, PagedColumn, is_simple
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Pending, Piece, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import column, counting_from, flags, rows_within
from tmotif_cli.runtime.temporary import Workspace
from tmotif_cli.runtime.threads import one_ahead

# With pre-buffering, pyarrow keeps all that it has read of the file in memory.
_SETTINGS = {"pre_buffer": False, "buffer_size": 1 << 20, "page_checksum_verification": True}
_ADDED_BYTES = 16
"""What a row gains on its way to being an event."""
_FEW_LABELS = 32
_FEWEST_PAGED_ROWS, _FEWEST_IN_A_GROUP = 1 << 18, 1 << 15
"""With fewer, loading the kernels that read pages, or calling them, costs more than they save."""
_INDEX_BYTES = 4 << 20


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    file = source.seekable(workspace)
    table = ParquetTable(source, file)
    if table.group_rows:
        # In one file only indexes lie between the rows and the footer. Joined files add all but the last to this gap.
        gap = file.size() - table.metadata.serialized_size - _end_of_rows(table.metadata)
        refuse_joined(source.name, file, b"PAR1", max(0, gap - _INDEX_BYTES), min(gap, file.size()))
    return table


class ParquetTable(RawTable):
    format, typed = "Parquet", True

    def __init__(self, source: Source, file: pa.NativeFile) -> None:
        self._stored_file, self._open = file, partial(pq.ParquetFile, file, **_SETTINGS)
        self._file = self._open()
        self.metadata = metadata = self._file.metadata
        check_columns(source.name, metadata.num_columns)
        if _is_signed(file, metadata):
            raise TmotifError(f"{source.name} is an encrypted Parquet file; decrypt it with the program that wrote it")
        self._schema = self._file.schema_arrow
        super().__init__(source, self._schema.names)
        leaves = list(self._file.schema)
        self._leaves = {leaf.path: at for at, leaf in enumerate(leaves)}
        self._intervals = {leaf.path for leaf in leaves if leaf.converted_type == "INTERVAL"}
        self.group_rows = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        self.groups: Sequence[int] = range(len(self.group_rows))
        """The row groups that `pieces` reads."""

    def _batches(self, columns: list[int], rows: int, threads: bool = False) -> Iterator[pa.RecordBatch]:
        names = [self.names[at] for at in columns]
        for name in names:
            if self.names.count(name) > 1:
                raise TmotifError(f"{self.source.name} has two columns named {name!r}; rename one")
        return self._file.iter_batches(rows, list(self.groups), names, use_threads=threads) if self.groups else iter(())

    def _converted(self, array: pa.Array, column: int) -> pa.Array:
        return _as_intervals(array) if self.names[column] in self._intervals else bytes_as_text(array)

    def _sample(self, column: int) -> pa.Array:
        first = next(self._batches([column], SAMPLE_ROWS), None)
        return self._converted(pa.nulls(0, self._schema.types[column]) if first is None else first.column(0), column)

    def _has_few_labels(self, column: int) -> bool:
        """Text such as an event type is much faster to read as the dictionary that it is stored as."""
        if self._schema.types[column] not in (pa.string(), pa.large_string()):
            return False
        if len(self._sample(column).unique()) > _FEW_LABELS:
            return False
        # Arrow cannot read delta-encoded text as a dictionary.
        return not any("DELTA" in encoding for chunk in self._chunks(column) for encoding in chunk.encodings)

    def _width(self, column: int) -> float:
        """About how many bytes a value takes in memory."""
        if pa.types.is_primitive(self._schema.types[column]):
            return 8
        sample = self._sample(column)
        return sample.nbytes / max(1, len(sample))

    def _chunks(self, column: int) -> Iterator[pq.ColumnChunkMetaData]:
        return (self.metadata.row_group(group).column(self._leaves[self.names[column]]) for group in self.groups)

    def _paged(self, column: int) -> PagedColumn | None:
        name, kind, rows = self.names[column], self._schema.types[column], [self.group_rows[at] for at in self.groups]
        if sum(rows) < max(_FEWEST_PAGED_ROWS, len(rows) * _FEWEST_IN_A_GROUP) or machine.obstacle():
            return None
        if name not in self._leaves or self.names.count(name) > 1 or pa.types.is_nested(kind):
            return None
        leaf, chunks = self._file.schema.column(self._leaves[name]), list(self._chunks(column))
        if [chunk.num_values for chunk in chunks] != rows or not is_simple(leaf, kind, chunks):
            return None
        return PagedColumn(self._stored_file, leaf, kind, chunks, partial(self._from_row, name))

    def _from_row(self, name: str, row: int) -> Iterator[pa.Array]:
        """A column from a row of `groups` on, by a reader of its own."""
        groups = list(self.groups)
        while row >= self.group_rows[groups[0]]:
            row -= self.group_rows[groups.pop(0)]
        for batch in self._open(metadata=self.metadata).iter_batches(_FEWEST_PAGED_ROWS, groups, [name], False):
            if row < len(batch):
                yield batch.column(name)[row:]
            row = max(0, row - len(batch))

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1 + sum(self.group_rows[: self.groups[0]] if self.groups else ())
        row_bytes = (self.source.size or 0) / max(1, sum(self.group_rows))
        labels = [at for at in columns if self._has_few_labels(at)]
        self._file = self._open(metadata=self.metadata, read_dictionary=[self.names[at] for at in labels])
        rows = rows_within(rows, sum(self._width(at) for at in columns if at not in labels) + _ADDED_BYTES)
        if (group := max(self.group_rows, default=0)) > rows:
            rows = ceil(group / ceil(group / rows))  # A short last piece would have to be joined to the next.
        paged = {at: cutter for at in columns if at not in labels and (cutter := self._paged(at))}
        stop = first + sum(self.group_rows[group] for group in self.groups)
        for batch in self._by_arrow([at for at in columns if at not in paged], rows):
            later = {at: cutter.cut(len(batch)) for at, cutter in paged.items()}
            yield Pending(partial(self._piece, batch, later, columns, first), len(batch) * row_bytes)
            first += len(batch)
        # Arrow passes over some damaged pages, and notices only if another of its columns is then longer.
        if first != stop:
            raise pa.ArrowInvalid("a column does not have as many rows as the footer says")

    def _by_arrow(self, columns: list[int], rows: int) -> Iterator[pa.RecordBatch]:
        # On two cores, a thread for each column costs more than it gives.
        cores = pa.cpu_count()
        batches = self._batches(columns, rows, threads=cores > 2)
        return one_ahead(batches) if columns and cores > 1 and sum(self.group_rows) > rows else batches

    def _piece(self, batch: pa.RecordBatch, later: dict[int, Later], columns: list[int], first: int) -> Piece:
        arrays = (later[at]() if at in later else batch.column(self.names[at]) for at in columns)
        return Piece(list(map(self._converted, arrays, columns)), counting_from(first, len(batch)))


def _is_signed(file: pa.NativeFile, metadata: pq.FileMetaData) -> bool:
    """A readable footer of encrypted columns is followed by a signature of 28 bytes."""
    footer_bytes = int.from_bytes(file.read_at(4, file.size() - 8), "little")
    return footer_bytes - metadata.serialized_size == 28


def _end_of_rows(metadata: pq.FileMetaData) -> int:
    group = metadata.row_group(metadata.num_row_groups - 1)
    if not group.num_columns:
        return 0
    chunk = group.column(group.num_columns - 1)
    return (chunk.dictionary_page_offset or chunk.data_page_offset) + chunk.total_compressed_size


def _as_intervals(array: pa.Array) -> pa.Array:
    """Arrow leaves an INTERVAL as its 12 bytes: months, days and milliseconds."""
    kind = pa.month_day_nano_interval()
    if not len(array):
        return pa.nulls(0, kind)
    stored = np.frombuffer(array.buffers()[1], "<u4", 3 * len(array), 12 * array.offset).reshape(-1, 3)
    wide = np.empty((len(array), 2), np.int64)
    wide.view(np.uint32)[:, :2] = stored[:, :2]
    wide[:, 1] = stored[:, 2].astype(np.int64) * 10**6
    valid = column(flags(array.is_valid())).buffers()[1]
    return pa.Array.from_buffers(kind, len(array), [valid, pa.py_buffer(wide)])
