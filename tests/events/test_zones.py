"""Time zones, against `zoneinfo` asked one value at a time."""

import os
from datetime import datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from conftest import ROOT

from tmotif_cli import enumerate_motifs
from tmotif_cli.cells.values import Parsed
from tmotif_cli.cells.zones import check_zone, local_seconds, to_instants
from tmotif_cli.errors import UsageError
from tmotif_cli.options.spans import SECOND

ODD_YEARS = [
    ("Europe/Helsinki", 1921),
    ("Europe/Helsinki", 2040),
    ("America/New_York", 2250),
    ("Australia/Lord_Howe", 2038),
    ("Pacific/Apia", 2011),
    ("Africa/Cairo", 2010),
    ("Europe/Dublin", 2024),
]


def seconds_near_changes(zone, year):
    """Each hour of the year, and the seconds at each quarter of an hour around a change."""
    hours = int(datetime.fromisoformat(f"{year}-01-01T00:00Z").timestamp()) + 3600 * np.arange(366 * 24)
    changes = hours[1:][np.diff([offset(hour, zone) for hour in hours.tolist()]) != 0]
    near = changes[:, None, None] + 900 * np.arange(-60, 60)[:, None] + [-1, 0, 1]
    return np.concatenate([hours[::50], near.ravel()])


def offset(instant, zone):
    return int(datetime.fromtimestamp(instant, ZoneInfo(zone)).utcoffset().total_seconds())


@pytest.mark.parametrize(("zone", "year"), ODD_YEARS)
def test_both_directions_around_every_change(zone, year):
    seconds = seconds_near_changes(zone, year)
    offsets = {offset(second, zone) for second in seconds.tolist()}
    assert len(offsets) > 1
    assert local_seconds(seconds, zone).tolist() == [second + offset(second, zone) for second in seconds.tolist()]

    passes = [sorted(clock - o for o in offsets if offset(clock - o, zone) == o) for clock in seconds.tolist()]
    instants, faults, repeated = to_instants(Parsed(seconds * SECOND + 7), zone)
    happened = np.array([bool(found) for found in passes])
    assert instants[happened].tolist() == [found[0] * SECOND + 7 for found in passes if found]
    assert repeated.tolist() == [len(found) > 1 for found in passes]
    assert [np.flatnonzero(fault[0]).tolist() for fault in faults] == [np.flatnonzero(~happened).tolist()]


@pytest.mark.parametrize(
    ("zone", "hour"), [("Europe/Helsinki", 13), ("+02:00", 12), ("+0545", 16), ("-00:31", 9), ("Etc/GMT+2", 8)]
)
def test_the_hour_in_2040(zone, hour):
    events = pa.table({"time": ["2040-07-01T10:30Z"], "source": [1], "target": [2]})
    assert enumerate_motifs(events, 1, by="hour-of-day", timezone=zone)["period"].to_pylist() == [hour]


@pytest.mark.parametrize(
    "zone", ["Mars/Base", "Europe", "", "../UTC", "/etc/passwd", "zone.tab", "+24:00", "+2", "a\0"]
)
def test_unknown_zones(zone):
    with pytest.raises(UsageError, match="is unknown"):
        check_zone(zone)


@pytest.mark.parametrize("slim", [True, False], ids=["slim files", "no files"])
def test_whatever_zone_files_the_system_has(tmotif, tmp_path, slim):
    directory = str(files("tzdata") / "zoneinfo" if slim else tmp_path)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONTZPATH": directory, "TZDIR": directory}
    calls = b"time,source,target\n2024-07-01 13:30,1,2\n2024-07-01T10:30:05Z,2,3\n"
    run = ["enumerate", "-", "--dt", 5, "--by", "hour", "--timezone", "Europe/Helsinki"]
    rows = tmotif(*run, stdin=calls, env=environment).rows
    assert [(row["motif"], row["period"]) for row in rows] == [("AB", "2024-07-01T13"), ("AB-BC", "2024-07-01T13")]
