"""CSV, TSV and whitespace-separated text. Every column is read as text, exactly as written."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.dialect import DELIMITERS, SPACES, sniff, stated_delimiter
from tmotif_cli.formats.directives import DIRECTIVE, FIELDS, find_directives
from tmotif_cli.formats.heading import MAYBE_COMMENT, find_heading
from tmotif_cli.formats.limits import MAX_COLUMNS
from tmotif_cli.formats.quotes import requoted
from tmotif_cli.formats.raw import Hints, Pending, RawBatch, RawTable, Recognise, joined_raw_batches
from tmotif_cli.formats.sources import Source
from tmotif_cli.formats.text import Block, TextFile, joined, regrouped, split_lines
from tmotif_cli.runtime.arrays import column, flags, matches, numbers, whole
from tmotif_cli.runtime.temporary import Workspace

_COMMENT = r"^[ \t]*[#%]([ \t#%]|\r?\n)"
_NOT_PLAIN = re.compile(rb'["#%\xef\x00]')
_QUOTED = r'"(?:[^"]|"")*"'
_MARKED = r"^[ \t]*[#%]"


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    return DelimitedTable(TextFile(source, hints.encoding), hints)


def _remembering(recognise: Recognise, declared: list[str] | None) -> Recognise:
    """Each row is asked about several times. One that is too wide to be read is not searched for names."""
    judged = cache(lambda cells: len(cells) <= MAX_COLUMNS and recognise(list(cells)))
    return lambda cells: cells == declared or judged(tuple(cells))


class DelimitedTable(RawTable):
    def __init__(self, text: TextFile, hints: Hints) -> None:
        self._text = text
        name, head = text.source.name, text.head()
        delimiter = stated_delimiter(hints.delimiter) if hints.delimiter else None
        self._directives = log = find_directives(head, hints.recognise, delimiter)
        recognise = _remembering(hints.recognise, log.names if log else None)
        self._dialect, rows = sniff(name, log.head if log else head, recognise, log.delimiter if log else delimiter)
        self.delimiter = self._dialect.delimiter
        self._heading = heading = find_heading(name, rows, recognise, spaced=self.delimiter == SPACES)
        self.has_header, self.doubts = heading.has_header, heading.doubts
        self.format = f"{DELIMITERS.get(self.delimiter, repr(self.delimiter))}-separated {text.encoding} text"
        above = head.split("\n")[: heading.first_line - 1]
        self.comments = [line.rstrip("\r") for line in above if MAYBE_COMMENT.match(line)]
        self._mark = f"\\x{ord(self.delimiter):02x}"
        self._headings = {line.replace('"', "").encode() for line in heading.skipped}
        self._width = len(heading.names)
        super().__init__(text.source, heading.names)

    def _sample(self, column: int) -> pa.Array:
        return self._without_unset(pa.array([cells[column] for cells in self._heading.sample], pa.string()), column)

    def _without_unset(self, array: pa.Array, column: int) -> pa.Array:
        unset = self._directives.unset.get(column) if self._directives else None
        return pc.if_else(pc.equal(array, unset), "", array) if unset else array

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        for block in self._below_heading(self._text.blocks(quoted=True)):
            yield Pending(partial(self._parse, block, columns), block.stored_bytes)

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        sample = self._heading.sample
        filled = next((at for at in columns if self.names[at] and all(cells[at] for cells in sample)), columns[0])
        order = [filled, *(at for at in columns if at != filled)]
        raw_batches = [RawBatch([pa.nulls(0, pa.string())] * len(columns), np.empty(0, np.int64))]
        for block in self._below_heading(self._text.first_blocks(quoted=True)):
            # A stray byte in a column that a run does not read must not change how it reads the others.
            if not self.source.bounded and not block.data.isascii():
                block = block._replace(data=block.data.decode(errors="replace").encode())
            raw_batches.append(self._parse(block, order))
            if (rows := rows - len(raw_batches[-1].rows) - len(raw_batches[-1].broken)) <= 0:
                break
        raw = joined_raw_batches(raw_batches)
        arrays = dict(zip(order, raw.columns))
        return raw._replace(columns=[arrays[at] for at in columns], is_cut=self._text.exceeds_excerpt)

    def _below_heading(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            skip = min(block.lines, self._heading.first_line - block.first_line)
            if skip > 0:
                data = block.data.split(b"\n", skip)[-1]
                block = Block(data, block.first_line + skip, block.lines - skip, block.stored_bytes)
            if block.lines and not block.data.isspace():
                yield block

    def _parse(self, block: Block, columns: list[int]) -> RawBatch:
        if self._dialect.single_quotes:
            block = block._replace(data=requoted(block.data, self.delimiter))
        raw = (
            self._parse_tiny(block, columns) or self._parse_clean(block, columns) or self._parse_untidy(block, columns)
        )
        try:
            as_text = partial(pc.cast, options=pc.CastOptions(pa.string(), allow_invalid_utf8=block.data.isascii()))
            return raw._replace(columns=list(map(self._without_unset, map(as_text, raw.columns), columns)))
        except pa.ArrowInvalid:
            self._text.not_utf8()

    def _parse_tiny(self, block: Block, columns: list[int]) -> RawBatch | None:
        """Parse a tiny block in which every line is a row with no quotes."""
        if not block.is_tiny or self.delimiter == SPACES or _NOT_PLAIN.search(block.data):
            return None
        lines = block.data.splitlines()
        rows = [line.split(self.delimiter.encode()) for line in lines]
        if len(rows) != block.lines or any(
            len(cells) != self._width or not cells[columns[0]].strip() for cells in rows
        ):
            return None
        if not self._headings.isdisjoint(lines):
            return None
        arrays = [pa.array([cells[at] for cells in rows], pa.binary()) for at in columns]
        return RawBatch(arrays, np.arange(block.first_line, block.first_line + block.lines))

    def _parse_clean(self, block: Block, columns: list[int]) -> RawBatch | None:
        """Parse a block in which every line is a row."""
        data = block.data
        marks = [mark for mark in (b"#", b"%", b"\xef") if mark in data]
        if any(data.startswith(mark) or b"\n" + mark in data for mark in marks) or self._dialect.padded:
            return None
        if (self.delimiter == SPACES and b"\t" in data) or data.count(b'"', data.rfind(b"\n", 0, -1) + 1) % 2:
            return None
        try:
            arrays = self._read(pa.py_buffer(data), columns)
        except pa.ArrowInvalid:
            return None
        probe = arrays[0]
        if len(probe) != block.lines or pc.min(pc.binary_length(probe)).as_py() == 0:
            return None
        if self.has_header and pc.any(pc.ends_with(probe, self.names[columns[0]])).as_py():
            return None
        return RawBatch(arrays, np.arange(block.first_line, block.first_line + block.lines))

    def _parse_untidy(self, block: Block, columns: list[int]) -> RawBatch:
        """Parse a block with blank lines, comments, repeated headers, broken rows or values of many lines."""
        lines, rows = self._records(block)
        self._check_fields(lines, rows)
        keep = ~self._is_skipped(lines)
        lines, rows = self._without_padding(lines.filter(column(keep))), rows[keep]
        # What follows a # with no space is a row if it has the columns of one: ids such as #100 exist.
        shaped = matches(lines, self._well_shaped)
        keep = shaped | ~matches(lines, _MARKED)
        broken = [(int(rows[at]), self._fault(lines[at].as_py())) for at in np.flatnonzero(keep & ~shaped).tolist()]
        lines = lines.filter(column(shaped))
        arrays = self._read(joined(lines), columns) if len(lines) else [lines] * len(columns)
        return RawBatch(arrays, rows[shaped], broken)

    def _check_fields(self, lines: pa.Array, rows: np.ndarray) -> None:
        if not self._directives:
            return
        for at in np.flatnonzero(matches(lines, FIELDS)).tolist():
            if self._directives.moves_columns(lines[at].as_py().decode(errors="replace")):
                raise TmotifError(
                    f"{self.source.name}, row {rows[at]}: #fields has the columns in another order than before; "
                    "give the joined files separately"
                )

    def _is_skipped(self, lines: pa.Array) -> np.ndarray:
        """Blank lines, comments, and titles or headers that recur."""
        bare = pc.replace_substring_regex(lines, r'^\xef\xbb\xbf|"|\r?\n$', "")
        headings = pa.array(list(self._headings), pa.binary())
        blank = rf'^[{self._mark} \t"\r\n\x00]*$'
        no_rows = [blank, _COMMENT, DIRECTIVE] if self._directives else [blank, _COMMENT]
        return flags(pc.is_in(bare, headings)) | matches(lines, "|".join(no_rows))

    def _without_padding(self, lines: pa.Array) -> pa.Array:
        lines = pc.replace_substring_regex(lines, r"^\xef\xbb\xbf", "")
        if self.delimiter == SPACES:
            lines = pc.replace_substring_regex(lines, r"^[ \t]+|[ \t]*\r?(\n)$", r"\1")
            lines = pc.replace_substring_regex(lines, r'("[^"]*")|[ \t]*([ \t])', r"\1\2")
            return pc.replace_substring(lines, "\t", " ")
        if self._dialect.padded:
            return pc.replace_substring_regex(lines, f'({self._mark}) +("[^"]*")|("[^"]*")', r"\1\2\3")
        return lines

    def _records(self, block: Block) -> tuple[pa.Array, np.ndarray]:
        """The block's lines, joined where a quoted value holds a line break."""
        lines, rows = split_lines(block)
        if b'"' not in block.data:
            return lines, rows
        odd = np.flatnonzero(numbers(pc.count_substring(lines, '"')) % 2)
        pairs = _every_other(self._sound_spans(lines, odd))
        opening, closing = odd[pairs], odd[pairs + 1]
        # A record starts at each line but those after an opening line, up to and with its closing line.
        steps = np.zeros(len(lines) + 1, np.int64)
        steps[opening + 1] = 1
        steps[closing + 1] = -1
        bounds = np.flatnonzero(np.cumsum(steps) == 0)
        return regrouped(lines, bounds), rows[bounds[:-1]]

    def _sound_spans(self, lines: pa.Array, odd: np.ndarray) -> np.ndarray:
        """For each line with an odd number of quotes, whether the lines up to the next such make a record.

        Joining at stray quotes would swallow rows.
        """
        starts, stops = odd[:-1], odd[1:] + 1
        sound = np.zeros(len(starts), bool)
        # Neighbouring spans share a line, so they are taken in two turns.
        for turn in range(min(2, len(sound))):
            bounds = np.column_stack([starts[turn::2], stops[turn::2]]).ravel()
            spans = regrouped(lines, bounds)[::2]
            sound[turn::2] = matches(spans, self._well_quoted) & ~matches(spans, _COMMENT)
        return sound

    @property
    def _well_quoted(self) -> str:
        """The pattern of a record of any width in which no quote is a stray one."""
        marks = r" \t" if self.delimiter == SPACES else self._mark
        cell = rf'(?: *{_QUOTED}[ \r]*|[^"{marks}\n]*)'
        return rf"^(?:\xef\xbb\xbf)?{cell}(?:[{marks}]{cell})*\n$"

    @property
    def _well_shaped(self) -> str:
        """The pattern of a record with the table's number of columns."""
        plain = rf'(?:[^"{self._mark}\n][^{self._mark}\n]*)?'
        cell = f"(?:{_QUOTED}{plain}|{plain})"
        # The regex engine repeats at most 1,000 times.
        thousands, rest = divmod(self._width - 1, 1000)
        repeats = "".join(f"(?:{self._mark}{cell}){{{times}}}" for times in [1000] * thousands + [rest])
        return rf"^{cell}{repeats}\n$"

    def _fault(self, line: bytes) -> str:
        text = line.decode(errors="replace").strip()
        shown = text if len(text) <= 80 else text[:80] + "…"
        if text.count('"') % 2:
            return f"{shown!r} has a quote that is never closed"
        fields = re.sub(r'"[^"]*"', "", text).count(self.delimiter) + 1
        return f"{shown!r} has {fields} fields where the table has {self._width}"

    def _read(self, data: pa.Buffer, columns: list[int]) -> list[pa.Array]:
        names = [str(i) for i in range(self._width)]
        wanted = [names[i] for i in columns]
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=data.size + 1, column_names=names),
            csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
            csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.binary())),
        )
        return [whole(array) for array in table.columns]


def _every_other(sound: np.ndarray) -> np.ndarray:
    """The first, third and so on of each run of sound spans: a line that closes a value opens none."""
    positions = np.arange(len(sound))
    last_unsound = np.maximum.accumulate(np.where(sound, -1, positions))
    place_in_run = positions - last_unsound
    return positions[place_in_run % 2 == 1]
