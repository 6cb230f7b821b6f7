"""The corners of the steps from rows to events: typed cells, layouts, file names, and what is refused."""

import csv
import gzip
import json
from collections import Counter
from datetime import date, datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pytest
from reading import CSV, T, calls, read, refusal, typed_calls, utc

from tmotif_cli import enumerate_motifs
from tmotif_cli.errors import UsageError
from tmotif_cli.events import reader


@pytest.mark.parametrize(
    ("cells", "test", "rows"),
    [
        ([1, None, 3], "x=3,", [2, 3]),
        ([1, None, 3], "x!=1", [2, 3]),
        ([1, None, 3], "x<2.5", [1]),
        ([2**62, 2**62 + 1], f"x>{2**62}", [2]),
        ([1, 2], "x<1e30", [1, 2]),
        ([str(10**20), str(10**20 + 1)], f"x>{10**20}", [2]),
        ([1.0, 0.1, float("nan"), None], "x=1.0,0.1", [1, 2]),
        ([1.0, 0.1, float("nan"), None], "x<=0.1", [2]),
        ([Decimal("1.50"), Decimal("2.00")], "x=1.5", [1]),
        ([True, False, None], "x=TRUE", [1]),
        ([date(2024, 3, 13), date(2024, 3, 14)], "x=2024-03-14", [2]),
        ([timedelta(seconds=5), timedelta(seconds=90)], "x>60", [2]),
        (pa.array([" Ää", "b", None]).dictionary_encode(), " X = äÄ , c", [1]),
        (["inf", "nan", "+7", "1e1", "0x10"], "x>5", [3, 4]),
    ],
)
def test_where_on_typed_cells(cells, test, rows):
    assert read(typed_calls(x=cells), where=(test,)).rows == rows


def test_where_reads_a_decimal_comma():
    assert read("time;from;to;cost\n1;a;b;0,5\n2;a;b;1,5\n", where=("cost>1",)).starts == [2]


def test_where_comes_before_unreadable_rows():
    assert read(calls(time=["x", T], kind=["data", "call"]), where=("kind=call",)).starts == [T]


def test_one_broken_row_and_one_that_passes_are_not_all_unreadable():
    assert read(CSV + "1,2\n", where=("caller=11",), bad_rows="skip").pairs == [("11", "22")]


def test_where_does_not_hide_a_header_in_another_order():
    text = "time,caller,callee,kind\n1,a,b,x\ntime,callee,caller,kind\n2,a,b,x\n"
    assert "header unlike the first" in refusal(text, where=("kind=x",))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": ("caller=99",)}, "no row passes --where; column 'caller' has '11', '22', '33'"),
        ({"where": ("x=1",)}, "no column 'x' for --where among 'time', 'caller'"),
        ({"where": ("caller",)}, "--where takes COLUMN=A,B"),
        ({"where": ("time>2024-01-01",)}, "needs a number"),
        ({"since": "13.3.2024"}, "--since takes a date such as"),
        ({"until": "2024-02-30"}, "not a real date"),
        ({"since": "5", "until": "5"}, "--until must be later"),
        ({"time_origin": "2100-01-01"}, "check --time-origin"),
        ({"direction": "caller"}, "--incoming (the column has '11', '22', '33')"),
        ({"incoming": ("in",)}, "--direction COLUMN"),
        ({"phone_region": "UK"}, "is GB); give one of AC AD"),
        ({"merge": 0, "no_merge": True}, "not both"),
    ],
)
def test_refusals(options, message):
    assert message in refusal(CSV, **options)


def test_a_table_with_no_rows_passes_every_step():
    steps = {"where": ("way=in",), "direction": "way", "split_targets": True, "phone_region": "GB", "bipartite": True}
    assert read("time,from,to,way\n", since="1", merge=0, **steps).events == []


