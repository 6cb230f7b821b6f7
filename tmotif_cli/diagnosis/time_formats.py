"""Guessing the `--time-format` of times in a spelling that is not known."""

import re

from tmotif_cli.diagnosis.findings import Choice

_PARTS = re.compile(
    r"(?P<clock>(?<![\d:])(?<![\d ][+-](?=\d\d:\d\d$))\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?)"
    r"|(?P<offset>[+-]\d\d:\d\d$|(?:(?<=[ TC])|(?<=:\d\d)|(?<=\d{3}))[+-]\d{4}\b(?![-/.]))"
    r"|(?P<number>\d+)|(?P<word>[A-Za-z]+)|(?P<mark>.)"
)
_WORDS = {
    r"(?i)[ap]m": "%p",
    r"(?i)(mon|tue|wed|thu|fri|sat|sun)[a-z]*": "%a",
    r"(?i)(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*": "%b",
    r"[A-Z]{3,5}|Z": "%Z",
}
_ORDERS = {"ymd": "if the year is first", "dmy": "if the day is first", "mdy": "if the month is first"}
_CLOCKS = {"%H%M": "if they end in minutes", "%H%M%S": "if they end in seconds"}
_ZONES = {
    "America/Los_Angeles": "PST PDT",
    "America/Denver": "MST MDT",
    "America/Chicago": "CST CDT",
    "America/New_York": "EST EDT",
    "Europe/London": "BST",
    "Europe/Lisbon": "WET WEST",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
    "Europe/Moscow": "MSK",
    "Asia/Kolkata": "IST",
    "Asia/Tokyo": "JST",
    "Australia/Sydney": "AEST AEDT",
}


def formats_like(example: str) -> list[Choice]:
    """Formats that could have written the example. Which of them reads the whole column is for a trial to say."""
    parts = [(part.lastgroup, part[0]) for part in _PARTS.finditer(example)]
    twelve_hours = bool(re.search(r"(?i)(?<![a-z])[ap]m\b", example))
    template = "".join(_directive(kind, text, twelve_hours) for kind, text in parts)
    numbers = [text for kind, text in parts if kind == "number"]
    found: dict[str, str] = {}
    for order, meaning in _ORDERS.items():
        for fields, ending in _fields(order.replace("m", "") if "%b" in template else order, numbers, "%M" in template):
            if twelve_hours:
                fields = [field.replace("%H", "%I") for field in fields]
            found.setdefault(template.format(*fields), " and ".join(filter(None, (meaning, ending))))
    return [Choice({"time_format": time_format}, meaning) for time_format, meaning in found.items()]


def _directive(kind: str | None, text: str, twelve_hours: bool) -> str:
    """With `{}` in place of a number."""
    if kind == "clock":
        directives = iter(["%I" if twelve_hours else "%H", "%M", "%S", "%f"])
        return re.sub(r"\d+", lambda _: next(directives), text)
    if kind == "word":
        return next((directive for pattern, directive in _WORDS.items() if re.fullmatch(pattern, text)), text)
    return {"offset": "%z", "number": "{}"}.get(kind or "", {"%": "%%", "{": "{{", "}": "}}"}.get(text, text))


def _fields(order: str, numbers: list[str], has_clock: bool) -> list[tuple[list[str], str]]:
    """Each way to give the numbers their directives, with the date's parts in the given order."""

    def date(long_year: bool) -> list[str]:
        return ["%Y" if part == "y" and long_year else f"%{part}" for part in order]

    if len(numbers) >= len(order):
        if any(len(number) > (4 if part == "y" else 2) for part, number in zip(order, numbers)):
            return []
        dated, rest = date(len(numbers[order.index("y")]) == 4), numbers[len(order) :]
    elif len(numbers) == 1 and len(numbers[0]) > 8 and not has_clock:
        clocks = {2: "%H", 4: "%H%M", 6: "%H%M%S"}
        digits = {long_year: len(numbers[0]) - (8 if long_year else 6) for long_year in (True, False)}
        return [(["".join(date(year)) + clocks[more]], "") for year, more in digits.items() if more in clocks]
    elif numbers and len(numbers[0]) in (6, 8):
        dated, rest = ["".join(date(len(numbers[0]) == 8))], numbers[1:]
    else:
        return []
    if len(rest) == 1 and not has_clock:
        return [([*dated, clock], ending) for clock, ending in _CLOCKS.items()]
    return [([*dated, *["%H", "%M", "%S", "%f"][: len(rest)]], "")] if len(rest) <= (0 if has_clock else 4) else []


def zone_of(example: str) -> str | None:
    """A zone that writes the example's abbreviation. Another that does differs by hours, but gives the same gaps."""
    words = set(re.findall(r"[A-Z]+", example))
    return next((zone for zone, abbreviations in _ZONES.items() if words & set(abbreviations.split())), None)
