"""Times, time zones and durations."""

import datetime as dt
from decimal import Decimal

import pyarrow as pa
import pytest
from reading import T, calls, read, refusal, small_blocks, typed_calls, utc

QUARTER = Decimal("0.25")


@pytest.mark.parametrize(
    ("written", "after"),
    [
        (T, 0),
        (f"{T}.0", 0),
        (f"{T}.000000001", Decimal("1e-9")),
        (f"{T},25", QUARTER),
        (f"{T}250", QUARTER),
        (f"{T}250.0", QUARTER),
        (f"{T}250000", QUARTER),
        (f"{T}250000000", QUARTER),
        ("1.710339901e9", 0),
        ("1,710,339,901", 0),
        ("1 710 339 901", 0),
        ("2024-03-13 14:25:01", 0),
        (" 2024-03-13T14:25:01.25Z ", QUARTER),
        ("2024-03-13T14:25:01,25", QUARTER),
        ("2024-03-13T16:25:01+02:00", 0),
        ("2024-03-13 08:55:01-0530", 0),
        ("2024-03-13 16:25:01+02", 0),
        ("2024-03-13 16:25:01 +0200", 0),
        ("2024-03-13 16:25:01 GMT+2", 0),
        ("2024-03-13 14:25:01 UTC", 0),
        ("2024-03-13 14:25", -1),
        ("2024/3/13 14:25:01", 0),
        ("13/03/2024 14:25:01", 0),
        ("13.3.2024 14.25.01", 0),
        ("13-03-2024 14:25", -1),
        ("3/13/2024 2:25:01 PM", 0),
        ("3/13/24, 2:25\u202fpm", -1),
        ("3/13/2024 12:25:01 AM", -14 * 3600),
        ("3/13/2024 12:25:01 PM", -2 * 3600),
        ("13-Mar-2024 14:25:01", 0),
        ("13-MAR-24 02.25.01.250000 PM", QUARTER),
        ("13MAR2024:14:25:01", 0),
        ("13/Mar/2024:16:25:01 +0200", 0),
        ("March 13, 2024 at 2:25:01 PM", 0),
        ("Wed, 13 Mar 2024 14:25:01 GMT", 0),
        ("Wed Mar 13 14:25:01 2024", 0),
        ("20240313142501", 0),
        ("20240313142501250", QUARTER),
        ("202403131425", -1),
        ("20240313T142501Z", 0),
        ("20240313 142501", 0),
        ("20240313162501+0200", 0),
    ],
)
def test_time_spellings(written, after):
    assert read(calls(time=[written])).starts == [T + after]


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_units(unit, per_second):
    assert read(calls(time=[5 * per_second]), time_unit=unit).starts == [5]
    assert read(f"time_{unit},from,to\n{5 * per_second},a,b\n").starts == [5]
    assert read(f"ts_{unit},from,to\n{5 * per_second},a,b\n").starts == [5]
    assert read(typed_calls(time=[T * per_second])).starts == [T]
    assert read(typed_calls(time=pa.array([T * per_second], pa.timestamp(unit)))).starts == [T]
    zoned = typed_calls(time=pa.array([T * per_second], pa.timestamp(unit, "Asia/Tokyo")))
    assert read(zoned, timezone="Europe/Helsinki").starts == [T]
    assert read(typed_calls(duration=pa.array([5 * per_second], pa.duration(unit)))).durations == [5]


def test_milliseconds_are_never_taken_for_seconds():
    assert "milliseconds (detected)" in read(calls(time=[T * 1000])).summary.readings()[0]
    assert read(f"timestamps,from,to\n{T}000,a,b\n").starts == [T]
    assert "check --time-unit" in refusal(calls(time=[T * 1000]), time_unit="s")
    assert "row 4" in refusal(calls(time=[T, T, T * 1000]))
    assert "row 4" in refusal(calls(time=[T * 1000, T * 1000, T]))
    assert "row 4" in refusal(calls(time=[T * 10**6, T * 10**6, T * 1000]))


def test_floats_are_read_as_their_shortest_decimal():
    assert read(typed_calls(time=[0.1, T + 0.3])).starts == [Decimal("0.1"), T + Decimal("0.3")]
    assert "32-bit floats" in refusal(typed_calls(time=pa.array([float(T)], pa.float32())))


@pytest.mark.parametrize(
    ("written", "time_format", "start"),
    [
        ("2024031314", "%Y%m%d%H", T - 1501),
        ("240313142501", "%y%m%d%H%M%S", T),
        ("45364.60070602", "excel", T),
        ("03/04/2024 14:25", "%d/%m/%Y %H:%M", utc("2024-04-03 14:25")),
        ("3/4/2024 2:25:01 PM", "%m/%d/%Y %I:%M:%S %p", utc("2024-03-04 14:25:01")),
    ],
)
def test_ambiguous_time_names_the_format_that_settles_it(written, time_format, start):
    message = refusal(calls(time=[written]))
    assert "--time-format" in message
    assert time_format in message
    assert read(calls(time=[written]), time_format=time_format).starts == [start]


