"""`--show`: columns of the input in `--instances`."""

import csv
import json
import random
from datetime import date, time
from decimal import Decimal

import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import as_table, event_lists, kinds, policies, slicings, windows
from hypothesis import given, settings
from oracle import Event

from tmotif_cli import TmotifError, list_instances
from tmotif_cli.events import reader
from tmotif_cli.events.steps import calls, merge, order

pytestmark = pytest.mark.filterwarnings("ignore")

CALLS = "time,source,target,price,id\n010,1,2,1.50,007\n20,2,3,, x \n5000,4,5,0.10,8\n"
TYPED = {
    "whole": pa.array([7, None, -(2**63)]),
    "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
    "small": pa.array([None, -3, 4], pa.int8()),
    "real": pa.array([0.1, None, float("inf")]),
    "price": pa.array([Decimal("-0.05"), Decimal("1.50"), None], pa.decimal128(9, 2)),
    "long": pa.array([Decimal("1e-20"), None, Decimal("-12")], pa.decimal256(50, 20)),
    "truth": pa.array([True, None, False]),
    "born": pa.array([date(2024, 3, 1), None, date(1999, 1, 2)]),
    "clock": pa.array([time(1, 2, 3), None, time(0)], pa.time32("ms")),
    "local": pa.array([1, None, 2], pa.timestamp("ms")),
    "zoned": pa.array([1, None, 2], pa.timestamp("ns", "Europe/Paris")),
    "span": pa.array([1, None, 2], pa.duration("ns")),
}


@pytest.fixture
def sorts(monkeypatch):
    """Gets an item for each sort of the events on disk."""
    made, sort = [], order._sorted_on_disk
    monkeypatch.setattr(order, "_sorted_on_disk", lambda *given: made.append(1) or sort(*given))
    return made


def edges(times, **more):
    """Calls that share no node."""
    return pa.table({"time": times, "source": [2 * at for at in times], "target": [2 * at + 1 for at in times]} | more)


def firsts(table, *names):
    return [table[f"{name}_1"].to_pylist() for name in names]


