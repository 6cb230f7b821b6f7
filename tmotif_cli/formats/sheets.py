"""Choosing a workbook's sheet, and loading it if it is within the limits."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats import archives
from tmotif_cli.formats.limits import Unpacking, check_columns
from tmotif_cli.formats.raw import SeveralSheets
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.temporary import Workspace

MAX_CELLS = 100_000_000

_BOOK, _LINKS, _STYLES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"
_BYTES_A_CELL = 100
_SCAN_BYTES = 1 << 22
_LONGEST_CELL = 1 << 16
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*\s)?r=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>\s*<(?!/)""")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^<>/]*)?>[^<]")

_BUILT_IN_CLOCKS = dict.fromkeys(map(str, (18, 19, 20, 21, 32, 33, 45, 47)), "h:mm")
_THAI_CLOCKS = {"75", "76", "78", "79", "80"}
"""Built-in formats that the library does not know, so that it gives their cells as numbers of days."""
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|;.*')
_CLOCK = re.compile(r"(?i)[^dym]*(dd?[^dym]*)?h[^dy]*|[^dy]*s[^dy]*")
"""A number format with no date, such as `h:mm`, `mm:ss` or `d hh:mm`."""
_DATES_FROM = 10_000
"""So many days are a date after 1926, of which the format shows only the time."""
# After a style's number: the rest of its cell.
_TO_VALUE = rb"""["'][^<>/]*>\s*(?:<(?:\w+:)?f\b[^<>]*>[^<]*(?:</(?:\w+:)?f>\s*)?)?<(?:\w+:)?v>"""
_NOT_PLAIN = rb"(?!0\.(?!9999)|[0-8]\.\d+[eE]-|\d{5})"
"""The value is not plainly less than a day, or a date."""
_NUMBER = rb"(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)<"
_PLACE = re.compile(rb"""\sr=["']([A-Z]{1,7})(\d{1,10})["']""")
_NO_NUMBER = re.compile(rb"""\st=["'](?!n["'])""")

_Spans = dict[int, dict[int, dt.timedelta | dt.time]]
"""By row and column, from 1."""


class _Extent(NamedTuple):
    rows: int
    columns: int


class _Book:
    def __init__(self, source: Source, workspace: Workspace) -> None:
        self.name, self.open = source.name, lambda: source.seekable(workspace)
        with self.open() as file:
            self._members = archives.list_members(self.name, file)
        if not archives.is_document(self._members):
            raise TmotifError(f"{self.name} is a zip archive within another; unzip the outer one")
        if _BOOK not in self._members:
            raise TmotifError(
                f"{self.name} is an office document, but not an .xlsx workbook; save it as one, or as CSV"
            )

    @contextmanager
    def _part(self, path: str) -> Iterator[BinaryIO]:
        if path not in self._members:
            raise OSError(f"the workbook lacks its part {path}")
        with io.BufferedReader(archives.MemberReader(self.open(), self._members[path])) as part:
            yield io.BufferedReader(Unpacking(self.name, part, part))

    def _elements(self, path: str, tag: str) -> list[dict[str, str]]:
        """The attributes of each, without their namespaces."""
        with self._part(path) as part:
            elements = ElementTree.parse(part).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: value for key, value in element.items()} for element in elements]

    def sheets(self) -> dict[str, str]:
        """Each sheet's name and part, in order."""
        links = {link.get("Id"): link.get("Target", "") for link in self._elements(_LINKS, "Relationship")}
        targets = {sheet.get("name", ""): links.get(sheet.get("id"), "") for sheet in self._elements(_BOOK, "sheet")}
        return {name: "xl/" + target.removeprefix("/").removeprefix("xl/") for name, target in targets.items()}

    def _scan(self, path: str) -> Iterator[bytes]:
        """A part's text, in batches that overlap by more than a cell."""
        with self._part(path) as part:
            last = b""
            while data := part.read(_SCAN_BYTES):
                yield last[-_LONGEST_CELL:] + data
                last = data

    def has_values(self, path: str) -> bool:
        return "worksheets/" in path and any(map(_VALUE.search, self._scan(path)))

    def extent(self, path: str) -> _Extent:
        """The size that a sheet declares is often wrong, so its cells are searched."""
        rows = columns = 0
        for data in self._scan(path):
            if cells := _FILLED_CELL.findall(data):
                rows = max(rows, *(int(row) for row in {row for _, row in cells}))
                columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
        return _Extent(rows, columns)

    def _clock_styles(self) -> tuple[list[int], list[int]]:
        """Those that the library knows for clocks, and those that it does not."""
        if _STYLES not in self._members:
            return [], []
        own = self._elements(_STYLES, "numFmts/{*}numFmt")
        codes = _BUILT_IN_CLOCKS | {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in own}
        clocks = {number for number, code in codes.items() if _CLOCK.fullmatch(_LITERAL.sub("", code[:255]))}
        formats = list(enumerate(style.get("numFmtId") for style in self._elements(_STYLES, "cellXfs/{*}xf")))
        unknown = _THAI_CLOCKS - codes.keys()
        return [at for at, number in formats if number in clocks], [at for at, number in formats if number in unknown]

    def spans(self, path: str) -> _Spans:
        """The cells that are shown as a clock, and hold a day or more, or less than nothing.

        The library makes 25:00:00 a date in 1900 or 1904, and -0:10:00 the time 23:50, and does not tell the format.
        In a format that it does not know, every cell is among them.
        """
        spans: _Spans = {}
        known, unknown = self._clock_styles()
        for place, span in self._clock_cells(path, known, _NOT_PLAIN):
            if span.days:
                spans.setdefault(int(place[2]), {})[_column_number(place[1])] = span
        for place, span in self._clock_cells(path, unknown, b""):
            clock = span if span.days else (dt.datetime.min + span).time()
            spans.setdefault(int(place[2]), {})[_column_number(place[1])] = clock
        return spans

    def _clock_cells(self, path: str, styles: list[int], test: bytes) -> Iterator[tuple[re.Match[bytes], dt.timedelta]]:
        numbers = b"|".join(b"%d" % at for at in styles)
        pattern = re.compile(rb"""s=["'](?:%b)%b%b%b""" % (numbers, _TO_VALUE, test, _NUMBER))
        for data in self._scan(path) if styles else ():
            for found in pattern.finditer(data):
                tag = data[data.rfind(b"<", 0, found.start()) + 1 : data.find(b">", found.start())]
                place, days = _PLACE.search(tag), float(found[1])
                if place and not _NO_NUMBER.search(tag) and abs(days) < _DATES_FROM:
                    yield place, dt.timedelta(milliseconds=round(days * 86_400_000))


