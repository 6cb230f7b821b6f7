"""Batches of rows as the bytes of each output format."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tmotif_cli.cells.ids import TEXT, escape_formulas
from tmotif_cli.cells.spelling import concatenated, spelt_out
from tmotif_cli.cells.values import is_number, is_text
from tmotif_cli.formats.text import joined
from tmotif_cli.output.terminal import write_aligned
from tmotif_cli.runtime.arrays import simple
from tmotif_cli.runtime.threads import one_ahead

_ROWS_AT_ONCE, _CELLS_AT_ONCE = 1 << 16, 1 << 21
_GROUP_ROWS, _GROUP_CELLS = 1 << 20, 1 << 24
_MISREAD_IF_BARE = r"^[ \t]*[#%]|^\x{feff}|'$|\x1a$"
"""Values that would pass for a comment, a byte-order mark, the end of single quotes, or DOS's end of file."""


def write(stream: BinaryIO, format: str, batches: Iterator[pa.RecordBatch]) -> None:
    """There must be a batch, if only an empty one to give the columns."""
    first = next(batches)
    batches = chain([first], batches)
    if format == "parquet":
        _write_parquet(stream, first.schema, batches)
        return
    rows = min(_ROWS_AT_ONCE, _CELLS_AT_ONCE // first.num_columns)
    parts = (batch.slice(at, rows) for batch in batches for at in range(0, len(batch), rows))
    if format == "table":
        write_aligned(stream, first.schema.names, parts, spelt_out)
    elif format in ("csv", "tsv"):
        delimiter = "," if format == "csv" else "\t"
        names = _quoted(pa.array(first.schema.names, TEXT), delimiter).to_pylist()
        stream.write((delimiter.join(names) + "\n").encode())
        for part in parts:
            stream.write(_lines([_csv_cells(array, delimiter) for array in part.columns], delimiter))
    else:
        _write_json(stream, parts, in_array=format == "json")


def _write_parquet(stream: BinaryIO, schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> None:
    rows = min(_GROUP_ROWS, _GROUP_CELLS // len(schema))
    groups = one_ahead(_row_groups(schema, batches, rows))
    group = next(groups, None)
    settings: dict[str, Any] = {"write_page_checksum": True}
    if group is not None and len(group) == rows:
        # Times and ids as differences are a third smaller, and twice as fast to write and to read.
        whole = [field.name for field in schema if field.type == pa.int64() or pa.types.is_timestamp(field.type)]
        settings["column_encoding"] = dict.fromkeys(whole, "DELTA_BINARY_PACKED")
        settings["use_dictionary"] = [name for name in schema.names if name not in settings["column_encoding"]]
    with pq.ParquetWriter(stream, schema, **settings) as writer:
        while group is not None:
            writer.write_table(group, row_group_size=rows)
            del group
            group = next(groups, None)


def _row_groups(schema: pa.Schema, batches: Iterator[pa.RecordBatch], rows: int) -> Iterator[pa.Table]:
    """The same groups however the rows were batched, so that the bytes are the same too."""
    waiting = schema.empty_table()
    for batch in batches:
        waiting = pa.concat_tables([waiting, pa.Table.from_batches([batch])])
        while len(waiting) >= rows:
            yield waiting.slice(0, rows).combine_chunks()
            waiting = waiting.slice(rows)
    if len(waiting):
        yield waiting.combine_chunks()


def _lines(cells: list[pa.Array], delimiter: str) -> pa.Buffer:
    return joined(concatenated(*cells[:-1], concatenated(cells[-1], "\n"), separator=delimiter))


def _csv_cells(array: pa.Array, delimiter: str) -> pa.Array:
    array = simple(array)
    text = spelt_out(array)
    return (_quoted(escape_formulas(text), delimiter) if is_text(array) else text).fill_null("")


def _quoted(text: pa.Array, delimiter: str) -> pa.Array:
    special = pc.match_substring_regex(text, f'["\r\n{delimiter}]|{_MISREAD_IF_BARE}')
    if not pc.any(special).as_py():
        return text
    return pc.if_else(special, concatenated('"', pc.replace_substring(text, '"', '""'), '"'), text)


def _json_cells(array: pa.Array) -> pa.Array:
    array = simple(array)
    text = spelt_out(array)
    if is_text(array) and pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f]')).as_py():
        return pa.array([json.dumps(value, ensure_ascii=False) for value in text.to_pylist()], TEXT)
    if pa.types.is_floating(array.type):  # JSON has no number for nan or inf.
        text = pc.if_else(pc.is_finite(array.cast(pa.float64())), text, concatenated('"', text, '"'))
    bare = is_number(array) or pa.types.is_boolean(array.type)
    return (text if bare else concatenated('"', text, '"')).fill_null("null")


def _write_json(stream: BinaryIO, parts: Iterator[pa.RecordBatch], in_array: bool) -> None:
    """One object a line, in an array too, so that it can be read back as a stream."""
    opening = b"[" if in_array else b""
    for part in parts:
        keys = (json.dumps(name, ensure_ascii=False) + ":" for name in part.schema.names)
        pairs = list(map(concatenated, keys, map(_json_cells, part.columns)))
        before, after = (",\n{", "}") if in_array else ("{", "}\n")
        data = joined(concatenated(before, concatenated(*pairs, separator=","), after))
        stream.write(opening + data.slice(len(opening)).to_pybytes())
        opening = b""
    if in_array:
        stream.write(opening + b"\n]\n")
