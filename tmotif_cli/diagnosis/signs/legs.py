"""Signs that rows which share an id are one call: its legs, or its start and its end."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tmotif_cli.diagnosis import roles
from tmotif_cli.diagnosis import vocabulary as words
from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.measures import MOMENT, Calls, successive
from tmotif_cli.diagnosis.survey import Column
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.options.spans import SECOND, SPAN_UNITS

_LONGEST_RINGING, _LONGEST_USUAL_CALL = 90 * SECOND, 600 * SECOND
_NO_CALL_ID = words.TIME | words.END | words.DURATION | words.NO_PARTY | words.CALLER | words.CALLEE | {"name"}


class Shared(NamedTuple):
    """The events that have the same value in a column as an earlier one, and the first that had it."""

    column: Column
    later: Calls
    first: Calls
    reach: np.ndarray
    """For each later one, the end of the one before it or of the first, whichever is later."""

    @property
    def are_alike(self) -> bool:
        same = (self.later.start == self.first.start) & (self.later.end == self.first.end)
        return bool(same.mean() > 0.7)

    @property
    def are_at_once(self) -> bool:
        """Whether they are under way together, with a node in common."""
        later, first = self.later, self.first
        meet = (later.source == first.source) | (later.source == first.target) | (later.target == first.target)
        return bool(np.mean(meet & (later.start <= self.reach + MOMENT)) >= 0.8)


def shared_ids(trial: Trial) -> list[Shared]:
    """For each column that could be a call's id, with the one that joins the most rows first."""
    calls, found = trial.calls, []
    for column in trial.other_columns():
        if column.words & _NO_CALL_ID and not column.words & words.OF_A_MESSAGE:
            continue
        if not max(2, column.count // 50) <= column.distinct < column.count or column.fill < 0.3:
            continue
        own = calls[column.filled[calls.at]]
        codes = column.codes[own.at]
        later, before = successive(codes)
        _, firsts, group = np.unique(codes, return_index=True, return_inverse=True)
        first = firsts[group[later]]
        if not len(later) or np.mean(own.start[later] - own.start[first] <= SPAN_UNITS["d"]) < 0.95:
            continue
        if column.time_kind in (None, "epoch") and (not column.labels or column.mostly(r"\d")):
            found.append(Shared(column, own[later], own[first], np.maximum(own.end[before], own.end[first])))
    return sorted(found, key=lambda shared: (-len(shared.later), not shared.column.words & words.OF_A_CALL))


def legs(trial: Trial) -> Iterator[Finding]:
    if trial.reading.no_merge:
        return
    if trial.reading.call_id:
        yield from _ends_extended(trial)
        return
    for shared in shared_ids(trial):
        if finding := _starts_and_ends(trial, shared) or _legs(trial, shared):
            yield finding
            return
    for column in trial.other_columns():
        opens = [label for label in column.labels if words.words_of(label) & words.OPENS]
        closes = [label for label in column.labels if words.words_of(label) & words.CLOSES]
        counts = [int(column.holds(labels)[trial.calls.at].sum()) for labels in (opens, closes)]
        if min(counts) >= 0.35 * len(trial.calls) > 0 and not set(opens) & set(closes):
            choice = Choice({"where": (f"{column.ref}={','.join(opens)}",)}, "to count the starts alone")
            yield Finding("legs", f"{column} seems to tell a row for a call's start from one for its end", [choice])
            return


def _ends_extended(trial: Trial) -> Iterator[Finding]:
    """A row for a call's end may have its duration too. Joined, the call would then last twice as long."""
    if not trial.column("duration") or (rows := trial.retried({"call_id": None})).error:
        return
    for shared in shared_ids(rows):
        lag, duration = shared.later.start - shared.first.start, shared.later.duration
        is_twice = shared.column is trial.column("call") and np.mean(np.abs(lag - duration) <= MOMENT) > 0.9
        if is_twice and duration.mean() > 2 * MOMENT and (finding := _starts_and_ends(rows, shared)):
            choices = [Choice({"call_id": None, **flags}, meaning) for flags, meaning in finding.choices]
            yield replace(finding, evidence="the row for a call's end has its duration too", choices=choices)


def _legs(trial: Trial, shared: Shared) -> Finding | None:
    column, later, first = shared[:3]
    choices = [Choice({"call_id": column.ref}, "if they are one call")]
    is_named = bool(column.words & words.OF_A_CALL and column.words & words.IDENTIFIER)
    if not shared.are_at_once or column.words & words.OF_A_MESSAGE:
        evidence = f"{column} repeats that of an earlier row in {len(later):,} of the rows"
        return Finding("legs", evidence, choices) if is_named else None
    if shared.are_alike and not (trial.calls.have_durations and np.mean(later.pair != first.pair) > 0.5):
        return None  # One message to several, or a row that is there twice.
    overlap = np.mean((later.start < shared.reach) | (later.start == first.start)) >= 0.5
    if not overlap or np.median(np.minimum(later.duration, first.duration)) > _LONGEST_RINGING:
        # Whether a transfer, or each member of a conference, is an event of its own is for the user to say.
        evidence = f"rows with the same {column} {'last long together' if overlap else 'follow each other at once'}"
        return Finding("legs", evidence, choices) if is_named or len(later) >= 3 else None
    evidence = f"rows with the same {column} overlap, as a call's legs do ({len(later):,} of them)"
    is_clear = first.have_durations and not shared.are_alike and np.mean(later.source == first.source) >= 0.5
    if is_clear and (is_named or len(np.unique(first.at)) >= 3):
        warns = Warns.IF_IT_MATTERS if len(later) >= max(3, len(trial.calls) // 200) else Warns.NEVER
        return Finding("legs", evidence, choices, Grounds.SURE, warns)
    if is_named or len(later) >= 3 or column.mostly("^.{12}"):
        return Finding("legs", evidence, choices, Grounds.LIKELY if is_named else Grounds.OPEN)
    return None


def _is_call_id(column: Column) -> bool:
    return bool(column.words & (words.OF_A_CALL - {"session", "sessionid"}))


def _starts_and_ends(trial: Trial, shared: Shared) -> Finding | None:
    """A thread of messages shares an id too, but there the same kind of row can come first or later."""
    column, later, first = shared[:3]
    if len(later) < max(2, 0.25 * len(trial.calls)) or np.mean(later.pair == first.pair) < 0.9:
        return None
    if first.have_durations or np.mean(later.start > first.start) < 0.5:
        return None
    apart = later.start > first.start  # The two rows of a call that nobody took may come in either order.
    label = next((other for other in trial.other_columns() if tells_apart(other, first[apart], later[apart])), None)
    last = label.cells[int(later.at[apart][-1])].as_py() if label else ""
    evidence = f"rows with the same {column} have the same parties, and come as a call's start and its end"
    choices = [Choice({"call_id": column.ref}, "if they are one call")]
    time, duration = trial.column("time"), trial.column("duration")
    if later.have_durations:
        if not (label and time and duration):
            return None
        ends = roles.role_flags(trial, time=None, end=roles.When(0, time, trial.column("date")), duration=duration)
        choices = [Choice({**ends, "where": (f"{label.ref}={last}",)}, "to read the ends alone")]
    come_in_twos = len(np.unique(first.at)) > 0.97 * len(later) and 2 * len(later) >= 0.7 * len(trial.calls)
    is_named = (label and words.words_of(last) & words.CLOSES) or (come_in_twos and _is_call_id(column))
    # A request and its reply, or an order's two payments, come in twos as well.
    is_like_a_call = (
        np.median(later.start - first.start) <= _LONGEST_USUAL_CALL and np.mean(later.link == first.link) > 0.1
    )
    if is_named or (label and come_in_twos and is_like_a_call and not column.words & words.OF_A_MESSAGE):
        return Finding("legs", evidence, choices, Grounds.SURE, Warns.IF_IT_MATTERS)
    return Finding("legs", evidence, choices) if len(np.unique(first.at)) > 0.9 * len(later) else None


def tells_apart(column: Column, first: Calls, later: Calls) -> bool:
    if not 2 <= len(column.labels) <= 12:
        return False
    opening = np.bincount(column.codes[first.at] + 1).argmax() - 1
    return bool(np.mean(column.codes[first.at] == opening) > 0.9 and np.mean(column.codes[later.at] == opening) < 0.15)
