"""What to try when a reading ends in an error."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmotif_cli.diagnosis import roles, time_formats
from tmotif_cli.diagnosis.directions import code_choices, directions_in
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.errors import ReadingError
from tmotif_cli.formats.raw import SeveralSheets
from tmotif_cli.options.spans import SECOND, SPAN_UNITS

_SKIP = {"bad_rows": "skip"}
_DECIMALS = [Choice({"decimal": mark}, f"if {mark!r} is the decimal mark") for mark in ".,"]
_TWO_PARTS = [
    Choice({"duration_unit": "s"}, "for minutes:seconds"),
    Choice({"duration_unit": "m"}, "for hours:minutes"),
]
_AS_SECONDS = Choice({"time_unit": "s"}, "if they are seconds")
_AS_DAYS = Choice({"time_format": "excel"}, "if they are a spreadsheet's days")
_FEW_BAD_ROWS = 0.05
_MOST_SHEETS = 12
_RARE_DELIMITERS = "\x01\x1f^~!*$&#"


def mend(trial: Trial) -> Finding | None:
    """A finding with no choices says why no flag can help."""
    error = trial.error
    if isinstance(error, SeveralSheets):
        return _sheets(trial, error)
    if not isinstance(error, ReadingError):
        return None
    finding = _finding(trial, error)
    return finding and replace(finding, subject=f"{error.about} {error.cause}")


def _finding(trial: Trial, error: ReadingError) -> Finding | None:
    if error.about == "columns":
        return _delimiter(trial) or roles.propose(trial)
    if not error.about:
        return None
    if error.about == "all":
        finding = mend(trial.retried({"bad_rows": None}))
        return finding if finding and finding.name != "bad-rows" else None
    if error.about == "lists":
        return Finding("lists", error.cause, [Choice({"split_targets": True})], Grounds.SURE)
    skipping = trial.retried(_SKIP)
    lost = _lost(skipping, error)
    name, choices = _spellings(trial, error)
    losses = [_lost(trial.retried({**choice.flags, **_SKIP}), error) for choice in choices]
    if better := [choice for choice, loss in zip(choices, losses) if loss == min(losses) < min(lost, 0.5)]:
        return _among(trial, name, error, better)
    if error.about == "time" and lost > 0.5 and not (trial.reading.time or trial.reading.columns):
        proposed = roles.propose(trial)
        if proposed.choices and _lost(trial.retried({**proposed.choices[0].flags, **_SKIP}), error) < lost:
            return proposed
    if lost == 1:
        return Finding("bad-rows", "no other row can be read either") if "--bad-rows" in error.remedy else None
    bad, rows = (skipping.counts[name] for name in ("bad_rows", "rows_read"))
    bad -= skipping.counts["no_calls"]
    is_few = bad <= max(_FEW_BAD_ROWS * rows, 2 if rows > 10 else 0)
    evidence = f"{error.cause} ({bad:,} of {rows:,} rows cannot be read)" if bad else error.cause
    choice = Choice(_SKIP, "if such rows are no calls")
    return Finding("bad-rows", evidence, [choice], Grounds.SURE if is_few else Grounds.OPEN)


def _sheets(trial: Trial, error: SeveralSheets) -> Finding:
    def has_events(sheet: str) -> bool:
        tried = trial.retried({"sheet": sheet})
        return bool(finding.choices) if (finding := mend(tried)) else len(tried.events) > 0

    sheets = list(filter(has_events, error.sheets[:_MOST_SHEETS]))
    evidence = f"{len(sheets)} of the {len(error.sheets)} sheets with data can be read as events"
    choices = [Choice({"sheet": sheet}) for sheet in sheets]
    return Finding("sheet", evidence, choices, Grounds.SURE if len(sheets) == 1 else Grounds.OPEN)


def _delimiter(trial: Trial) -> Finding | None:
    """A mark that is not a usual delimiter, but is on every line as often."""
    first = next(iter(trial.bench.columns.values()), None)
    if first and not trial.reading.delimiter and len(trial.bench.columns) <= 2:
        rows = zip(*(column.cells[:50].to_pylist() for column in trial.bench.columns.values()))
        lines = list(map(" ".join, rows))
        for mark in _RARE_DELIMITERS:
            if len(counts := {line.count(mark) for line in lines}) == 1 and min(counts) >= 2:
                return Finding(
                    "delimiter", f"{mark!r} parts every line alike", [Choice({"delimiter": mark})], Grounds.SURE
                )
    return None


def _lost(trial: Trial, error: ReadingError) -> float:
    """The share of the rows that cannot be read. An error about something else is for the next step."""
    if isinstance(trial.error, ReadingError) and trial.error.about == "all":
        trial = trial.retried({"bad_rows": None})
    if isinstance(trial.error, ReadingError) and trial.error.about not in (error.about, "columns", "all"):
        return 0
    return 1 if trial.error else trial.counts["bad_rows"] / max(1, trial.counts["rows_read"])


def _spellings(trial: Trial, error: ReadingError) -> tuple[str, Sequence[Choice]]:
    """Other ways to read the cell that the error is about, and the name of that doubt."""
    if error.about == "duration":
        return "duration-unit", _TWO_PARTS if ":" in error.cell else _DECIMALS
    if error.about == "direction" and trial.files and (column := trial.column("direction")):
        said = directions_in(column)
        return "incoming", [Choice(said.flags)] if said and said.incoming and not said.others else code_choices(column)
    if error.about not in ("time", "end") or not error.cell:
        return "", ()
    zone = time_formats.zone_of(error.cell) if trial.reading.timezone == "UTC" else None
    zoned = {"timezone": zone} if zone else {}
    formats = [] if trial.reading.time_format else time_formats.formats_like(error.cell)
    choices = [Choice({**flags, **zoned}, meaning) for flags, meaning in formats]
    if re.fullmatch(r"[\d.,]+", error.cell):
        return "time-format", [*choices, _AS_DAYS, _AS_SECONDS, *_DECIMALS]
    return "time-format", [Choice(zoned), *choices] if zoned else choices


def _among(trial: Trial, name: str, error: ReadingError, choices: list[Choice]) -> Finding:
    """Of the choices that read the cells equally well, those that give other times than an earlier one."""
    outcomes: dict[bytes, Choice] = {}
    for choice in choices:
        tried = trial.retried({**choice.flags, **_SKIP})
        calls = tried.calls
        outcome = calls.start.tobytes() + calls.end.tobytes() + calls.link.tobytes()
        outcomes.setdefault(repr(choice).encode() if tried.error else outcome, choice)
    choices = list(outcomes.values())
    if len(choices) == 2 and choices[1] == _AS_SECONDS:
        calls = trial.retried({**_AS_SECONDS.flags, **_SKIP}).calls
        # Counts of seconds would not all happen to be dates, nor come many to a second at each node.
        is_clear = calls.usual_gap() < 5 * SECOND if choices[0] == _AS_DAYS else len(set(calls.start.tolist())) >= 20
        choices = choices[:1] if is_clear else choices
    elif len(choices) == 2 and name == "time-format":
        # With day and month exchanged, days that follow each other would lie a month apart.
        starts = [trial.retried({**choice.flags, **_SKIP}).calls.start for choice in choices]
        for choice, other, own, others in zip(choices, choices[::-1], starts, starts[::-1]):
            if len(np.unique(own // SPAN_UNITS["d"])) >= 3 and len(others) and 10 * np.ptp(own) < np.ptp(others):
                return Finding(name, error.cause, [choice, other], Grounds.LIKELY)
    return Finding(name, error.cause, choices, Grounds.SURE if len(choices) == 1 else Grounds.OPEN)
