"""The aligned table, which people read. On a terminal it is fitted to the width, and keeps every value."""

import os
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells.values import is_number
from tmotif_cli.errors import escaped
from tmotif_cli.runtime.arrays import simple

AsText = Callable[[pa.Array], pa.Array]

_GAP = "  "
_PAGE_ROWS, _PAGE_CELLS = 10_000, 1 << 20
_NAMING = ("node", "motif", "role", "measure", "size", "dt", "bias", "period", "node_types", "event_types")
"""The columns that say what a row is about."""


class _Column(NamedTuple):
    name: str
    cells: list[str]
    numeric: bool
    width: int

    @classmethod
    def of(cls, name: str, cells: list[str], numeric: bool) -> "_Column":
        return cls(name, cells, numeric, max(map(_length, [name, *cells])))

    def padded(self, cell: str) -> str:
        space = " " * (self.width - _length(cell))
        return space + cell if self.numeric else cell + space


def write_aligned(stream: BinaryIO, names: list[str], parts: Iterator[pa.RecordBatch], as_text: AsText) -> None:
    width = _terminal_width(stream)
    if width is None:
        lines = _plain((_columns(part, as_text) for part in parts), names)
    else:
        lines = _fitted((_columns(page, as_text) for page in _pages(parts)), names, width)
    for some in lines:
        stream.write("".join(line + "\n" for line in some).encode())


def _terminal_width(stream: BinaryIO) -> int | None:
    """None for a file, a pipe, or a terminal that does not tell its size."""
    if not stream.isatty():
        return None
    stated = os.environ.get("COLUMNS", "")
    return (int(stated) if stated.isdecimal() else 0) or os.get_terminal_size(stream.fileno()).columns or None


def _pages(parts: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    waiting: list[pa.RecordBatch] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= min(_PAGE_ROWS, _PAGE_CELLS // part.num_columns):
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
            waiting = []
    if waiting:
        yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()


def _plain(parts: Iterable[list[_Column]], names: list[str]) -> Iterator[list[str]]:
    """Columns are as wide as the first rows need."""
    widths: list[int] = []
    for columns in parts:
        if not widths:
            widths = [column.width for column in columns]
            yield [_header(columns)]
        yield _rows([column._replace(width=width) for column, width in zip(columns, widths)])
    if not widths:
        yield [_GAP.join(names)]


def _fitted(pages: Iterable[list[_Column]], names: list[str], width: int) -> Iterator[list[str]]:
    number = -1
    for number, columns in enumerate(pages):
        yield [""] * (number > 0) + _fitted_page(columns, width)
    if number < 0:
        yield textwrap.wrap(_GAP.join(names), width)


def _fitted_page(columns: list[_Column], width: int) -> list[str]:
    """A wide table says once what all its rows share. If that is not enough, it goes on in further blocks."""
    if _width(columns) <= width:
        return [_header(columns), *_rows(columns)]
    several_rows = len(columns[0].cells) > 1
    shared = [column for column in columns[1:] if several_rows and len(set(column.cells)) == 1]
    lines = _note(shared, width)
    for block in _blocks([column for column in columns if column not in shared], width):
        lines += [""] * bool(lines) + [_header(block), *_rows(block)]
    return lines


def _note(shared: Sequence[_Column], width: int) -> list[str]:
    if not shared:
        return []
    values = " ".join(f"{column.name}={column.cells[0] or '(empty)'}" for column in shared)
    return textwrap.wrap(f"In every row: {values}", width, subsequent_indent=_GAP, break_on_hyphens=False)


def _blocks(columns: list[_Column], width: int) -> list[list[_Column]]:
    """As few blocks as fit, of about equal width. Each starts with the columns that name its rows."""
    if _width(columns) <= width:
        return [columns]
    naming = _naming(columns, width)
    others = [column for column in columns if column not in naming]
    fewest = len(_split(naming, others, width))
    splits = (_split(naming, others, narrower) for narrower in range(width + 1))
    return next(blocks for blocks in splits if len(blocks) == fewest)


def _split(naming: list[_Column], others: list[_Column], width: int) -> list[list[_Column]]:
    blocks: list[list[_Column]] = []
    for column in others:
        if blocks and _width([*blocks[-1], column]) <= width:
            blocks[-1].append(column)
        else:
            blocks.append([*naming, column])
    return blocks


def _naming(columns: list[_Column], width: int) -> list[_Column]:
    """Row numbers stand in where those columns are too wide, or do not tell the rows apart."""
    naming = [columns[0], *(column for column in columns[1:] if column.name in _NAMING)]
    rows = len(columns[0].cells)
    distinct = len(set(zip(*(column.cells for column in naming)))) == rows
    others = [column for column in columns if column not in naming]
    if distinct and others and all(_width([*naming, column]) <= width for column in others):
        return naming
    return [_Column.of("#", [str(row + 1) for row in range(rows)], numeric=True)]


def _width(columns: Sequence[_Column]) -> int:
    return sum(column.width for column in columns) + len(_GAP) * (len(columns) - 1)


def _header(columns: Sequence[_Column]) -> str:
    return _GAP.join(column.padded(column.name) for column in columns).rstrip(" ")


def _rows(columns: Sequence[_Column]) -> list[str]:
    cells = (map(column.padded, column.cells) for column in columns)
    return [_GAP.join(row).rstrip(" ") for row in zip(*cells)]


def _length(text: str) -> int:
    """In a terminal's cells, of which an East Asian character takes two."""
    if text.isascii():
        return len(text)
    return len(text) + sum(unicodedata.east_asian_width(character) in "WF" for character in text)


def _columns(part: pa.RecordBatch, as_text: AsText) -> list[_Column]:
    arrays = map(simple, part.columns)
    return [
        _Column.of(name, _cells(array, as_text), is_number(array)) for name, array in zip(part.schema.names, arrays)
    ]


def _cells(array: pa.Array, as_text: AsText) -> list[str]:
    if pa.types.is_floating(array.type):
        values = array.to_pylist()
        whole = all(value is None or value.is_integer() for value in values)
        tiny = any(value and abs(value) < 1e-5 for value in values)
        style = ".0f" if whole else ".3e" if tiny else ".6f"
        return ["" if value is None else format(value, style) for value in values]
    # A control character in a label would be obeyed by the terminal.
    return [text if text.isprintable() else escaped(text) for text in pc.fill_null(as_text(array), "").to_pylist()]
