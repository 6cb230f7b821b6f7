"""Working out from the first lines how a text table is written: its delimiter and its quotes."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.heading import COMMENT, HEADER_WITHIN, Row, find_header, usual_width
from tmotif_cli.formats.quotes import requoted
from tmotif_cli.formats.raw import SAMPLE_ROWS, Recognise

SPACES = " "
DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", SPACES: "space"}

_JUDGED_ROWS = 200
_RULE = re.compile(r"(?=.*(---|===))[-=+|:,; \t]*")


class Dialect(NamedTuple):
    delimiter: str
    single_quotes: bool
    padded: bool
    """Whether a space may precede an opening quote."""


class _Score(NamedTuple):
    """How well a delimiter reads the rows. The weightiest sign comes first."""

    finds_header: bool = False
    splits: bool = False
    regularity: float = -1
    leaves_no_other: bool = False
    reads_all_pairs: bool = False
    width: int = 0


class _Trial(NamedTuple):
    score: _Score
    delimiter: str
    lines: list[str]
    single_quotes: bool = False


def sniff(name: str, head: str, recognise: Recognise, delimiter: str | None) -> tuple[Dialect, list[Row]]:
    """The dialect, and the first rows as it splits them."""
    lines = _lines(head)
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        delimiter = delimiter or declared[1]
    best = _best(head, lines, [delimiter] if delimiter else _candidates(head), recognise)
    rows = list(islice(_rows(best.lines, best.delimiter), SAMPLE_ROWS))
    if not rows:
        raise TmotifError(f"{name} is empty; a table with no rows still needs its header")
    padded = best.delimiter != SPACES and any(f'{best.delimiter} "' in line for line in best.lines)
    return Dialect(best.delimiter, best.single_quotes, padded), rows


def _candidates(head: str) -> list[str]:
    """Runs of spaces take in tabs too."""
    return [mark for mark in DELIMITERS if mark in head or (mark == SPACES and "\t" in head)] or [SPACES]


def _best(head: str, lines: list[str], marks: list[str], recognise: Recognise) -> _Trial:
    if len(marks) == 1 and "'" not in head:
        return _Trial(_Score(), marks[0], lines)
    trials = [_Trial(_score(lines, mark, recognise), mark, lines) for mark in marks]
    if "'" in head:
        trials = [_with_best_quotes(trial, head, recognise) for trial in trials]
    return max(trials, key=lambda trial: trial.score)


def _lines(head: str) -> list[str]:
    return _without_early_comments([line.rstrip("\r") for line in head.rstrip("\r\n").split("\n")])


def _with_best_quotes(plain: _Trial, head: str, recognise: Recognise) -> _Trial:
    """Single quotes count if most lines have them, or if the rows need them to have the same columns."""
    lines = _lines(requoted(head.encode(), plain.delimiter).decode())
    if lines == plain.lines:
        return plain
    single = _Trial(_score(lines, plain.delimiter, recognise), plain.delimiter, lines, single_quotes=True)
    if plain.score.finds_header and not single.score.finds_header:
        return plain
    changed = [old != new for old, new in zip(plain.lines, lines) if old and not COMMENT.match(old)]
    usual = 2 * sum(changed[len(changed) // 2 :]) > len(changed[len(changed) // 2 :])
    misfits, plain_misfits = _misfits(single, recognise), _misfits(plain, recognise)
    return single if misfits < plain_misfits or (misfits == plain_misfits and usual) else plain


def _misfits(trial: _Trial, recognise: Recognise) -> int:
    rows = list(islice(_rows(trial.lines, trial.delimiter), SAMPLE_ROWS))
    width = usual_width(rows, recognise) if rows else 0
    return sum(len(row.cells) != width for row in rows if not row.comment)


def _without_early_comments(lines: list[str]) -> list[str]:
    """Blank all but the end of a long opening comment, so that it does not crowd the rows out of view."""
    comments = next((at for at, line in enumerate(lines) if line and not COMMENT.match(line)), len(lines))
    early = max(0, comments - HEADER_WITHIN // 2)
    return [""] * early + lines[early:]


def stated_delimiter(text: str) -> str:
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
        if not lines[at].strip():
            yield 1, []
            at += 1
            continue
        # Neither a comment's quote nor a stray one opens a value of several lines.
        sound = None if COMMENT.match(lines[at]) else record(at, len(lines), strict=True)
        length, cells = sound or record(at, at + 1, strict=False) or (1, lines[at].split(delimiter))
        yield length, [cell.strip() for cell in cells]
        at += length


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    at = 0
    for length, cells in _split(lines, delimiter):
        if any(cells) and not _RULE.fullmatch(lines[at]):
            yield Row(at + 1, "\n".join(lines[at : at + length]), cells)
        at += length


def _score(lines: list[str], delimiter: str, recognise: Recognise) -> _Score:
    rows = list(islice(_rows(lines, delimiter), _JUDGED_ROWS))
    if not rows:
        return _Score()
    width = usual_width(rows, recognise)
    header = find_header(rows, width, recognise)[0] if width > 1 else None
    body = [row for row in rows[len(rows) // 2 :] if not row.comment]
    regularity = round(sum(len(row.cells) == width for row in body) / max(1, len(body)), 1)
    mixed = sum(_has_other_delimiter(row, delimiter) for row in body)
    if delimiter != SPACES:
        return _Score(header is not None, width > 1, regularity, leaves_no_other=not mixed, width=width)
    # Titles, names and dates have spaces too, so spaces must earn their place.
    mostly_clean = 2 * mixed <= len(body)
    return _Score(
        finds_header=mostly_clean and header is not None and not _has_other_delimiter(header, delimiter),
        splits=width > 1,
        regularity=regularity if mostly_clean else 0,
        leaves_no_other=not mixed,
        # Only spaces read all of a list that parts some of its pairs with a tab and others with a space.
        reads_all_pairs=all(len(row.cells) == 2 and "," not in row.text for row in rows),
    )


def _has_other_delimiter(row: Row, delimiter: str) -> bool:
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
