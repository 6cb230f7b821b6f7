"""How to read events, and prepare them."""

from dataclasses import dataclass
from typing import Any, Self

from tmotif_cli.errors import UsageError
from tmotif_cli.options.declare import COLUMN, SWITCH, Group, Value, flag, one_of, option, texts
from tmotif_cli.options.spans import UNITS

LAYOUTS = ("snap", "tmfinder", "konect", "sociopatterns", "asterisk", "freeswitch", "cucm")
TIME_UNITS = ("s", "ms", "us", "ns")

_COLUMNS, _READING, _STEPS = "Columns", "Reading", "Preparation"


@dataclass(frozen=True)
class Reading(Group):
    source: str | None = option(COLUMN, "The caller's column, by name or number.", _COLUMNS)
    target: str | None = option(COLUMN, "The callee's column.", _COLUMNS)
    time: str | None = option(COLUMN, "The start's column, or DATE,TIME for two.", _COLUMNS)
    duration: str | None = option(COLUMN, "The duration's column.", _COLUMNS)
    end: str | None = option(COLUMN, "The end's column, in place of a duration.", _COLUMNS)
    event_type: str | None = option(
        COLUMN, "A column that tells kinds of event apart, such as calls and texts.", _COLUMNS
    )
    columns: str | None = option(
        Value("LIST"), "The columns in order, such as time,duration,source,target; _ skips one.", _COLUMNS
    )
    layout: str | None = option(one_of(*LAYOUTS), "A known file layout.", _COLUMNS)

    time_unit: str | None = option(one_of(*TIME_UNITS), "The unit of numeric times.", _READING, shown="detected")
    time_format: str | None = option(Value("FORMAT"), "A strptime format, or 'excel' for day numbers.", _READING)
    timezone: str = option(Value("ZONE"), "The zone of times with no offset, and of --by.", _READING, "UTC")
    duration_unit: str | None = option(one_of(*UNITS), "The unit of numeric durations.", _READING, shown="s")
    delimiter: str | None = option(Value("MARK"), "A character, 'tab' or 'space'.", _READING, shown="detected")
    decimal: str | None = option(one_of(".", ","), "The decimal mark.", _READING, shown="detected")
    encoding: str | None = option(Value("NAME"), "The encoding of text files.", _READING, shown="detected")
    sheet: str | None = option(Value("NAME", str, str), "A workbook's sheet, by name or number.", _READING)

    bad_rows: str = option(one_of("error", "skip"), "What to do with unreadable rows.", _STEPS, "error")
    ignore_node: tuple[str, ...] = option(texts("ID"), "Leave out a node, or those listed in a file.", _STEPS)
    mutual: bool = option(SWITCH, "Keep a->b only if the data also has some b->a.", _STEPS)
    overlaps: str | None = option(
        one_of("drop", "error", "keep"), "What to do when a node is in two events at once.", _STEPS, shown="drop"
    )

    @classmethod
    def take(cls, values: dict[str, Any]) -> Self:
        if values.get("scope") == "window" and values.get("overlaps") is None:
            values["overlaps"] = "keep"
        return super().take(values)

    @property
    def overlap_policy(self) -> str:
        return self.overlaps or "drop"

    def _check(self) -> None:
        for one, other in (("duration", "end"), ("columns", "layout"), ("time_unit", "time_format")):
            if getattr(self, one) and getattr(self, other):
                raise UsageError(f"give {flag(one)} or {flag(other)}, not both")
