"""Order, `prepare`, `--rejects` and the summary."""

import csv
import json

import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import as_events, as_table, counts, event_lists, policies, slicings
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli import enumerate_motifs
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.output.files import Outputs
from tmotif_cli.runtime.context import Context

MESSY = """\
time,caller,callee,duration
30,b,a,-1
10,a,b,15
12,a,a,1
oops,a,b,1
20,c,a,1
20,a,c,
40,a,vm,3
50,a,d,1
"""


def prepared(inputs, resources=None, **reading):
    with Context(Resources(**resources or {})) as context:
        return pa.Table.from_batches(
            prepare(find_inputs(inputs, Reading(**reading), context.workspace), context).for_users()
        )


@settings(max_examples=60)
@given(event_lists(20, ordered=False), policies, slicings, st.booleans(), st.integers(0, 20))
def test_prepared_events_are_the_oracle_s(events, overlaps, slicing, mutual, cut):
    files = [as_table(events[:cut]), as_table(events[cut:])]
    table = prepared(files, slicing, overlaps=overlaps, mutual=mutual, event_type="type")
    assert as_events(table) == oracle.prepare(events, overlaps, mutual)


def test_every_row_is_accounted_for(tmotif, tmp_path):
    (tmp_path / "calls.csv").write_text(MESSY)
    steps = ["--bad-rows", "skip", "--ignore-node", "vm", "--mutual", "--rejects", "out.csv", "--summary", "s.json"]
    done = tmotif("prepare", "calls.csv", *steps)
    assert done.text == "time,source,target,duration\n10,a,b,15\n30,b,a,0\n"
    with open(tmp_path / "out.csv") as file:
        rejects = [(row["file"], int(row["row"]), row["reason"], row["detail"]) for row in csv.DictReader(file)]
    assert [reject[:3] for reject in rejects] == [
        ("calls.csv", row, reason)
        for row, reason in enumerate(["self_call", "bad_row", "overlap", "overlap", "ignored", "not_mutual"], 4)
    ]
    assert "'oops'" in rejects[1][3]
    assert rejects[2][3] == "overlaps calls.csv, row 3"
    summary = json.loads((tmp_path / "s.json").read_text())
    names = ["rows_read", "bad_rows", "self_calls", "ignored", "not_mutual", "overlaps_dropped", "events"]
    assert [summary[name] for name in names] == [8, 1, 1, 1, 1, 2, 2]
    assert (summary["negative_durations"], summary["missing_durations"], summary["sorted"]) == (1, 1, True)
    assert summary["inputs"][0]["columns"]["source"] == "caller"
    assert summary["options"]["mutual"] is True
    assert "8 rows, 2 events" in done.errors


def test_disorder_at_the_end_of_a_pipe(tmotif):
    lines = [f"{time % 7} {7 + time % 5} {time}\n" for time in range(500_000)]
    run = ["enumerate", "-", "--dt", 6, "--chunk-size", 50_000, "--trim", 100]
    late = tmotif(*run, stdin="".join([*lines[:200], *lines[201:], lines[200]]).encode())
    assert "500,000 rows" in late.errors
    assert "sorted by start" in late.errors
    assert late.rows == tmotif(*run, stdin="".join(lines).encode()).rows


@pytest.mark.parametrize("extension", ["csv", "tsv", "json", "jsonl", "parquet", "csv.gz", "tsv.bz2", "jsonl.xz"])
@pytest.mark.parametrize(
    ("times", "durations"),
    [([5, 1_700_000_000], [0, 61]), (["1.25", "1700000000.000000001"], ["1.234", "0.000000001"])],
)
def test_events_read_back_exactly(extension, times, durations, tmp_path):
    ids = {"source": ["=1+1", "+358 40 123"], "target": ["'@x", 'a,"b"\nc'], "type": ["-x", "007"]}
    events = prepared([pa.table({"time": times, "duration": durations, **ids})], event_type="type")
    with Outputs([]) as outputs:
        outputs.table(str(tmp_path / f"e.{extension}")).write_table(events)
    assert prepared([tmp_path / f"e.{extension}"], event_type="type") == events
    assert events.select(list(ids)).to_pydict() == ids


def test_formulas_are_escaped_and_phone_numbers_are_not(tmotif):
    done = tmotif("prepare", "-", stdin=b"time,from,to\n2024-03-10 14:25:01.5,=SUM(A1),+358 40 123\n")
    assert done.text.splitlines()[1] == "2024-03-10T14:25:01.500Z,'=SUM(A1),+358 40 123,0"


def test_enumerating_prepared_events_gives_the_same_table(tmotif, tmp_path):
    assert tmotif("prepare", SAMPLES / "calls.csv", "-o", "clean.parquet").status == 0
    assert pq.read_schema(tmp_path / "clean.parquet").names == ["time", "source", "target", "duration"]
    assert counts(enumerate_motifs(tmp_path / "clean.parquet", 600, overlaps="error")) == counts(
        enumerate_motifs(SAMPLES / "calls.csv", 600)
    )


def test_leaving_out_our_own_type_column_gets_a_warning(tmotif):
    events = b"time,source,target,duration,type\n1,a,b,0,sms\n"
    assert "--event-type type keeps it" in tmotif("prepare", "-", stdin=events).errors
    assert tmotif("prepare", "-", "--event-type", "type", "-q", stdin=events) == (0, events, "")
