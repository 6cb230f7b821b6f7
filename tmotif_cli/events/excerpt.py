"""The first rows of the inputs, kept in memory so that they can be read again and again in other ways."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.events.columns import FILE_NAME, konect_header
from tmotif_cli.events.rejects import keys_of, located
from tmotif_cli.formats.raw import SAMPLE_ROWS, Pending, RawBatch, RawTable
from tmotif_cli.formats.sources import HEAD_BYTES, Source

ROWS = 10_000
_FEWEST_ROWS = 250
_CELLS, _FEWEST_OF_A_WIDE_TABLE = 120_000, 2500
"""Every run looks at all the columns of its excerpt, so a wide table gives fewer rows."""
_FIRST_FILES, _MOST_FILES = 64, 96
"""Past the first files, only those are taken whose columns are unlike any before."""
_DESCRIPTION = ("format", "typed", "has_header", "delimiter", "sheet", "comments", "doubts")


class FirstRows:
    """The first rows of one file, with all columns. It does not keep the open table, which may be a whole workbook."""

    def __init__(self, table: RawTable, rows: int) -> None:
        raw = table.excerpt(rows)
        self.is_whole = len(raw.rows) + len(raw.broken) < rows and not raw.is_cut
        self.description = {name: getattr(table, name) for name in _DESCRIPTION}
        self.has_header, self.rows, self.broken = table.has_header, raw.rows, raw.broken
        named = FILE_NAME in table.source.partition
        kept = [at for at, name in enumerate(table.all_names) if not (named and name == FILE_NAME)]
        self.all_names, self.columns = [table.all_names[at] for at in kept], [raw.columns[at] for at in kept]
        self.fields = table.fields
        self.head = b"" if table.source.table is not None else table.source.head(HEAD_BYTES)


@dataclass
class HeldSource(Source):
    """Stands for a file, of which it has only the first rows."""

    first: FirstRows | None = None

    def head(self, size: int) -> bytes:
        return self.first.head[:size] if self.first else b""


class HeldTable(RawTable):
    def __init__(self, source: Source, first: FirstRows) -> None:
        names = first.all_names[: len(first.all_names) - len(first.fields)]
        super().__init__(source, names, [(field,) for field in first.fields])
        vars(self).update(first.description)
        self._first, self._own = first, len(names)

    def _column(self, column: int) -> pa.Array:
        return self._first.columns[column if column < self._own else column - len(self.names) + self._own]

    def _sample(self, column: int) -> pa.Array:
        first = self._column(column)[:SAMPLE_ROWS]
        return pc.utf8_trim_whitespace(first) if self.delimiter and values.is_text(first) else first

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        return RawBatch(list(map(self._column, columns)), self._first.rows, self._first.broken)

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        if len(self._first.rows) or self._first.broken:
            yield Pending(lambda: self._excerpt(columns, rows), 0)


class Excerpt:
    def __init__(self, inputs: int) -> None:
        self.inputs, self._rows = inputs, max(_FEWEST_ROWS, ROWS // max(1, inputs))
        self.sources: list[HeldSource] = []
        self._headings: set[tuple] = set()
        self.day_order: str | None = None
        """Whether dates have the day or the month first, if later rows told."""

    def add(self, table: RawTable) -> None:
        names = tuple(sorted(table.all_names))
        heading = table.format, names, table.has_header, *konect_header(table), bool(table.doubts), table.source.legacy
        if len(self.sources) < (_FIRST_FILES if heading in self._headings else _MOST_FILES):
            self._headings.add(heading)
            rows = min(self._rows, max(_FEWEST_OF_A_WIDE_TABLE, _CELLS // max(1, len(names))))
            self._hold(table.source, FirstRows(table, rows))

    def add_empty(self, source: Source) -> None:
        if len(self.sources) < _MOST_FILES:
            self._hold(source, None)

    def _hold(self, source: Source, first: FirstRows | None) -> None:
        about: dict[str, Any] = {field.name: getattr(source, field.name) for field in fields(Source)}
        about["partition"] = {key: value for key, value in source.partition.items() if key != FILE_NAME}
        self.sources.append(HeldSource(**about, first=first))

    @property
    def files(self) -> list[FirstRows]:
        return [source.first for source in self.sources if source.first]

    @property
    def has_header(self) -> bool:
        return any(file.has_header and len(file.rows) for file in self.files) or all(f.has_header for f in self.files)

    @property
    def is_whole(self) -> bool:
        return len(self.sources) == self.inputs and all(file.is_whole for file in self.files)

    @cached_property
    def _keys(self) -> np.ndarray:
        keys = (keys_of(at, source.first.rows, False) for at, source in enumerate(self.sources) if source.first)
        return np.concatenate([np.empty(0, np.int64), *keys])

    def places(self, keys: np.ndarray) -> np.ndarray:
        """For the `row` of events that were read from it, their positions among the rows of all its files."""
        files, rows = located(keys)
        return np.searchsorted(self._keys, keys_of(1, np.zeros(1, np.int64), False) * files + rows)