def test_moments_are_in_the_zone():
    text = calls(time=["2024-03-12 23:59:59", "2024-03-13 00:00:00", "2024-03-13 12:00:00"])
    kept = read(text, since="2024-03-13", until="2024-03-13T10:00Z", timezone="Europe/Helsinki")
    assert kept.starts == [utc("2024-03-12 22:00")]
    moved = read(calls(time=[1.5], end=[4]), time_origin="2024-03-13", timezone="Europe/Helsinki")
    assert (moved.starts, moved.durations) == ([utc("2024-03-12 22:00") + 1.5], [2.5])
    table = typed_calls(time=[T, T + 1, T + 2], callee=list("bcd"))
    assert enumerate_motifs(table, 0, since=datetime(2024, 3, 13, 14, 25, 2), until=T + 2)["count"][0].as_py() == 1


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("type", ["In-coming", "out_bound"]),
        ("type", ["Missed call", "missed/dialled"]),
        ("type", ["M.T.", "SMO"]),
        ("is_incoming", [True, False]),
        ("isOutgoing", [0, 1]),
        ("Sent", ["FALSE", "True"]),
    ],
)
def test_directions(name, cells):
    assert read(typed_calls(**{name: cells}), direction=name).pairs == [("b", "a"), ("a", "b")]


def test_listed_incoming_values_make_all_others_outgoing():
    result = read(typed_calls(way=["E ", "in", None, "2"]), direction="way", incoming=("e,2",))
    assert [source for source, _ in result.pairs] == ["b", "a", "a", "b"]


@pytest.mark.parametrize(
    "content",
    [
        typed_calls(callee=[[3, 2, None, 3], [], None, [4]]),
        typed_calls(callee=[["3", " 2", "", "3"], [None], None, ["4"]]),
        calls(callee=["['3', '2']", "[]", ";", "4"]),
        "".join(json.dumps({"time": T, "from": "a", "to": to}) + "\n" for to in ([3, 2], [], None, 4)),
    ],
    ids=range(4),
)
def test_lists_of_targets(content):
    result = read(content, split_targets=True, bad_rows="skip")
    assert (result.pairs, result.summary.counts["bad_rows"]) == ([("a", "3"), ("a", "2"), ("a", "4")], 2)


def test_a_list_column_needs_the_flag():
    assert "--split-targets" in refusal(typed_calls(callee=[["b"]]))


def test_split_events_keep_their_order_through_a_sort_on_disk():
    targets = [str(node) for node in range(3000, 0, -1)]
    rows = ["1,a,b", *(f"0,{node},a" for node in targets), f"0,a,{';'.join(targets)}"]
    result = read("time,from,to\n" + "\n".join(rows), split_targets=True, mutual=True)
    assert [target for source, target in result.pairs if source == "a"] == targets


def test_file_names_as_a_column(tmp_path):
    (tmp_path / "ann.lee.CSV.gz").write_bytes(gzip.compress(b"time,to\n1,x\n"))
    (tmp_path / "bob.2024").write_text("time,to\n2,y\n")
    assert read(tmp_path, source="@file").pairs == [("ann.lee", "x"), ("bob.2024", "y")]
    assert read(tmp_path, source="@file", event_type="@file", where=("@file!=ann.lee",)).types == ["bob.2024"]
    assert read("5,x\n", columns="time,target", source="@file").pairs == [("in1", "x")]
    assert "--source @file" in refusal(tmp_path)
    with pytest.raises(UsageError, match="has none"):
        enumerate_motifs(typed_calls(time=[1]), 1, event_type="@file")


def labels(table, **options):
    return enumerate_motifs(table, 0, max_events=1, **options)["node_types"].to_pylist()


def test_node_types_follow_the_names_of_nodes():
    table = typed_calls(caller=[7700900001], callee=[447700900001])
    (both,) = labels(table, phone_region="GB", bipartite=True, node_types={"07700 900001": "x"})
    (apart,) = labels(table, phone_region="GB", bipartite=True, node_types={"07700 900001": "x", "t:7700900001": "y"})
    assert (both, apart) == ("A:x|B:x", "A:x|B:y")


