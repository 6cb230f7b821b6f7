"""What every format gives: named columns, in batches that can be parsed on any thread."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.sources import Source

SAMPLE_ROWS = 1000
EXCERPT_BYTES, EXCERPT_COLUMNS = 4 << 20, 300

Path = tuple[str, ...]
"""A column's name, and then those of the fields within it, from the outermost."""

Recognise = Callable[[list[str]], bool]
"""Tells whether some cells are the names of the columns that are wanted."""


class Hints(NamedTuple):
    """What the caller knows of a table. Each format uses what applies to it."""

    recognise: Recognise
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    bounded: bool = False
    """Whether only the first rows are wanted, so that opening must not read on to check or search the rest."""


class SeveralSheets(TmotifError):
    """A workbook has data in several sheets, and none was chosen."""

    def __init__(self, message: str, sheets: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sheets = list(sheets)


class RawBatch(NamedTuple):
    columns: list[pa.Array]
    rows: np.ndarray
    """Each row's number: its line in a text file, else its position from 1."""
    broken: Sequence[tuple[int, str]] = ()
    """Rows that could not be split into columns, and why."""
    is_cut: bool = False
    """Whether an excerpt ends at its limit of bytes, so that the table may have more rows."""


def joined_raw_batches(raw_batches: Sequence[RawBatch]) -> RawBatch:
    if len(raw_batches) == 1:
        return raw_batches[0]
    columns = [pa.concat_arrays(arrays) for arrays in zip(*(raw.columns for raw in raw_batches))]
    rows = np.concatenate([raw.rows for raw in raw_batches])
    return RawBatch(columns, rows, [fault for raw in raw_batches for fault in raw.broken])


class Pending(NamedTuple):
    parse: Callable[[], RawBatch]
    stored_bytes: float


class RawTable(ABC):
    """Columns are given by their position in `all_names`, since names may repeat."""

    format: str
    typed = False
    """Whether the file tells text from numbers."""
    has_header = True
    delimiter = ""
    sheet: str | None = None
    """The sheet that is read, if it is a workbook."""
    comments: Sequence[str] = ()
    """The comment lines before the first row."""
    doubts: Sequence[str] = ()
    """Warnings about how the columns were matched with their names, which `--columns` settles."""
    group_rows: Sequence[int] = ()
    """The sizes of its row groups, if it has such stretches that can be read on their own."""
    groups: Sequence[int] = ()
    """The row groups that `raw_batches` reads."""

    def __init__(self, source: Source, names: list[str], fields: Iterable[Path] = ()) -> None:
        check_columns(source.name, len(names))
        self.source = source
        self.names = names + [key for key in source.partition if key not in names]
        """The file's own columns, and then the partition keys."""
        self._keys = range(len(names), len(self.names))
        paths: dict[str, Path] = {}
        for path in fields:
            paths.setdefault(".".join(path), path)
        for name in self.names:
            paths.pop(name, None)
        self.fields: Sequence[str] = list(paths)
        """The values inside objects, such as `from.number`. A column with that very name hides one."""
        self._field_paths = list(paths.values())

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *self.fields]

    def only(self, groups: Sequence[int]) -> Self:
        """The same table, for reading some of its row groups."""
        twin = copy(self)
        twin.groups = groups
        return twin

    def _path(self, column: int) -> Path:
        return (self.names[column],) if column < len(self.names) else self._field_paths[column - len(self.names)]

    def sample(self, column: int) -> pa.Array:
        """The first values of a column."""
        with self.source.failures():
            return self._key(column, 1) if column in self._keys else self._sample(column)

    def excerpt(self, rows: int) -> RawBatch:
        """The first rows, broken ones among them, with all of `all_names`. It costs little, whatever the file's size.

        A column is all nulls if it holds no plain values or lists of them, or if the table is too wide.
        """
        columns = range(len(self.names) + len(self.fields))
        stored = [column for column in columns if column not in self._keys][:EXCERPT_COLUMNS]
        with self.source.failures():
            raw = self._excerpt(stored, rows) if stored and rows else RawBatch([], np.empty(0, np.int64))
        numbers = np.sort(np.concatenate([raw.rows, np.array([row for row, _ in raw.broken], np.int64)]))
        last = numbers[:rows].max(initial=0)
        size = int(np.count_nonzero(raw.rows <= last))
        found = {column: array[:size] for column, array in zip(stored, raw.columns)}
        found |= {column: self._key(column, size) for column in self._keys}
        nulls, broken = pa.nulls(size), [fault for fault in raw.broken if fault[0] <= last]
        return RawBatch([found.get(column, nulls) for column in columns], raw.rows[:size], broken, raw.is_cut)

    def raw_batches(self, columns: Sequence[int], rows: int) -> Iterator[Pending]:
        """The columns, about `rows` at a time. The first should be one that is never empty."""
        stored = list(dict.fromkeys(column for column in columns if column not in self._keys))

        def complete(parse: Callable[[], RawBatch]) -> Callable[[], RawBatch]:
            def parse_all() -> RawBatch:
                with self.source.failures():
                    raw = parse()
                found = dict(zip(stored, raw.columns))
                arrays = [found[c] if c in found else self._key(c, len(raw.rows)) for c in columns]
                return raw._replace(columns=arrays)

            return parse_all

        with self.source.failures():
            for parse, stored_bytes in self._raw_batches(stored, rows):
                yield Pending(complete(parse), stored_bytes)

    def _key(self, column: int, rows: int) -> pa.Array:
        return pa.repeat(self.source.partition[self.names[column]], rows)

    @abstractmethod
    def _sample(self, column: int) -> pa.Array: ...

    @abstractmethod
    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]: ...

    @abstractmethod
    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        """It may have more rows than were asked for."""
