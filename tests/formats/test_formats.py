"""Formats, compression, directories, standard input, and damaged files."""

import bz2
import gzip
import io
import json
import lzma
import re
import tarfile

import pyarrow as pa
import pytest
from reading import CSV, EVENTS, HEADER, TABLE, T, calls, parquet, read, refusal, small_blocks


def ipc(writer, table=TABLE):
    sink = pa.BufferOutputStream()
    with writer(sink, table.schema) as out:
        out.write_table(table, max_chunksize=2)
    return sink.getvalue().to_pybytes()


RECORDS = TABLE.to_pylist()
JSONL = "".join(json.dumps(record) + "\n" for record in RECORDS)
FORMATS = {
    "csv": CSV.encode(),
    "jsonl": JSONL.encode(),
    "json": json.dumps(RECORDS).encode(),
    "parquet": parquet(TABLE),
    "arrow": ipc(pa.ipc.new_file),
    "arrow stream": ipc(pa.ipc.new_stream),
}
PACKERS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
COMPRESSED = list(PACKERS)[1:]


@pytest.fixture(params=[0, 4096])
def either_parser(request, monkeypatch):
    monkeypatch.setattr("tmotif_cli.formats.text.TINY_BYTES", request.param)


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("name", FORMATS)
def test_format_and_compression_are_told_by_content(name, packer):
    assert read(PACKERS[packer](FORMATS[name])).events == EVENTS


@pytest.mark.parametrize("packer", COMPRESSED)
def test_compressed_files_joined_by_cat(packer):
    later = HEADER + f"{T + 5000},1,2,3\n"
    assert read(PACKERS[packer](CSV.encode()) + PACKERS[packer](later.encode())).events == [
        *EVENTS,
        (T + 5000, "1", "2", 3),
    ]


@pytest.mark.parametrize(("name", "packer"), [*zip(FORMATS, ["plain"] * 6), ("csv", "zstd"), ("parquet", "gzip")])
def test_standard_input(tmotif, name, packer):
    rows = tmotif("prepare", "-", stdin=PACKERS[packer](FORMATS[name])).rows
    assert [tuple(row.values()) for row in rows] == [tuple(map(str, event)) for event in EVENTS]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        "[\n" + ",\n".join(map(json.dumps, RECORDS)) + "\n]\n",
        "\ufeff" + JSONL.replace("\n", "\r\n\r\n"),
        JSONL.replace("\n", "\r"),
        JSONL.encode("utf-16"),
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        JSONL.replace('"22"', "22"),
        JSONL.replace('"duration": 0', '"duration": null'),
        JSONL.replace(', "duration": 0', ""),
        JSONL.replace("}", ', "cell": {"time": 4, "list": [1]}, "note": "\\"time\\": 3"}'),
        "// calls\n" + JSONL + "# end\n\n",
        "\ufeff" + JSONL.replace("\n", "\n\ufeff", 1),
    ],
)
def test_json_as_it_is_written(text, either_parser):
    assert read(text).events == EVENTS


def test_json_numbers_keep_all_their_digits(either_parser):
    result = read('{"time": 1710339901.123456789, "from": 12345678901234567890123, "to": 7}\n')
    assert str(result.starts[0]) == "1710339901.123456789"
    assert result.pairs == [("12345678901234567890123", "7")]


def test_json_array_in_a_legacy_code_page():
    text = json.dumps([{"time": 1, "from": "José", "to": "Åsa"}], ensure_ascii=False)
    assert read(text.encode("cp1252")).pairs == [("José", "Åsa")]


def test_json_id_of_nan_is_empty(either_parser):
    assert "row 2: column 'caller': the value is empty" in refusal(JSONL.replace('"caller": "22"', '"caller": NaN'))


def test_broken_json_line_is_a_bad_row(either_parser):
    text = JSONL.replace("\n", '\n{"time": 5, "cal\n', 1)
    assert "row 2: the line is not a JSON object" in refusal(text)
    result = read(text, bad_rows="skip")
    assert (result.events, result.rows, result.summary.counts["bad_rows"]) == (EVENTS, [1, 3, 4], 1)


@pytest.mark.parametrize("indent", [None, 1])
def test_json_id_that_is_a_list_is_refused(indent):
    message = refusal(json.dumps([{"time": 1, "from": "a", "to": ["b", "c"]}], indent=indent))
    assert re.search("plain values|--split-targets", message)


