"""Starts from ends, long units of time, files that lack a column, and nested fields."""

import csv
import json
from decimal import Decimal

import pyarrow as pa
import pytest
from reading import CSV, EVENTS, HEADER, TABLE, T, calls, read, refusal, typed_calls, utc

from tmotif_cli import prepare_events
from tmotif_cli.events import reader

FROM_END = {"end": "end", "duration": "duration"}


def test_the_start_is_the_end_less_the_duration_whatever_other_time_there_is():
    result = read(calls(time=[5, 6, 7], end=[T, T + 50, T + 60], duration=[121.5, "", -3]), **FROM_END)
    assert (result.starts, result.durations) == ([T - 121.5, T + 50, T + 60], [121.5, 0, 0])
    assert result.summary.counts["missing_durations"] == result.summary.counts["negative_durations"] == 1
    (described,) = result.summary.inputs
    assert described["columns"] == {"end": "end", "source": "caller", "target": "callee", "duration": "duration"}
    assert "from the end" in described["durations"]


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "source,target,end,duration"},
        {"columns": "source,target,end", "duration": "4"},
        {"columns": "source,target,_,duration", "end": "3"},
        {"columns": "source,target,_,_,time", "end": "3", "duration": "4"},
        {"source": "1", "target": "2", "end": "3", "duration": "4"},
    ],
)
def test_ends_with_no_header(options):
    assert read("a,b,100,30,7\n", **options).events == [(70, "a", "b", 30)]


def test_a_listed_start_stays_the_start():
    row = "a,b,100,30,7\n"
    assert read(row, columns="source,target,end,duration,time").events == [(7, "a", "b", 30)]
    assert read(row, columns="source,target,_,duration,time", end="3").events == [(7, "a", "b", 93)]
    assert read(row, columns="source,target,end,_,time", duration="4").events == [(7, "a", "b", 30)]
    assert read(row, columns="source,target,end,duration", time="5").events == [(7, "a", "b", 30)]
    assert "--duration or --end, not both" in refusal(CSV, time="time", **FROM_END)


def test_an_end_in_two_columns():
    rows, starts = "a,b,01/03/2024,00:00:10,30\na,b,13/03/2024,09:00:00,0\n", [utc("2024-02-29T23:59:40")]
    header = "from,to,call_date,end_time,duration\n"
    assert read(header + rows, end="call_date,end_time", duration="duration").starts[:1] == starts
    assert read(header + rows, end="end_time", duration="duration").starts[:1] == starts
    assert read(rows, columns="source,target,date,end,duration").starts[:1] == starts
    assert read(rows, columns="source,target,end_date,end,duration").starts[:1] == starts
    of_the_start = header.replace("call_date", "start_date") + rows
    assert "--end DATE,TIME" in refusal(of_the_start, end="end_time", duration="duration")


def test_the_options_for_times_apply_to_the_end():
    assert read(calls(end=[100], duration=[30]), time_origin=str(T), **FROM_END).starts == [T + 70]
    after_the_change = calls(end=["2024-03-31 04:00:10"], duration=[20])
    assert read(after_the_change, timezone="Europe/Helsinki", **FROM_END).starts == [utc("2024-03-31T00:59:50")]
    repeated = calls(end=["2024-10-27 03:30:00", "2024-10-27 04:30:00"], duration=[20, 3600])
    result = read(repeated, timezone="Europe/Helsinki", repeated_hour="skip", **FROM_END)
    assert result.starts == [utc("2024-10-27T01:30:00")]
    files = [calls(end=[f"{day}/03/2024 09:00"], duration=[0]) for day in (1, 13)]
    assert read(*files, **FROM_END).starts[0] == utc("2024-03-01T09:00")


def test_ends_that_give_no_start():
    assert "row 3: column 'end': the value is empty" in refusal(calls(end=[T, ""], duration=[1, 1]), **FROM_END)
    assert "start before 1824" in refusal(calls(end=[-4 * 10**9], duration=[4 * 10**9]), time_unit="s", **FROM_END)


@pytest.mark.parametrize(
    ("unit", "cell", "seconds"),
    [
        ("m", 90, "5400"),
        ("h", "-0.25", "-900"),
        ("d", 19795.5, "1710331200"),
        ("d", "19795.000000000001", "1710288000.000000086"),
        ("h", "0.016666666666666666", "60"),
    ],
)
def test_long_units_are_exact(unit, cell, seconds):
    for content in (calls(time=[cell]), typed_calls(time=[cell])):
        assert read(content, time_unit=unit).starts == [Decimal(seconds)]


@pytest.mark.parametrize(("name", "unit"), [("time_h", 3600), ("Time (min)", 60), ("Time (days)", 86400)])
def test_a_name_states_a_long_unit(name, unit):
    result = read(f"{name},from,to,duration\n2.5,a,b,7\n")
    assert (result.events, result.warnings) == ([(2.5 * unit, "a", "b", 7)], "")


def test_days_in_a_name_take_no_other_column_s_place():
    assert read(calls(start_days=[3], duration_days=[1], end_d=[4])).events == [(T, "a", "b", 0)]
    assert read("timed,from,to\n5,a,b\n", time="timed").starts == [5]


def test_too_many_days():
    assert "as days; check --time-unit" in refusal(CSV, time_unit="d")


