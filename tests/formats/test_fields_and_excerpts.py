"""Nested fields, the excerpt of a table's first rows, and opening only a file's start."""

import bz2
import gzip
import json

import pyarrow as pa
import pytest
from reading import parquet, small_blocks

from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.raw import Hints
from tmotif_cli.formats.registry import open_table
from tmotif_cli.runtime.temporary import Workspace

ROWS = [
    {"time": "1", "from": {"number": "11", "at": {"time": "x", "cells": ["a"]}}, "number": "7", "legs": [{"n": "1"}]},
    {"time": "2", "from": None, "number": "8", "legs": []},
    {"time": "3", "from": {"number": "33", "at": None}, "number": "9", "legs": [{"n": "2"}]},
]


def lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def ipc(writer, table):
    sink = pa.BufferOutputStream()
    with writer(sink, table.schema) as out:
        out.write_table(table, 70)
    return sink.getvalue().to_pybytes()


WRITERS = {
    "lines": lines,
    "array": lambda rows: json.dumps(rows, indent=1).encode(),
    "parquet": lambda rows: parquet(pa.Table.from_pylist(rows), row_group_size=70),
    "arrow": lambda rows: ipc(pa.ipc.new_file, pa.Table.from_pylist(rows)),
    "stream": lambda rows: ipc(pa.ipc.new_stream, pa.Table.from_pylist(rows)),
    "table": pa.Table.from_pylist,
}


@pytest.fixture
def opened(tmp_path):
    def opened(content, name="in", **hints):
        if isinstance(content, bytes):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content)
        (source,) = find_sources([tmp_path if isinstance(content, bytes) else content], Workspace(None))
        return open_table(source, Workspace(None), Hints(lambda cells: "time" in cells, **hints))

    return opened


def columns(table, *names):
    raw_batches = [
        pending.parse() for pending in table.raw_batches([table.all_names.index(name) for name in names], 1 << 16)
    ]
    assert not any(raw.broken for raw in raw_batches)
    return [[value for raw in raw_batches for value in raw.columns[at].to_pylist()] for at in range(len(names))]


@pytest.mark.parametrize("times", [1, 100])
@pytest.mark.parametrize("kind", WRITERS)
def test_fields_at_any_depth(kind, times, opened):
    table = opened(WRITERS[kind](ROWS * times))
    assert table.names == ["time", "from", "number", "legs"]
    assert table.fields == ["from.number", "from.at.time", "from.at.cells"]
    assert table.sample(4).to_pylist() == ["11", None, "33"] * times
    assert columns(table, "from.at.time", "number", "from.number", "time") == [
        values * times for values in (["x", None, None], ["7", "8", "9"], ["11", None, "33"], ["1", "2", "3"])
    ]
    assert columns(table, "from.at.cells") == [[["a"], None, None] * times]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_column_with_the_very_name_wins(kind, opened):
    table = opened(WRITERS[kind]([{"a": {"b": "field", "c": "other"}, "a.b": "column", "time": "1"}] * 200))
    assert table.fields == ["a.c"]
    assert columns(table, "a.b", "a.c") == [["column"] * 200, ["other"] * 200]
    assert table.sample(1)[0].as_py() == table.excerpt(100).columns[1][0].as_py() == "column"


@pytest.mark.parametrize("order", [1, -1])
def test_pages_are_those_of_the_column_and_not_of_the_field(order, opened):
    numbers = pa.array(range(1 << 18))
    struct = pa.StructArray.from_arrays([numbers[::-1], numbers[::-1]], ["b", "c"])
    table = opened(parquet(pa.table(dict([("a.b", numbers), ("a", struct)][::order]))))
    assert columns(table, "a.b", "a.c") == [numbers.to_pylist(), numbers.to_pylist()[::-1]]


def test_nested_lines_are_read_by_arrow_with_all_their_digits(opened, monkeypatch):
    table = opened(b'{"time": 1, "from": {"number": 12345678901234567890123}, "number": 5}\n' * 500)
    monkeypatch.delattr("tmotif_cli.formats.jsonl._objects")
    assert columns(table, "from.number") == [["12345678901234567890123"] * 500]
    assert table.excerpt(400).columns[3].to_pylist() == ["12345678901234567890123"] * 400


def test_a_parent_that_is_no_object_gives_null(opened):
    table = opened(lines([{"time": 1, "to": {"number": 5}}, {"time": 2, "to": "anonymous"}, {"time": 3}] * 200))
    assert columns(table, "to.number") == [["5", None, None] * 200]
    assert [array.to_pylist()[:3] for array in table.excerpt(600).columns[1:]] == [
        [None, "anonymous", None],
        ["5", None, None],
    ]


