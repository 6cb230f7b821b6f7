"""Text in any encoding and with any line ends, as UTF-8 blocks of whole lines."""

import codecs
import re
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.limits import MAX_LINE_BYTES
from tmotif_cli.formats.raw import EXCERPT_BYTES
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.restart import start_over

BLOCK_BYTES = 4 << 20
TINY_BYTES = 4096
LEGACY = "cp1252"

_HEAD_BYTES, _HEAD_LINES = 1 << 18, 20
_PART_BYTES = 1 << 16
_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_LINE_END = re.compile(rb"\r{0,2}\n|\r[^\r\n]")
_LONE_RETURN = re.compile(rb"\r[^\r\n]")
_QUOTED_VALUE = re.compile(rb'"(?<![^,;|\t\n]")(?:[^"]++|"")*+"(?=[,;|\t\r\n])')
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_latin1(error: Any) -> tuple[str, int]:
    """Windows-1252 leaves five bytes undefined. Reading them anyway keeps ids in any one-byte code page apart."""
    return chr(error.object[error.start]), error.start + 1


codecs.register_error("tmotif-latin1", _as_latin1)


class Block(NamedTuple):
    data: bytes
    first_line: int
    lines: int
    stored_bytes: int

    @property
    def is_tiny(self) -> bool:
        """Whether Python parses it in less time than Arrow's readers take to start."""
        return len(self.data) <= TINY_BYTES


class TextFile:
    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source, self._stated = source, bool(encoding)
        self.encoding = _known(encoding) if encoding else _detect(source)

    def head(self) -> str:
        """The first lines."""
        data = b""
        for block in self.blocks(size=_HEAD_BYTES):
            data += block.data
            if block.first_line + block.lines > _HEAD_LINES or len(data) > 2 * MAX_LINE_BYTES:
                break
        if b"\0" in data:
            raise TmotifError(
                f"{self.source.name} is not text, Parquet or Arrow IPC, nor a workbook: it has NUL bytes; "
                "export it again as CSV, or give its --encoding"
            )
        try:
            return data.decode()
        except UnicodeDecodeError:
            self._become_legacy()
            return self.head()

    def whole(self) -> str:
        """All the text, however long its lines."""
        with self.source.open() as (stream, _):
            data = stream.read()
        try:
            text = data.decode(self.encoding, self._errors).lstrip("\ufeff")
        except UnicodeError:
            self._become_legacy()
            text = data.decode(self.encoding, self._errors)
        if "\0" in text:
            raise TmotifError(f"{self.source.name} is not text: it has NUL bytes; save it as plain text")
        return text

    def parts(self) -> Iterator[str]:
        """All the text, a little at a time, however long its lines."""
        decoder = codecs.getincrementaldecoder(self.encoding)(self._errors)
        size, is_first = _PART_BYTES, True
        with self.source.open() as (stream, _):
            while size:
                size = len(data := stream.read(_PART_BYTES))
                try:
                    text = decoder.decode(data, not size)
                except UnicodeError:
                    self._become_legacy()
                    if not is_first:
                        start_over()
                    decoder = codecs.getincrementaldecoder(self.encoding)(self._errors)
                    text = decoder.decode(data)
                yield text
                is_first = False

    exceeds_excerpt = False
    """Whether `first_blocks` has stopped at its limit."""

    def first_blocks(self, quoted: bool = False) -> Iterator[Block]:
        """Small blocks, as far as an excerpt may reach."""
        size = 0
        for block in self.blocks(quoted, 2 * _PART_BYTES):
            yield block
            if (size := size + len(block.data)) >= EXCERPT_BYTES:
                self.exceeds_excerpt = True
                return

    @property
    def _errors(self) -> str:
        return "tmotif-latin1" if self.source.legacy else "strict"

    def _become_legacy(self) -> None:
        if self._stated or self.encoding != "utf-8":
            raise self._misencoded() from None
        self.encoding, self.source.legacy = LEGACY, True

    def not_utf8(self) -> NoReturn:
        if self._stated:
            raise self._misencoded() from None
        self.source.legacy = True
        start_over()

    def _misencoded(self) -> TmotifError:
        return TmotifError(f"{self.source.name} is not valid {self.encoding} text; give its real --encoding")

    def blocks(self, quoted: bool = False, size: int | None = None) -> Iterator[Block]:
        """With `quoted`, a block does not end inside a quoted value."""
        rest, line, position, finished = b"", 1, 0, False
        returns_end_lines: bool | None = None
        decoder = None if self.encoding == "utf-8" else codecs.getincrementaldecoder(self.encoding)(self._errors)
        with self.source.open() as (stream, raw):
            while not finished:
                data, finished = _read(stream, size or BLOCK_BYTES)
                try:
                    data = decoder.decode(data, finished).encode() if decoder else data
                except UnicodeError:
                    raise self._misencoded() from None
                data = written = rest + data
                if returns_end_lines is None and (first_end := _LINE_END.search(data)):
                    returns_end_lines = not first_end[0].endswith(b"\n")
                data = _without_lone_returns(data, spare_quoted=not returns_end_lines)
                if finished and data:
                    data = data.rstrip(b"\r\n\x1a") + b"\n"
                cut = len(data) if finished else _last_boundary(data, quoted)
                data, rest = data[:cut], written[cut:]
                if max(len(rest), data.find(b"\n")) > MAX_LINE_BYTES:
                    raise TmotifError(
                        f"{self.source.name} has a line longer than the limit of 1 MB; is it a table of events?"
                    )
                if data:
                    data = data.removeprefix(codecs.BOM_UTF8)
                    stored = position if raw.closed else raw.tell()
                    lines = _count(data, _NEWLINE)
                    yield Block(data, line, lines, stored - position)
                    line, position = line + lines, stored


