"""Row groups outside `--since` and `--until` are passed over, and that changes no event."""

import random

import pyarrow as pa
import pytest
from reading import T, parquet, read, refusal, typed_calls

from tmotif_cli.events.rows import period


def grouped(table, rows=10):
    return parquet(table, row_group_size=rows)


@pytest.mark.parametrize("seed", range(16))
def test_the_events_and_the_account_are_those_of_one_row_group(monkeypatch, seed):
    dice = random.Random(seed)
    monkeypatch.setattr(period, "_SCANNED_ROWS", dice.choice((3, 10, 1000)))
    times = [T + at + dice.choice((0, 0, 0, -8, 8)) for at in range(100)]
    times[dice.randrange(100)] = dice.choice((T + 50, T))
    times = times[::-1] if seed % 5 == 4 else times
    as_text = [f"2024-03-13 14:{25 + (time - T + 1) // 60}:{(time - T + 1) % 60:02}" for time in times]
    spelled = [pa.array(times), pa.array(times, pa.timestamp("s")), pa.array(as_text), pa.array(times)][seed % 4]
    table = typed_calls(time=spelled, duration=[dice.randrange(25) for _ in times])
    options = {"end": "time", "duration": "duration"} if seed % 4 == 3 else {}
    options |= {"since": str(T + dice.randrange(30, 60)), "until": str(T + dice.randrange(61, 90))}
    found, whole = read(grouped(table), **options), read(table, **options)
    assert (found.events, found.rows) == (whole.events, whole.rows)
    assert found.summary.tallies() == whole.summary.tallies()
    assert found.events


def test_only_the_groups_that_reach_into_the_period_are_read():
    found = read(grouped(typed_calls(time=range(T, T + 100))), since=str(T + 39), until=str(T + 60))
    assert (found.summary.counts["skipped"], found.summary.counts["filtered"], found.rows[0]) == (70, 79, 40)
    nothing = read(grouped(typed_calls(time=range(T, T + 100))), since=str(T + 100))
    assert (nothing.events, nothing.summary.counts["skipped"]) == ([], 100)


def test_a_start_that_cannot_be_read_is_never_passed_over():
    table = typed_calls(time=[None if at == 12 else T + at for at in range(100)])
    assert "row 13" in refusal(grouped(table), since=str(T + 80))


def test_rows_that_are_skipped_as_unreadable_are_all_counted_so():
    table = typed_calls(caller=[None if at == 12 else "a" for at in range(100)])
    tallies = read(grouped(table), since=str(T + 80), bad_rows="skip").summary.tallies()
    assert (tallies["bad_rows"], tallies["filtered"]) == (1, 79)


def test_where_is_judged_on_all_rows():
    table = grouped(typed_calls(kind=["sms"] * 5 + ["call"] * 95))
    assert read(table, since=str(T + 80), where=("kind=sms",)).events == []
    assert "no row passes --where" in refusal(table, since=str(T + 80), where=("kind=fax",))


def test_the_date_may_be_in_a_folder_s_name(tmp_path):
    for day in (13, 14):
        (folder := tmp_path / f"date=2024-03-{day}").mkdir()
        (folder / "0.parquet").write_bytes(grouped(typed_calls(time=[f"14:25:{at:02}" for at in range(1, 31)])))
    found = read(tmp_path, time="date,time", since="2024-03-14")
    assert (found.starts, found.summary.counts["skipped"]) == (list(range(T + 86400, T + 86430)), 30)


def test_rejects_lists_every_row(tmotif, tmp_path):
    (tmp_path / "log.parquet").write_bytes(grouped(typed_calls(time=range(T, T + 100))))
    assert len(tmotif("prepare", "log.parquet", "--since", T + 80, "-o", "events.csv", "--rejects", "-").rows) == 80
