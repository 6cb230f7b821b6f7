"""Excel workbooks (.xlsx). Every cell is read as text, since a column may mix numbers, dates and words."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from tmotif_cli.formats.heading import COMMENT, Row, find_heading
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Pending, RawBatch, RawTable
from tmotif_cli.formats.sheets import Sheet, load_sheet
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.temporary import Workspace

_EXACT_BELOW = 1e15
"""A spreadsheet keeps 15 digits."""
_ROWS_AT_ONCE = 1 << 14


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    return SheetTable(source, load_sheet(source, workspace, hints.sheet), hints)


class SheetTable(RawTable):
    def __init__(self, source: Source, sheet: Sheet, hints: Hints) -> None:
        self._cells, self.sheet = sheet, sheet.name
        self.format = f"Excel sheet {sheet.name!r}"
        rows = [_as_row(number, cells) for number, cells in islice(sheet.filled_rows(), SAMPLE_ROWS)]
        self._heading = heading = find_heading(source.name, rows, hints.recognise)
        self.has_header = heading.has_header
        self.comments = [row.text.rstrip() for row in rows if row.comment and row.line < heading.first_line]
        self._skipped = set(heading.skipped)
        self._skipped_starts = {row.cells[0] for row in rows if row.text in self._skipped}
        super().__init__(source, heading.names)

    def _sample(self, column: int) -> pa.Array:
        return pa.array([cells[column] for cells in self._heading.sample], pa.string())

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        row_bytes = (self.source.size or 0) / self._cells.height
        filled = self._cells.filled_rows()
        while part := list(islice(filled, min(rows, _ROWS_AT_ONCE))):
            yield Pending(partial(self._raw_batch, part, columns), len(part) * row_bytes)

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        data = (row for row in self._cells.filled_rows() if self._is_data(*row))
        return self._raw_batch(list(islice(data, rows)), columns)

    def _raw_batch(self, part: list[tuple[int, list[Any]]], columns: list[int]) -> RawBatch:
        data = [(number, cells) for number, cells in part if self._is_data(number, cells)]
        arrays = [pa.array([_text(cells[at]) for _, cells in data], pa.string()) for at in columns]
        return RawBatch(arrays, np.array([number for number, _ in data], np.int64))

    def _is_data(self, number: int, cells: list[Any]) -> bool:
        if number < self._heading.first_line:
            return False
        first = _text(cells[0])
        if COMMENT.match(first) and cells.count("") == len(cells) - 1:
            return False
        return first not in self._skipped_starts or _as_row(number, cells).text not in self._skipped


def _as_row(number: int, cells: list[Any]) -> Row:
    texts = list(map(_text, cells))
    # Beside other cells, one that starts with # is a value. The quote says so, as it would in a text file.
    quote = '"' if any(texts[1:]) else ""
    return Row(number, quote + "\t".join(texts).replace("\n", " "), texts)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return _number(cell)
    if isinstance(cell, dt.timedelta):
        return _elapsed(cell)
    return str(cell)


def _number(value: float) -> str:
    if not abs(value) < _EXACT_BELOW:
        # With an exponent it is still a time, but it is refused as an id that has lost digits.
        return f"{value:.16E}"
    if value == int(value):
        return str(int(value))
    text = repr(value)
    # Three decimals could pass for thousands, in a column whose other cells are text with decimal commas.
    return text + "0" if text[-4:-3] == "." else text


def _elapsed(span: dt.timedelta) -> str:
    sign = "-" if span < dt.timedelta() else ""
    hours, rest = divmod(abs(span), dt.timedelta(hours=1))
    return f"{sign}{hours:02}:{str(rest).removeprefix('0:')}"
