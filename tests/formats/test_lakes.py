"""Tables of Delta Lake, Iceberg and Hudi, and Spark's times."""

import json
import shutil
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import T, parquet, read, refusal

ADD = pa.struct({"path": pa.string(), "deletionVector": pa.struct({"cardinality": pa.int64()})})


def put(path, content):
    """A number stands for a Parquet file of one call, so many seconds after T."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, int):
        content = parquet(pa.table({"time": [T + content], "caller": ["a"], "callee": ["b"]}))
    path.write_bytes(content)


def commit(table, version, added=(), removed=(), **more):
    actions = [{"add": {"path": path, **more}} for path in added] + [{"remove": {"path": path}} for path in removed]
    put(table / f"_delta_log/{version:020}.json", "\n".join(map(json.dumps, [{"commitInfo": {}}, *actions])).encode())


def seconds(path):
    return [start - T for start in read(path).starts]


@pytest.fixture
def delta(tmp_path):
    table = tmp_path / "lake" / "calls"
    for second, name in enumerate(
        ["day=1/old.parquet", "day=1/new.parquet", "day=2 b/kept.parquet", "uncommitted.parquet"]
    ):
        put(table / name, second)
    commit(table, 0, ["day=1/old.parquet", "day=2%20b/kept.parquet"])
    commit(table, 1, ["day=1/new.parquet"], ["day=1/old.parquet"])
    return table


def test_only_the_live_files_of_a_delta_table_are_read_however_it_is_reached(delta, tmp_path):
    archive = tmp_path / shutil.make_archive(tmp_path / "lake", "zip", delta.parent)
    assert seconds(delta) == seconds(delta.parent) == seconds(archive) == [1, 2]
    assert seconds(delta / "day=1") == [1]
    commit(delta, 2, ["day=1/old.parquet"])
    assert seconds(delta) == [0, 1, 2]


def test_a_table_in_a_partition_behind_a_link_or_named_by_its_files(delta, tmp_path):
    assert read(*(delta / "day=1").glob("new*")).warnings == ""
    assert "1 of the files, such as" in read(*(delta / "day=1").iterdir(), strict=True).warnings
    table = delta.rename(delta.with_name("run=1"))
    (tmp_path / "link").symlink_to(table / "day=1")
    assert seconds(table) == seconds(table.parent) == [1, 2]
    assert seconds(tmp_path / "link") == [1]


def test_a_checkpoint_stands_for_the_commits_before_it(delta):
    for part, path in enumerate(["day=1/new.parquet", "day=2%20b/kept.parquet"], 1):
        rows = pa.table({"add": pa.array([None, {"path": path}], ADD), "remove": [{"path": "day=1/old.parquet"}, None]})
        put(delta / f"_delta_log/{1:020}.checkpoint.{part:010}.{2:010}.parquet", parquet(rows))
    put(delta / f"_delta_log/{2:020}.checkpoint.{1:010}.{2:010}.parquet", parquet(rows))  # Its other part is missing.
    (delta / f"_delta_log/{0:020}.json").unlink()
    commit(delta, 2, ["uncommitted.parquet"], ["day=1/new.parquet"])
    assert seconds(delta) == [2, 3]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: commit(table, 3), "a gap in its log"),
        (lambda table: commit(table, 2, ["day=1/new.parquet"], deletionVector={"cardinality": 1}), "deletion vectors"),
        (lambda table: commit(table, 2, ["s3://other/x.parquet"]), "not in its folder"),
        (lambda table: put(table / f"_delta_log/{2:020}.json", b'{"add": '), "metadata that cannot be read"),
        (lambda table: commit(table, 2, [], ["day=1/new.parquet", "day=2%20b/kept.parquet"]), "no live files"),
    ],
)
def test_a_delta_table_that_cannot_be_read_by_its_files_is_refused(delta, change, cause):
    change(delta)
    assert cause in refusal(delta)


def test_an_iceberg_table_is_read_only_if_all_its_files_are_live(tmp_path):
    def version(number, files, deletes=0):
        summary = {"total-data-files": str(files), "total-delete-files": str(deletes)}
        about = {"current-snapshot-id": 7, "snapshots": [{"snapshot-id": 7, "summary": summary}]}
        put(tmp_path / f"metadata/v{number}.metadata.json", json.dumps(about).encode())

    put(tmp_path / "data/day=1/a.parquet", 0)
    put(tmp_path / "data/day=2/b.parquet", 1)
    put(tmp_path / "metadata/snap-7.avro", b"Obj\1")
    version(9, 2)
    assert seconds(tmp_path) == seconds(tmp_path / "data") == [0, 1]
    for number, totals in enumerate([(1, 0), (2, 1)], 10):
        version(number, *totals)
        assert all("an Iceberg table" in refusal(tmp_path / part) for part in ("", "data", "data/day=1"))


def test_a_folder_that_is_only_named_metadata_is_read_as_any_other(tmp_path):
    put(tmp_path / "metadata/a.parquet", 4)
    assert seconds(tmp_path) == [4]


@pytest.mark.parametrize(
    "names",
    [
        ["day=1/g1-0_0-1-2_002.parquet", ".hoodie/002.commit"],
        ["day=1/.g1-0_001.log.1_0-1-2"],
        ["day=1/g3-0_0-1-2_002.parquet", ".hoodie/timeline/002_003.replacecommit"],
        ["day=1/g3-0_0-1-2_002.parquet", ".hoodie/002.inflight"],
    ],
)
def test_a_hudi_table_is_read_only_if_all_its_files_are_live(tmp_path, names):
    first = [
        "day=1/g1-0_0-1-2_001.parquet",
        "day=1/g2-0_0-1-2_001.parquet",
        ".hoodie/001.inflight",
        ".hoodie/001.commit",
    ]
    for second, name in enumerate(first):
        put(tmp_path / name, second)
    assert seconds(tmp_path) == [0, 1]
    for name in names:
        put(tmp_path / name, 9)
    assert "a Hudi table" in refusal(tmp_path)


@pytest.mark.parametrize(("writer", "hours"), [({"org.apache.spark.version": "3.5.1"}, 0), ({}, 9)])
def test_int96_times_are_instants_from_spark_and_local_from_others(tmp_path, writer, hours):
    start = datetime.fromtimestamp(T, UTC).replace(tzinfo=None)
    calls = pa.table({"call": [{"start": start}], "end": [start], "caller": ["a"], "callee": ["b"]})
    with pq.ParquetWriter(
        tmp_path / "t", calls.schema, use_deprecated_int96_timestamps=True, store_schema=False
    ) as file:
        file.write_table(calls)
        file.add_key_value_metadata(writer)
    assert read(tmp_path / "t", time="call.start", end="end", timezone="Asia/Tokyo").events == [
        (T - 3600 * hours, "a", "b", 0)
    ]


def test_files_from_the_real_programs(shared):
    faults = shared / "cases/faults"
    assert len(read(faults / "delta_overwritten").events) == 2
    for zone in ("UTC", "America/New_York"):
        assert read(faults / "spark_int96.parquet", timezone=zone).starts[0] == T - 7200
    (one, other) = read(faults / "accented_names.zip", source="@file").pairs
    assert one == other[::-1]
