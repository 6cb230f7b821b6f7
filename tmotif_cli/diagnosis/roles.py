"""Proposing the columns of a file whose names do not give them away."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from tmotif_cli.cells.names import simplify
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.findings import Choice, Finding, Flags, Grounds
from tmotif_cli.diagnosis.party_options import party_options
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import FILE_NAME, ROLES
from tmotif_cli.events.layouts import LAYOUTS, Layout
from tmotif_cli.runtime import arrays

_LIKE_A_TIME = words.TIME | words.START | words.END
_PARTIES_OF_LAYOUTS = ("src", "dst", "caller_id_number", "destination_number")


class When(NamedTuple):
    """A column of times, or one of times of day with its column of dates."""

    score: float
    time: Column
    date: Column | None = None

    def __str__(self) -> str:
        return f"{self.date} with {self.time}" if self.date else str(self.time)

    @property
    def ref(self) -> str:
        return f"{self.date.ref},{self.time.ref}" if self.date else self.time.ref

    @property
    def is_an_end(self) -> bool:
        return bool(self.time.words & words.END) and not self.time.words & words.START


def ranked_times(columns: Sequence[Column]) -> list[When]:
    """The likeliest start first."""

    def by_name(column: Column) -> float:
        score = bool(column.words & words.START) + 0.3 * bool(column.words & words.TIME) - 3 * (1 - column.fill)
        score -= 1.5 * bool(column.words & words.END) + 0.7 * bool(column.words & words.LATER)
        return score - 9 * bool(column.words & words.IDENTIFIER) - 2 * (column.distinct == 1 and column.count > 5)

    dates = [column for column in columns if column.time_kind == "date"]
    found = []
    for column in filter(lambda column: column.count and not is_named_duration(column), columns):
        is_named = bool(column.words & _LIKE_A_TIME)
        if dates and column not in dates and _is_time_of_day(column):
            date = max(dates, key=lambda date: (len(date.words & column.words), -abs(date.at + 0.5 - column.at)))
            found.append(When(4 + by_name(column), column, date))
        elif column.time_kind in ("stamp", "epoch", "date"):
            found.append(When({"stamp": 4, "epoch": 3.9, "date": 2}[column.time_kind] + by_name(column), column))
        elif column.time_kind == "clock" and is_named:
            found.append(When(0.5 + by_name(column), column))
        elif column.numbers is not None and not column.words & (words.NO_PARTY | words.NUMBER):
            is_wide = not column.words and np.nanmedian(column.numbers) > 100 and not column.counts_rows
            if is_named or is_wide or (column.rises and not column.counts_rows):
                found.append(When(is_named + column.rises + by_name(column), column))
    # Of equals, such as the columns of a file with no header, the earliest is the start.
    return sorted((when for when in found if when.score > -2), key=lambda w: (-w.score, w.time.glance[:9].to_pylist()))


def _is_time_of_day(column: Column) -> bool:
    if column.time_kind == "clock":
        return not column.mostly(r"^0?0:") or bool(column.words & (words.START | words.END)) or column.count < 5
    return bool(column.words & _LIKE_A_TIME) and column.mostly(r"^\d{1,6}$|^\d\d?\.\d\d(\.\d\d)?$")


def is_named_duration(column: Column) -> bool:
    named = column.words & words.DURATION or {"call", "length"} <= column.words
    named = named or (column.words == {"length"} and column.time_kind == "clock")
    named = named or (column.words & words.LASTING and column.words & {"time", "length"})
    named = named or (column.words & {"minutes", "mins", "minuten", "minutos"} and not column.rises)
    return bool(named) and column.lengths is not None and not column.words & (words.START | words.END)


def misfits(columns: Sequence[Column], layout: Layout, has_format: bool = False) -> Iterator[tuple[Column, str]]:
    """The columns that do not hold the kind of value that the layout has there, with its name for each.

    With `has_format`, the times are in a spelling that the user gave, and that need not look like one.
    """
    named = {name.removesuffix("_stamp"): column for name, column in zip(layout.names.split(), columns)}
    for name, column in named.items() if layout.may_lack else ():
        if name in ("start", "answer", "end"):
            fits = bool(column.time_kind or has_format) and not (
                name == "start" and "end" in named and _is_after(column, named["end"])
            )
        elif name in ("duration", "billsec"):
            fits = column.lengths is not None
        else:
            fits = name not in _PARTIES_OF_LAYOUTS or not column.mostly(r"<.*>$|^[A-Za-z]+\d?/")
        if column.count and not fits:
            yield column, name


def _is_after(one: Column, other: Column) -> bool:
    """For times that are written alike. On one day, their text sorts as they do."""
    both = one.filled & other.filled
    after, before = (np.sum(arrays.flags(test(one.cells, other.cells)) & both) for test in (pc.greater, pc.less))
    return bool(one.count and other.count and one.shape == other.shape and after > 4 * before + 1)


def role_flags(trial: Trial, **roles: Column | When | None) -> Flags:
    """Flags that give some roles to other columns, and leave the rest. A list in `--columns` is rewritten."""
    if not trial.reading.columns or not trial.files:
        return {role: chosen and chosen.ref for role, chosen in roles.items()}
    return listed(trial.file.columns.positions, roles) | dict.fromkeys(roles)


def listed(places: dict[str, int], roles: dict[str, Column | When | None]) -> dict[str, str]:
    """The `--columns` of a file whose roles have these places, once some go to other columns."""
    places = {role: at for role, at in places.items() if role in ROLES and role != "type"}
    for role, chosen in roles.items():
        date = {"time": "date", "end": "end_date"}.get(role, role)
        places = {other: at for other, at in places.items() if other not in (role, date)}
        if isinstance(chosen, When):
            places |= {role: chosen.time.at} | ({date: chosen.date.at} if chosen.date else {})
        elif chosen:
            places[role] = chosen.at
    names = {at: role for role, at in places.items()}
    return {"columns": ",".join(names.get(at, "_") for at in range(max(names) + 1))}


def propose(trial: Trial) -> Finding:
    """Columns for the roles that no flag names. The finding has no choices if the file lacks one that is needed."""
    reading, columns = trial.reading, list(trial.bench.columns.values())
    if layout := _known_layout(trial, columns):
        evidence = f"the columns are those of the layout {layout}"
        return Finding("layout", evidence, [Choice({"layout": layout})], Grounds.SURE)
    broken = [fault for file in trial.bench.excerpt.files for fault in file.broken]
    if len(broken) > sum(len(file.rows) for file in trial.bench.excerpt.files):
        return Finding("parties", "most rows cannot be parted into those columns, as row {}: {}".format(*broken[0]))
    if len(columns) < 2:
        return Finding("parties", "its lines do not part into columns, so it is no table")
    named = {role: _find(columns, getattr(reading, role)) for role in ("source", "target")}
    taken = [reading.time, reading.end, reading.duration, reading.direction, reading.event_type, reading.call_id]
    others = [_find(columns, name) for names in taken if names for name in (names, *names.split(","))]
    free = [column for column in columns if column.count and column not in others]
    options, evidence, is_sure = party_options(trial, free, named["source"], named["target"])
    if not options:
        return Finding("parties", "no two columns hold ids of parties")
    first = [party for party in options[0][:2] if party]
    timing: dict[str, Column | When | None] = {}
    if not reading.time and not (reading.end and reading.duration):
        if not (times := ranked_times([column for column in free if column not in first])):
            return Finding("start", "it has no times: no column holds dates, or numbers that advance as times do")
        timing, said = _timing(times[0], [column for column in columns if column not in first])
        evidence += f"; {said}"
        is_sure &= times[0].score >= 1 and not (times[0].is_an_end and "end" not in timing)

    def choice(source: Column | None, target: Column | None, meaning: str) -> Choice:
        roles = {"source": source, "target": target, **timing}
        if source and target and not source.is_named and not trial.bench.excerpt.has_header and not any(named.values()):
            return Choice({"layout": None, **listed({}, roles)}, meaning)
        flags = {role: chosen.ref if chosen else FILE_NAME for role, chosen in roles.items()}
        for usual in (("time",), ("source", "target")):
            fewer = {role: name for role, name in flags.items() if role not in usual}
            flags = fewer if fewer and _same_columns(trial.retried(fewer), trial.retried(flags)) else flags
        return Choice(flags, meaning)

    choices = [choice(*option) for option in options[: 1 if is_sure else 3]]
    return Finding("parties", evidence, choices, Grounds.SURE if is_sure else Grounds.LIKELY)


def _same_columns(one: Trial, other: Trial) -> bool:
    found = [[file.columns.positions for file in trial.files] for trial in (one, other)]
    return bool(found[0]) and found[0] == found[1] and one.summary.noticed == other.summary.noticed


def _timing(when: When, columns: Sequence[Column]) -> tuple[dict[str, Column | When | None], str]:
    if when.is_an_end and (lengths := list(filter(is_named_duration, columns))):
        return {"end": when, "duration": lengths[0]}, f"{when} holds the end, and the start is {lengths[0]} before it"
    return {"time": when}, f"{when} holds the {'only time, which may be the end' if when.is_an_end else 'start'}"


def _find(columns: Sequence[Column], name: str | None) -> Column | None:
    if not name:
        return None
    found = [column for column in columns if column.name == name]
    found += [column for column in columns if simplify(column.name) == simplify(name) or str(column.at + 1) == name]
    return found[0] if found else None


def _known_layout(trial: Trial, columns: Sequence[Column]) -> str | None:
    if trial.reading.layout or trial.reading.columns:
        return None
    names = {simplify(column.name) for column in columns}
    for name, layout in LAYOUTS.items():
        if layout.by_header and all(simplify(header) in names for _, header in layout.by_header):
            return name
        fits = layout.may_lack and 14 < len(columns) <= len(layout.names.split()) and not any(misfits(columns, layout))
        if fits and not trial.bench.excerpt.has_header and all(column.fill > 0.5 for column in columns[1:3]):
            return name
    return None
