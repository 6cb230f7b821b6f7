"""Times that count back from now, and runs that have too few events."""

import json
import time
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from conftest import SAMPLES
from hypothesis import given
from hypothesis import strategies as st

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs, prepare_events, shuffle_events
from tmotif_cli.cells.instants import format_instant, parse_instant

CALLS = SAMPLES / "calls.parquet"
ZONES = ["UTC", "Europe/Helsinki", "America/Santiago", "America/Havana", "Australia/Lord_Howe", "Asia/Kathmandu"]
SECOND = 10**9


def instant(text):
    return int(datetime.fromisoformat(text).timestamp()) * SECOND


@pytest.mark.parametrize(
    ("now", "zone", "text", "expected"),
    [
        ("2024-03-13T23:30Z", "UTC", "today", "2024-03-13T00:00:00+00:00"),
        ("2024-03-13T23:30Z", "Europe/Helsinki", " Yesterday ", "2024-03-13T00:00:00+02:00"),
        ("2024-03-13T23:30Z", "-05:00", "yesterday - 1w", "2024-03-05T00:00:00-05:00"),
        ("2024-03-13T23:30Z", "UTC", "now-0.5", "2024-03-13T23:29:59.5+00:00"),
        ("2024-03-13T23:30Z", "UTC", "today-3600", "2024-03-12T23:00:00+00:00"),
        ("2024-03-13T23:30Z", "UTC", "today-1.5d", "2024-03-11T12:00:00+00:00"),
        ("2024-04-01T09:00Z", "Europe/Helsinki", "today-1d", "2024-03-31T00:00:00+02:00"),
        ("2024-04-01T09:00Z", "Europe/Helsinki", "today-24h", "2024-03-30T23:00:00+02:00"),
        ("2024-03-31T09:00Z", "Europe/Helsinki", "now-1d", "2024-03-30T12:00:00+02:00"),
        ("2024-10-27T01:30Z", "Europe/Helsinki", "now", "2024-10-27T03:30:00+02:00"),
        ("2024-09-08T15:00Z", "America/Santiago", "today", "2024-09-08T01:00:00-03:00"),
        ("2024-11-03T15:00Z", "America/Havana", "today", "2024-11-03T00:00:00-04:00"),
    ],
)
def test_relative_times(now, zone, text, expected):
    found = parse_instant(text, zone, "--since", instant(now))
    assert format_instant(found, zone) == expected
    assert parse_instant(expected, "Asia/Tokyo", "--since") == found


@given(st.integers(1_600_000_000, 1_800_000_000), st.sampled_from(ZONES), st.integers(0, 400))
def test_today_less_some_days_is_the_first_instant_of_that_date(now, zone, days):
    def date_at(second):
        return datetime.fromtimestamp(second, ZoneInfo(zone)).date()

    found = parse_instant(f"today-{days}d", zone, "--since", now * SECOND) // SECOND
    assert date_at(found - 1) < date_at(found) == date_at(now) - timedelta(days)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "today+1d"}, "only a minus and a span may follow today"),
        ({"since": "today-"}, "is not a span"),
        ({"until": "now-3months"}, "'3months' is not a span"),
        ({"since": "today-14"}, "as in today-14d, or else today-14s"),
        ({"since": "yesterday-1m"}, "yesterday-30d, or else yesterday-1min"),
        ({"since": "tomorrow"}, "now, today, yesterday, today-14d"),
        ({"time_origin": "today"}, "14:25, or epoch seconds"),
        ({"since": "today", "until": "yesterday"}, r"T00:00:00\+00:00 is not later than"),
        ({"min_events": -1}, "at least 0"),
    ],
)
def test_wrong_values(options, message):
    with pytest.raises(TmotifError, match=message):
        prepare_events(CALLS, **options)


def test_a_run_keeps_yesterday_and_states_the_instants(monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: instant("2024-01-05T23:00Z"))
    table = prepare_events(CALLS, since="yesterday", until="today", timezone="Europe/Helsinki")
    summary = json.loads(table.schema.metadata[b"tmotif"])
    assert (summary["since"], summary["until"]) == ("2024-01-05T00:00:00+02:00", "2024-01-06T00:00:00+02:00")
    assert table.equals(prepare_events(CALLS, since=summary["since"], until=summary["until"]))
    assert len(table) > 1000


def test_commands_and_the_report_state_the_instants(tmotif, tmp_path):
    before = datetime.now(UTC)
    done = tmotif(
        "report", CALLS, "--dt", 600, "--shuffles", 0, "--until", "now", "-o", "r.html", "--summary", "s.json"
    )
    summary = json.loads((tmp_path / "s.json").read_text())
    assert before <= datetime.fromisoformat(summary["until"]) <= datetime.now(UTC)
    assert (summary["options"]["until"], "since" in summary) == ("now", False)
    assert summary["until"] in done.errors
    assert f"--until {summary['until']}" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    "analysis",
    [
        prepare_events,
        lambda events, **options: shuffle_events(events, seed=1, **options),
        lambda events, **options: enumerate_motifs(events, 600, **options),
        lambda events, **options: maximal_motifs(events, 600, **options),
        lambda events, **options: compare_motifs(events, dt=600, shuffles=1, model="permutation", **options),
    ],
)
def test_min_events_is_about_the_events_that_are_left(analysis):
    assert len(analysis(CALLS, min_events=19_957))
    with pytest.raises(TmotifError, match=r"19,957, with min_events=19958.*43 overlapping"):
        analysis(CALLS, min_events=19_958)


@pytest.mark.parametrize("command", [["prepare"], ["enumerate", "--dt", "600"]])
def test_too_few_events_write_nothing(command, tmotif, tmp_path):
    piped = tmotif(*command, CALLS, "--until", "2024-01-02", "--min-events", 5000, "--summary", "s.json")
    assert (piped.status, piped.output, list(tmp_path.iterdir())) == (1, b"", [])
    assert "until 2024-01-02T00:00:00+00:00" in piped.errors


def test_no_events_from_some_rows_is_a_warning_that_strict_passes():
    with pytest.warns(UserWarning, match="no events are left.*20,000 filtered.*min_events=1"):
        assert not len(enumerate_motifs(CALLS, 600, since="today", strict=True))
    no_rows = pa.table({name: pa.array([], pa.int64()) for name in ("time", "source", "target")})
    with warnings.catch_warnings(action="error"):
        enumerate_motifs(CALLS, 600, since="today", min_events=0)
        enumerate_motifs(no_rows, 600)
    with pytest.raises(TmotifError, match="rows read: 0"):
        enumerate_motifs(no_rows, 600, min_events=1)
