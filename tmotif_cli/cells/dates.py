"""Dates and times of day written as text."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.cells.zones import to_instants
from tmotif_cli.errors import UsageError
from tmotif_cli.options.spans import SECOND, TIME_LIMIT
from tmotif_cli.runtime.arrays import flags, matches, numbers

OUT_OF_RANGE = "is outside the years 1824 to 2115"

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = (
    "(?P<m>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_GAP = "[ \xa0\u202f]"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_YEAR, _MONTH, _DAY = r"(?P<y>\d{4}|\d\d)", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_MARK = r"(?:[-/]|\. ?)"
_FRACTION = r"(?:[.,](?P<f>\d{1,9})\d*)?"
_HALF = r"(?P<p>[ap])\.? ?m\.?"
_OFFSET = r"(?P<o>[+-](?:\d\d(?::?\d\d)?|\d(?::\d\d)?))"
_ZONE = rf"{_GAP}*(?P<z>[a-z]{{1,5}})?{_GAP}*{_OFFSET}?(?: UTC)?"
_TIME = rf"(?P<H>\d\d?)[:.](?P<M>\d\d)(?:[:.](?P<S>\d\d){_FRACTION})?(?:{_GAP}*{_HALF})?"
_CLOCK = rf"(?:(?:[T_:]|,?{_GAP}+(?:at )?){_TIME}{_ZONE})?"
_PACKED = rf"(?P<H>\d\d):?(?P<M>\d\d)(?::?(?P<S>\d\d)[.,]?(?P<f>\d{{0,9}}))?(?:Z|{_GAP}*{_OFFSET})?"


def _spelling(pattern: str) -> str:
    return rf"(?i)^(?:{_WEEKDAY},? +)?{pattern}$"


SPELLINGS = {
    "year-month-day": _spelling(rf"(?P<y>\d{{4}}){_MARK}{_MONTH}{_MARK}{_DAY}\.?{_CLOCK}"),
    "compact": rf"(?i)^(?P<y>\d{{4}})-?(?P<m>\d\d)-?(?P<d>\d\d)(?:[T _-]?{_PACKED.replace('Z|', '(?P<z>Z)|')})?$",
    "day, month name, year": _spelling(rf"{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?{_NAME},?[-/ ]?{_YEAR}{_CLOCK}"),
    "month name, day, year": _spelling(rf"{_NAME}[-/ ]{_DAY}(?:st|nd|rd|th)?,?[-/ ]{_YEAR}{_CLOCK}"),
    "ctime": _spelling(rf"{_NAME} +{_DAY} {_TIME}{_ZONE} (?P<y>\d{{4}})"),
    "day first": _spelling(rf"{_DAY}{_MARK}{_MONTH}{_MARK}{_YEAR}\.?{_CLOCK}"),
    "month first": _spelling(rf"{_MONTH}{_MARK}{_DAY}{_MARK}{_YEAR}\.?{_CLOCK}"),
}

_DIRECTIVES = {
    "Y": r"(?P<y>\d{4})",
    "y": r"(?P<y>\d\d)",
    "m": _MONTH,
    "b": _NAME,
    "B": _NAME,
    "d": _DAY,
    "e": " ?" + _DAY,
    "j": r"(?P<j>\d{1,3})",
    "H": r"(?P<H>\d\d?)",
    "I": r"(?P<H>\d\d?)",
    "M": r"(?P<M>\d\d?)",
    "S": r"(?P<S>\d\d?)",
    "f": r"(?P<f>\d{1,9})",
    "p": _HALF,
    "z": rf"(?:(?P<u>Z)|{_OFFSET})",
    "Z": "(?P<z>[a-z]{1,5})",
    "a": _WEEKDAY,
    "A": _WEEKDAY,
    "%": "%",
}


def pattern_for(time_format: str) -> str:
    """A strptime format as a regular expression. Arrow's own strptime knows no fractions, and takes 31 June."""
    expanded = time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%R", "%H:%M")
    pattern = ""
    for directive, space, literal in re.findall(r"%-?(.?)|(\s+)|(.)", expanded, re.DOTALL):
        if not (space or literal) and directive not in _DIRECTIVES:
            raise UsageError(f"--time-format cannot use %{directive}; it knows %{', %'.join(_DIRECTIVES)}")
        pattern += f"{_GAP}+" if space else f"\\x{{{ord(literal):x}}}" if literal else _DIRECTIVES[directive]
    groups = re.findall(r"\?P<(\w)>", pattern)
    if len(groups) != len(set(groups)) or not ({"y", "m", "d"} <= set(groups) or {"y", "j"} <= set(groups)):
        raise UsageError(f"--time-format {time_format!r} must give the year, month and day, and each part once")
    if "%I" in expanded and "p" not in groups:
        raise UsageError("--time-format has a 12-hour clock (%I) but no AM or PM (%p)")
    return f"(?i)^{pattern}$"


