"""The steps, the warnings and the oracles on a Dask cluster."""

import random

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import window_oracle
from cases import as_table, counts, event_lists, policies, windows
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import T

from tmotif_cli import TmotifError, enumerate_motifs, maximal_motifs
from tmotif_cli.events import stream
from tmotif_cli.events.steps import Step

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
        {"since": T + 1100, "until": T + 1900},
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


@pytest.mark.parametrize("scope", ["valid", "maximal", "window"])
@settings(max_examples=8)
@given(event_lists(20).filter(len), windows, policies, st.sampled_from((1, 3)), st.sampled_from((None, 1)))
def test_against_the_oracle(scheduler, tmp_path_factory, scope, events, dt, overlaps, group, ends_first):
    """Partitions of four rows or so, which under `ends_first` overlap in time."""
    events = sorted(events, key=lambda event: event.end) if ends_first else events
    pq.write_table(as_table(events), path := tmp_path_factory.mktemp("oracle") / "log.parquet", row_group_size=group)
    analysis, named = (maximal_motifs, {}) if scope == "maximal" else (enumerate_motifs, {"scope": scope})
    table = analysis(path, dt, max_events=3, overlaps=overlaps, chunk_size=1, scheduler=scheduler, **named)
    kept = oracle.prepare(events, overlaps)
    assert counts(table) == (window_oracle.count(kept, dt) if scope == "window" else oracle.count(kept, dt, 3, scope))


def test_a_new_step_is_refused_or_run_and_never_skipped(scheduler, log, monkeypatch):
    class EveryThird(Step):
        option = "trust_ids"

        def __init__(self, inputs, context):
            self.seen, self.late = 0, []

        def add(self, events, ledger):
            unwanted = np.arange(self.seen, self.seen + len(events)) % 3 > 0
            ledger.note("filtered", events, unwanted)
            self.seen += len(events)
            final, self.late = self.late, [events.filter(pa.array(~unwanted))]
            return final

        def finish(self, ledger):
            return self.late

    without = enumerate_motifs(log, 100, trust_ids=True)
    monkeypatch.setattr(stream, "STEPS", (*stream.STEPS, EveryThird))
    expected = enumerate_motifs(log, 100, trust_ids=True, chunk_size=10)
    assert expected != without
    with pytest.raises(TmotifError, match=r"trust_ids.* cannot run with `scheduler`"):
        enumerate_motifs(log, 100, trust_ids=True, scheduler=scheduler)
    EveryThird.one_machine_only = False
    found = enumerate_motifs(log, 100, trust_ids=True, chunk_size=10, scheduler=scheduler)
    assert found.equals(expected, check_metadata=True)
