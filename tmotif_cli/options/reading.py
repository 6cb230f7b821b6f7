"""How to read events, and prepare them."""

from dataclasses import dataclass
from typing import Any, Self

from tmotif_cli.errors import UsageError
from tmotif_cli.options.conditions import parse_condition
from tmotif_cli.options.declare import COLUMN, SPAN, SWITCH, WHOLE, Group, Value, flag, one_of, option, texts
from tmotif_cli.options.doubts import doubt_names
from tmotif_cli.options.scopes import SCOPES
from tmotif_cli.options.spans import UNITS

LAYOUTS = ("snap", "tmfinder", "konect", "sociopatterns", "asterisk", "freeswitch", "cucm")
TIME_UNITS = ("s", "ms", "us", "ns", "m", "h", "d")
EXCLUSIVE = (("time", "duration", "end"), ("columns", "layout"), ("time_unit", "time_format"), ("merge", "no_merge"))
"""The options of each tuple cannot all be given."""

_COLUMNS, _READING, _STEPS = "Columns", "Reading", "Preparation"
_TIME = Value("TIME", str, lambda value: value.isoformat() if hasattr(value, "isoformat") else str(value))


@dataclass(frozen=True)
class Reading(Group):
    source: str | None = option(COLUMN, "The caller's column, by name or number; @file is the file's name.", _COLUMNS)
    target: str | None = option(COLUMN, "The callee's column.", _COLUMNS)
    time: str | None = option(COLUMN, "The start's column, or DATE,TIME for two.", _COLUMNS)
    duration: str | None = option(COLUMN, "The duration's column.", _COLUMNS)
    end: str | None = option(COLUMN, "The end's column, or DATE,TIME; with --duration it gives the start.", _COLUMNS)
    event_type: str | None = option(
        COLUMN, "A column that tells kinds of event apart, such as calls and texts.", _COLUMNS
    )
    columns: str | None = option(
        Value("LIST"), "The columns in order, such as time,duration,source,target; _ skips one.", _COLUMNS
    )
    layout: str | None = option(one_of(*LAYOUTS), "A known file layout.", _COLUMNS)

    time_unit: str | None = option(one_of(*TIME_UNITS), "The unit of numeric times.", _READING, shown="detected")
    time_format: str | None = option(
        Value("FORMAT"), "A strptime format, or 'excel' or 'matlab' for day numbers.", _READING
    )
    timezone: str = option(Value("ZONE"), "The zone of times with no offset, of --by, and of today.", _READING, "UTC")
    time_origin: str | None = option(_TIME, "The date or time from which numeric times count.", _READING)
    repeated_hour: str | None = option(
        one_of("first", "skip"), "What to do with a local time that clocks showed twice.", _READING, shown="first"
    )
    duration_unit: str | None = option(one_of(*UNITS), "The unit of numeric durations.", _READING, shown="s")
    delimiter: str | None = option(Value("MARK"), "A character, 'tab' or 'space'.", _READING, shown="detected")
    decimal: str | None = option(one_of(".", ","), "The decimal mark.", _READING, shown="detected")
    encoding: str | None = option(Value("NAME"), "The encoding of text files.", _READING, shown="detected")
    sheet: str | None = option(Value("NAME", str, str), "A workbook's sheet, by name or number.", _READING)
    trust_ids: bool = option(SWITCH, "Do not warn of ids that look busy, odd or misspelt.", _READING)
    accept: tuple[str, ...] = option(texts("NAME"), "Settle the doubt of this name, and read as before.", _READING)
    strict: bool = option(SWITCH, "Fail, and write nothing, on any warning about how the input was read.", _READING)

    where: tuple[str, ...] = option(
        texts("TEST"), "Keep the rows with COLUMN=A,B or COLUMN!=A,B, or COLUMN>N with >, >=, < or <=.", _STEPS
    )
    bad_rows: str = option(one_of("error", "skip"), "What to do with unreadable rows.", _STEPS, "error")
    since: str | None = option(
        _TIME,
        "Keep the starts from this on: an ISO date or time, epoch seconds, now, today, yesterday, today-14d.",
        _STEPS,
    )
    until: str | None = option(_TIME, "Keep the starts before this, written as for --since.", _STEPS)
    split_targets: bool = option(SWITCH, "Make an event for each id in a list of targets.", _STEPS)
    direction: str | None = option(COLUMN, "A column that says in or out; incoming rows swap their parties.", _STEPS)
    incoming: tuple[str, ...] = option(texts("A,B"), "The values of --direction that mean incoming.", _STEPS)
    phone_region: str | None = option(
        Value("REGION"), "Write phone numbers in one form, as dialled in a region such as GB.", _STEPS
    )
    bipartite: bool = option(SWITCH, "Sources and targets are numbered apart; write them s:ID and t:ID.", _STEPS)
    ignore_node: tuple[str, ...] = option(texts("ID"), "Leave out a node, or those listed in a file.", _STEPS)
    call_id: str | None = option(COLUMN, "Join the rows with the same value in this column into one event.", _STEPS)
    mutual: bool = option(SWITCH, "Keep a->b only if the data also has some b->a.", _STEPS)
    merge: int | None = option(
        SPAN, "Join a row to the last event of the same parties, if it starts within this of its end.", _STEPS
    )
    no_merge: bool = option(SWITCH, "Keep each row as an event, whatever the layout.", _STEPS)
    overlaps: str | None = option(
        one_of("drop", "error", "keep"), "What to do when a node is in two events at once.", _STEPS, shown="drop"
    )
    min_events: int | None = option(WHOLE, "Fail if fewer events than this are left.", _STEPS, least=0)

    uses_calendar: bool = False
    """Whether the analysis puts events in hours, days or the like."""
    uses_directions: bool = True
    """Whether the analysis tells a→b from b→a."""

    @classmethod
    def take(cls, values: dict[str, Any]) -> Self:
        if values.get("overlaps") is None and (scope := SCOPES.get(values.get("scope") or "")) and scope.overlaps:
            values["overlaps"] = scope.overlaps
        values["uses_calendar"] = bool(values.get("by"))
        values["uses_directions"] = not (values.get("undirected") or values.get("sizes"))
        return super().take(values)

    @property
    def overlap_policy(self) -> str:
        return self.overlaps or ("keep" if self.split_targets else "drop")

    @property
    def names_parties(self) -> bool:
        return bool(self.source and self.target)

    def _check(self) -> None:
        for names in EXCLUSIVE:
            if all(map(self._has, names)):
                *others, one, other = map(flag, names)
                raise UsageError("".join(f"with {each}, " for each in others) + f"give {one} or {other}, not both")
        if self.incoming and not self.direction:
            raise UsageError("--incoming lists values of a column; name it with --direction COLUMN")
        for test in self.where:
            parse_condition(test)
        object.__setattr__(self, "accept", doubt_names(self.accept))

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False and value != ""