@pytest.mark.parametrize("kind", ["lines", "array"])
def test_field_that_first_appears_late(kind, opened):
    rows = [{"time": 1, "to": {"number": 5}, "by": None}] * 3000 + [{"to": {"line": {"id": 7}}}, {"by": {"id": 8}}]
    table = opened(WRITERS[kind](rows))
    assert table.fields == ["to.number", "to.line.id", "by.id"]
    assert [values[-2:] for values in columns(table, "to.line.id", "by.id")] == [["7", None], [None, "8"]]


def test_objects_keyed_by_ids_do_not_bring_fields_without_end(opened):
    table = opened(lines({"time": at, "seen": {f"u{at}": 1}, "to": {"number": 5}} for at in range(20_000)))
    assert (len(table.fields), table.fields[-1]) == (301, "to.number")


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("rows", [2, 200, 1000])
@pytest.mark.parametrize("kind", WRITERS)
def test_excerpt(kind, rows, bounded, opened):
    table = opened(WRITERS[kind](ROWS * 100), bounded=bounded)
    raw, size = table.excerpt(rows), min(rows, 300)
    assert (raw.rows.tolist(), list(raw.broken)) == (list(range(1, size + 1)), [])
    found = dict(zip(table.all_names, raw.columns, strict=True))
    assert found["from.number"].to_pylist() == (["11", None, "33"] * 100)[:size]
    assert found["from.at.cells"].to_pylist() == ([["a"], None, None] * 100)[:size]
    assert all(found[name].type == pa.null() or pa.types.is_nested(found[name].type) for name in ("from", "legs"))
    assert columns(table, "time") == [["1", "2", "3"] * 100]


@pytest.mark.parametrize("pack", [bytes, bz2.compress])
def test_excerpt_of_text_has_its_lines_broken_rows_and_partition(pack, opened):
    text = b'Title\nnote,time\n,1\n\n"a\nb",2\noops\n' + b",3\n" * 90_000 + b"oops\n"
    raw = opened(pack(text), "day=5/in").excerpt(60_000)
    assert [array.to_pylist()[:3] for array in raw.columns] == [["", "a\nb", ""], ["1", "2", "3"], ["5"] * 3]
    assert (raw.rows.tolist(), [row for row, _ in raw.broken]) == ([3, 5, *range(8, 60_005)], [7])


def test_excerpt_of_json_has_its_broken_lines(opened):
    raw = opened(b'{"time": 1}\n{"ti\n' + b'{"time": 2}\n' * 200).excerpt(100)
    assert (raw.rows.tolist(), [row for row, _ in raw.broken]) == ([1, *range(3, 101)], [2])


@pytest.mark.parametrize("content", [b"time,a\n", parquet(pa.table({"time": [1], "a": ["x"]})[:0])])
def test_excerpt_of_no_rows(content, opened):
    assert [len(array) for array in opened(content).excerpt(10).columns] == [0, 0]


def test_excerpt_of_a_wide_table(opened):
    header = ",".join(["time", *(f"c{at}" for at in range(399))])
    raw = opened(f"{header}\n{','.join(['1'] * 400)}\n".encode(), "day=5/in").excerpt(10)
    assert [array[0].as_py() for array in raw.columns] == ["1"] * 300 + [None] * 100 + ["5"]


def test_excerpt_passes_over_parquet_columns_that_cannot_be_read(opened):
    table = pa.table([[1], [2], [3], [0x1122334455]], ["time", "x", "x", "damaged"])
    stored = parquet(table, write_page_checksum=True, compression="none")
    raw = opened(stored.replace((0x1122334455).to_bytes(8, "little"), bytes(8), 1)).excerpt(10)
    assert [array.to_pylist() for array in raw.columns] == [[1], [None], [None], [None]]


def test_stray_byte_in_an_excerpt_does_not_change_the_encoding(opened):
    table = opened(b"time,note\n" + (b"1," + b"x" * 60 + b"\n") * 9000 + b"2,\xe9\n")
    assert (table.excerpt(10_000).columns[0][-1].as_py(), table.source.legacy) == ("2", False)


@pytest.mark.parametrize(
    ("start", "row"),
    [(b"time,a\n", b"1,2\n"), (b"", b'{"time": 1, "a": 2}\n'), (b"[", b'{"time": 1},'), (b'{"a": [', b'{"time": 1},')],
)
def test_bounded_opening_never_reaches_the_end(start, row, opened, monkeypatch):
    small_blocks(monkeypatch, 1 << 16)
    truncated = gzip.compress(start + row * ((12 << 20) // len(row)))[:-20]
    assert opened(truncated, bounded=True).excerpt(10_000).columns[0].to_pylist() == ["1"] * 10_000