def read_csv(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@settings(max_examples=40)
@given(event_lists(10, ordered=False), windows, slicings, policies, kinds)
def test_against_brute_force(events, dt, slicing, overlaps, kind):
    events = [event._replace(type=f"{row:03}") for row, event in enumerate(events, 1)]
    table = as_table(events).append_column("odd", pa.array([at % 2 or None for at in range(len(events))], pa.int64()))
    found = list_instances(table, dt, overlaps=overlaps, show=["type", "@row", "odd"], **slicing, **kind).to_pylist()
    ways = {}
    for subgraph in oracle.subgraphs(oracle.prepare(events, overlaps), dt, 3):
        ways[frozenset(subgraph)] = oracle.name(subgraph, **kind)[1]
    for row in found:
        size = row["motif"].count("-") + 1
        shown = [(row[f"type_{at}"], row[f"@row_{at}"], row[f"odd_{at}"]) for at in (1, 2, 3)]
        places = [place for _, place, _ in shown[:size]]
        assert shown == [(f"{at:03}", at, (at - 1) % 2 or None) for at in places] + [(None,) * 3] * (3 - size)
        members = [events[at - 1] for at in places]
        assert ([row[f"node_{letter}"] for letter in sorted(set(row["motif"]) - {"-"})], members) in ways.pop(
            frozenset(members)
        )
    assert not ways


@pytest.mark.parametrize(("command", "name"), [("enumerate", "calls.csv"), ("maximal", "-")])
def test_as_written_and_after_all_other_columns(tmotif, tmp_path, command, name):
    (tmp_path / "calls.csv").write_text(CALLS)
    shown = [word for column in ("price", "ID", "time", "@file", "@row", "price") for word in ("--show", column)]
    usual = [
        command,
        name,
        "--dt",
        60,
        "--max-events",
        2,
        "--by",
        "weekday",
        "--where",
        "price!=9",
        "--rejects",
        "r.csv",
    ]
    usual += ["--ignore-node", 5, *["--assign", "a.csv"] * (command == "maximal"), "--per-node", "n.csv"]
    plain = tmotif(*usual, "--instances", "plain.csv", stdin=CALLS.encode())
    others = {path: path.read_text() for path in tmp_path.glob("?.csv")}
    assert tmotif(*usual, "--instances", "shown.csv", *shown, stdin=CALLS.encode()).rows == plain.rows
    assert others == {path: path.read_text() for path in others}
    file = read_csv(tmp_path / "r.csv")[0]["file"]
    (before,), (after,) = (
        [list(row.items()) for row in read_csv(tmp_path / table) if row["motif"] == "AB-BC"]
        for table in ("plain.csv", "shown.csv")
    )
    more = {"price": ("1.50", ""), "ID": ("007", " x "), "raw_time": ("010", "20"), "@file": [file] * 2, "@row": "23"}
    assert after == before + [(f"{key}_{at}", cell) for key in more for at, cell in enumerate(more[key], 1)]


@pytest.mark.parametrize("on_disk", [False, True])
def test_stored_types_are_kept(monkeypatch, tmp_path, sorts, on_disk):
    monkeypatch.setattr(order, "BUFFER_ROWS", 0 if on_disk else 100)
    table = edges([30, 20, 10], **TYPED)
    pq.write_table(table[1:], tmp_path / "rest.parquet")
    found = list_instances([table[:1], tmp_path / "rest.parquet"], 1, show=list(TYPED))
    assert bool(sorts) == on_disk
    for name, values in TYPED.items():
        assert found[f"{name}_1"].combine_chunks() == values[::-1], name
        assert found[f"{name}_2"].combine_chunks() == pa.nulls(3, values.type), name
    assert list_instances(table[:0], 1, show=list(TYPED)).schema == found.schema


def test_stored_types_in_each_format(tmotif, tmp_path):
    pq.write_table(edges([1, 2, 3], **TYPED, **{'a,"b"': ["x", "y", "z"]}), tmp_path / "calls.parquet")
    names = [*TYPED, 'a,"b"']
    for output in ("i.csv", "i.jsonl", "i.parquet"):
        shown = [word for name in names for word in ("--show", name)]
        assert tmotif("enumerate", "calls.parquet", "--dt", 1, "--instances", output, *shown).rows
    assert all(pq.read_table(tmp_path / "i.parquet")[f"{name}_1"].chunk(0) == TYPED[name] for name in TYPED)
    first = ["7", str(2**64 - 1), "", "0.1", "-0.05", "0." + "0" * 19 + "1", "true", "2024-03-01", "01:02:03.000"]
    first += ["1970-01-01T00:00:00.001", "1970-01-01T00:00:00.000000001Z", "1ns", "x"]
    assert [read_csv(tmp_path / "i.csv")[0][f"{name}_1"] for name in names] == first
    rows = list(map(json.loads, (tmp_path / "i.jsonl").read_text().splitlines()))
    assert [(row["price_1"], row["real_1"], row['a,"b"_1']) for row in rows] == [
        (-0.05, 0.1, "x"),
        (1.5, None, "y"),
        (None, "inf", "z"),
    ]


@pytest.mark.parametrize("other", [["007"], [1.5], pa.array([7], pa.int32())])
def test_types_that_differ_become_text(other):
    tables = [edges([1, 2], id=[5, None]), edges([3], id=other)]
    for inputs in (tables, tables[::-1]):
        assert firsts(list_instances(inputs, 1, show="id"), "id") == [["5", None, str(other[0])]]


def test_other_layouts_of_values_are_text():
    columns = {
        "label": pa.array(["b", None, ""]).dictionary_encode(),
        "blank": ["", "", ""],
        "nothing": pa.nulls(3),
        "uuid": pa.array([b"\xff\x00", None, b"ab"], pa.binary(2)),
        "list": [[1, None, 2], None, []],
    }
    found = list_instances(edges([1, 3, 2], **columns), 1, show=list(columns))
    expected = [["b", "", None], ["", "", ""], [None] * 3, ["ff00", "6162", None], ["1,,2", "", None]]
    assert firsts(found, *columns) == expected


@pytest.mark.parametrize("way", ["small files", "side by side", "on disk"])
def test_many_files(monkeypatch, tmp_path, sorts, way):
    times = list(range(600))
    files = [times[at : at + 20] for at in range(0, 600, 20)]
    if way != "small files":
        monkeypatch.setattr(order, "BUFFER_ROWS", 64)
        monkeypatch.setattr(order, "_FEWEST_MEAN_BYTES", 0)
        monkeypatch.setattr(reader, "FEWEST_ROWS", 8)
        if way == "on disk":
            random.Random(1).shuffle(times)
        files = [times[at::3] for at in range(3)]
    expected = {}
    for number, own in enumerate(files):
        pq.write_table(edges(own, id=[f"{at:04}" for at in own], n=own), path := tmp_path / f"{number:02}.parquet")
        expected |= {at: (f"{at:04}", at, str(path), row) for row, at in enumerate(own, 1)}
    names = ["id", "n", "@file", "@row"]
    found = list_instances(tmp_path, 1, show=names, chunk_size=50)
    assert list(zip(*firsts(found, *names))) == [expected[at] for at in range(600)]
    assert bool(sorts) == (way == "on disk")


@pytest.mark.parametrize("chunk_size", [1, 100])
@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"mutual": True}, [1, 2, 3]),
        ({"merge": 5}, [2, 3, 4, 5]),
        ({"call_id": "call"}, [2, 3, 5]),
        ({"call_id": "call", "mutual": True, "merge": 5}, [2, 3]),
    ],
)
def test_steps_keep_the_first_row(monkeypatch, options, rows, chunk_size):
    for step in (calls, merge):
        monkeypatch.setattr(step, "MOST_WAITING", 0)
    events = [Event(12, 1, 2), Event(10, 1, 2), Event(20, 2, 1), Event(30, 3, 4), Event(40, 5, 6)]
    table = as_table(events).append_column("call", pa.array(["a", "a", "b", "b", "c"]))
    table = table.append_column("n", pa.array([1, 2, None, 4, 5]))
    found = list_instances(table, 1, show=["@row", "n", "call"], chunk_size=chunk_size, **options)
    expected = [(row, table["n"][row - 1].as_py(), table["call"][row - 1].as_py()) for row in rows]
    assert sorted(zip(*firsts(found, "@row", "n", "call"))) == expected