@pytest.mark.parametrize(("late", "month"), [("13/04/2024", "2024-04-03"), ("03/14/2024", "2024-03-04")])
def test_day_or_month_first_by_evidence_in_a_late_block_or_another_file(late, month, monkeypatch):
    small_blocks(monkeypatch)
    early = ["03/04/2024 10:00"] * 1500
    assert read(calls(time=[*early, late + " 10:00"])).starts[0] == utc(month + " 10:00")
    assert read(calls(time=early), calls(time=[late + " 10:00"])).starts[0] == utc(month + " 10:00")


def test_conflicting_day_orders_are_an_error_even_when_skipping():
    assert "cannot be month first" in refusal(calls(time=["13/04/2024 10:00", "04/14/2024 10:00"]), bad_rows="skip")


def test_nonsense_date_is_no_evidence():
    result = read(calls(time=["99/99/2024 10:00", "13/03/2024 14:25:01"]), bad_rows="skip")
    assert result.starts == [T]


def test_two_digit_years_that_may_come_first():
    assert "--time-format" in refusal(calls(time=["24/03/10 10:00", "24/03/11 10:00"]))
    assert read(calls(time=["13/03/24 14:25:01", "14/03/24 14:25:01"])).starts == [T, T + 86400]


@pytest.mark.parametrize(
    "written",
    ["2024-02-30 10:00:00", "2024-03-13 25:00:00", "9999-12-31 00:00:00", "0001-01-01 00:00:00", "2024-03-13 14:2"],
)
def test_impossible_time_is_a_bad_row(written):
    assert f"row 3: column 'time': '{written}'" in refusal(calls(time=["2024-03-13 14:25:01", written]))


def test_time_range():
    limits = ["1824-01-01 00:00:00", "2115-12-31 00:00:00"]
    assert read(calls(time=limits)).starts == list(map(utc, limits))
    assert "outside the years 1824 to 2115" in refusal(calls(time=["2200-01-01 00:00:00"]))


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("date,time", "2024-03-13,14:25:01"),
        ("Call Time,Call Date", "2:25:01 PM,3/13/2024"),
        ("start_date,start_time", "20240313,142501"),
        ("date,time", "2024-03-13 00:00:00,14:25:01"),
        ("date,time", "3/13/2024 12:00:00 AM,14:25:01"),
        ("date,time", "13.03.2024 0:00,14.25.01"),
        ("date,timestamp", f"2024-03-13,{T}"),
        ("start,time", "2024-03-13,14:25:01"),
    ],
)
def test_separate_date_and_time(names, cells):
    assert read(f"{names},from,to\n{cells},a,b\n").starts == [T]


def test_separate_date_and_time_in_parquet():
    assert read(typed_calls(date=[dt.date(2024, 3, 13)], time=[dt.time(14, 25, 1)])).starts == [T]
    assert read(typed_calls(date=[20240313] * 2, time=[507, 142501])).starts == [utc("2024-03-13 00:05:07"), T]


def test_time_of_day_under_an_unknown_name_is_not_ignored():
    text = "date,klo,from,to\n2024-03-13,14:25:01,a,b\n"
    assert "--time date,klo" in refusal(text)
    assert read(text, time="date,klo").starts == [T]
    assert "no time of day" in read("date,from,to\n2024-03-13,a,b\n").warnings
    assert "--time DATE,TIME" in refusal(calls(time=["14:25:01"]))


def test_four_digit_time_of_day_needs_a_format():
    text = calls(date=["2024-03-13"] * 2, time=["825", "1425"])
    assert "--time-format" in refusal(text)
    assert read(text, time_format="%Y-%m-%d %H%M").starts == [T - 1 - 6 * 3600, T - 1]
    assert read(text, time_format="%Y-%m-%d %H%M%S").starts[0] == utc("2024-03-13 00:08:25")


@pytest.mark.parametrize("spell", [str, lambda time: f"{time:%d.%m.%Y %H:%M}", None])
def test_clock_changes(spell):
    def local(*times):
        times = list(map(dt.datetime.fromisoformat, times))
        return calls(time=list(map(spell, times))) if spell else typed_calls(time=times)

    zone = {"timezone": "Europe/Helsinki"}
    result = read(local("2024-03-31 02:59", "2024-03-31 04:00", "2024-10-27 03:30", "2024-10-27 04:00"), **zone)
    expected = ["2024-03-31 00:59", "2024-03-31 01:00", "2024-10-27 00:30", "2024-10-27 02:00"]
    assert result.starts == list(map(utc, expected))
    assert result.summary.counts["repeated_hour"] == 1
    assert "never happened in Europe/Helsinki" in refusal(local("2024-03-31 03:30"), **zone)


