"""What every format gives: named columns, in pieces that can be parsed on any thread."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.sources import Source

SAMPLE_ROWS = 1000


Recognise = Callable[[list[str]], bool]
"""Tells whether some cells are the names of the columns that are wanted."""


class Hints(NamedTuple):
    """What the caller knows of a table. Each format uses what applies to it."""

    recognise: Recognise
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Piece(NamedTuple):
    columns: list[pa.Array]
    rows: np.ndarray
    """Each row's number: its line in a text file, else its position from 1."""
    broken: Sequence[tuple[int, str]] = ()
    """Rows that could not be split into columns, and why."""


class Pending(NamedTuple):
    parse: Callable[[], Piece]
    stored_bytes: float


class RawTable(ABC):
    """Columns are given by position, since names may repeat. Partition keys come after the file's own."""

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

    def __init__(self, source: Source, names: list[str]) -> None:
        check_columns(source.name, len(names))
        self.source = source
        self._keys = [key for key in source.partition if key not in names]
        self._stored = len(names)
        self.names = names + self._keys

    def sample(self, column: int) -> pa.Array:
        """The first values of a column."""
        return self._sample(column) if column < self._stored else self._key(column, 1)

    def pieces(self, columns: Sequence[int], rows: int) -> Iterator[Pending]:
        """The columns, about `rows` at a time. The first should be one that is never empty."""
        stored = list(dict.fromkeys(column for column in columns if column < self._stored))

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