def day_order(columns: Iterable[pa.Array]) -> str | None:
    """Whether dates such as 10/03/2024 have the day or the month first, by the first values that tell."""
    firsts: set[int] = set()
    years: set[int] = set()
    for text in _gathered(columns):
        parts = pc.extract_regex(text, SPELLINGS["day first"]).drop_null()
        first, second, year = (values.integers(parts.field(name)) for name in "dmy")
        possible = (second >= 1) & (second <= 12) & ((first <= 31) | (year < 100))
        firsts.update(np.unique(first[possible]).tolist())
        years.update(np.unique(year[possible]).tolist())
        if ((second > 12) & (second <= 31) & (first <= 12)).any():
            return "month first"
        # 24/03/10 could also have the year first. Then it would be the last number that changes.
        if firsts and 12 < max(firsts) <= 31 and (min(years) > 31 or len(firsts) > len(years)):
            return "day first"
    return None


def _gathered(columns: Iterable[pa.Array]) -> Iterator[pa.Array]:
    """The distinct values of each column. After the first few, short ones are joined, since a look has a fixed cost."""
    waiting: list[pa.Array] = []
    for number, array in enumerate(columns):
        waiting.append(values.trimmed(array).cast(pa.large_string()))
        if len(waiting) > min(number // 8, 100) or len(array) > 1000:
            yield pc.unique(pa.concat_arrays(waiting))
            waiting = []
    if waiting:
        yield pc.unique(pa.concat_arrays(waiting))


def parse_dates(text: pa.Array, pattern: str, zone: str, spelling: str) -> Parsed:
    parts = pc.extract_regex(text, pattern)
    matched = flags(parts.is_valid())
    texts = {part.name: parts.field(part.name) for part in parts.type}

    def words(name: str) -> pa.Array:
        return pc.utf8_lower(texts[name]) if name in texts else pa.repeat("", len(text))

    def number(name: str) -> np.ndarray:
        return values.integers(words(name), matched)

    year, day, hour, minute, second = map(number, "ydHMS")
    year = year + np.where(flags(pc.equal(pc.binary_length(words("y")), 2)), np.where(year < 69, 2000, 1900), 0)
    if "(?P<m>jan" in pattern:
        named = pc.index_in(pc.utf8_slice_codeunits(words("m"), 0, 3), pa.array(_MONTHS))
        month = numbers(named.fill_null(0)) + 1
    else:
        month = number("m")
    months = 1
    if "j" in texts:
        month, day, months = np.ones_like(year), number("j"), 12
    first_day, next_first = (
        ((year - 1970) * 12 + month - 1 + ahead).astype("M8[M]").astype("M8[D]").astype(np.int64)
        for ahead in (0, months)
    )
    halves = flags(pc.not_equal(words("p"), ""))
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= next_first - first_day)
    real &= (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= 86400) & ~(halves & (hour > 12))
    hour = np.where(halves, hour % 12 + 12 * flags(pc.equal(words("p"), "p")), hour)

    offset = pc.replace_substring_regex(words("o"), r"^[+-](\d)(:|$)", r"0\1")
    offset = pc.utf8_rpad(pc.replace_substring_regex(offset, r"\D", ""), 4, "0")
    hours, minutes = np.divmod(values.integers(offset, matched), 100)
    east = np.where(flags(pc.starts_with(words("o"), "-")), -60, 60) * (hours * 60 + minutes)
    seconds = (first_day + day - 1) * 86400 + hour * 3600 + minute * 60 + second - east
    inside = np.abs(seconds) < TIME_LIMIT // SECOND - 86400
    fraction = values.integers(pc.utf8_rpad(words("f"), 9, "0"), matched)
    nanoseconds = np.where(matched & real & inside, seconds * SECOND + fraction, 0)

    local = ~(matches(words("z"), "^(z|utc|gmt)$") | matches(words("u"), "z"))
    local &= flags(pc.equal(words("o"), ""))
    abbreviated = local & flags(pc.not_equal(words("z"), "")) & (zone == "UTC")
    swapped = (month > 12) & (month <= 31) & (day <= 12) & (spelling in ("day first", "month first"))
    parsed = Parsed(nanoseconds).with_faults(
        Fault(~matched, f"is not a time like the others ({spelling}); see --time-format"),
        Fault(matched & swapped, f"cannot be {spelling} as other dates are; mend the dates", fatal=True),
        Fault(matched & ~(real & (hours < 24) & (minutes < 60)), "is not a real date and time"),
        Fault(matched & ~inside, OUT_OF_RANGE),
        Fault(matched & abbreviated, "names its zone by an abbreviation; give the --timezone", fatal=True),
    )
    return to_instants(parsed, zone, local)