def test_a_konect_header_implies_two_sets_of_ids():
    text = f"% bip unweighted\n1 1 1 {T}\n2 1 1 {T}\n"
    assert read(gzip.compress(text.encode()), layout="konect", ignore_node=("2",)).pairs == [("s:1", "t:1")]


@pytest.mark.parametrize("options", [{"bipartite": True}, {"phone_region": "GB"}])
def test_ids_that_no_integer_can_code(options):
    tables = [typed_calls(time=[1], caller=[7], callee=[2]), typed_calls(time=[2], caller=[7], callee=[-(2**63) + 2])]
    assert enumerate_motifs(tables, 5, **options)["motif"].to_pylist() == ["AB", "AB-AC"]


def asterisk(source, start, duration, disposition="ANSWERED"):
    return f",{source},22,ctx,,,,Dial,,2024-03-13 14:25:{start:02},,,{duration},0,{disposition},DOCUMENTATION\n"


def test_asterisk():
    text = "".join(asterisk(*row) for row in [(11, 1, 0), (11, 1, 5, "BUSY"), (11, 5, 2), (11, 7, 1), ("", 9, 1)])
    result = read(text, layout="asterisk", strict=True)
    assert result.events == [(T, "11", "22", 6), (T + 6, "11", "22", 1)]
    assert result.summary.counts["bad_rows"] == 1
    assert "withheld" in result.summary.notes[0]
    assert len(read(text, layout="asterisk", no_merge=True).events) == 4
    assert read(text, layout="asterisk", merge=0).durations == [7]
    assert read(text, layout="asterisk", where=("Disposition=busy",), duration="billsec").durations == [0]
    assert "among 'accountcode', 'src'" in refusal(text, layout="asterisk", where=("status=busy",))
    assert read(asterisk("", 1, 1), layout="asterisk").summary.counts["bad_rows"] == 1
    assert read(asterisk("", 1, 1) + text, layout="asterisk").summary.counts["bad_rows"] == 2
    assert "row 1" in refusal(asterisk(11, 99, 1), layout="asterisk")


def test_call_manager(tmp_path):
    header = "dateTimeOrigination,callingPartyNumber,finalCalledPartyNumber,dateTimeDisconnect\n"
    (tmp_path / "cdr_1").write_text(f"{header}0,1,2,0\n{T},,2,{T}\n{T},1,2,{T + 5}\n")
    (tmp_path / "cmr_1").write_text("cdrRecordType,dateTimeStamp\n2,5\n")
    result = read(tmp_path, layout="cucm", strict=True)
    assert (result.events, result.summary.counts["bad_rows"]) == ([(T, "1", "2", 5)], 2)
    assert "cmr_*" in result.summary.notes[1]


def test_a_repeated_hour_can_be_left_out():
    result = read(
        calls(time=["2024-10-27 03:30", "2024-10-27 05:00"]), timezone="Europe/Helsinki", repeated_hour="skip"
    )
    assert (result.rows, result.summary.counts["bad_rows"]) == ([3], 1)


def test_rejects_give_the_new_reasons(tmotif, tmp_path):
    (tmp_path / "in.csv").write_text("time,from,to,k\n1,a,b,no\n2,a,b;c,ok\n3,a,c;a,ok\n50,a,b;d,ok\n")
    flags = "--where k=ok --until 9 --split-targets --merge 1 --rejects out.csv --summary s.json"
    assert tmotif("prepare", "in.csv", *flags.split()).text == "time,source,target,duration\n2,a,b,0\n2,a,c,1\n"
    assert [row[1:] for row in csv.reader((tmp_path / "out.csv").read_text().splitlines()[1:])] == [
        ["2", "filtered", "a", "b", ""],
        ["4", "merged", "a", "c", "joins in.csv, row 3"],
        ["4", "self_call", "a", "a", ""],
        ["5", "filtered", "a", "b,d", ""],
    ]
    summary = json.loads((tmp_path / "s.json").read_text())
    assert [summary[key] for key in ("rows_read", "split", "filtered", "merged", "swapped", "events")] == [
        4,
        2,
        2,
        1,
        0,
        2,
    ]


