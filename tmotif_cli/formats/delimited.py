"""CSV, TSV and whitespace-separated text. Every column is read as text, exactly as written."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tmotif_cli.formats.dialect import DELIMITERS, SPACES, sniff
from tmotif_cli.formats.raw import Pending, Piece, RawTable, Recognise
from tmotif_cli.formats.text import Block, TextFile, joined, regrouped, split_lines
from tmotif_cli.runtime.arrays import column, flags, matches, numbers, whole

_COMMENT = r"^[ \t]*[#%]([ \t#%]|\r?\n)"
_MAYBE_COMMENT = r"^[ \t]*[#%]"


class DelimitedTable(RawTable):
    def __init__(self, text: TextFile, head: str, recognise: Recognise, delimiter: str | None) -> None:
        self._text = text
        self._dialect = dialect = sniff(text.source.name, head, recognise, delimiter)
        self.has_header, self.delimiter = dialect.names is not None, dialect.delimiter
        self.format = f"{DELIMITERS.get(self.delimiter, repr(self.delimiter))}-separated {text.encoding} text"
        self.comments = [line for line in dialect.skipped if line.lstrip().startswith(("#", "%"))]
        self._mark = f"\\x{ord(self.delimiter):02x}"
        super().__init__(text.source, dialect.names or [f"column {i + 1}" for i in range(dialect.width)])

    def _sample(self, column: int) -> pa.Array:
        return pa.array([cells[column] for cells in self._dialect.sample], pa.string())

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        for block in self._text.blocks(quoted=True):
            skip = min(block.lines, self._dialect.first_line - block.first_line)
            if skip > 0:
                data = block.data.split(b"\n", skip)[-1]
                block = Block(data, block.first_line + skip, block.lines - skip, block.stored_bytes)
            if block.lines:
                yield Pending(partial(self._parse, block, columns), block.stored_bytes)

    def _parse(self, block: Block, columns: list[int]) -> Piece:
        piece = self._parse_clean(block, columns) or self._parse_untidy(block, columns)
        try:
            return piece._replace(columns=[array.cast(pa.string()) for array in piece.columns])
        except pa.ArrowInvalid:
            self._text.not_utf8()

    def _parse_clean(self, block: Block, columns: list[int]) -> Piece | None:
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
        return Piece(arrays, np.arange(block.first_line, block.first_line + block.lines))

    def _parse_untidy(self, block: Block, columns: list[int]) -> Piece:
        """Parse a block with blank lines, comments, repeated headers, broken rows or values of many lines."""
        lines, rows = self._records(block)
        bare = pc.replace_substring_regex(lines, r'^\xef\xbb\xbf|"|\r?\n$', "")
        skipped = pa.array([line.replace('"', "").encode() for line in self._dialect.skipped], pa.binary())
        blank = rf'^[{self._mark} \t"\r\n\x00]*$'
        keep = ~flags(pc.or_(pc.is_in(bare, skipped), pc.match_substring_regex(lines, f"{blank}|{_COMMENT}")))
        lines, rows = lines.filter(column(keep)), rows[keep]
        lines = pc.replace_substring_regex(lines, r"^\xef\xbb\xbf", "")
        if self.delimiter == SPACES:
            lines = pc.replace_substring_regex(lines, r"^[ \t]+|[ \t]*\r?(\n)$", r"\1")
            lines = pc.replace_substring_regex(lines, r'("[^"]*")|[ \t]*([ \t])', r"\1\2")
            lines = pc.replace_substring(lines, "\t", " ")
        elif self._dialect.padded:
            lines = pc.replace_substring_regex(lines, f'({self._mark}) +("[^"]*")|("[^"]*")', r"\1\2\3")

        # What follows a # with no space is a row if it has the columns of one: ids such as #100 exist.
        shaped = matches(lines, self._record_pattern(exact=True))
        keep = shaped | ~matches(lines, _MAYBE_COMMENT)
        broken = [(int(rows[at]), self._fault(lines[at].as_py())) for at in np.flatnonzero(keep & ~shaped).tolist()]
        lines = lines.filter(column(shaped))
        arrays = self._read(joined(lines), columns) if len(lines) else [lines] * len(columns)
        return Piece(arrays, rows[shaped], broken)

    def _records(self, block: Block) -> tuple[pa.Array, np.ndarray]:
        """The block's lines, joined where a quoted value holds a line break."""
        lines, rows = split_lines(block)
        if b'"' not in block.data:
            return lines, rows
        odd = np.flatnonzero(numbers(pc.count_substring(lines, '"')) % 2)
        # Joining at stray quotes would swallow rows, so two odd lines pair up only around a sound record.
        sound = np.zeros(max(0, len(odd) - 1), bool)
        for phase in range(min(2, len(sound))):
            bounds = np.column_stack([odd[phase:-1:2], odd[phase + 1 :: 2] + 1]).ravel()
            spans = regrouped(lines, bounds)[::2]
            sound[phase::2] = matches(spans, self._record_pattern(exact=False)) & ~matches(spans, _COMMENT)
        # A line that closes a value opens none: of a run of sound pairs, every other one is real.
        order = np.arange(len(sound))
        pairs = order[sound & ((order - np.maximum.accumulate(np.where(sound, -1, order))) % 2 == 1)]
        depth = np.zeros(len(lines) + 1, np.int64)
        depth[odd[pairs] + 1], depth[odd[pairs + 1] + 1] = 1, -1
        bounds = np.flatnonzero(np.cumsum(depth) == 0)
        return regrouped(lines, bounds), rows[bounds[:-1]]

    def _record_pattern(self, exact: bool) -> str:
        """A record with the table's columns. Unless `exact`, no quote in it is a stray one."""
        plain = rf'(?:[^"{self._mark}\n][^{self._mark}\n]*)?' if exact else rf'[^"{self._mark}\n]*'
        after = rf'(?:[^"{self._mark}\n][^{self._mark}\n]*)?' if exact else r"[ \r]*"
        cell = rf'(?:{"" if exact else " *"}"(?:[^"]|"")*"{after}|{plain})'
        if not exact:
            return rf"^(?:\xef\xbb\xbf)?{cell}(?:{self._mark}{cell})*\n$"
        # The regex engine repeats at most 1,000 times.
        thousands, rest = divmod(self._dialect.width - 1, 1000)
        repeats = "".join(f"(?:{self._mark}{cell}){{{times}}}" for times in [1000] * thousands + [rest])
        return rf"^{cell}{repeats}\n$"

    def _fault(self, line: bytes) -> str:
        text = line.decode(errors="replace").strip()
        shown = text if len(text) <= 80 else text[:80] + "…"
        if text.count('"') % 2:
            return f"{shown!r} has a quote that is never closed"
        fields = re.sub(r'"[^"]*"', "", text).count(self.delimiter) + 1
        return f"{shown!r} has {fields} fields where the table has {self._dialect.width}"

    def _read(self, data: pa.Buffer, columns: list[int]) -> list[pa.Array]:
        names = [str(i) for i in range(self._dialect.width)]
        wanted = [names[i] for i in columns]
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=data.size + 1, column_names=names),
            csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
            csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.binary())),
        )
        return [whole(array) for array in table.columns]
