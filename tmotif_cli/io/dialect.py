"""Working out from the first lines how a text table is laid out: delimiter, header, and what to skip."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.io.raw import SAMPLE_ROWS

MAX_COLUMNS = 10_000
SPACES = " "
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "space"}

_HEADER_WITHIN = 100
_COMMENT = re.compile(r"\s*[#%]")
_DIGIT = re.compile(r"[0-9]")
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,:/ T+Z-]*")

Recognise = Callable[[list[str]], bool]
"""Tells whether some cells are the names of the columns that are wanted."""


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    @property
    def comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    @property
    def digits(self) -> tuple[bool, ...]:
        return tuple(bool(_DIGIT.search(cell)) for cell in self.cells)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    width: int
    names: list[str] | None
    first_line: int
    """The line where the data starts."""
    skipped: list[str]
    """Titles and header, skipped wherever they recur."""
    padded: bool
    """Whether a space may precede an opening quote."""
    sample: list[list[str]]


def sniff(name: str, head: str, recognise: Recognise, delimiter: str | None) -> Dialect:
    lines = [line.rstrip("\r") for line in head.split("\n")]
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        delimiter = delimiter or declared[1]
    candidates = [_delimiter(delimiter)] if delimiter else [d for d in DELIMITERS if d in head or d == SPACES]
    best = max(candidates, key=lambda candidate: _score(list(islice(_rows(lines, candidate), 200)), recognise))
    rows = list(islice(_rows(lines, best), SAMPLE_ROWS))
    if not rows:
        raise TmotifError(f"{name} is empty; a table with no rows still needs its header")
    width = _usual_width(rows, recognise)
    if width > MAX_COLUMNS:
        raise TmotifError(f"{name} has {width:,} columns, over the limit of {MAX_COLUMNS:,}; export fewer")
    header, names = _find_header(rows, width, recognise)
    data = [row for row in rows if len(row.cells) == width and not row.comment and row is not header]
    preamble = _preamble(rows, header, data, width)
    if header is None and (titles := [row for row in preamble if len(row.cells) == width and not row.comment]):
        names = titles[-1].cells
    skipped = [row.text for row in preamble]
    data = [row for row in data if row.text not in skipped]
    first_line = next((row.line for row in rows if row.text not in skipped), rows[-1].line + 1)
    if header and header is rows[-1] and not data:
        first_line += header.text.count("\n")
    padded = best != SPACES and f'{best} "' in head
    return Dialect(best, width, names, first_line, skipped, padded, [row.cells for row in data])


def _delimiter(text: str) -> str:
    delimiter = {name: mark for mark, name in DELIMITERS.items()}.get(text, "\t" if text == r"\t" else text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise UsageError(f"--delimiter must be one punctuation mark, 'tab' or 'space', not {text!r}")
    return delimiter


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's number of lines, and its cells."""
    at = 0
    while at < len(lines):
        # A comment's quotes open nothing.
        stop = at + 1 if _COMMENT.match(lines[at]) else len(lines)
        texts = (lines[i].lstrip("\ufeff") for i in range(at, stop))
        if delimiter == SPACES:
            texts = (text.replace("\t", " ").strip(" ") for text in texts)
        reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = lines[at].split(delimiter)
        yield reader.line_num, [cell.strip() for cell in cells]
        at += reader.line_num


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    at = 0
    for length, cells in _split(lines, delimiter):
        if any(cells):
            yield _Row(at + 1, "\n".join(lines[at : at + length]), cells)
        at += length


def _usual_width(rows: list[_Row], recognise: Recognise) -> int:
    headers = [at for at, row in enumerate(rows[:_HEADER_WITHIN]) if recognise(row.cells) and not row.comment]
    body = rows[headers[0] :] if headers else rows
    widths = Counter(len(row.cells) for row in body[::-1] if not row.comment)
    if headers and len(rows[headers[0]].cells) in (len(row.cells) for row in body[1:]):
        return len(rows[headers[0]].cells)
    return widths.most_common(1)[0][0] if widths else len(_names(rows[-1]))


def _score(rows: list[_Row], recognise: Recognise) -> tuple[bool, bool, float, bool]:
    if not rows:
        return False, False, 0, False
    width = _usual_width(rows, recognise)
    body = [row for row in rows[len(rows) // 2 :] if not row.comment]
    regular = sum(len(row.cells) == width for row in body) / max(1, len(body))
    # Splitting at a decimal comma or inside a date leaves the real delimiter in the cells.
    clean = not any(mark in cell for row in body for cell in row.cells for mark in ";\t|")
    named = width > 1 and _find_header(rows, width, recognise)[0] is not None
    return named, width > 1, round(regular, 1), clean


def _names(row: _Row) -> list[str]:
    if not row.comment:
        return row.cells
    first = row.cells[0].lstrip("#% \t").strip('"')
    return [first, *row.cells[1:]] if first else row.cells[1:]


def _find_header(rows: list[_Row], width: int, recognise: Recognise) -> tuple[_Row | None, list[str] | None]:
    last_cells = [row.cells[-1] for row in rows if len(row.cells) == width]
    for row in sorted(rows[:_HEADER_WITHIN], key=lambda row: row.comment):
        names = (
            row.cells
            if len(row.cells) == width and row.cells[0] == "#" and not row.text.startswith("# ")
            else _names(row)
        )
        if not recognise(names):
            continue
        while len(names) > width and not names[-1]:
            names = names[:-1]
        if len(names) == width - 1 and not row.comment:
            if not any(last_cells):
                names = [*names, ""]
            elif _has_row_names(rows, width):
                names = ["", *names]
        if len(names) == width:
            return row, names
    return None, None


def _has_row_names(rows: list[_Row], width: int) -> bool:
    """R's write.table starts each row, but not the header, with the row's name."""
    data = [row for row in rows if len(row.cells) == width]
    names = [row.cells[0] for row in data]
    quoted = all(re.match(r'"[0-9]+"', row.text) for row in data) and len(set(names)) == len(names)
    return quoted or names == [str(number + 1) for number in range(len(names))]


def _preamble(rows: list[_Row], header: _Row | None, data: list[_Row], width: int) -> list[_Row]:
    """The rows at the top that are not data. One that might be data is left in, to be read or refused."""
    if header:
        below = {row.digits for row in data if row.line > header.line}
        above = [row for row in rows if row.line < header.line]
        titles = [row for row in above if row.comment or not _resembles(row, below, width)]
        # Call Manager follows its header with the SQL types of the columns.
        types = [row for row in data[:1] if {"INTEGER", "UNIQUEIDENTIFIER"} & set(row.cells[:1])]
        return [*titles, header, *types]
    numeric = [all(column) for column in zip(*(row.digits for row in data[len(data) // 2 + 1 :]))]
    preamble = []
    for row in rows[:_HEADER_WITHIN]:
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)
        if len(row.cells) == width:
            words = sum(usual and bool(cell) and not has for usual, has, cell in zip(numeric, row.digits, row.cells))
            is_title = not any(row.digits) or (words >= 2 and len(data) > 4) or not (numbers or any(row.cells[1:]))
        else:
            is_title = 2 * numbers < len(row.cells)
        if not (row.comment and not _resembles(row, {r.digits for r in data}, width)) and not is_title:
            break
        preamble.append(row)
        if len(row.cells) == width and all(row.cells) and not row.comment:
            break
    return preamble


def _resembles(row: _Row, patterns: set[tuple[bool, ...]], width: int) -> bool:
    if row.text.startswith(("# ", "% ")) or len(row.cells) != width:
        return False
    return row.digits in patterns and any(row.digits) if patterns else sum(row.digits) > 1
