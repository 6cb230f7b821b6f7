"""Files that are joined, shrinking, oversized or unusual in their types: all their rows are read, or none."""

import bz2
import gzip
import json
import lzma
import os
import sys
import zipfile
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow.parquet import encryption
from reading import CSV, EVENTS, HEADER, TABLE, T, calls, parquet, raw, read, refusal, small_blocks

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.raw import Hints
from tmotif_cli.formats.registry import open_table
from tmotif_cli.runtime.temporary import Workspace

PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", asbytes=True)]
LATER = (T + 5000, "1", "2", 3)
LATER_LINE = f"{T + 5000},1,2,3\n".encode()


def ipc(table, writer=pa.ipc.new_stream):
    sink = pa.BufferOutputStream()
    with writer(sink, table.schema) as out:
        out.write_table(table, max_chunksize=500)
    return sink.getvalue().to_pybytes()


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("padding", [4, 200_000])
def test_padding_between_compressed_streams(pack, padding):
    assert read(pack(CSV.encode()) + bytes(padding) + pack(LATER_LINE) + bytes(padding)).events == [*EVENTS, LATER]


@pytest.mark.parametrize("pack", PACKERS)
def test_damaged_second_stream(pack):
    first, second = pack(CSV.encode()), pack(LATER_LINE)
    for damaged in (b"x" + second[1:], second[:-3], second[:1], LATER_LINE):
        assert "truncated or corrupt" in refusal(first + damaged, bad_rows="skip")


