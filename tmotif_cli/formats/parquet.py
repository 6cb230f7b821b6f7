"""Parquet."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from math import ceil
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tmotif_cli.compiler import machine
from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.binary import (
    bytes_as_text,
    field_at,
    field_paths,
    is_flat,
    refuse_joined,
    require_utf8,
    sound_or_nulls,
)
from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.parquet_footer import Chunks
from tmotif_cli.formats.parquet_pages import Later, PagedColumn, is_simple
from tmotif_cli.formats.raw import EXCERPT_BYTES, SAMPLE_ROWS, Hints, Pending, RawBatch, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import column, counting_from, flags, rows_within, whole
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
_FEWEST_IN_AN_EXCERPT = 100


class _Place(NamedTuple):
    """Where a column or a field is stored. Arrow's look-up by name cannot tell `a.b` from the field `b` of `a`."""

    outer: int
    leaves: range
    kind: pa.DataType


class _Batch(NamedTuple):
    rows: int
    arrays: dict[int, pa.Array]


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    file = source.seekable(workspace)
    table = ParquetTable(source, file)
    if table.group_rows:
        # In one file only indexes lie between the rows and the footer. Joined files add all but the last to this gap.
        gap = file.size() - table.metadata.serialized_size - table.end_of_rows()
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
        super().__init__(source, self._schema.names, field_paths(self._schema))
        self._first_leaves = list(accumulate(map(_leaf_count, self._schema.types), initial=0))
        self._intervals = {at for at, leaf in enumerate(self._file.schema) if leaf.converted_type == "INTERVAL"}
        self._described = Chunks(metadata, file.size())
        self._instants = set(_spark_times(metadata))
        self.group_rows = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        self.groups = range(len(self.group_rows))

    def end_of_rows(self) -> int:
        if not self.metadata.num_columns:
            return 0
        (chunk,) = self._described.of(len(self.group_rows) - 1, [self.metadata.num_columns - 1])
        return (chunk.dictionary_page_offset or chunk.data_page_offset) + chunk.total_compressed_size

    def _place(self, column: int) -> _Place:
        name, *inner = self._path(column)
        outer = self._schema.get_field_index(name) if inner else column
        first, kind = self._first_leaves[outer], self._schema.field(outer).type
        for name in inner:
            at = kind.get_field_index(name)
            first, kind = first + sum(_leaf_count(kind.field(before).type) for before in range(at)), kind.field(at).type
        return _Place(outer, range(first, first + _leaf_count(kind)), kind)

    def _leaf(self, column: int) -> int:
        return self._place(column).leaves[0]

    def _is_doubled(self, column: int) -> bool:
        return column < len(self.names) and self.names.count(self.names[column]) > 1

    def _read(
        self, file: pq.ParquetFile, groups: Sequence[int], columns: list[int], rows: int, threads: bool = False
    ) -> Iterator[_Batch]:
        places = {at: self._place(at) for at in columns}
        leaves = sorted({leaf for place in places.values() for leaf in place.leaves})
        outers = sorted({place.outer for place in places.values()})
        for batch in file.reader.iter_batches(rows, list(groups), leaves, threads) if groups else ():
            read = dict(zip(outers, batch.columns))
            yield _Batch(len(batch), {at: field_at(read[places[at].outer], self._path(at)[1:]) for at in columns})

    def _batches(self, columns: list[int], rows: int, threads: bool = False) -> Iterator[_Batch]:
        for at in filter(self._is_doubled, columns):
            raise TmotifError(f"{self.source.name} has two columns named {self.names[at]!r}; rename one")
        return self._read(self._file, self.groups, columns, rows, threads)

    def _converted(self, array: pa.Array, column: int) -> pa.Array:
        require_utf8(array)
        if self._instants and pa.types.is_timestamp(array.type) and self._leaf(column) in self._instants:
            return array.cast(pa.timestamp(array.type.unit, "UTC"))
        is_interval = self._intervals and self._leaf(column) in self._intervals and not pa.types.is_nested(array.type)
        return _as_intervals(array) if is_interval else bytes_as_text(array)

    def _sample(self, column: int) -> pa.Array:
        first = next(self._batches([column], SAMPLE_ROWS), None)
        return self._converted(first.arrays[column] if first else pa.nulls(0, self._place(column).kind), column)

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        flat = [at for at in columns if is_flat(self._place(at).kind) and not self._is_doubled(at)]
        rows = min(rows, sum(self.group_rows), max(_FEWEST_IN_AN_EXCERPT, self._rows_of_text(flat, EXCERPT_BYTES)))
        found = self._first_rows(flat, rows) if flat else {}
        return RawBatch(
            [found.get(at, pa.nulls(rows)) for at in columns], 1 + np.arange(rows), is_cut=rows < sum(self.group_rows)
        )

    def _rows_of_text(self, columns: list[int], size: int) -> int:
        """About how many of the first rows have so many bytes of text."""
        if (first := next((at for at, rows in enumerate(self.group_rows) if rows), None)) is None:
            return 0
        chunks = self._described.of(first, list(map(self._leaf, columns)))
        stored = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.physical_type == "BYTE_ARRAY")
        return size * self.group_rows[first] // max(1, stored)

    def _first_rows(self, columns: list[int], rows: int) -> dict[int, pa.Array]:
        """Those of each column that can be read. Damage is an error only for those who go on to read the column."""
        groups = range(1 + sum(stop < rows for stop in accumulate(self.group_rows)))
        parts = {at: [pa.nulls(0, self._place(at).kind)] for at in columns} if not rows else {}
        try:
            batches, left = self._read(self._open(metadata=self.metadata), groups, columns, rows), rows
            while left > 0:
                if (batch := next(batches, None)) is None:
                    raise pa.ArrowInvalid("a column does not have as many rows as the footer says")
                for at, array in batch.arrays.items():
                    parts.setdefault(at, []).append(array[:left])
                left -= batch.rows
            arrays = {at: sound_or_nulls(whole(pa.chunked_array(parts[at]))) for at in columns}
        except (OSError, pa.ArrowException):
            if len(columns) == 1:
                return {}
            return {at: array for column in columns for at, array in self._first_rows([column], rows).items()}
        return {at: self._converted(array, at) for at, array in arrays.items() if array.type != pa.null()}

    def _has_few_labels(self, column: int) -> bool:
        """Text such as an event type is much faster to read as the dictionary that it is stored as."""
        if column >= len(self.names) or self._place(column).kind not in (pa.string(), pa.large_string()):
            return False
        if len(self._sample(column).unique()) > _FEW_LABELS:
            return False
        # Arrow cannot read delta-encoded text as a dictionary.
        return not any("DELTA" in encoding for chunk in self._chunks(column) for encoding in chunk.encodings)

    def _width(self, column: int) -> float:
        """About how many bytes a value takes in memory."""
        if pa.types.is_primitive(self._place(column).kind):
            return 8
        sample = self._sample(column)
        return sample.nbytes / max(1, len(sample))

    def _chunks(self, column: int) -> Iterator[pq.ColumnChunkMetaData]:
        leaf = self._leaf(column)
        return (self._described.of(group, [leaf])[0] for group in self.groups)

    def _paged(self, column: int, batch_rows: int) -> PagedColumn | None:
        kind, rows = self._place(column).kind, [self.group_rows[at] for at in self.groups]
        if sum(rows) < max(_FEWEST_PAGED_ROWS, len(rows) * _FEWEST_IN_A_GROUP) or machine.obstacle():
            return None
        if column >= len(self.names) or self._is_doubled(column) or pa.types.is_nested(kind):
            return None
        leaf, chunks = self._file.schema.column(self._leaf(column)), list(self._chunks(column))
        if [chunk.num_values for chunk in chunks] != rows or not is_simple(leaf, kind, chunks):
            return None
        return PagedColumn(self._stored_file, leaf, kind, chunks, partial(self._from_row, column, batch_rows))

    def _from_row(self, column: int, batch_rows: int, row: int) -> Iterator[pa.Array]:
        """A column from a row of `groups` on, by a reader of its own."""
        groups = list(self.groups)
        while row >= self.group_rows[groups[0]]:
            row -= self.group_rows[groups.pop(0)]
        for batch in self._read(self._open(metadata=self.metadata), groups, [column], batch_rows):
            if row < batch.rows:
                yield batch.arrays[column][row:]
            row = max(0, row - batch.rows)

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1 + sum(self.group_rows[: self.groups[0]] if self.groups else ())
        row_bytes = (self.source.size or 0) / max(1, sum(self.group_rows))
        labels = [at for at in columns if self._has_few_labels(at)]
        self._file = self._open(metadata=self.metadata, read_dictionary=[self._leaf(at) for at in labels])
        rows = rows_within(rows, sum(self._width(at) for at in columns if at not in labels) + _ADDED_BYTES)
        if (group := max(self.group_rows, default=0)) > rows:
            rows = ceil(group / ceil(group / rows))  # A short last batch would have to be joined to the next.
        paged = {at: cutter for at in columns if at not in labels and (cutter := self._paged(at, rows))}
        stop = first + sum(self.group_rows[group] for group in self.groups)
        for batch in self._by_arrow([at for at in columns if at not in paged], rows):
            later = {at: cutter.cut(batch.rows) for at, cutter in paged.items()}
            yield Pending(partial(self._raw_batch, batch, later, columns, first), batch.rows * row_bytes)
            first += batch.rows
        # Arrow passes over some damaged pages, and notices only if another of its columns is then longer.
        if first != stop:
            raise pa.ArrowInvalid("a column does not have as many rows as the footer says")

    def _by_arrow(self, columns: list[int], rows: int) -> Iterator[_Batch]:
        # On two cores, a thread for each column costs more than it gives.
        cores = pa.cpu_count()
        batches = self._batches(columns, rows, threads=cores > 2)
        return one_ahead(batches) if columns and cores > 1 and sum(self.group_rows) > rows else batches

    def _raw_batch(self, batch: _Batch, later: dict[int, Later], columns: list[int], first: int) -> RawBatch:
        arrays = (later[at]() if at in later else batch.arrays[at] for at in columns)
        return RawBatch(list(map(self._converted, arrays, columns)), counting_from(first, batch.rows))


def _leaf_count(kind: pa.DataType) -> int:
    if isinstance(kind, pa.BaseExtensionType):
        return _leaf_count(kind.storage_type)
    return sum(_leaf_count(kind.field(at).type) for at in range(kind.num_fields)) if kind.num_fields else 1


def _spark_times(metadata: pq.FileMetaData) -> Iterator[int]:
    """The leaves of type INT96, if Spark wrote them. Its times are instants, where Impala's are local."""
    if any(key.startswith(b"org.apache.spark.") for key in metadata.metadata or ()):
        yield from (at for at in range(metadata.num_columns) if metadata.schema.column(at).physical_type == "INT96")


def _is_signed(file: pa.NativeFile, metadata: pq.FileMetaData) -> bool:
    """A readable footer of encrypted columns is followed by a signature of 28 bytes."""
    footer_bytes = int.from_bytes(file.read_at(4, file.size() - 8), "little")
    return footer_bytes - metadata.serialized_size == 28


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