@pytest.mark.parametrize("encode", [list, lambda kinds: pa.array(kinds).dictionary_encode()])
@pytest.mark.parametrize("kinds", [["call", "sms", "call ", "mms"], ["", "sms", None, "mms"], [" ", "sms", "", "mms"]])
def test_event_types_that_differ_only_in_spaces_are_one(kinds, encode):
    table = typed_calls(time=[100, 101, 102, 202], caller=[2, 25, 2, 0], callee=[1, 30, 0, 1], k=encode(kinds))
    clean = table.set_column(3, "k", pa.array([(kind or "").strip() for kind in kinds]))
    assert enumerate_motifs(table, 5, event_type="k") == enumerate_motifs(clean, 5, event_type="k")


def test_a_decimal_id_of_zero_and_ids_that_are_bytes():
    assert read(typed_calls(caller=pa.array([Decimal(0)], pa.decimal128(20, 10)))).pairs == [("0", "b")]
    table = typed_calls(caller=[b"\xff\x01", b"x"], callee=[b"x", b"\xff\x01"])
    assert enumerate_motifs(table, 5)["motif"].to_pylist() == ["AB", "AB-BA"]


ODD_FILES = {
    "milliseconds": f"time,from,to,duration\n{T * 1000},1,2,5\n",
    "dates": "time,from,to,duration\n13/03/2024 10:00,1,2,5\n",
    "other dates": "time,from,to,duration\n03/13/2024 10:00,1,2,5\n",
    "text ids": f"time,from,to,duration\n{T},ann,01,5\n",
    "float ids": f"time,from,to,duration\n{T},1.0,2.0,5\n",
    "thousands": f'time,from,to,duration\n{T},1,2,"1.234"\n{T},3,4,"0,5"\n',
    "fraction": f"time,from,to,duration\n{T},1,2,1.234\n",
    "another header": f"to,from,time,duration\n1,2,{T},5\n",
    "bad row": f"time,from,to,duration\n{T},,2,5\n{T},1,2,x\n{T},1\n",
    "no rows": "time,from,to,duration\n",
}


def test_small_files_read_together_as_each_does_alone(monkeypatch):
    files = [f"time,from,to,duration\n{T + at % 7},{at},{at + 1},5\n" for at in range(80)]
    for at, odd in enumerate(ODD_FILES.values()):
        files[20 + 5 * at : 20 + 5 * at] = [odd, odd]
    together = read(*files, bad_rows="skip")
    monkeypatch.setattr(reader, "_MOST_DECODED_AS_ONE", 0)
    alone = read(*files, bad_rows="skip")
    assert together[:3] == alone[:3]
    assert (together.summary.tallies(), together.warnings) == (alone.summary.tallies(), alone.warnings)
    assert [entry["times"] for entry in together.summary.inputs] == [entry["times"] for entry in alone.summary.inputs]


def test_small_files_are_not_each_decided_and_an_error_names_its_file(monkeypatch):
    decided, find = Counter(), reader.find_columns
    monkeypatch.setattr(
        reader, "find_columns", lambda table, *more: decided.update([type(table)]) or find(table, *more)
    )
    files = [calls(time=[T + at]) for at in range(150)]
    assert len(read(*files).events) == 150
    assert len(decided) == 2, "the run's tables, and those of the diagnosis's excerpt"
    assert max(decided.values()) < 25
    assert "in151, row 2: column 'caller'" in refusal(*files, calls(caller=[" "]))
