"""The steps and the warnings on a Dask cluster."""

import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import T

from tmotif_cli import TmotifError, enumerate_motifs

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def scheduler():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp", **settings) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    pick, path = random.Random(3), tmp_path_factory.mktemp("log") / "log.parquet"
    numbers = [f"{lead}770090000{last}" for lead in ("0", "+44") for last in range(5)]
    rows = [
        {
            "time": T + 10 * at,
            "msisdn": pick.choice(numbers),
            "other_party": ";".join(pick.sample(numbers, pick.randint(1, 2))),
            "duration": pick.randrange(60),
            "way": pick.choice(["in", "out"]),
        }
        for at in range(300)
    ]
    pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=100)
    return path


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"where": "duration>5", "since": T + 50, "direction": "way", "split_targets": True, "phone_region": "GB"},
        {"merge": 30, "bipartite": True, "event_type": "@file", "split_targets": True, "overlaps": "drop"},
    ],
)
def test_the_table_and_the_summary_are_the_single_machine_s(scheduler, log, options):
    expected = enumerate_motifs(log, 20, chunk_size=10, **options)
    assert len(expected) > 3
    assert enumerate_motifs(log, 20, chunk_size=10, scheduler=scheduler, **options).equals(
        expected, check_metadata=True
    )


def test_strict(scheduler, log):
    with pytest.raises(TmotifError, match="direction"):
        enumerate_motifs(log, 20, scheduler=scheduler, strict=True)


@pytest.mark.parametrize("options", [{}, {"merge": 5, "event_type": "way"}])
def test_a_file_that_lacks_a_column(scheduler, log, tmp_path, options):
    pq.write_table(pa.table({"time": [T, T], "device": ["a", "b"]}), quiet := tmp_path / "quiet.parquet")
    expected = enumerate_motifs(log, 20, **options)
    found = enumerate_motifs([quiet, log], 20, bad_rows="skip", scheduler=scheduler, **options)
    assert found.to_pylist() == expected.to_pylist()
    with pytest.raises(TmotifError, match=r"quiet\.parquet, row 1: the file has no"):
        enumerate_motifs([log, quiet], 20, scheduler=scheduler, **options)


def test_call_ids_are_refused_by_name(scheduler, log):
    with pytest.raises(TmotifError, match=r"call_id.* cannot run with `scheduler`.*prepare"):
        enumerate_motifs(log, 20, call_id="way", scheduler=scheduler)
