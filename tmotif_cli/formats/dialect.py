"""Working out from the first lines how a text table is laid out: delimiter, header, and what to skip."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.raw import SAMPLE_ROWS, Recognise

MAX_COLUMNS = 10_000
SPACES = " "
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "space"}

_HEADER_WITHIN = 100
_COMMENT = re.compile(r"\s*[#%]+(\s|$)")
_MAYBE_COMMENT = re.compile(r"\s*[#%]")
_RULE = re.compile(r"(?=.*(---|===))[-=+|:,; \t]*")
_DIGIT = re.compile(r"[0-9]")
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,:/ T+Z-]*")


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    @property
    def comment(self) -> bool:
        """With no space after the mark, a line that has a number may be a row: ids such as #100 exist."""
        if not _MAYBE_COMMENT.match(self.text):
            return False
        return bool(_COMMENT.match(self.text)) or not any(map(_NUMBER.fullmatch, self.cells[1:]))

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
    lines = _without_early_comments([line.rstrip("\r") for line in head.split("\n")])
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        delimiter = delimiter or declared[1]
    candidates = [_delimiter(delimiter)] if delimiter else [d for d in DELIMITERS if d in head or d == SPACES]
    best = max(candidates, key=lambda mark: _score(list(islice(_rows(lines, mark), 200)), mark, recognise))
    rows = list(islice(_rows(lines, best), SAMPLE_ROWS))
    if not rows:
        raise TmotifError(f"{name} is empty; a table with no rows still needs its header")
    width = _usual_width(rows, recognise)
    if width > MAX_COLUMNS:
        raise TmotifError(f"{name} has {width:,} columns, over the limit of {MAX_COLUMNS:,}; export fewer")
    header, names = _find_header(rows, width, recognise)
    if header is None and (header := _misfit_header(rows, width, best, recognise)):
        names, width = header.cells, len(header.cells)
    data = [row for row in rows if len(row.cells) == width and not row.comment and row is not header]
    preamble = _preamble(rows, header, data, width)
    titles = [row for row in preamble if len(row.cells) == width and any(row.cells[1:]) and not row.comment]
    if header is None and titles:
        names = titles[-1].cells
    skipped = [row.text for row in preamble]
    data = [row for row in data if row.text not in skipped]
    first_line = next((row.line for row in rows if row.text not in skipped), rows[-1].line + 1)
    if header and header is rows[-1] and not data:
        first_line += header.text.count("\n")
    padded = best != SPACES and f'{best} "' in head
    return Dialect(best, width, names, first_line, skipped, padded, [row.cells for row in data])