def test_gzip_without_isal(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.igzip_lib", None)
    assert read(gzip.compress(CSV.encode()) + gzip.compress(LATER_LINE)).events == [*EVENTS, LATER]


def test_zstd_with_the_longest_window():
    window = bytes([(31 - 10) << 3])
    last_raw_block = (len(CSV) << 3 | 1).to_bytes(3, "little")
    assert read(b"\x28\xb5\x2f\xfd\0" + window + last_raw_block + CSV.encode()).events == EVENTS


def test_joined_arrow_streams():
    joined = ipc(TABLE[:1]) + ipc(TABLE[:0]) + ipc(TABLE[1:])
    assert read(joined).events == read(gzip.compress(joined)).events == EVENTS
    assert "columns differ" in refusal(ipc(TABLE) + ipc(TABLE.select([0, 2, 1, 3])))
    assert "truncated or corrupt" in refusal(ipc(TABLE) + ipc(TABLE)[:40])


@pytest.mark.parametrize(
    "write", [parquet, lambda table: parquet(table, write_page_index=True), lambda table: ipc(table, pa.ipc.new_file)]
)
def test_joined_files_that_have_an_index_are_refused(write):
    assert "several files joined" in refusal(write(TABLE[:1]) + write(TABLE[1:2]))


LONG = pa.table({"time": range(2000), "from": range(2000), "to": range(1, 2001)})


@pytest.mark.parametrize("name", ["csv", "jsonl", "gzip", "stream", "arrow", "parquet", "zip"])
def test_file_that_shrinks_while_it_is_read(name, tmp_path, monkeypatch):
    small_blocks(monkeypatch)
    halves = [lines(LONG[:1000].to_pylist()).encode(), lines(LONG[1000:].to_pylist()).encode()]
    first, rest = {
        "csv": (calls(duration=range(1000)).encode(), LATER_LINE * 1000),
        "gzip": map(gzip.compress, halves),
        "stream": (ipc(LONG), ipc(LONG)),
        "arrow": (b"", ipc(LONG, pa.ipc.new_file)),
        "parquet": (b"", parquet(LONG, row_group_size=500)),
    }.get(name, halves)
    path = tmp_path / "log"
    path.write_bytes(first + rest)
    if name == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("log", first + rest)
    (source,) = find_sources([path], Workspace(None))
    raw_batches = open_table(source, Workspace(None), Hints(lambda cells: "time" in cells)).raw_batches([0], 500)
    next(raw_batches).parse()
    os.truncate(path, len(first))
    with pytest.raises(TmotifError, match="shrank while it was read"):
        list(raw_batches)


@pytest.mark.parametrize("block", [1 << 20, 4096])
@pytest.mark.parametrize("other", [{}, {"cell": {"duration": [[[[[[1]]]]]]}}, {"note": '","duration":'}])
def test_json_keys_that_first_appear_late(block, other, monkeypatch):
    small_blocks(monkeypatch, block)
    records = [{"time": at, "from": "a", "to": "b", **other} for at in range(1200)]
    records[1100]["duration"] = 9.5
    records[1150]["känd"] = "sms"
    result = read(lines(records), event_type="känd")
    assert (sum(result.durations), result.durations[1100], result.types[1150]) == (9.5, 9.5, "sms")


@pytest.mark.parametrize("write", [lines, json.dumps, lambda records: f"[\n{lines(records)}]".replace("}\n{", "},\n{")])
def test_json_lists_are_lists_of_text(write, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.text.TINY_BYTES", 0)
    targets = [["b", 70000000000000000001], "c", 4, [], None, [None], {"id": 1}, [["d"]]]
    _, rows = raw(write([{"from": "a", "to": target} for target in targets]))
    assert rows == [("a", to) for to in (["b", "70000000000000000001"], ["c"], ["4"], [], None, [None])]


def by_duckdb(tmp_path, columns, rows=3, options=""):
    path = tmp_path / "duck.parquet"
    duckdb.sql(f"copy (select i as time, {columns} from range({rows}) t(i)) to '{path}' (format parquet {options})")
    return path


def test_delta_encoded_text(tmp_path):
    path = by_duckdb(tmp_path, "'a' || i as caller, 'b' || i as callee", options=", parquet_version v2")
    assert "DELTA" in str(pq.read_metadata(path).row_group(0).column(1).encodings)
    assert read(path).pairs == [("a0", "b0"), ("a1", "b1"), ("a2", "b2")]


def test_interval_durations(tmp_path):
    lengths = "[interval '1.5 seconds', null, interval '2 days 600 hours'][i + 1] as duration"
    assert read(by_duckdb(tmp_path, f"1 as caller, 2 as callee, {lengths}")).durations == [1.5, 0, 27 * 86400]
    assert "no fixed length" in refusal(by_duckdb(tmp_path, "1 as caller, 2 as callee, interval 1 month as duration"))
    assert read(by_duckdb(tmp_path, f"1 as caller, 2 as callee, {lengths}", rows=0)).events == []


@pytest.mark.parametrize("write", [parquet, ipc])
def test_ids_that_are_bytes(write):
    callers = [b"\xff\x00", b"\t\x01", b"\n\x01", b" a", b"ff00", "José M".encode()]
    table = pa.table({"time": range(6), "from": callers, "to": pa.array([b"\xfe"] * 6).dictionary_encode()})
    assert read(write(table)).pairs == [
        (id, "0xfe") for id in ("0xff00", "0x0901", "0x0a01", "0x2061", "ff00", "José M")
    ]


def test_decimal_time_and_duration_of_zero():
    zero = pa.array([Decimal(0)], pa.decimal128(18, 9))
    assert read(pa.table({"time": zero, "from": [1], "to": [2], "duration": zero})).events == [(0, "1", "2", 0)]


class ClearKeys(encryption.KmsClient):
    def wrap_key(self, key, _):
        return key.hex()


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_encrypted_parquet(plaintext_footer):
    settings = encryption.EncryptionConfiguration(
        "key", column_keys={"key": ["caller"]}, plaintext_footer=plaintext_footer, double_wrapping=False
    )
    factory = encryption.CryptoFactory(lambda _: ClearKeys())
    properties = factory.file_encryption_properties(encryption.KmsConnectionConfig(), settings)
    assert "is an encrypted Parquet file" in refusal(parquet(TABLE, encryption_properties=properties))


def test_text_that_starts_like_encrypted_parquet():
    assert read("PARENT," + HEADER + f"x,{T},1,2,3\n").pairs == [("1", "2")]


@pytest.mark.parametrize("pack", [gzip.compress, PACKERS[3]])
@pytest.mark.parametrize(
    ("start", "filler", "problem"),
    [
        (CSV, "\n", "blank lines or padding"),
        (CSV, " \t\r\n", "blank lines or padding"),
        ("[ ", " ", "blank lines or padding"),
        (lines(TABLE.to_pylist()), "\n", "blank lines or padding"),
        (CSV, "# padding\n", "limit of 200 times"),
    ],
)
def test_small_file_that_unpacks_to_padding(pack, start, filler, problem, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.limits.FREE_BLANKS", 1 << 15)
    if "#" in filler:
        monkeypatch.setattr("tmotif_cli.formats.limits.FREE_BYTES", 1 << 18)
    start = start.replace("[ ", '[{"time": 1},')
    assert problem in refusal(pack((start + filler * (3_000_000 // len(filler))).encode()))


def test_limit_is_found_before_the_rows_are_parsed(monkeypatch):
    small_blocks(monkeypatch, 1 << 16)
    monkeypatch.setattr("tmotif_cli.formats.limits.FREE_BYTES", 1 << 21)
    assert "limit of 200 times" in refusal(gzip.compress((CSV + ("# note\n" * 150_000 + "a bad row\n") * 4).encode()))


def test_very_repetitive_file_within_the_limits():
    assert len(read(gzip.compress(HEADER.encode() + LATER_LINE * 5000)).events) == 5000


def test_too_many_columns_in_any_format(monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.limits.MAX_COLUMNS", 3)
    late = lines([{"time": 1, "from": 1, "to": 2}] * 1001 + TABLE.to_pylist())
    for content in (CSV, TABLE, ipc(TABLE), ipc(TABLE, pa.ipc.new_file), json.dumps(TABLE.to_pylist()), late):
        assert "columns, over the limit of 3" in refusal(content)
