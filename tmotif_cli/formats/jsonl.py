"""JSON Lines and JSON arrays of objects. Numbers are read as text, exactly as written."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import compress, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.limits import check_columns
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Pending, Piece, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.formats.text import Block, TextFile, joined, split_lines
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, matches, whole
from tmotif_cli.runtime.temporary import Workspace

_AS_TEXT = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda word: None if word == "NaN" else word)
_NO_RECORD = r"^\s*([\[\]]?\s*$|#|//)"
_NOT_PLAIN = "the line is not a JSON object with plain values"
_SCALAR = r"-?[0-9][0-9.eE+-]*|true|false|-?Infinity"
_STRING = r'"(?:[^"\\]|\\.)*"'
_KEYS_IN_A_PATTERN = 1000

Object = dict[str, Any]


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    return JsonTable(TextFile(source, hints.encoding))


def _object(line: str) -> Object | None:
    try:
        value = _AS_TEXT.decode(line.lstrip("\ufeff").strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)


def _texts(value: Any) -> list[str | None] | None:
    if value is None:
        return None
    return list(map(_text, value)) if isinstance(value, list) else [_text(value)]


def _column(objects: list[Object], key: str) -> pa.Array:
    """Text, or lists of text if any value is a list."""
    values = [item.get(key) for item in objects]
    if any(isinstance(value, list) for value in values):
        return pa.array(list(map(_texts, values)), pa.list_(pa.string()))
    return pa.array(list(map(_text, values)), pa.string())


def _is_plain(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return not any(isinstance(item, list | dict) for item in items)


def _piece(objects: Sequence[Object | None], rows: np.ndarray, keys: list[str]) -> Piece:
    plain = np.array([item is not None and all(_is_plain(item.get(key)) for key in keys) for item in objects], bool)
    kept = [item or {} for item in compress(objects, plain)]
    broken = [(row, _NOT_PLAIN) for row in rows[~plain].tolist()]
    return Piece([_column(kept, key) for key in keys], rows[plain], broken)


def _any_of(keys: Iterable[str]) -> str:
    """The pattern of the keys in their quotes."""
    spellings = {json.dumps(key, ensure_ascii=ascii) for key in keys for ascii in (True, False)}
    return "(?:" + "|".join(map(re.escape, sorted(spellings))) + ")"


def _only_keys(keys: Iterable[str]) -> str:
    """The pattern of a line that has no other keys at its top level. One that is nested deeply fails it."""
    flat = rf'{_STRING}|[^"{{}}\[\]]'
    nested = rf"[{{\[](?:{flat})*[}}\]]"
    for _ in range(3):
        nested = rf"[{{\[](?:{flat}|{nested})*[}}\]]"
    value = rf"(?:{_STRING}|[\w.+-]+|{nested})"
    return rf"^\s*\{{(?:\s*{_any_of(keys)}\s*:\s*{value}\s*,?)*\}}[\s,]*$"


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
        if self._whole is None:
            self._head = list(filter(None, map(_object, text.head().split("\n")[:SAMPLE_ROWS])))
            if not self._head:
                raise self._not_records()
        else:
            self._head = self._whole[:SAMPLE_ROWS]
        super().__init__(text.source, self._find_keys())

    def _find_keys(self) -> list[str]:
        """Any row may bring a new key, so all are searched. Such a row joins the sample."""
        keys = dict.fromkeys(key for item in self._head for key in item)
        check_columns(self._text.source.name, len(keys))
        for item in self._unusual_objects(keys) if self._whole is None else self._whole:
            if not item.keys() <= keys.keys():
                keys.update(dict.fromkeys(item))
                check_columns(self._text.source.name, len(keys))
                self._head.append(item)
        return list(keys)

    def _unusual_objects(self, keys: Collection[str]) -> Iterator[Object]:
        """At least those with other keys than the given ones, which may grow meanwhile."""
        for block in self._text.blocks():
            if block.data.isspace():
                continue
            lines, _ = split_lines(block)
            if not block.is_tiny:
                usual = f"{_only_keys(islice(keys, _KEYS_IN_A_PATTERN))}|{_NO_RECORD}"
                lines = lines.filter(column(~matches(lines.view(pa.string()), usual)))
            for line in lines.to_pylist():
                yield _object(line.decode(errors="replace")) or {}

    def _not_records(self) -> TmotifError:
        return TmotifError(
            f"{self._text.source.name} is JSON, but not an "
            "array of objects or one object a line; it may be truncated, or need converting with jq"
        )

    def _load(self) -> list[Object]:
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
        return _column(self._head, self.names[column])

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        keys = [self.names[at] for at in columns]
        if self._whole is not None:
            numbers = np.arange(len(self._whole)) + 1
            yield Pending(partial(_piece, self._whole, numbers, keys), self.source.size or 0)
            return
        ending = b""
        for block in self._text.blocks():
            if not block.data.isspace():
                ending = block.data.rstrip()[-1:]
                yield Pending(partial(self._parse, block, keys), block.stored_bytes)
        if self._in_array and ending != b"]":
            raise self._not_records()

    def _parse(self, block: Block, keys: list[str]) -> Piece:
        lines, numbers = split_lines(block)
        try:
            lines = lines.cast(pa.string())
        except pa.ArrowInvalid:
            self._text.not_utf8()
        keep = ~matches(lines, _NO_RECORD)
        lines, numbers = lines.filter(column(keep)), numbers[keep]
        if self._in_array:
            lines = pc.replace_substring_regex(lines, r",\s*\n$", "\n")
        before_value = rf"{_any_of(keys)}\s*:\s*"
        # Arrow's reader takes no column of both lists and plain values.
        if block.is_tiny or (b"[" in block.data and matches(lines, rf"{before_value}\[").any()):
            return _piece(list(map(_object, lines.to_pylist())), numbers, keys)
        if b"NaN" in block.data:
            lines = pc.replace_substring_regex(lines, f"({before_value})NaN", r"\1null")
        lines = pc.replace_substring_regex(lines, f"({before_value})({_SCALAR})", r'\1"\2"')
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
