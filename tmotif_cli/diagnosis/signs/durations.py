"""Signs that the durations were not read, or were read in the wrong unit."""

from collections.abc import Iterator

import numpy as np

from tmotif_cli.diagnosis import roles
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.measures import Calls, far_fewer
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, UNIT_NAMES, UNITS

_LONGEST_USUAL_CALL = 3600 * SECOND
_NO_LENGTH = (
    (words.NO_PARTY - {"network"}) | words.IDENTIFIER | words.NUMBER | words.NO_DURATION | words.CALLER | words.CALLEE
)


def unread(trial: Trial) -> Iterator[Finding]:
    """A column of durations or of ends, under a name that is not a usual one."""
    calls, others = trial.calls, trial.other_columns()
    if trial.column("duration") or trial.column("end") or not len(calls) or trial.reading.layout:
        return
    ends = list(_ends(trial))
    lengths = [column for column in others if _could_be_lengths(column, calls)]
    named = [column for column in lengths if roles.is_named_duration(column) and not column.words & words.NO_DURATION]
    borne_out = [column for column in lengths if any(_add_up(column, calls, ended) for _, ended in ends)]
    fitting = [column for column in lengths if _fits(_lengths(column, calls), calls)]

    def choice(column: Column) -> Choice:
        units = {words.UNITS[word] for word in column.words if word in words.UNITS} - {"d"}
        unit = {"duration_unit": min(units)} if units and not trial.reading.duration_unit else {}
        return Choice({**roles.role_flags(trial, duration=column), **unit}, f"if {column} is the duration")

    def finding(evidence: str, choices: list[Choice], is_sure: bool, grounds: Grounds = Grounds.LIKELY) -> Finding:
        return Finding("duration", evidence, choices[:3], Grounds.SURE if is_sure else grounds)

    by_ends = [Choice(roles.role_flags(trial, end=when), f"if {when} is the end") for when, _ in ends]
    if borne_out:
        longest = max(borne_out, key=lambda column: np.sum(_lengths(column, calls)))
        yield finding(f"the start and {longest} add up to a later time in the row", [choice(longest)], True)
    elif named:
        named.sort(key=lambda column: (not column.words & {"duration", "dur"}, -np.sum(_lengths(column, calls))))
        is_sure = len(named) == 1 or bool(named[0].words & {"duration", "dur"} and "total" in named[0].words)
        yield finding(f"{named[0]} is named as a duration", list(map(choice, named)), is_sure)
    elif ends and (ends[0][0].is_an_end or np.median(ends[0][1].duration) <= _LONGEST_USUAL_CALL):
        when, ended = ends[0]
        is_named = when.is_an_end and "last" not in when.time.words
        is_sure = is_named or (len(ends) == 1 and _fits(ended.duration, ended))
        grounds = Grounds.OPEN if ended.crowded() > calls.crowded() + 0.1 * len(calls) else Grounds.LIKELY
        yield finding(f"{when} follows the start as an end would", by_ends, is_sure, grounds)
    elif fitting:
        evidence = (
            f"with {fitting[0]} as the duration, calls end before their parties' next, far more often than by chance"
        )
        yield finding(evidence, list(map(choice, fitting)), len(fitting) == 1)
    elif possible := [*(choice(column) for column in lengths if not column.words & _NO_LENGTH), *by_ends]:
        yield finding("no duration was read, but some column could hold one", possible, False, Grounds.OPEN)


def _lengths(column: Column, calls: Calls) -> np.ndarray:
    assert column.lengths is not None
    return (np.minimum(column.lengths[calls.at], 10**9) * SECOND).astype(np.int64)


def _could_be_lengths(column: Column, calls: Calls) -> bool:
    if column.lengths is None or not column.lengths.any():
        return False
    if roles.is_named_duration(column):
        return True
    varies = column.distinct >= min(15, column.count // 2 + 1) and not (column.counts_rows or column.rises)
    lengths, (later, earlier) = _lengths(column, calls), calls.on_pairs
    if len(later) >= 10 and np.mean(lengths[later] == lengths[earlier]) > 0.8:
        return False  # It tells of the pair, as the number of a conversation does.
    usual = np.median(lengths[lengths > 0]) if lengths.any() else 0
    return bool(varies and 2 * SECOND <= usual <= _LONGEST_USUAL_CALL and not column.mostly("^-"))


def _ends(trial: Trial) -> Iterator[tuple[roles.When, Calls]]:
    """The columns of times that could be the end, the latest first, each with the calls as it ends them."""
    date, found = trial.column("date"), []
    for when in roles.ranked_times([*filter(None, [date]), *(c for c in trial.other_columns() if c.time_kind)])[:6]:
        is_other = when.time.words & words.LATER and not when.is_an_end
        if when.time.time_kind != "date" and not is_other:
            tried = trial.retried(roles.role_flags(trial, end=when))
            is_later = not tried.error and 20 * tried.counts["negative_durations"] <= len(tried.calls)
            if is_later and tried.calls.have_durations and np.median(tried.calls.duration) < SPAN_UNITS["d"] / 4:
                found.append((when, tried.calls))
    yield from sorted(found, key=lambda end: (not end[0].is_an_end, -np.mean(end[1].duration)))[:2]


def _add_up(column: Column, calls: Calls, ended: Calls) -> bool:
    return len(calls) == len(ended) and np.mean(np.abs(_lengths(column, ended) - ended.duration) <= SECOND) >= 0.9


def _fits(lengths: np.ndarray, calls: Calls) -> bool:
    """People finish one call before the next. With the values dealt to other rows they would not."""
    by_chance = np.mean([calls.timed(calls.start, np.roll(lengths, shift)).crowded() for shift in (3, 7, 13, 29)])
    return far_fewer(calls.timed(calls.start, lengths).crowded(), round(by_chance))


def unit(trial: Trial) -> Iterator[Finding]:
    calls, column = trial.calls, trial.column("duration")
    noticed = next((doubt for doubt in trial.summary.noticed if doubt.name == "duration-unit"), None)
    if not noticed and (not column or trial.reading.duration_unit or not calls.have_durations):
        return
    usual = np.median(calls.duration[calls.duration > 0]) if calls.have_durations else 0
    finer = next((unit for unit in ("s", "ms", "us") if usual * UNITS[unit] / SECOND <= _LONGEST_USUAL_CALL), "ns")
    if not noticed and (finer == "s" or not column or column.numbers is None or column.words & words.UNITS.keys()):
        return
    crowded = calls.crowded()
    is_clear = far_fewer(calls.timed(calls.start, calls.duration // (SECOND // UNITS[finer])).crowded(), crowded)
    units = dict.fromkeys([finer, "ms", "s"])
    choices = [Choice({"duration_unit": unit}, f"if they are {UNIT_NAMES[unit]}") for unit in units]
    evidence = f"in seconds, the usual duration is {usual / SECOND:,.0f} s"
    evidence += f" and {crowded:,} calls begin during another" if is_clear else ""
    if noticed:
        is_sure = is_clear or (finer == "s" and usual < 1000 * SECOND) or usual > 5 * _LONGEST_USUAL_CALL
        grounds = Grounds.SURE if is_sure else Grounds.LIKELY
        yield Finding("duration-unit", f"{noticed.evidence}; {evidence}", choices, grounds, Warns.ALWAYS)
    elif is_clear and usual > 3 * _LONGEST_USUAL_CALL:
        # Stays and loans last for hours and overlap too, so this alone fails no run.
        yield Finding("duration-unit", evidence, choices, Grounds.LIKELY)
