"""`--call-id`, against `plain.py` and by example."""

import csv
import random
import uuid
from collections import Counter
from decimal import Decimal

import pyarrow as pa
import pytest
from events import plain
from events.test_steps import as_lists, saved
from reading import T, calls, read, refusal, typed_calls

from tmotif_cli import enumerate_motifs
from tmotif_cli.compiler import machine
from tmotif_cli.events import node_keys, reader, rejects
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.events.steps import calls as step
from tmotif_cli.events.steps import open_calls, order
from tmotif_cli.events.stream import Needs, read_events
from tmotif_cli.events.watch import Watch
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.runtime.context import Context

DAY = plain.DAY
IDS = [
    [*range(-2, 9), 2**63 - 1, None],
    list(range(60)),
    ["1710354913.1", "1710354913.10", " 1710354913.1", "7", "07", "", "\\N", None, "c" * 40, "c" * 41, "é"],
    [f"{'x' * (at % 20)}{at}" for at in range(60)],
]
OPTIONS = {
    "since": str(DAY // 2),
    "until": str(3 * DAY),
    "mutual": True,
    "merge": SECOND,
    "split_targets": True,
    "direction": "way",
    "where": ("duration!=1",),
    "ignore_node": ("4",),
}


def log(pick, ids, listed):
    """Starts lie around the multiples of half a day, so that many are just within a day of another, or just beyond."""
    halves = pick.choice([1, 4, 30])
    rows = [
        {
            "time": pick.randrange(halves) * DAY // 2 + pick.randrange(3),
            "from": str(pick.randint(1, 4)),
            "to": ";".join(pick.sample("1234", pick.randint(1, 3) if listed else 1)),
            "duration": pick.choice([0, 1, 2, 50, 2 * DAY]),
            "kind": pick.choice(["call", "sms"]),
            "way": pick.choice(["in", "out"]),
            "call": pick.choice(ids),
        }
        for _ in range(pick.randint(10, 60))
    ]
    return rows if pick.random() < 0.5 else sorted(rows, key=lambda row: row["time"])


def check(seed, directory):
    pick = random.Random(seed)
    options = {"call_id": "call"} | {name: value for name, value in OPTIONS.items() if pick.random() < 0.25}
    logs = [log(pick, pick.choice(IDS), "split_targets" in options) for _ in range(pick.randint(1, 2))]
    typed, listing, joins = pick.random() < 0.5, pick.random() < 0.5, []
    expected, counts = plain.events_of([row for rows in logs for row in rows], options, joins)
    paths = [saved(rows, directory / str(at), typed) for at, rows in enumerate(logs)]
    reading = Reading(event_type="kind", **options)
    with Context(Resources(jobs=1, chunk_size=pick.choice([1, 3, 16, 1000]))) as context:
        context.rejects = context.spool() if listing else None
        inputs = find_inputs(paths, reading, context.workspace)
        needs = Needs(no_overlaps=False)
        found = read_events(inputs, needs, context, lambda events: as_lists(events.batches, reading), Watch())
        listed = pa.Table.from_batches(list(context.rejects.batches()), rejects.SCHEMA) if listing else None
    assert found == expected
    assert +Counter(context.summary.tallies()) == +(counts + Counter(events=len(expected)))
    if listing and "merge" not in options:
        merged = listed.drop_columns("detail").drop_null()
        files_and_rows = (rejects.located(numbers(merged[name].combine_chunks())) for name in ("row", "other"))
        positions = ((files * len(logs[0]) + rows - (1 if typed else 2)).tolist() for files, rows in files_and_rows)
        assert sorted(zip(*positions)) == sorted(joins)


@pytest.mark.parametrize("seed", range(40))
def test_calls_are_joined_as_defined(seed, tmp_path):
    check(seed, tmp_path)


@pytest.mark.parametrize("seed", range(100, 110))
def test_with_events_that_are_sorted_and_wait_on_disk(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(step, "MOST_WAITING", 3)
    monkeypatch.setattr(order, "BUFFER_ROWS", 16)
    monkeypatch.setattr(reader, "FEWEST_ROWS", 1)
    check(seed, tmp_path)


@pytest.mark.parametrize("seed", range(200, 210))
def test_with_hashes_that_collide(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(
        open_calls, "node_keys", lambda ids: node_keys.node_keys(ids) & (-1 if ids.type == "int64" else 1)
    )
    check(seed, tmp_path)


@pytest.mark.filterwarnings("ignore::tmotif_cli.errors.SlowerWarning")
@pytest.mark.parametrize("seed", range(300, 308))
def test_as_plain_python_which_checks_each_index(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "obstacle", lambda: machine.Obstacle("for a test", ""))
    check(seed, tmp_path)


def test_a_row_over_a_day_after_the_event_s_start_begins_another():
    result = read(calls(time=[T, T + DAY, T + DAY + 1, T + DAY + 5], call=["x"] * 4), call_id="call")
    assert (result.starts, result.durations) == ([T, T + DAY + 1], [DAY, 4])
    assert result.summary.inputs[0]["columns"]["call"] == "call"


@pytest.mark.parametrize(
    ("ids", "kept"),
    [
        (pa.array([1.5, 1.5, 2.0, None, None, float("nan"), float("nan")]), 6),
        (pa.array([1e15, 1e15 + 1, 1e15, None, None]), 4),
        (pa.array([b"\xff\x00", b"\xff\x01", b"\xff\x00", b"", b"", None]), 5),
        (pa.array([uuid.UUID(int=at % 2).bytes for at in range(4)], pa.binary(16)), 2),
        (pa.array([2**64 - 1, 2**64 - 2, 2**64 - 1, None, None], pa.uint64()), 4),
        (pa.array([-(2**63), -(2**63), None, None]), 3),
        (pa.array([Decimal("1.10"), Decimal("1.10"), Decimal("1.01")]), 2),
        (pa.array(["a", "a ", None, None]).dictionary_encode(), 3),
        (pa.array(["NULL", "NULL", "\\N", "\\N", " ", " "]), 6),
        (pa.array(["", ""]), 2),
        (pa.nulls(2), 2),
    ],
)
def test_ids_of_each_type(ids, kept):
    assert len(read(typed_calls(call=ids), call_id="call").events) == kept


def test_an_integer_is_its_text_in_another_file():
    files = typed_calls(call=[7, 8, None]), typed_calls(call=[7.0, None]), calls(call=["7", "08", ""])
    assert len(read(*files, call_id="call").events) == len(read(*files[::-1], call_id="call").events) == 6


def test_rounded_ids_are_refused():
    assert "turned into a rounded number" in refusal(calls(call=["1.71035E+11"] * 2), call_id="call")


def test_the_events_of_a_split_row_stay_and_end_together():
    result = read(calls(callee=["b;c", "d;e"], duration=[0, 9], call=[1, 1]), call_id="call", split_targets=True)
    assert result.events == [(T, "a", "b", 10), (T, "a", "c", 10)]
    assert (result.summary.counts["split"], result.summary.counts["merged"]) == (2, 2)


def test_the_period_sees_the_joined_event(tmotif, tmp_path):
    (tmp_path / "log.csv").write_text(calls(time=[10, 30, 40, 60], call=[1, 1, 2, 2]))
    tmotif(*"prepare log.csv --call-id call --since 20 --until 50 --rejects out.csv -o events.csv".split())
    assert (tmp_path / "events.csv").read_text().splitlines()[1:] == ["40,a,b,20"]
    listed = [(row[1], row[2], row[5]) for row in csv.reader((tmp_path / "out.csv").read_text().splitlines()[1:])]
    assert listed == [
        ("2", "filtered", ""),
        ("3", "merged", "joins log.csv, row 2"),
        ("5", "merged", "joins log.csv, row 4"),
    ]


def test_no_events():
    assert not len(enumerate_motifs(typed_calls(callee=["a"], call=[1]), 10, call_id="call"))


@pytest.mark.parametrize("spell", [int, "{:09}".format])
def test_only_about_a_day_of_calls_is_remembered(spell):
    remembered, sizes = open_calls.OpenCalls(100, keeps_rows=True), []
    for first in range(0, 5000, 10):
        times = pa.array(range(first, first + 10))
        ids = pa.array(map(spell, range(first, first + 10)), pa.int64() if spell is int else pa.large_string())
        remembered.join(pa.record_batch([times, times, times, ids], ["start", "end", "row", "call"]))
        arrays = [*vars(remembered).values(), *remembered._text]
        sizes.append(sum(getattr(array, "nbytes", 0) for array in arrays))
    assert sizes[50] == sizes[-1]
    assert remembered.closed == 4899
