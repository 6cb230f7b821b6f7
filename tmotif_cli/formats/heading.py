"""Working out from a table's first rows which is the header, and which others are not data."""

import re
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.raw import Recognise

HEADER_WITHIN = 100
COMMENT = re.compile(r"\s*[#%]+(\s|$)")
MAYBE_COMMENT = re.compile(r"\s*[#%]")

_DIGIT = re.compile(r"[0-9]")
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,:/ T+Z-]*")
_CLOCK = re.compile(r"\d:\d\d")
_TIME_OR_NUMBER = re.compile(
    r"(?i)^[-+]?\.?\d[\d.,:/ TZe+-]*$|^[^(\[]*\d:\d\d"
    r"|^(?=(.*\d){3})[^(\[]*?(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
_MISSING = re.compile(r"(?i)na|n/a|#n/a|nan|nat|null|none|nil|unknown|missing|\\N|-?inf")
_JUDGED_ROWS = 40


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    @property
    def comment(self) -> bool:
        """With no space after the mark, a line that has a number may be a row: ids such as #100 exist."""
        if not MAYBE_COMMENT.match(self.text):
            return False
        return bool(COMMENT.match(self.text)) or not any(map(_NUMBER.fullmatch, self.cells[1:]))

    @property
    def digits(self) -> tuple[bool, ...]:
        return tuple(bool(_DIGIT.search(cell)) for cell in self.cells)


class Heading(NamedTuple):
    names: list[str]
    has_header: bool
    first_line: int
    """The line where the data starts."""
    skipped: list[str]
    """Titles and header, skipped wherever they recur."""
    sample: list[list[str]]
    doubts: list[str]


def find_heading(name: str, rows: list[Row], recognise: Recognise, spaced: bool = False) -> Heading:
    """`spaced` says that the cells were parted by spaces, which titles and dates have too."""
    width = usual_width(rows, recognise)
    above = takewhile(lambda row: len(row.cells) != width, rows)
    check_columns(name, max([width, *(len(row.cells) for row in above if not row.comment)]))
    header, names = find_header(rows, width, recognise)
    doubts = []
    if header is None and (header := _misfit_header(rows, width, recognise, spaced)):
        if _rows_agree(rows, header, width):
            names = (header.cells + _numbered(width)[len(header.cells) :])[:width]
            doubts.append(
                f"{name} has {len(header.cells)} names in its header but {width} fields in each row; "
                "columns were matched from the left, and --columns says what they are"
            )
        else:
            names, width = header.cells, len(header.cells)
    if header is None and recognise(["source", "target", "time"]):
        header, names = _unknown_header(rows, width, recognise)
    data = [row for row in rows if len(row.cells) == width and not row.comment and row is not header]
    preamble = _preamble(rows, header, data, width)
    titles = [row for row in preamble if len(row.cells) == width and any(row.cells[1:]) and not row.comment]
    if header is None and titles:
        names = titles[-1].cells
    skipped = [row.text for row in preamble]
    sample = [row.cells for row in data if row.text not in skipped]
    after_all = rows[-1].line + rows[-1].text.count("\n") + 1
    first_line = next((row.line for row in rows if row.text not in skipped), after_all)
    return Heading(names or _numbered(width), names is not None, first_line, skipped, sample, doubts)


def _numbered(width: int) -> list[str]:
    return [f"column {at + 1}" for at in range(width)]


def usual_width(rows: list[Row], recognise: Recognise) -> int:
    """That of the header if any row has it, and else the commonest."""
    header = next((row for row in rows[:HEADER_WITHIN] if not row.comment and recognise(row.cells)), None)
    if header:
        rows = [row for row in rows if row.line > header.line and row.cells != header.cells]
        if all(row.comment for row in rows) or any(len(row.cells) == len(header.cells) for row in rows):
            return len(header.cells)
    widths = Counter(len(row.cells) for row in reversed(rows) if not row.comment)
    return widths.most_common(1)[0][0] if widths else len(_names(rows[-1]))


def _names(row: Row) -> list[str]:
    if not row.comment:
        return row.cells
    first = row.cells[0].lstrip("#% \t").strip('"')
    return [first, *row.cells[1:]] if first else row.cells[1:]


def find_header(rows: list[Row], width: int, recognise: Recognise) -> tuple[Row | None, list[str] | None]:
    """The row of known names that fits the width, and a name for each column."""
    # In a list of nodes and types any two words may be a row, so nothing after the first is a header.
    within = next((at + 1 for at, row in enumerate(rows) if _is_pair(row, width)), HEADER_WITHIN)
    for row in sorted(rows[: min(within, HEADER_WITHIN)], key=lambda row: row.comment):
        numbers_the_rows = len(row.cells) == width and row.cells[0] == "#" and not row.text.startswith("# ")
        names = row.cells if numbers_the_rows else _names(row)
        if not recognise(names):
            continue
        while len(names) > width and not names[-1]:
            names = names[:-1]
        if len(names) == width - 1 and not row.comment:
            if not any(other.cells[-1] for other in rows if len(other.cells) == width):
                names = [*names, ""]
            elif _has_row_names(rows, width):
                names = ["", *names]
        if len(names) == width:
            return row, names
    return None, None


def _is_pair(row: Row, width: int) -> bool:
    return width == len(row.cells) == 2 and all(row.cells) and not row.comment


def _misfit_header(rows: list[Row], width: int, recognise: Recognise, spaced: bool) -> Row | None:
    """A header with another number of columns than the rows. Skipping it would leave them to guesswork."""
    for row in rows[:HEADER_WITHIN] if width > 2 else ():
        if row.comment or not recognise(row.cells):
            continue
        if not spaced or len(row.cells) == width + 1:
            return row
        # Between spaces, a title has many "columns", and a date and time has two.
        if recognise(row.cells[:3]) and not any(row.digits) and not _CLOCK.search(rows[-1].text):
            return row
    return None


def _unknown_header(rows: list[Row], width: int, recognise: Recognise) -> tuple[Row | None, list[str] | None]:
    """The header of a table of events, by its words above the columns of numbers and times.

    Every event has a time, so a row with none can be no event. Nothing of the kind holds for a list of nodes.
    """
    rows = [row for row in rows if not row.comment and not _is_label(row)]
    fitting = [row for row in rows if len(row.cells) == width]
    later = [row for row in fitting[len(fitting) // 2 :][:_JUDGED_ROWS] if any(map(_is_value, row.cells))]
    numeric = [at for at in range(width) if 2 * sum(_is_value(row.cells[at]) for row in later) > len(later)]

    def filled(row: Row) -> int:
        return sum(map(bool, row.cells))

    def is_no_data(row: Row) -> bool:
        return (
            len(row.cells) != width or 2 * filled(row) <= width or not any(_is_value(row.cells[at]) for at in numeric)
        )

    above = list(takewhile(is_no_data, rows))
    below = [row for row in rows[len(above) :] if len(row.cells) == width]
    worded = [row for row in above[:HEADER_WITHIN] if not any(map(_is_value, row.cells))]
    best = max((row for row in worded if len(row.cells) == width), key=filled, default=None)
    if best and filled(best) > max(1, width / 2) and (below or len(fitting) == 1):
        return (None, None) if _is_bad_event(best, below, numeric, recognise) else (best, best.cells)
    last = worded[-1] if worded and below else None
    if last and last.text.startswith('"') and len(last.cells) == width - 1 and _has_row_names(rows, width):
        return last, ["", *last.cells]
    return None, None


def _is_label(row: Row) -> bool:
    """Such as `Total records:, 29`."""
    return row.cells[0].endswith(":")


def _is_value(cell: str) -> bool:
    return bool(_TIME_OR_NUMBER.search(cell[:80]))


def _is_bad_event(row: Row, below: list[Row], numeric: list[int], recognise: Recognise) -> bool:
    """Whether a row with no time is a first event that lacks it, and so must be refused and not passed over."""
    words = [row.cells[at] for at in numeric if any(map(str.isalpha, row.cells[at]))]
    if below and all(map(_MISSING.fullmatch, words)):
        return True
    others = [other for other in below if other.cells != row.cells]
    texts = [at for at, cell in enumerate(row.cells) if cell and at not in numeric]
    if not {row.cells[at] for at in texts}.isdisjoint(cell for other in others for cell in other.cells):
        return True

    def is_like_the_ids(at: int) -> bool:
        stems = {_DIGIT.sub("", other.cells[at]) for other in others[:_JUDGED_ROWS]}
        return bool(_DIGIT.search(row.cells[at])) and _DIGIT.sub("", row.cells[at]) in stems

    return any(map(is_like_the_ids, texts)) and not any(recognise(["source", word]) for word in words)


def _rows_agree(rows: list[Row], header: Row, width: int) -> bool:
    below = [row for row in rows if row.line > header.line and not row.comment]
    return all(len(row.cells) == width or row.cells == header.cells for row in below)


def _has_row_names(rows: list[Row], width: int) -> bool:
    """R's write.table starts each row, but not the header, with the row's name."""
    data = [row for row in rows if len(row.cells) == width]
    names = [row.cells[0] for row in data]
    quoted = all(re.match(r'"[0-9]+"', row.text) for row in data) and len(set(names)) == len(names)
    return quoted or names == [str(number + 1) for number in range(len(names))]


def _preamble(rows: list[Row], header: Row | None, data: list[Row], width: int) -> list[Row]:
    """The rows at the top that are not data. One that might be data is left in, to be read or refused."""
    if header:
        above = [row for row in rows if row.line < header.line]
        below = {row.digits for row in data if row.line > header.line} if above else set()
        titles = [row for row in above if row.comment or _is_label(row) or not _resembles(row, below, width)]
        # Call Manager follows its header with the SQL types of the columns.
        types = [row for row in data[:1] if {"INTEGER", "UNIQUEIDENTIFIER"} & set(row.cells[:1])]
        return [*titles, header, *types]
    preamble = []
    for row in rows[:HEADER_WITHIN]:
        if not (row.comment or _is_title(row, data, width)):
            break
        preamble.append(row)
        if len(row.cells) == width and all(row.cells) and not row.comment:
            break
    return preamble


def _is_title(row: Row, data: list[Row], width: int) -> bool:
    """Whether a row is a title, or a header of unknown names."""
    others = [other for other in data if other.text != row.text]
    cells = set(filter(None, row.cells))
    if _is_pair(row, width) or any(len(cells.intersection(other.cells)) > 1 for other in others):
        return False
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)
    if len(row.cells) != width:
        return 2 * numbers < len(row.cells)
    if numbers or _CLOCK.search(" ".join(row.cells[1:])):
        return False
    if not any(row.digits) or not any(row.cells[1:]):
        return True
    return len(data) > 4 and _words_above_numbers(row, others[len(others) // 2 :]) >= 2


def _words_above_numbers(row: Row, below: list[Row]) -> int:
    numeric = [all(column) for column in zip(*(other.digits for other in below))]
    return sum(usual and bool(cell) and not _DIGIT.search(cell) for usual, cell in zip(numeric, row.cells))


def _resembles(row: Row, patterns: set[tuple[bool, ...]], width: int) -> bool:
    if len(row.cells) != width:
        return False
    if not patterns:
        return sum(row.digits) > 1
    return any(row.digits) and row.digits in patterns
