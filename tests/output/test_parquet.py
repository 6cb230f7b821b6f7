"""Parquet as it is written."""

import io

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import SAMPLES

from tmotif_cli.output import writers


@pytest.mark.parametrize("group_rows", [3000, 10**6])
def test_the_bytes_do_not_depend_on_the_batches_and_others_read_them(monkeypatch, tmp_path, group_rows):
    monkeypatch.setattr(writers, "_GROUP_ROWS", group_rows)
    table, files = pq.read_table(SAMPLES / "calls.parquet"), set()
    table = table.set_column(0, "time", table["time"].cast(pa.timestamp("us")))
    for rows in (700, 5000, 10**6):
        stream = io.BytesIO()
        writers.write(stream, "parquet", iter(table.to_batches(rows)))
        files.add(stream.getvalue())
    (written,) = files
    (tmp_path / "calls.parquet").write_bytes(written)
    assert duckdb.read_parquet(str(tmp_path / "calls.parquet")).to_arrow_table().to_pydict() == table.to_pydict()
