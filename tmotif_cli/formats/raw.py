"""What every format gives: named columns, in pieces that can be parsed on any thread."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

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


class Piece(NamedTuple):
    columns: list[pa.Array]
    rows: np.ndarray
    """Each row's number: its line in a text file, else its position from 1."""
    broken: Sequence[tuple[int, str]] = ()
    """Rows that could not be split into columns, and why."""
    is_cut: bool = False
    """Whether an excerpt ends at its limit of bytes, so that the table may have more rows."""


def joined_pieces(pieces: Sequence[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    columns = [pa.concat_arrays(arrays) for arrays in zip(*(piece.columns for piece in pieces))]
    rows = np.concatenate([piece.rows for piece in pieces])
    return Piece(columns, rows, [fault for piece in pieces for fault in piece.broken])


class Pending(NamedTuple):
    parse: Callable[[], Piece]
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

    def _path(self, column: int) -> Path:
        return (self.names[column],) if column < len(self.names) else self._field_paths[column - len(self.names)]

    def sample(self, column: int) -> pa.Array:
        """The first values of a column."""
        with self.source.failures():
            return self._key(column, 1) if column in self._keys else self._sample(column)

    def excerpt(self, rows: int) -> Piece:
        """The first rows, broken ones among them, with all of `all_names`. It costs little, whatever the file's size.

        A column is all nulls if it holds no plain values or lists of them, or if the table is too wide.
        """
        columns = range(len(self.names) + len(self.fields))
        stored = [column for column in columns if column not in self._keys][:EXCERPT_COLUMNS]
        with self.source.failures():
            piece = self._excerpt(stored, rows) if stored and rows else Piece([], np.empty(0, np.int64))
        numbers = np.sort(np.concatenate([piece.rows, np.array([row for row, _ in piece.broken], np.int64)]))
        last = numbers[:rows].max(initial=0)
        size = int(np.count_nonzero(piece.rows <= last))
        found = {column: array[:size] for column, array in zip(stored, piece.columns)}
        found |= {column: self._key(column, size) for column in self._keys}
        nulls, broken = pa.nulls(size), [fault for fault in piece.broken if fault[0] <= last]
        return Piece([found.get(column, nulls) for column in columns], piece.rows[:size], broken, piece.is_cut)

    def pieces(self, columns: Sequence[int], rows: int) -> Iterator[Pending]:
        """The columns, about `rows` at a time. The first should be one that is never empty."""
        stored = list(dict.fromkeys(column for column in columns if column not in self._keys))

        def complete(parse: Callable[[], Piece]) -> Callable[[], Piece]:
            def parse_all() -> Piece:
                with self.source.failures():
                    piece = parse()
                found = dict(zip(stored, piece.columns))
                arrays = [found[c] if c in found else self._key(c, len(piece.rows)) for c in columns]
                return piece._replace(columns=arrays)

            return parse_all

        with self.source.failures():
            for parse, stored_bytes in self._pieces(stored, rows):
                yield Pending(complete(parse), stored_bytes)

    def _key(self, column: int, rows: int) -> pa.Array:
        return pa.repeat(self.source.partition[self.names[column]], rows)

    @abstractmethod
    def _sample(self, column: int) -> pa.Array: ...

    @abstractmethod
    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]: ...

    @abstractmethod
    def _excerpt(self, columns: list[int], rows: int) -> Piece:
        """It may have more rows than were asked for."""
