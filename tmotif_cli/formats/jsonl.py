"""JSON Lines and JSON arrays of objects. Numbers are read as text, exactly as written."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.raw import SAMPLE_ROWS, Pending, Piece, RawTable
from tmotif_cli.formats.text import Block, TextFile, joined, split_lines
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, flags, whole

_AS_TEXT = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
_NO_RECORD = r"^\s*([\[\]]?\s*$|#|//)"
_NOT_PLAIN = "the line is not a JSON object with plain values"
_SCALAR = r"-?[0-9][0-9.eE+-]*|true|false|NaN"


def is_json(head: bytes) -> bool:
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.match(rb'(\s*(#|//).*\n)*\s*(\{\s*"|\[\s*(\{|\]))', start))


def _object(line: str) -> dict[str, Any] | None:
    try:
        value = _AS_TEXT.decode(line.strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _texts(objects: list[dict[str, Any]], key: str) -> pa.Array:
    values = (item.get(key) for item in objects)
    texts = [value if value is None or isinstance(value, str) else json.dumps(value) for value in values]
    return pa.array(texts, pa.string())


def _whole_piece(objects: list[dict[str, Any]], keys: list[str]) -> Piece:
    plain = np.array([not any(isinstance(item.get(key), list | dict) for key in keys) for item in objects], bool)
    broken = [(at + 1, _NOT_PLAIN) for at in np.flatnonzero(~plain).tolist()]
    return Piece([_texts(objects, key).filter(column(plain)) for key in keys], np.flatnonzero(plain) + 1, broken)


class JsonTable(RawTable):
    """One object a line is streamed, inside an array too. Any other array is read whole."""

    format = "JSON"

    def __init__(self, text: TextFile) -> None:
        self._text = text
        start = text.source.head(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        self._in_array = start.startswith(b"[")
        second_line = [*start.splitlines(), b""][1].decode(errors="replace")
        streamed = not self._in_array or (start[1:2] in b"\r\n" and _object(second_line) is not None)
        self._whole = None if streamed else self._load()
        lines = text.head().split("\n")[:SAMPLE_ROWS] if streamed else []
        self._head = (self._whole or [item for item in map(_object, lines) if item])[:SAMPLE_ROWS]
        if streamed and not self._head:
            raise self._not_records()
        super().__init__(text.source, list({key: None for item in self._whole or self._head for key in item}))

    def _not_records(self) -> TmotifError:
        return TmotifError(
            f"{self._text.source.name} is JSON, but not an "
            "array of objects or one object a line; it may be truncated, or need converting with jq"
        )

    def _load(self) -> list[dict[str, Any]]:
        data = self._text.whole()
        memory.require(12 * len(data), "reading a JSON array", "convert it to JSON Lines: jq -c '.[]'")
        try:
            items = _AS_TEXT.decode(data)
        except (ValueError, RecursionError):
            raise self._not_records() from None
        if not all(isinstance(item, dict) for item in items):
            raise self._not_records()
        return items

    def _sample(self, column: int) -> pa.Array:
        return _texts(self._head, self.names[column])

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        keys = [self.names[at] for at in columns]
        if self._whole is not None:
            yield Pending(partial(_whole_piece, self._whole, keys), self.source.size or 0)
            return
        ending = b""
        for block in self._text.blocks():
            ending = block.data.rstrip()[-1:] or ending
            yield Pending(partial(self._parse, block, keys), block.stored_bytes)
        if self._in_array and ending != b"]":
            raise self._not_records()

    def _parse(self, block: Block, keys: list[str]) -> Piece:
        lines, numbers = split_lines(block)
        try:
            lines = lines.cast(pa.string())
        except pa.ArrowInvalid:
            self._text.not_utf8()
        keep = ~flags(pc.match_substring_regex(lines, _NO_RECORD))
        lines, numbers = lines.filter(column(keep)), numbers[keep]
        if self._in_array:
            lines = pc.replace_substring_regex(lines, r",\s*\n$", "\n")
        spellings = {json.dumps(key, ensure_ascii=ascii) for key in keys for ascii in (True, False)}
        wanted = "|".join(rf"\Q{spelling}\E" for spelling in spellings)
        lines = pc.replace_substring_regex(lines, rf"((?:{wanted})\s*:\s*)({_SCALAR})", r'\1"\2"')
        schema = pa.schema([(key, pa.string()) for key in keys])
        broken: list[int] = []
        table = pa.concat_tables([schema.empty_table(), *_read(lines, schema, 0, broken)])
        faults = [(int(numbers[at]), _NOT_PLAIN) for at in broken]
        return Piece([whole(table[key]) for key in keys], np.delete(numbers, broken), faults)


def _read(lines: pa.Array, schema: pa.Schema, first: int, broken: list[int]) -> Iterator[pa.Table]:
    """Parse the lines, halving them where that fails until the broken ones are found."""
    if not len(lines):
        return
    data = joined(lines)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=data.size + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
    except pa.ArrowInvalid:
        table = None
    if table is not None and len(table) == len(lines):
        yield table
    elif len(lines) == 1:
        broken.append(first)
    else:
        half = len(lines) // 2
        yield from _read(lines[:half], schema, first, broken)
        yield from _read(lines[half:], schema, first + half, broken)