def _without_early_comments(lines: list[str]) -> list[str]:
    """Blank all but the end of a long opening comment, so that it does not crowd the rows out of view."""
    comments = next((at for at, line in enumerate(lines) if line and not _COMMENT.match(line)), len(lines))
    early = max(0, comments - _HEADER_WITHIN // 2)
    return [""] * early + lines[early:]


def _delimiter(text: str) -> str:
    delimiter = {name: mark for mark, name in DELIMITERS.items()}.get(text, "\t" if text == r"\t" else text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise UsageError(f"--delimiter must be one punctuation mark, 'tab' or 'space', not {text!r}")
    return delimiter


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's number of lines, and its cells."""

    def record(start: int, stop: int, strict: bool) -> tuple[int, list[str]] | None:
        texts = (lines[i].lstrip("\ufeff") for i in range(start, stop))
        if delimiter == SPACES:
            texts = (text.replace("\t", " ").strip(" ") for text in texts)
        reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            cells = next(reader)
        except csv.Error:
            return None
        return reader.line_num, cells

    at = 0
    while at < len(lines):
        # Neither a comment's quote nor a stray one opens a value of several lines.
        sound = None if _COMMENT.match(lines[at]) else record(at, len(lines), strict=True)
        length, cells = sound or record(at, at + 1, strict=False) or (1, lines[at].split(delimiter))
        yield length, [cell.strip() for cell in cells]
        at += length


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    at = 0
    for length, cells in _split(lines, delimiter):
        if any(cells) and not _RULE.fullmatch(lines[at]):
            yield _Row(at + 1, "\n".join(lines[at : at + length]), cells)
        at += length


def _usual_width(rows: list[_Row], recognise: Recognise) -> int:
    headers = [at for at, row in enumerate(rows[:_HEADER_WITHIN]) if recognise(row.cells) and not row.comment]
    body = rows[headers[0] :] if headers else rows
    widths = Counter(len(row.cells) for row in body[::-1] if not row.comment)
    if headers and len(rows[headers[0]].cells) in (len(row.cells) for row in body[1:]):
        return len(rows[headers[0]].cells)
    return widths.most_common(1)[0][0] if widths else len(_names(rows[-1]))


def _score(rows: list[_Row], delimiter: str, recognise: Recognise) -> tuple[float, ...]:
    if not rows:
        return ()
    width = _usual_width(rows, recognise)
    body = [row for row in rows[len(rows) // 2 :] if not row.comment]
    regular = sum(len(row.cells) == width for row in body) / max(1, len(body))
    mixed = sum(_has_other_delimiter(row, delimiter) for row in body)
    header = _find_header(rows, width, recognise)[0] if width > 1 else None
    if delimiter != SPACES:
        return header is not None, width > 1, round(regular, 1), not mixed, False, width
    # Titles, names and dates have spaces too, so spaces must earn their place.
    named = header is not None and not _has_other_delimiter(header, delimiter) and 2 * mixed <= len(body)
    # Only spaces read all of a list that parts some of its pairs with a tab and others with a space.
    fits_all = all(len(row.cells) == 2 and "," not in row.text for row in rows)
    return named, width > 1, round(regular, 1) if 2 * mixed <= len(body) else 0, not mixed, fits_all, 0


def _has_other_delimiter(row: _Row, delimiter: str) -> bool:
    """Splitting at a decimal comma or inside a date leaves the real delimiter in the cells."""
    bare = re.sub(r'"[^"]*"', "", row.text)
    if delimiter == SPACES:
        return bool(re.search(r"[;|]|\D,|,\D|,\d+,", bare))
    # Some network archives part a row's numbers with both spaces and a tab.
    if delimiter == "\t" and len(row.cells) == 2 and re.fullmatch(r"\s*([-\d.]+\s+){3,}[-\d.]+\s*", bare):
        return True
    if delimiter in ";|" and re.search(r"\D,\S|,[^\d\s]", bare):
        return True
    return any(mark in bare for mark in ";\t|" if mark != delimiter)


def _names(row: _Row) -> list[str]:
    if not row.comment:
        return row.cells
    first = row.cells[0].lstrip("#% \t").strip('"')
    return [first, *row.cells[1:]] if first else row.cells[1:]


def _find_header(rows: list[_Row], width: int, recognise: Recognise) -> tuple[_Row | None, list[str] | None]:
    last_cells = [row.cells[-1] for row in rows if len(row.cells) == width]
    # In a list of nodes and types any two words may be a row, so nothing after the first is a header.
    within = next((at + 1 for at, row in enumerate(rows) if _is_pair(row, width)), _HEADER_WITHIN)
    for row in sorted(rows[: min(within, _HEADER_WITHIN)], key=lambda row: row.comment):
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


def _is_pair(row: _Row, width: int) -> bool:
    return width == len(row.cells) == 2 and all(row.cells) and not row.comment


def _misfit_header(rows: list[_Row], width: int, delimiter: str, recognise: Recognise) -> _Row | None:
    """A header with another number of columns than the rows. Skipping it would leave them to guesswork."""
    for row in rows[:_HEADER_WITHIN] if width > 2 else ():
        # Between spaces, a title has many "columns", and a date and time has two.
        plausible = delimiter != SPACES or len(row.cells) == width + 1
        if plausible and not row.comment and recognise(row.cells):
            return row
    return None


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
    preamble = []
    for row in rows[:_HEADER_WITHIN]:
        if not (row.comment or _is_title(row, data, width)):
            break
        preamble.append(row)
        if len(row.cells) == width and all(row.cells) and not row.comment:
            break
    return preamble


def _is_title(row: _Row, data: list[_Row], width: int) -> bool:
    """Whether a row is a title, or a header of unknown names."""
    others = [other for other in data if other.text != row.text]
    cells = set(filter(None, row.cells))
    if _is_pair(row, width) or any(len(cells.intersection(other.cells)) > 1 for other in others):
        return False
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)
    if len(row.cells) != width:
        return 2 * numbers < len(row.cells)
    numeric = [all(column) for column in zip(*(other.digits for other in others[len(others) // 2 :]))]
    words = sum(usual and bool(cell) and not has for usual, has, cell in zip(numeric, row.digits, row.cells))
    if numbers or re.search(r"\d:\d\d", " ".join(row.cells[1:])):
        return False
    return not any(row.digits) or (words >= 2 and len(data) > 4) or not any(row.cells[1:])


def _resembles(row: _Row, patterns: set[tuple[bool, ...]], width: int) -> bool:
    if len(row.cells) != width:
        return False
    return row.digits in patterns and any(row.digits) if patterns else sum(row.digits) > 1