def test_json_duration_that_first_appears_late_is_read():
    lines = [{"time": at, "from": "a", "to": "b"} for at in range(1500)]
    lines[-1]["duration"] = 9
    text = "".join(json.dumps(line) + "\n" for line in lines)
    assert read(text).durations[-2:] == [0, 9]
    assert read(json.dumps(lines)).durations[-2:] == [0, 9]


def test_several_files_in_different_formats_and_column_orders():
    second = f"callee;time;caller\n5;{T + 9000};4\n"
    assert read(TABLE, second).events == [*EVENTS, (T + 9000, "4", "5", 0)]


def test_directory_is_read_by_path_without_hidden_files(tmp_path):
    files = {"b.csv": "3", "a/2.csv": "2", "a/1.csv": "1", ".hidden": "8", "_temporary/x.csv": "9"}
    for name, caller in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(calls(caller=[caller]))
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "empty-part").touch()
    assert read(tmp_path).pairs == [("1", "b"), ("2", "b"), ("3", "b")]


def test_hive_partitions_are_columns(tmp_path):
    for day, kind in (("2024-03-13", "call"), ("2024-03-14", "text%20message")):
        folder = tmp_path / f"date={day}" / f"kind={kind}"
        folder.mkdir(parents=True)
        (folder / "part-0").write_bytes(parquet(pa.table({"time": ["14:25:01"], "src": [1], "dst": [2]})))
    result = read(tmp_path, event_type="kind")
    assert (result.starts, result.types) == ([T, T + 86400], ["call", "text message"])


def test_missing_file_and_empty_directory(tmp_path):
    assert "absent.csv" in refusal(tmp_path / "absent.csv")
    assert "holds no files" in refusal(tmp_path)


def test_directory_that_links_to_itself_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(CSV)
    (tmp_path / "loop").symlink_to(tmp_path)
    assert "cannot read" in refusal(tmp_path)


@pytest.mark.parametrize(
    "content", [HEADER, HEADER.strip(), "# " + HEADER, "Calls\n\n" + HEADER + "\n", "[]", TABLE[:0]], ids=range(6)
)
def test_header_with_no_rows(content):
    assert read(content).events == []


@pytest.mark.parametrize("content", ["", "\n\n", gzip.compress(b"", mtime=0)])
def test_empty_file(content):
    assert "is empty" in refusal(content)


@pytest.mark.parametrize("packer", COMPRESSED)
@pytest.mark.parametrize("missing", [3, 500])
def test_truncated_compressed_file(packer, missing, monkeypatch):
    small_blocks(monkeypatch, 1 << 16)
    data = PACKERS[packer](calls(duration=range(12_000)).encode())
    assert "truncated or corrupt" in refusal(data[:-missing], bad_rows="skip")


@pytest.mark.parametrize("name", ["parquet", "arrow", "arrow stream", "json"])
def test_truncated_file(name):
    assert "truncated" in refusal(FORMATS[name][:-30])


def test_truncated_json_array_of_lines():
    assert "truncated" in refusal("[\n" + ",\n".join(map(json.dumps, RECORDS)))


def test_corrupt_gzip_and_parquet():
    packed = bytearray(gzip.compress(CSV.encode()))
    packed[-6] ^= 1
    assert "truncated or corrupt" in refusal(bytes(packed))
    stored = parquet(TABLE, write_page_checksum=True, compression="none")
    assert "truncated or corrupt" in refusal(stored.replace(T.to_bytes(8, "little"), bytes(8), 1))


def test_other_formats_are_refused_with_what_to_do():
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as out:
        out.addfile(tarfile.TarInfo("calls.csv"))
    assert "save it as .xlsx" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "unpack it" in refusal(archive.getvalue())
    assert "is not text, Parquet or Arrow" in refusal(bytes(range(256)) * 4)


def test_limits():
    assert "limit of 1 MB" in refusal(HEADER + "x" * (2 << 20))
    assert "limit of 10,000" in refusal(HEADER.strip() + ",x" * 10_000 + "\n")
    assert "limit of 10,000" in refusal("to,from,time" + ",x" * 10_000 + "\n" + "1,2,3\n" * 3)
    wide = "".join(line + ",x" * 5000 + "\n\n" for line in CSV.splitlines())
    assert read(wide).events == EVENTS
    assert read(calls(note=["x" * 900_000, "y"], time=["2024-03-13 14:25:01"] * 2)).starts == [T, T]