def test_split_rows_and_nested_fields(tmp_path):
    path = tmp_path / "mail.jsonl"
    path.write_text(
        '{"time": 1, "from": "a", "to": ["b", "c"], "meta": {"size": 1.50}}\n\n'
        '{"time": 100, "from": "d", "to": "e", "meta": {}}\n'
    )
    names = ["to", "meta.size", "@row"]
    found = list_instances(path, 1, max_events=1, split_targets=True, show=names)
    assert firsts(found, *names) == [["b,c", "b,c", "e"], ["1.50", "1.50", None], [1, 1, 3]]
    with pytest.raises(TmotifError, match=r"holds objects.*meta\.size"):
        list_instances(path, 1, split_targets=True, show="meta")


def test_numbers_layouts_and_names_that_are_taken(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2 10\n03 4 20\n")
    found = list_instances(tmp_path / "edges.txt", 1, layout="snap", show=[1, "dst"])
    assert firsts(found, "1", "dst") == [["1", "03"], ["2", "4"]]
    found = list_instances(edges([5], raw_time=["x"]), 1, show=["time", "raw_time"])
    assert firsts(found, "time", "raw_raw_time", "raw_time") == [[5], [5], ["x"]]


def test_showing_a_column_hides_no_doubt_about_it(tmotif, tmp_path):
    rows = "".join(f"{1_700_000_000 + 100 * at},{at},{at + 1},{at % 7 * 9}\n" for at in range(200))
    (tmp_path / "calls.csv").write_text("when,x,y,talk\n" + rows)
    usual = ["enumerate", "calls.csv", "--dt", 1, "--instances", "i.csv"]
    plain, shown = tmotif(*usual), tmotif(*usual, "--show", "talk")
    assert (shown.status, shown.errors) == (1, plain.errors)
    assert "--source" in shown.errors


def test_mistakes(tmotif, tmp_path):
    (tmp_path / "a.csv").write_text(CALLS)
    (tmp_path / "b.csv").write_text("time,source,target\n9000,1,2\n")
    done = tmotif(
        "enumerate", "a.csv", "b.csv", "--dt", 1, "--instances", "i.csv", "--show", "id", "--bad-rows", "skip"
    )
    assert done.status == 1 and not (tmp_path / "i.csv").exists()
    assert "b.csv has no column 'id' for --show among 'time', 'source', 'target'" in done.errors
    done = tmotif("enumerate", "a.csv", "--dt", 1, "--per-node", "n.csv", "--show", "id")
    assert done.status == 2 and "give --instances FILE" in done.errors
    with pytest.raises(ValueError, match="`show` cannot be empty"):
        list_instances(tmp_path / "a.csv", 1, show="")
    with pytest.raises(TmotifError, match="not plain values"):
        list_instances(edges([1], deep=[[[1]]]), 1, show="deep")
