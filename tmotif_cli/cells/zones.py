"""Between local clock readings and instants.

The rules come from `zoneinfo`. Arrow's database ends with each zone file's table, and needs the system's files.
"""

import re
from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.errors import UsageError
from tmotif_cli.options.spans import SECOND

_FIXED = r"([+-])([01][0-9]|2[0-3]):?([0-5][0-9])"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86400
"""Longer than any offset, and shorter than the time between any zone's two changes of offset."""
_BLOCK = 365 * _DAY


def check_zone(zone: str) -> None:
    if zone != "UTC":
        _rules(zone)


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the length of each run of equal values."""
    starts = np.flatnonzero(np.concatenate([[len(values) > 0], values[1:] != values[:-1]]))
    return values[starts], np.diff(starts, append=len(values))


def local_seconds(seconds: np.ndarray, zone: str) -> np.ndarray:
    if zone == "UTC" or not len(seconds):
        return seconds
    changes, offsets = _offsets_around(seconds, zone)
    return seconds + offsets[np.searchsorted(changes, seconds, "right")]


def to_instants(parsed: Parsed, zone: str, local: np.ndarray | bool = True) -> Parsed:
    """Read the `local` values as clock readings in the zone. A repeated hour is taken as its first pass."""
    if zone == "UTC" or not np.any(local) or not len(parsed.nanoseconds):
        return parsed
    clock, lengths = runs(parsed.nanoseconds // SECOND)
    changes, offsets = _offsets_around(clock, zone)
    # A change skips or repeats the readings between those of the old offset and the new one.
    old_clock, new_clock = changes + offsets[:-1], changes + offsets[1:]
    before = offsets[np.searchsorted(np.maximum(old_clock, new_clock), clock, "right")]
    after = offsets[np.searchsorted(np.minimum(old_clock, new_clock), clock, "right")]
    instants = parsed.nanoseconds - np.repeat(before * SECOND, lengths) * local
    skipped = np.repeat(before < after, lengths) & local
    fault = Fault(skipped, f"never happened in {zone}, where clocks went forward; check --timezone")
    faults = (*parsed.faults, fault) if skipped.any() else parsed.faults
    return Parsed(instants, faults, np.repeat(before > after, lengths) & local)


@cache
def _rules(zone: str) -> tzinfo:
    from zoneinfo import ZoneInfo

    if fixed := re.fullmatch(_FIXED, zone):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3]))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(zone)
    except (KeyError, ValueError, OSError, TypeError, ImportError):
        raise UsageError(f"--timezone {zone} is unknown; give a name such as Europe/Helsinki") from None


def _offset_at(instant: int, zone: str) -> int:
    reading = (_EPOCH + timedelta(seconds=instant)).astimezone(_rules(zone))
    return int((reading.utcoffset() or timedelta()).total_seconds())


def _offsets_around(seconds: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """The instants at which the offset changes, and the offset before the first and after each."""
    return _offsets_in(zone, (int(seconds.min()) - _DAY) // _BLOCK, (int(seconds.max()) + _DAY) // _BLOCK)


@lru_cache(maxsize=64)
def _offsets_in(zone: str, first_block: int, last_block: int) -> tuple[np.ndarray, np.ndarray]:
    changes = [change for block in range(first_block, last_block + 1) for change in _changes(zone, block)]
    offsets = [_offset_at(instant, zone) for instant in (first_block * _BLOCK, *changes)]
    return np.array(changes, np.int64), np.array(offsets, np.int64)


@cache
def _changes(zone: str, block: int) -> list[int]:
    """`zoneinfo` does not list its changes, so they are found day by day, and then by bisection."""
    days = [(day, _offset_at(day, zone)) for day in range(block * _BLOCK, (block + 1) * _BLOCK + 1, _DAY)]
    return [_first_with(new, day, zone) for (day, old), (_, new) in pairwise(days) if old != new]


def _first_with(offset: int, day: int, zone: str) -> int:
    return day + bisect_left(range(day, day + _DAY + 1), True, key=lambda instant: _offset_at(instant, zone) == offset)