def test_events_in_long_units_are_written_so_that_they_read_back():
    table = prepare_events(typed_calls(time=[9.0, 19795.5]), time_unit="h")
    assert read(table).starts == [9 * 3600, 19795.5 * 3600]


def test_matlab_day_numbers():
    days = calls(time=[719529, "739324.77445602"])
    assert read(days, time_format="matlab").starts == [0, utc("2024-03-13T18:35:13")]
    assert read(days, time_format="matlab", timezone="+02:00").starts[0] == -7200
    assert "outside the years" in refusal(calls(time=[45364.6]), time_format="matlab")


QUIET = f"time,device\n{T},d1\n{T + 1},d1\n"


@pytest.mark.parametrize("options", [{}, {"source": "caller"}, {"columns": "time,source,target,duration"}])
@pytest.mark.parametrize("at", [0, 1])
def test_the_rows_of_a_file_that_lacks_a_column_are_bad(options, at):
    files = [QUIET, CSV] if at == 0 else [CSV, QUIET]
    message = refusal(*files, **options)
    assert f"in{at + 1}, row 2: the file has " in message
    assert "--bad-rows skip" in message
    result = read(*files, bad_rows="skip", **options)
    assert result.events == EVENTS
    assert (result.summary.counts["rows_read"], result.summary.counts["bad_rows"]) == (5, 2)


@pytest.mark.parametrize("option", ["duration", "event_type", "call_id", "direction", "where"])
def test_any_flag_makes_a_column_needed(option):
    options = {"where": ("x>0",)} if option == "where" else {option: "x"}
    files = CSV, calls(x=["out" if option == "direction" else 1])
    assert f"no column 'x' for --{option.replace('_', '-')}" in refusal(*files, **options)
    assert len(read(*files, bad_rows="skip", **options).events) == 1


def test_a_file_with_no_rows_needs_no_columns():
    assert read(TABLE.select(["time"]).slice(0, 0), CSV, "time,caller\n", "time,device\n").events == EVENTS


def test_a_column_that_no_file_has_is_an_error():
    assert "in1: found no target column" in refusal("time,from,x\n1,a,b\n", QUIET, bad_rows="skip")
    assert "in2 has no column 'x' for --where" in refusal(QUIET, CSV, bad_rows="skip", where=("x=1",))


def test_the_day_order_is_sought_past_a_file_that_lacks_a_column():
    early, late = (calls(time=[f"{day}/03/2024 09:00"]) for day in (1, 13))
    assert read(early, QUIET, late, bad_rows="skip").starts[0] == utc("2024-03-01T09:00")


def test_files_that_lack_a_column_among_small_files(monkeypatch):
    files = [QUIET if at % 9 in (0, 1) else f"{HEADER}{T},{at},0,5\n" for at in range(60)]
    together = read(*files, bad_rows="skip")
    monkeypatch.setattr(reader, "_MOST_DECODED_AS_ONE", 0)
    assert together[:3] == read(*files, bad_rows="skip")[:3]
    assert (len(together.events), together.summary.counts["bad_rows"]) == (46, 28)


def test_the_rows_of_such_a_file_are_listed(tmotif, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/a.csv").write_text(QUIET)
    (tmp_path / "logs/b.csv").write_text(CSV)
    tmotif(*"prepare logs --target callee --bad-rows skip --rejects rejects.csv".split())
    listed = list(csv.DictReader((tmp_path / "rejects.csv").read_text().splitlines()))
    assert [(row["row"], row["reason"]) for row in listed] == [("2", "bad_row"), ("3", "bad_row")]
    assert listed[0]["detail"] == "the file has no column 'callee' for --target"


NESTED = [
    {"at": {"time": T + at}, "from": {"phoneNumber": "a", "kind": kind}, "to": {"phoneNumber": "b"}}
    for at, kind in enumerate(["cell", "desk"])
]
FIELDS = {"time": "at.time", "source": "from.phoneNumber", "target": "TO.phone_number"}


@pytest.fixture(params=["JSON", "Parquet"])
def saved(request):
    return pa.Table.from_pylist if request.param == "Parquet" else lambda rows: "\n".join(map(json.dumps, rows))


def test_flags_name_fields(saved):
    result = read(saved(NESTED), where=("from.kind=desk",), event_type="from.kind", call_id="at.time", **FIELDS)
    assert (result.events, result.types) == ([(T + 1, "a", "b", 0)], ["desk"])
    assert result.summary.inputs[0]["columns"]["target"] == "to.phoneNumber"


@pytest.mark.parametrize("name", ["from.phoneNumber", "from_phone_number"])
def test_a_column_wins_over_a_field(saved, name):
    assert read(saved([NESTED[0] | {name: "c"}]), **FIELDS).pairs == [("c", "b")]


def test_numbers_and_usual_names_see_no_fields(saved):
    assert "no column '4'" in refusal(saved(NESTED), **FIELDS | {"time": "4"})
    assert "found no time column" in refusal(saved([{"from": "a", "to": "b", "event": {"time": T}}]))


def test_a_column_of_objects_is_refused_with_its_fields(saved):
    message = refusal(saved(NESTED), time="at.time")
    assert "column 'from' holds objects" in message
    assert "from.phoneNumber" in message
