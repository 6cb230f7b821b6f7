"""An instant as an option gives it: a date, epoch seconds, or a time that counts back from now."""

import re
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import dates, values
from tmotif_cli.cells.zones import local_seconds, to_instants
from tmotif_cli.errors import UsageError
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, parse_span
from tmotif_cli.runtime.arrays import matches

_RELATIVE = re.compile(r"(?is)\s*(now|today|yesterday)\s*(.*?)\s*")
_DAY = SPAN_UNITS["d"]
_LEAST_PLAIN = 1000 * SECOND
"""`today-14` and `today-1m` are more likely days and a month than the seconds and the minute that they say."""


def is_relative(text: str | None) -> bool:
    return bool(text and _RELATIVE.fullmatch(text))


def parse_instant(text: str, zone: str, option: str, now: int | None = None) -> int:
    """A time such as `today-14d` is allowed only if `now` is given."""
    if now is not None and (relative := _RELATIVE.fullmatch(text)):
        try:
            return _counted_back(now, relative[1].lower(), relative[2], zone)
        except UsageError as error:
            raise UsageError(f"{option} {text!r}: {error}") from None
    array = pa.array([text.strip().encode(errors="replace")], pa.string())
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", text.strip()):
        parsed = values.parse_decimals(array, SECOND, ".", f"{dates.OUT_OF_RANGE} as epoch seconds")
    else:
        spellings = [name for name in ("year-month-day", "compact") if matches(array, dates.SPELLINGS[name])[0]]
        if not spellings:
            others = "" if now is None else "now, today, yesterday, today-14d, "
            raise UsageError(
                f"{option} takes a date such as 2024-03-13 or 2024-03-13T14:25, {others}or epoch seconds, not {text!r}"
            )
        parsed = dates.parse_dates(array, dates.SPELLINGS[spellings[0]], zone, spellings[0])
    for fault in parsed.faults:
        raise UsageError(f"{option} {text!r} {fault.problem}")
    return int(parsed.nanoseconds[0])


def format_instant(instant: int, zone: str) -> str:
    """In ISO form with the zone's offset, which `parse_instant` reads back."""
    seconds, rest = divmod(instant, SECOND)
    offset = timedelta(seconds=(_clock_at(instant, zone) - instant) // SECOND)
    in_minutes = UTC if offset.seconds % 60 else timezone(offset)
    text = (datetime.fromtimestamp(0, in_minutes) + timedelta(seconds=seconds)).isoformat()
    return text[:19] + f".{rest:09d}".rstrip(".0") + text[19:]


def _counted_back(now: int, word: str, rest: str, zone: str) -> int:
    """Days and weeks go back on the zone's clock, so a day may have 23 or 25 hours. Shorter units are fixed lengths."""
    if rest and not rest.startswith("-"):
        raise UsageError(f"only a minus and a span may follow {word}, as in {word}-14d")
    span = parse_span(rest[1:]) if rest else 0
    if word != "now" and 0 < span < _LEAST_PLAIN and (amount := re.fullmatch(r"-\s*([\d.]+) *(m?)", rest)):
        likely, literal = ("30d", "min") if amount[2] else (f"{amount[1]}d", "s")
        raise UsageError(f"the unit is unclear; write days, as in {word}-{likely}, or else {word}-{amount[1]}{literal}")
    on_clock, fixed = (span, 0) if rest.endswith(("d", "w")) else (0, span)
    clock = _clock_at(now, zone)
    if word != "now":
        clock -= clock % _DAY + _DAY * (word == "yesterday")
    elif not on_clock:  # In a repeated hour, the clock would not lead back to now.
        return now - fixed
    # A reading that clocks skipped, as some zones do at midnight, is taken with the offset before the change.
    reading = values.Parsed(np.array([clock - on_clock]))
    return int(to_instants(reading, zone).nanoseconds[0]) - fixed


def _clock_at(instant: int, zone: str) -> int:
    seconds, rest = divmod(instant, SECOND)
    return int(local_seconds(np.array([seconds]), zone)[0]) * SECOND + rest
