"""Proposing the columns of a file whose names do not give them away."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tmotif_cli.cells.names import simplify
from tmotif_cli.diagnosis import parties
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.directions import could_be_codes, directions_in
from tmotif_cli.diagnosis.findings import Choice, Finding, Flags, Grounds
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.columns import FILE_NAME, ROLES
from tmotif_cli.events.inputs import has_name
from tmotif_cli.events.layouts import LAYOUTS, Layout

_LIKE_A_TIME = words.TIME | words.START | words.END
_A_CONTACT = words.OTHER_PARTY | {"number"}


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
    return sorted((when for when in found if when.score > -2), key=lambda when: -when.score)


def _is_time_of_day(column: Column) -> bool:
    if column.time_kind == "clock":
        return not column.mostly(r"^0?0:") or bool(column.words & (words.START | words.END)) or column.count < 5
    return bool(column.words & _LIKE_A_TIME) and column.mostly(r"^\d{1,6}$|^\d\d?\.\d\d(\.\d\d)?$")


def is_named_duration(column: Column) -> bool:
    named = column.words & words.DURATION or {"call", "length"} <= column.words
    named = named or (column.words & words.LASTING and column.words & {"time", "length"})
    named = named or (column.words & {"minutes", "mins", "minuten", "minutos"} and not column.rises)
    return bool(named) and column.lengths is not None and not column.words & (words.START | words.END)


def misfits(columns: Sequence[Column], layout: Layout) -> Iterator[tuple[Column, str]]:
    """The columns that do not hold the kind of value that the layout has there, with its name for each."""
    for column, name in zip(columns, layout.names.split() if layout.may_lack else ()):
        is_time, is_length = name.removesuffix("_stamp") in ("start", "answer", "end"), name in ("duration", "billsec")
        if column.count and ((is_time and not column.time_kind) or (is_length and column.lengths is None)):
            yield column, name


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
    if len(columns) < 2:
        return Finding("parties", "its lines do not part into columns, so it is no table")
    named = {role: _find(columns, getattr(reading, role)) for role in ("source", "target")}
    taken = [reading.time, reading.end, reading.duration, reading.direction, reading.event_type, reading.call_id]
    others = [_find(columns, name) for names in taken if names for name in (names, *names.split(","))]
    free = [column for column in columns if column.count and column not in others]
    options, evidence, is_sure = _parties(trial, free, named["source"], named["target"])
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


_Option = tuple[Column | None, Column | None, str]
"""A source and a target, of which None is the file's name, and when they are the right ones."""


def _subscriber_is_second(pair: parties.Pair) -> bool:
    """Beside a column of directions it is the one with far fewer ids, or else the first, unless the names say."""
    source, target = pair.source, pair.target
    if parties.say_who_called(source, target) or parties.are_subscriber_and_other(source, target):
        return False
    fewer, more = sorted((source, target), key=lambda column: column.distinct)
    return fewer is target if 3 * fewer.distinct <= more.distinct else target.at < source.at


def _parties(
    trial: Trial, columns: Sequence[Column], source: Column | None, target: Column | None
) -> tuple[list[_Option], str, bool]:
    """The options, best first; the evidence for that one; and whether it is enough."""
    reading, excerpt = trial.reading, trial.bench.excerpt
    if reading.source and reading.target:
        return [(source, target, "")], "the parties are as given", True
    by_file = FILE_NAME in (reading.source, reading.target)
    pairs = [] if by_file else [pair for pair in parties.ranked_pairs(columns, source, target) if pair.score > 0]
    has_directions = any(map(directions_in, columns))
    if pairs and has_directions and not (source or target) and _subscriber_is_second(pairs[0]):
        pairs[0] = pairs[0]._replace(source=pairs[0].target, target=pairs[0].source, is_oriented=False)
    options: list[_Option] = [(p.source, p.target, f"if {p.source} calls {p.target}") for p in pairs]
    if pairs and not (pairs[0].is_oriented or has_directions or not excerpt.has_header):
        options.insert(1, (pairs[0].target, pairs[0].source, f"if {pairs[0].target} calls {pairs[0].source}"))
        if pairs[0].score >= parties.CONVINCING:
            return options, f"{pairs[0].evidence}, but nothing tells which of them calls", False
    if pairs and pairs[0].score >= parties.CONVINCING:
        rivals = [pair for pair in pairs[1:] if pair.score > pairs[0].score - 0.7]
        evidence = pairs[0].evidence + (", but others could" if rivals else "")
        if pairs[0].is_borne_out:
            return options, evidence, not rivals

    lone = [known] if (known := source or target) else list(filter(parties.could_be_party, columns))
    lone = [column for column in lone if column.distinct > 1 or column.count < 5 or column.words & _A_CONTACT]
    lone.sort(key=parties.likeness_alone)
    if not lone or not all(map(has_name, excerpt.sources)) or parties.likeness(lone[-1]) < -1:
        return options, pairs[0].evidence if pairs else "", False
    other, is_own_log = lone[-1], has_directions or len(excerpt.files) > 1 or any(map(could_be_codes, columns))
    calls_in = other is source or reading.target == FILE_NAME or (other.words & words.CALLER and not has_directions)
    opposite = words.CALLEE if calls_in else words.CALLER
    if not by_file and any(column.words & opposite and not column.count for column in trial.bench.columns.values()):
        return options, pairs[0].evidence if pairs else "", False  # The other party has a column, which is unreadable.
    meaning = "if each file is one subscriber's log"
    alone: _Option = (other, None, meaning) if calls_in else (None, other, meaning)
    if pairs and (pairs[0].score >= 1.5 or not (is_own_log and other.words and parties.likeness(other) > 0)):
        return [*options[:2], alone], pairs[0].evidence, False
    evidence = f"only {other} holds a party, so a file is taken as the log of one subscriber, who gets its name"
    is_clear = not parties.never_repeats(other) and all(
        parties.likeness_alone(column) + 0.4 <= parties.likeness_alone(other) for column in lone[:-1]
    )
    seconds: list[_Option] = [(None, column, f"if {column} is the other party") for column in lone[-2:-1]]
    return [alone, *options[:1], *seconds], evidence, by_file or is_clear