class Sheet:
    def __init__(self, book: str, cells: Any, spans: _Spans) -> None:
        self.name, self.height = cells.name, cells.height
        self._book, self._cells, self._spans = book, cells, spans

    def filled_rows(self) -> Iterator[tuple[int, list[Any]]]:
        """With the numbers that the spreadsheet shows."""
        if not self.height:
            return
        number, left = 0, self._cells.start[1]
        try:
            for number, cells in enumerate(self._cells.iter_rows(), 1):
                if spans := self._spans.get(number):
                    cells = [spans.get(column, cell) for column, cell in enumerate(cells, left + 1)]
                if any(not isinstance(cell, str) or cell.strip() for cell in cells):
                    yield number, cells
        except OverflowError as error:
            raise TmotifError(
                f"{self._book}, row {number + 1}: a cell is formatted as a duration, but its number is too large for "
                "one; format it as a number"
            ) from error


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def load_sheet(source: Source, workspace: Workspace, wanted: str | None) -> Sheet:
    """The sheet that is wanted, or else the only one with data."""
    book = _Book(source, workspace)
    try:
        sheets = book.sheets()
        name = _named(book, sheets, wanted) if wanted else _only(book, sheets)
        _check_size(f"{book.name}, sheet {name!r},", book.extent(sheets[name]))
        with book.open() as file:
            cells = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name)
        sheet = Sheet(book.name, cells, book.spans(sheets[name]))
    except (CalamineError, ElementTree.ParseError) as error:
        raise OSError(str(error)) from error
    if not any(sheet.filled_rows()):
        raise TmotifError(f"{book.name}: sheet {name!r} is empty; a table with no rows still needs its header")
    return sheet


def _named(book: _Book, sheets: dict[str, str], wanted: str) -> str:
    names = list(sheets)
    similar = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if similar:
        return wanted if wanted in similar else similar[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise TmotifError(f"{book.name} has no sheet {wanted!r} for --sheet, only {_listed(names)}")


def _only(book: _Book, sheets: dict[str, str]) -> str:
    filled = [name for name, path in sheets.items() if book.has_values(path)]
    if not filled:
        raise TmotifError(f"{book.name} is empty; a table with no rows still needs its header")
    if len(filled) > 1:
        raise SeveralSheets(
            f"{book.name} has data in the sheets {_listed(filled)}; choose the events' one with --sheet, "
            "and save any other table as a file of its own",
            filled,
        )
    return filled[0]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:40])) + (", …" if len(names) > 40 else "")


def _check_size(where: str, extent: _Extent) -> None:
    """The library holds every cell up to the farthest, and ends the process if that is too much."""
    check_columns(where, extent.columns)
    cells = extent.rows * extent.columns
    remedy = "delete any stray cell far from the table, or save the sheet as CSV"
    if cells > MAX_CELLS:
        raise TmotifError(f"{where} spans {cells:,} cells, over the limit of {MAX_CELLS:,}; {remedy}")
    memory.require(_BYTES_A_CELL * cells, f"reading {where.rstrip(',')}", remedy)
