"""Deciding from a column's first values how it gives times, and reading it that way."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import dates, values
from tmotif_cli.cells.names import simplify, unit_in_name
from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.cells.zones import local_seconds, to_instants
from tmotif_cli.errors import ReadingError, TmotifError
from tmotif_cli.options.reading import TIME_UNITS, Reading
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, UNIT_NAMES, UNITS
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

_FINER_FROM = 10**11
"""As seconds this is past the year 5000, and as milliseconds 1973: from here on a finer unit is meant."""
DAY_NUMBERS = {"excel": ("spreadsheet", 25569), "matlab": ("MATLAB", 719529)}
"""For each such `--time-format`: whose day numbers they are, and that of 1970-01-01."""
_ISO = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?(Z|[+-]\d\d(:?\d\d)?)?)?$"
_MIDNIGHT = r"(?i)[T ]+(0?0[:.]00([:.]00(\.0+)?)?Z?|12:00(:00)? ?AM)$"
_DIGITS_THAT_MAY_BE_DATES = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%y%m%d%H%M%S"}


@dataclass(frozen=True)
class NumericTimes:
    unit: str
    detected: bool
    decimal: str | None

    def __str__(self) -> str:
        return UNIT_NAMES[self.unit] + (" (detected)" if self.detected and self.unit != "s" else "")

    def parse(self, array: pa.Array) -> Parsed:
        too_large = f"{dates.OUT_OF_RANGE} as {UNIT_NAMES[self.unit]}; check --time-unit"
        parsed = values.parse_numbers(array, SPAN_UNITS[self.unit], self.decimal, too_large, fine=True)
        times = parsed.nanoseconds
        if self.detected and self.unit != "s" and len(times) and times.min() < _FINER_FROM * UNITS["ms"] // 10:
            small = np.abs(times) < _FINER_FROM * UNITS["ms"] // 10
            advice = f"is too small to be {UNIT_NAMES[self.unit]} like the others; give --time-unit if it is"
            return parsed._replace(faults=(*parsed.faults, Fault(small, advice)))
        return parsed


@dataclass(frozen=True)
class DayNumbers:
    program: str
    epoch: int
    zone: str
    decimal: str | None

    def __str__(self) -> str:
        return f"{self.program} day numbers, {self.zone}"

    def parse(self, array: pa.Array) -> Parsed:
        # Read as if they were seconds, days come out in billionths.
        days = values.parse_numbers(array, SECOND, self.decimal, dates.OUT_OF_RANGE)
        billionths = np.clip(days.nanoseconds - self.epoch * SECOND, -(10**14), 10**14)
        seconds = values.scale((billionths * 864 + 5 * 10**6) // 10**7, SECOND, dates.OUT_OF_RANGE)
        return to_instants(seconds.with_faults(*days.faults), self.zone)


@dataclass(frozen=True)
class NativeTimes:
    kind: pa.DataType
    zone: str

    def __str__(self) -> str:
        return str(self.kind) if getattr(self.kind, "tz", None) else f"{self.kind}, {self.zone}"

    def parse(self, array: pa.Array) -> Parsed:
        if pa.types.is_date(array.type):
            array = array.cast(pa.timestamp("ms"))
        ticks = array.view(pa.int64())
        parsed = values.scale(numbers(ticks), UNITS[array.type.unit], dates.OUT_OF_RANGE)
        if array.null_count:
            parsed = parsed.with_faults(Fault(flags(array.is_null()), "is empty"))
        return parsed if getattr(array.type, "tz", "UTC") else to_instants(parsed, self.zone)


@dataclass(frozen=True)
class TextTimes:
    spelling: str
    pattern: str
    zone: str
    iso: pa.DataType | None = None
    """The type that Arrow's fast ISO 8601 parser should be asked for first."""

    def __str__(self) -> str:
        name = "ISO 8601" if self.iso else self.spelling
        return f"{name} with offsets" if self.iso and self.iso.tz else f"{name}, {self.zone}"

    def parse(self, array: pa.Array) -> Parsed:
        if self.iso and not array.null_count:
            try:
                return NativeTimes(self.iso, self.zone).parse(array.cast(self.iso))
            except pa.ArrowInvalid:
                pass
        return values.each_distinct(array, lambda text: dates.parse_dates(text, self.pattern, self.zone, self.spelling))


