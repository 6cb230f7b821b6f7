"""JSON Lines, and arrays that have one object a line."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from tmotif_cli.formats.binary import field_at
from tmotif_cli.formats.json_documents import DocumentTable, has_envelopes
from tmotif_cli.formats.json_values import (
    AS_TEXT,
    NOT_PLAIN,
    Object,
    ObjectTable,
    Shape,
    excerpt_of,
    is_plain,
    not_records,
    raw_batch_of,
    values_at,
)
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Path, Pending, RawBatch, RawTable, joined_raw_batches
from tmotif_cli.formats.sources import Source
from tmotif_cli.formats.text import Block, TextFile, joined, split_lines
from tmotif_cli.runtime.arrays import column, matches, whole
from tmotif_cli.runtime.temporary import Workspace

_NO_RECORD = r"^\s*([\[\]]?\s*$|#|//)"
_SCALAR = r"-?[0-9][0-9.eE+-]*|true|false|-?Infinity"
_STRING = r'"(?:[^"\\]|\\.)*"'
_KEYS_IN_A_PATTERN, _OBJECTS_IN_A_PATTERN = 1000, 32
_FEW_LINES = 64

Kinds = dict[Path, pa.DataType]


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    text = TextFile(source, hints.encoding)
    start = source.head(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if in_array := start.startswith(b"["):
        second_line = [*start.splitlines(), b""][1].decode(errors="replace")
        by_lines = start[1:2] in b"\r\n" and _object(second_line) is not None
    else:
        by_lines = not has_envelopes(text, hints.recognise)
    return LinesTable(text, in_array, hints) if by_lines else DocumentTable(text, hints)


def _object(line: str) -> Object | None:
    try:
        value = AS_TEXT.decode(line.lstrip("\ufeff").strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _objects(lines: pa.Array) -> list[Object | None]:
    return list(map(_object, lines.to_pylist()))


def _any_of(keys: Iterable[str]) -> str:
    """The pattern of the keys in their quotes."""
    spellings = {json.dumps(key, ensure_ascii=ascii) for key in keys for ascii in (True, False)}
    return "(?:" + "|".join(map(re.escape, sorted(spellings))) + ")"


def _only_keys(shape: Shape) -> str:
    """The pattern of a line that has no other keys. One that is nested deeply fails it."""
    flat = rf'{_STRING}|[^"{{}}\[\]]'
    within = rf"(?:{flat})*"
    for _ in range(3):
        within = rf"(?:{flat}|[{{\[]{within}[}}\]])*"
    plain = rf"{_STRING}|[\w.+-]+"
    no_object, anything = rf"(?:{plain}|\[{within}\])", rf"(?:{plain}|[{{\[]{within}[}}\]])"
    too_many = len(shape.keys) > _OBJECTS_IN_A_PATTERN or sum(map(len, shape.keys.values())) > _KEYS_IN_A_PATTERN

    def known(path: Path) -> str:
        keys = list(islice(shape.keys[path], _KEYS_IN_A_PATTERN))
        members = [rf"{_any_of(keys)}\s*:\s*{anything if too_many else no_object}"]
        for key in () if too_many else keys:
            if (inner := (*path, key)) in shape.keys:
                members.append(rf"{_any_of([key])}\s*:\s*{anything if shape.is_full(inner) else known(inner)}")
        return rf"\{{(?:\s*(?:{'|'.join(members)})\s*,?)*\s*\}}"

    return rf"^\s*{known(())}[\s,]*$"


class LinesTable(ObjectTable):
    def __init__(self, text: TextFile, in_array: bool, hints: Hints) -> None:
        self._text, self._in_array = text, in_array
        head = list(filter(None, map(_object, text.head().split("\n")[:SAMPLE_ROWS])))
        if not head:
            raise not_records(text.source.name)
        shape = Shape(head)
        blocks = text.first_blocks() if hints.bounded else text.blocks()
        super().__init__(text.source, head, shape, _unusual_objects(blocks, shape))

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        paths = list(map(self._path, columns))
        ending = b""
        for block in self._text.blocks():
            if not block.data.isspace():
                ending = block.data.rstrip()[-1:]
                yield Pending(partial(self._parse, block, paths), block.stored_bytes)
        if self._in_array and ending != b"]":
            raise not_records(self.source.name)

    def _records(self, block: Block) -> tuple[pa.Array, np.ndarray]:
        lines, numbers = split_lines(block)
        try:
            lines = lines.cast(pa.string())
        except pa.ArrowInvalid:
            self._text.not_utf8()
        keep = ~matches(lines, _NO_RECORD)
        lines, numbers = lines.filter(column(keep)), numbers[keep]
        return pc.replace_substring_regex(lines, r",\s*\n$", "\n") if self._in_array else lines, numbers

    def _parse(self, block: Block, paths: list[Path]) -> RawBatch:
        lines, numbers = self._records(block)
        # Arrow's reader takes no column of both lists and plain values, nor one that is also an object.
        has_lists = b"[" in block.data and matches(lines, rf"{_before_value(paths)}\[").any()
        if block.is_tiny or has_lists or not len(lines) or not _parents(paths).isdisjoint(paths):
            return raw_batch_of(_objects(lines), numbers, paths)
        lines = _with_quoted_numbers(lines, paths, b"NaN" in block.data)
        return joined_raw_batches(list(_read(lines, numbers, paths)))

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        paths = list(map(self._path, columns))
        parts: list[tuple[pa.Array, np.ndarray]] = []
        for block in self._text.first_blocks():
            parts.append(self._records(block))
            if sum(len(numbers) for _, numbers in parts) >= rows:
                break
        lines = pa.concat_arrays([lines for lines, _ in parts])[:rows]
        numbers = np.concatenate([numbers for _, numbers in parts])[:rows]
        kinds = {path: kind for path in paths if (kind := _kind(values_at(self._head, path))) is not None}
        arrays = None
        if len(lines) > _FEW_LINES and kinds and _parents(paths).isdisjoint(kinds):
            arrays = _by_arrow(_with_quoted_numbers(lines, kinds, b"NaN" in joined(lines).to_pybytes()), kinds)
        if arrays is None:
            return excerpt_of(_objects(lines), numbers, paths)._replace(is_cut=self._text.exceeds_excerpt)
        cells = [arrays.get(path, pa.nulls(len(lines))) for path in paths]
        return RawBatch(cells, numbers, is_cut=self._text.exceeds_excerpt)


def _unusual_objects(blocks: Iterable[Block], shape: Shape) -> Iterator[Object]:
    """At least those with keys that the shape lacks. It may grow meanwhile."""
    for block in blocks:
        if block.data.isspace():
            continue
        lines, _ = split_lines(block)
        if not block.is_tiny:
            lines = lines.filter(column(~matches(lines.view(pa.string()), f"{_only_keys(shape)}|{_NO_RECORD}")))
        for line in lines.to_pylist():
            yield _object(line.decode(errors="replace")) or {}


def _kind(values: list[Any]) -> pa.DataType | None:
    """The type of a column, unless it holds nothing but objects or lists of them."""
    filled = [value for value in values if value is not None and value != []]
    if filled and not any(map(is_plain, filled)):
        return None
    return pa.list_(pa.string()) if list in map(type, values) else pa.string()


def _parents(paths: Iterable[Path]) -> set[Path]:
    return {path[:depth] for path in paths for depth in range(1, len(path))}


def _before_value(paths: Iterable[Path]) -> str:
    return rf"{_any_of(path[-1] for path in paths)}\s*:\s*"


def _with_quoted_numbers(lines: pa.Array, paths: Iterable[Path], has_nan: bool) -> pa.Array:
    """Arrow would round them. Those under the same key at another depth are quoted too, and then not read."""
    before_value = _before_value(paths)
    if has_nan:
        lines = pc.replace_substring_regex(lines, f"({before_value})NaN", r"\1null")
    return pc.replace_substring_regex(lines, f"({before_value})({_SCALAR})", r'\1"\2"')


def _fields(kinds: Kinds) -> list[tuple[str, pa.DataType]]:
    inner: dict[str, Kinds] = {}
    for path, kind in kinds.items():
        inner.setdefault(path[0], {})[path[1:]] = kind
    return [(key, rest[()] if () in rest else pa.struct(_fields(rest))) for key, rest in inner.items()]


def _by_arrow(lines: pa.Array, kinds: Kinds) -> dict[Path, pa.Array] | None:
    """None unless every line is an object that fits."""
    data = joined(lines)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=data.size + 1),
            pyarrow.json.ParseOptions(explicit_schema=pa.schema(_fields(kinds)), unexpected_field_behavior="ignore"),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if len(table) != len(lines):
        return None
    return {path: field_at(whole(table[path[0]]), path[1:]) for path in kinds}


def _read(lines: pa.Array, numbers: np.ndarray, paths: list[Path]) -> Iterator[RawBatch]:
    """Parse the lines, halving them where that fails until the broken ones are found."""
    if (arrays := _by_arrow(lines, dict.fromkeys(paths, pa.string()))) is not None:
        yield RawBatch(list(arrays.values()), numbers)
    elif len(lines) <= _FEW_LINES and _parents(paths):
        # Arrow also fails where a field's parent is no object, which breaks no row.
        yield raw_batch_of(_objects(lines), numbers, paths)
    elif len(lines) == 1:
        yield RawBatch([lines[:0]] * len(paths), numbers[:0], [(int(numbers[0]), NOT_PLAIN)])
    else:
        half = len(lines) // 2
        yield from _read(lines[:half], numbers[:half], paths)
        yield from _read(lines[half:], numbers[half:], paths)
