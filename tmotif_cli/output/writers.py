"""Batches of rows as the bytes of each output format."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tmotif_cli.cells.ids import TEXT, escape_formulas
from tmotif_cli.cells.values import is_number, is_text
from tmotif_cli.formats.text import joined
from tmotif_cli.output.terminal import write_aligned
from tmotif_cli.runtime.arrays import column, simple
from tmotif_cli.runtime.threads import one_ahead

_ROWS_AT_ONCE = 1 << 16
_GROUP_ROWS = 1 << 20
_MISREAD_IF_BARE = r"^[ \t]*[#%]|^\x{feff}|'$|\x1a$"
"""Values that would pass for a comment, a byte-order mark, the end of single quotes, or DOS's end of file."""


def write(stream: BinaryIO, format: str, batches: Iterator[pa.RecordBatch]) -> None:
    """There must be a batch, if only an empty one to give the columns."""
    first = next(batches)
    batches = chain([first], batches)
    if format == "parquet":
        _write_parquet(stream, first.schema, batches)
        return
    parts = (batch.slice(at, _ROWS_AT_ONCE) for batch in batches for at in range(0, len(batch), _ROWS_AT_ONCE))
    if format == "table":
        write_aligned(stream, first.schema.names, parts, _as_text)
    elif format in ("csv", "tsv"):
        delimiter = "," if format == "csv" else "\t"
        stream.write((delimiter.join(first.schema.names) + "\n").encode())
        for part in parts:
            stream.write(_lines([_csv_cells(array, delimiter) for array in part.columns], delimiter))
    else:
        _write_json(stream, parts, in_array=format == "json")


def _write_parquet(stream: BinaryIO, schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> None:
    groups = one_ahead(_row_groups(schema, batches))
    group = next(groups, None)
    settings: dict[str, Any] = {"write_page_checksum": True}
    if group is not None and len(group) == _GROUP_ROWS:
        # Times and ids as differences are a third smaller, and twice as fast to write and to read.
        whole = [field.name for field in schema if field.type == pa.int64() or pa.types.is_timestamp(field.type)]
        settings["column_encoding"] = dict.fromkeys(whole, "DELTA_BINARY_PACKED")
        settings["use_dictionary"] = [name for name in schema.names if name not in whole]
    with pq.ParquetWriter(stream, schema, **settings) as writer:
        while group is not None:
            writer.write_table(group, row_group_size=_GROUP_ROWS)
            del group
            group = next(groups, None)


def _row_groups(schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    """The same groups however the rows were batched, so that the bytes are the same too."""
    waiting = schema.empty_table()
    for batch in batches:
        waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
        while len(waiting) >= _GROUP_ROWS:
            yield waiting.slice(0, _GROUP_ROWS).combine_chunks()
            waiting = waiting.slice(_GROUP_ROWS)
    if len(waiting):
        yield waiting.combine_chunks()


def _concatenated(*parts: Any, separator: str = "") -> pa.Array:
    texts = [pa.scalar(part, TEXT) if isinstance(part, str) else part.cast(TEXT) for part in (*parts, separator)]
    return pc.binary_join_element_wise(*texts)


def _lines(cells: list[pa.Array], delimiter: str) -> pa.Buffer:
    return joined(_concatenated(*cells[:-1], _concatenated(cells[-1], "\n"), separator=delimiter))


def _as_text(array: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(array.type):
        naive = array.view(pa.timestamp(array.type.unit)).cast(TEXT)
        return _concatenated(pc.utf8_replace_slice(naive, 10, 11, "T"), "Z")
    if pa.types.is_decimal(array.type):
        # Only durations are decimals. Arrow would write a small one with an exponent.
        units = np.frombuffer(array.buffers()[1], np.int64)[2 * array.offset :: 2][: len(array)]
        seconds, fraction = (column(part).cast(TEXT) for part in np.divmod(units, 10**array.type.scale))
        return _concatenated(seconds, ".", pc.utf8_lpad(fraction, array.type.scale, "0"))
    return array.cast(TEXT)


def _csv_cells(array: pa.Array, delimiter: str) -> pa.Array:
    array = simple(array)
    text = _as_text(array)
    if is_text(array):
        text = escape_formulas(text)
        special = pc.match_substring_regex(text, f'["\r\n{delimiter}]|{_MISREAD_IF_BARE}')
        if pc.any(special).as_py():
            text = pc.if_else(special, _concatenated('"', pc.replace_substring(text, '"', '""'), '"'), text)
    return text.fill_null("")


def _json_cells(array: pa.Array) -> pa.Array:
    array = simple(array)
    text = _as_text(array)
    if is_text(array) and pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f]')).as_py():
        return pa.array([json.dumps(value, ensure_ascii=False) for value in text.to_pylist()], TEXT)
    bare = is_number(array) or pa.types.is_boolean(array.type)
    return (text if bare else _concatenated('"', text, '"')).fill_null("null")


def _write_json(stream: BinaryIO, parts: Iterator[pa.RecordBatch], in_array: bool) -> None:
    """One object a line, in an array too, so that it can be read back as a stream."""
    opening = b"[" if in_array else b""
    for part in parts:
        pairs = [_concatenated(f'"{name}":', _json_cells(part[name])) for name in part.schema.names]
        before, after = (",\n{", "}") if in_array else ("{", "}\n")
        data = joined(_concatenated(before, _concatenated(*pairs, separator=","), after))
        stream.write(opening + data.slice(len(opening)).to_pybytes())
        opening = b""
    if in_array:
        stream.write(opening + b"\n]\n")