def test_offsets_and_numbers_ignore_the_zone():
    times = ["2024-03-13 14:25:01Z", "2024-03-13 16:25:01", "2024-03-13 15:25:01+01:00"]
    assert read(calls(time=times), calls(time=[T]), timezone="Europe/Helsinki").starts == [T] * 4
    assert "--timezone Mars is unknown" in refusal(calls(time=[T]), timezone="Mars")


def test_zone_abbreviation_needs_the_zone():
    text = calls(time=["2024-03-13 16:25:01 EET"])
    assert "give the --timezone" in refusal(text)
    assert read(text, timezone="Europe/Helsinki").starts == [T]


@pytest.mark.parametrize(
    "written", ["121", "121.0", "121,0", " 121 ", "1.21e2", "0:02:01", "0 days 00:02:01", "2m 1s", "PT2M1S", "121 s"]
)
def test_duration_spellings(written):
    assert read(calls(duration=[written, "5"])).durations == [121, 5]


def test_missing_and_negative_durations_are_zero():
    result = read(calls(duration=["", "NA", "-1", "7"]))
    assert result.durations == [0, 0, 0, 7]
    assert (result.summary.counts["missing_durations"], result.summary.counts["negative_durations"]) == (2, 1)
    assert read(typed_calls(duration=[None, float("nan"), -1.0, 0.25])).durations == [0, 0, 0, QUARTER]


def test_duration_units():
    assert read(calls(duration=["1.5"]), duration_unit="m").durations == [90]
    assert read(calls(duration_ms=[250])).durations == [QUARTER]
    assert read(calls(**{"Duration (min)": [2]})).durations == [120]
    assert read(calls(**{"Duration (mm:ss)": ["2:01"]})).durations == [121]
    assert "give --duration-unit" in read(calls(time=[T * 1000], duration=[5])).warnings
    assert "--duration-unit s or m" in refusal(calls(duration=["2:01"]))
    assert read(calls(duration=["2:01"]), duration_unit="s").durations == [121]
    assert read(calls(duration=["2:01"]), duration_unit="m").durations == [7260]
    assert "146 years" in refusal(calls(duration=[10**12]))


def test_decimal_commas_and_thousands_separators():
    assert read("time;from;to;duration\n1,5;a;b;1.234,25\n").events == [(1.5, "a", "b", 1234.25)]
    assert read(calls(duration=["1,234.25", "1,234"])).durations == [1234.25, 1234]
    assert read(calls(duration=["1.234"])).durations == [Decimal("1.234")]
    assert "--decimal" in refusal(calls(duration=["1,234"]))
    assert "--decimal" in refusal("time;from;to;duration\n1;a;b;1.234\n")
    assert read(calls(duration=["1,234"]), decimal=",").durations == [Decimal("1.234")]
    assert read(calls(duration=["1,234"]), decimal=".").durations == [1234]


def test_time_that_a_spreadsheet_rounded():
    assert "rounded by a spreadsheet" in refusal(calls(time=["1.71034E+12"]))
    assert "rounded" in refusal(calls(time=["1.71034e+09"]))
    assert read(calls(time=["1.7e+09"], duration=["2.5E+01"])).events == [(17 * 10**8, "a", "b", 25)]


def test_end_column():
    assert read(calls(time=[T, T, T], end=[T + 121, "", 0])).durations == [121, 0, 0]
    assert read(calls(time=["2024-03-13 14:25:01"], end_time=["2024-03-13 14:27:02"])).durations == [121]
    assert read(calls(date=["2024-03-13"], time=["23:59:00"], end=["00:01:01"])).durations == [121]
    dated = calls(date=["2024-03-13"], time=["23:59:00"], end_date=["2024-03-15"], end_time=["00:00:00"])
    assert read(dated).durations == [86460]
    assert read(calls(duration=[5], hangup=[T + 9]), end="hangup").durations == [9]


def test_end_column_that_starts_empty():
    text = calls(time=["2024-03-13 14:25:01"] * 1200, end=[""] * 1199 + ["2024-03-13 14:27:02"])
    assert read(text).durations[-2:] == [0, 121]


def test_call_that_ends_in_the_second_pass_of_a_repeated_hour():
    text = calls(time=["2024-10-27 03:59:00"], end=["2024-10-27 03:01:01"])
    assert read(text, timezone="Europe/Helsinki").durations == [121]