TimeParser = NumericTimes | DayNumbers | NativeTimes | TextTimes


def is_count(parser: TimeParser) -> bool:
    """Whether times are counted from some origin, rather than given as dates."""
    return isinstance(parser, NumericTimes) or (isinstance(parser, NativeTimes) and pa.types.is_duration(parser.kind))


def with_date(date: pa.Array, clock: pa.Array, time_format: str | None = None) -> pa.Array:
    """Separate date and time-of-day columns as one column of text."""
    if pa.types.is_timestamp(date.type) and date.type.tz:
        seconds = numbers(date.view(pa.int64()).fill_null(0)) // (SECOND // UNITS[date.type.unit])
        local = column(local_seconds(seconds, date.type.tz)).view(pa.timestamp("s"))
        date = pc.if_else(date.is_valid(), local, None)
    day = pc.replace_substring_regex(values.trimmed(date), _MIDNIGHT, "")
    time = values.trimmed(clock)
    packed = re.search(r"%H(%M(%S)?)?$", time_format or "")
    # Stored as a number, 00:05:07 is 507.
    time = pc.if_else(pc.utf8_is_digit(time), pc.utf8_lpad(time, len(packed[0]) if packed else 6, "0"), time)
    if not packed:
        time = pc.replace_substring_regex(time, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
    both = pc.binary_join_element_wise(day.cast(pa.string()), time.cast(pa.string()), " ")
    return pc.if_else(pc.equal(time, ""), "", both)


def check_clock(date: pa.Array, clock: pa.Array, where: str) -> None:
    """Refuse times of day such as 1425, which could as well be 00:14:25."""
    text = values.trimmed(clock)
    if matches(text, "[1-9]").any() and matches(text, r"^\d{0,4}$").all():
        latest = pc.max(text).as_py()
        raise ReadingError(
            f"{where}: {latest} could end in hours, minutes or seconds",
            "give a --time-format for the date, a space and the time, such as '%Y-%m-%d %H%M' or '%Y%m%d %H%M%S'",
            "time",
            with_date(date[:1], pa.array([latest]), "%H%M")[0].as_py(),
        )


def choose_parser(
    sample: pa.Array,
    name: str,
    where: str,
    reading: Reading,
    decimal: str | None,
    day_order: Callable[[], str | None],
    option: str = "--time",
) -> TimeParser:
    """`where` and `option` name the column in errors. `day_order` searches the input for what the sample lacks."""
    zone = reading.timezone
    if pa.types.is_timestamp(sample.type) or pa.types.is_date(sample.type):
        return NativeTimes(sample.type, zone)
    if pa.types.is_duration(sample.type):
        return NativeTimes(sample.type, "UTC")
    if not (values.is_text(sample) or values.is_number(sample)):
        raise ReadingError(
            f"{where} holds {sample.type}, not dates or numbers", f"choose another with {option}", "time"
        )
    if sample.type in (pa.float16(), pa.float32()) and (pc.max(sample.cast(pa.float64())).as_py() or 0) > 2**24:
        raise TmotifError(f"{where} holds 32-bit floats, too coarse for these times; export it as integers")
    if reading.time_format in DAY_NUMBERS:
        return DayNumbers(*DAY_NUMBERS[reading.time_format], zone, decimal)
    if reading.time_format and reading.time_format != "%s":
        return TextTimes(reading.time_format, dates.pattern_for(reading.time_format), zone)
    is_integer = pa.types.is_integer(sample.type)  # That spares each of many files the regular expressions.
    text = values.trimmed(sample.drop_null() if is_integer else sample)
    text = text if is_integer else text.filter(pc.match_substring_regex(text, r"\d"))
    if reading.time_unit or reading.time_format or not len(text):
        return NumericTimes(reading.time_unit or "s", False, decimal)
    if is_integer:
        return _numeric(text, name, where, zone, decimal)

    numeric = matches(text, values.NUMBER) & ~matches(text, r"^\d+\. ?\d\d?\. ?\d|^\d{8} ")
    if numeric.all():
        return _numeric(text, name, where, zone, decimal)
    shares = {spelling: matches(text, pattern).mean() for spelling, pattern in dates.SPELLINGS.items()}
    spelling = max(shares, key=shares.__getitem__)
    if numeric.mean() >= max(shares[spelling], 0.01):
        return _numeric(text.filter(column(numeric)), name, where, zone, decimal)
    if not shares[spelling]:
        clock = matches(text, r"^\d\d?:\d\d").all()
        remedy = f"name the date column too, as in {option} DATE,TIME" if clock else "give its --time-format"
        example = text[0].as_py()
        raise ReadingError(f"{where}: cannot read {example!r} as a date and time", remedy, "time", example)
    if spelling in ("day first", "month first"):
        spelling = dates.day_order([text]) or day_order() or ""
        if not spelling:
            text = text.filter(pc.match_substring_regex(text, dates.SPELLINGS["day first"]))
            example = text[0].as_py()
            cause = f"{where}: nothing tells whether {example!r} has the day or the month first"
            raise ReadingError(cause, "give its --time-format", "time", example)
    iso = None
    if matches(text, _ISO).mean() > 0.5:
        iso = pa.timestamp("ns", "UTC" if matches(text, r":.*[Z+-]").mean() > 0.5 else None)
    return TextTimes(spelling, dates.SPELLINGS[spelling], zone, iso)


def _numeric(text: pa.Array, name: str, where: str, zone: str, decimal: str | None) -> TimeParser:
    if unit := unit_in_name(name, days=True):
        return NumericTimes(unit, False, decimal)
    example = text[0].as_py()
    digits = len(example.split(".")[0])

    def all_dates(pattern: str, share: float = 1) -> bool:
        parsed = dates.parse_dates(text, pattern, "UTC", "")
        recent = parsed.nanoseconds > 20 * 365 * SPAN_UNITS["d"]
        return bool(recent.mean() >= share)

    compact = TextTimes("compact", dates.SPELLINGS["compact"], zone)
    if digits in (12, 14, 17) and all_dates(compact.pattern, 0.9):
        return compact
    time_format = _DIGITS_THAT_MAY_BE_DATES.get(digits)
    could_be_year = digits == 12 or example[:2] >= "19"  # This spares epoch seconds the cost of being parsed as dates.
    is_packed = could_be_year and matches(text, rf"^\d{{{digits}}}$").all()
    if time_format and is_packed and all_dates(dates.pattern_for(time_format)):
        if digits == 8 and "date" in simplify(name):
            return compact
        cause = f"{where}: {example} could be a date or a count of time units"
        raise ReadingError(cause, f"give --time-format {time_format!r} or --time-unit", "time", example)
    whole_parts = values.parse_numbers(text, 1, decimal, "").nanoseconds
    if ((whole_parts > 32_000) & (whole_parts < 55_000)).all() and matches(text, r"[.,]\d{4}").any():
        cause = f"{where}: {example} could be a spreadsheet's day number"
        raise ReadingError(cause, "give --time-format excel or --time-unit s", "time", example)
    middle = int(np.sort(np.abs(whole_parts))[len(whole_parts) // 2])
    finer = sum(middle >= _FINER_FROM * 1000**step for step in range(3))
    return NumericTimes(TIME_UNITS[finer], True, decimal)