def _read(stream: BinaryIO, size: int) -> tuple[bytes, bool]:
    """Some bytes, and whether they are the last, which need no cut that a stray quote could misplace."""
    data = stream.read(size)
    if len(data) == size:
        return data, False
    more = stream.read(size) if data else b""
    return data + more, not more


def _known(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"--encoding {encoding} is unknown; try utf-8, cp1252, cp1251 or shift_jis") from None
    return codecs.lookup(encoding).name


def _detect(source: Source) -> str:
    if source.legacy:
        return LEGACY
    start = source.head(512)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if 2 * high.count(0) > len(high) and 8 * low.count(0) < len(low):
            return encoding
    return "utf-8"


def _count(data: bytes, byte: int) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == byte))


def _without_lone_returns(data: bytes, spare_quoted: bool) -> bytes:
    """Old Mac line ends become newlines. A last return is left, since its newline may be yet to come."""
    if b"\r" not in data:
        return data
    octets = np.frombuffer(data, np.uint8)
    lone = (octets[:-1] == _RETURN) & (octets[1:] != _NEWLINE)
    if not lone.any():
        return data
    if spare_quoted and b'"' in data and _LONE_RETURN.search(data):
        for value in _QUOTED_VALUE.finditer(data):
            lone[value.start() : value.end()] = False
    octets = octets.copy()
    octets[:-1][lone] = _NEWLINE
    return octets.tobytes()


def _last_boundary(data: bytes, quoted: bool) -> int:
    last = cut = data.rfind(b"\n") + 1
    if not quoted or b'"' not in data:
        return last
    quotes = _count(data, _QUOTE) - data.count(b'"', cut)
    while quotes % 2 and cut and last - cut < MAX_LINE_BYTES // 2:
        earlier = data.rfind(b"\n", 0, data.rfind(b'"', 0, cut)) + 1
        quotes -= data.count(b'"', earlier, cut)
        cut = earlier
    # A value that seems to be open for this long is a stray quote.
    return cut if last - cut < MAX_LINE_BYTES // 2 else last


def split_lines(block: Block) -> tuple[pa.Array, np.ndarray]:
    """The block's lines with their ends, as binary, and their numbers."""
    ends = np.flatnonzero(np.frombuffer(block.data, np.uint8) == _NEWLINE)
    lines = _binary(np.concatenate([[0], ends + 1]), pa.py_buffer(block.data))
    return lines, block.first_line + np.arange(len(ends))


def regrouped(lines: pa.Array, bounds: np.ndarray) -> pa.Array:
    """The lines of `split_lines`, joined from each bound up to the next."""
    _, offsets, data = lines.buffers()
    return _binary(np.frombuffer(offsets, np.int32)[bounds], data)


def _binary(offsets: np.ndarray, data: pa.Buffer) -> pa.Array:
    stored = column(offsets.astype(np.int32)).buffers()[1]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, [None, stored, data])


def joined(lines: pa.Array) -> pa.Buffer:
    """The bytes of all the values of a text or binary array."""
    width = np.int64 if lines.type in (pa.large_string(), pa.large_binary()) else np.int32
    offsets = np.frombuffer(lines.buffers()[1], width)
    first, stop = int(offsets[lines.offset]), int(offsets[lines.offset + len(lines)])
    return lines.buffers()[2].slice(first, stop - first)
