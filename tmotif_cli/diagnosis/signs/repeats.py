"""Signs that several rows are one event: its legs, its start and end, its two sides, or its slots of time."""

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
from tmotif_cli.events.steps.merge import merge_gap
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, format_span

_LONGEST_SLOT = 600 * SECOND
_CLOCKS_DIFFER, _PHONES_DIFFER = 5 * SECOND, 180 * SECOND
"""How far apart the two rows of a call may start, if switches wrote them and if phones did."""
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
    rows = trial.retried({"call_id": None}) if trial.column("duration") else None
    for shared in shared_ids(rows) if rows and not rows.error else ():
        lag, duration = shared.later.start - shared.first.start, shared.later.duration
        is_twice = shared.column is trial.column("call") and np.mean(np.abs(lag - duration) <= MOMENT) > 0.9
        if rows and is_twice and duration.mean() > 2 * MOMENT and (finding := _starts_and_ends(rows, shared)):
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
    evidence = f"rows with the same {column} go on at once, as a call's legs do ({len(later):,} of them)"
    is_clear = first.have_durations and not shared.are_alike and np.mean(later.source == first.source) >= 0.5
    # Calls that only follow each other may share the id of a session.
    overlap = (later.start < shared.reach) | (later.start == first.start)
    is_clear = is_clear and (_is_call_id(column) or overlap.mean() >= 0.5)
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
    label = next((other for other in trial.other_columns() if _tells_apart(other, first, later)), None)
    last = label.cells[int(later.at[-1])].as_py() if label else ""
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
    is_like_a_call = np.median(later.start - first.start) <= _LONGEST_SLOT and np.mean(later.link == first.link) > 0.1
    if is_named or (label and come_in_twos and is_like_a_call and not column.words & words.OF_A_MESSAGE):
        return Finding("legs", evidence, choices, Grounds.SURE, Warns.IF_IT_MATTERS)
    return Finding("legs", evidence, choices) if len(np.unique(first.at)) > 0.9 * len(later) else None


def _tells_apart(column: Column, first: Calls, later: Calls) -> bool:
    if not 2 <= len(column.labels) <= 12:
        return False
    opening = np.bincount(column.codes[first.at] + 1).argmax() - 1
    return bool(np.mean(column.codes[first.at] == opening) > 0.9 and np.mean(column.codes[later.at] == opening) < 0.15)


def doubled(trial: Trial) -> Iterator[Finding]:
    if skewed := _on_two_clocks(trial):
        yield skewed
        return
    calls = trial.calls
    second, first = calls.on_pairs
    near = calls.start[second] - calls.start[first] <= _CLOCKS_DIFFER
    if trial.reading.no_merge or not near.any():
        return
    later, earlier = calls[second[near]], calls[first[near]]
    same_way = later.link == earlier.link
    alike = np.abs(later.duration - earlier.duration) <= MOMENT
    together = later.start <= np.maximum(earlier.start, np.minimum(earlier.end - 1, earlier.start + MOMENT))

    def merging(which: np.ndarray) -> list[Choice]:
        gap = max(0, int((later.start - earlier.end)[which].max()), merge_gap(trial.reading) or 0)
        return [Choice({"merge": -(-gap // SECOND) * SECOND}, "to join them")]

    if (sides := _two_sides(trial, later, earlier)).any():
        evidence = f"there is a row from each side for {sides.sum():,} of the calls"
        is_risky = calls.are_coarse and (together & same_way & ~sides).any()
        yield Finding(
            "doubled", evidence, merging(sides), Grounds.LIKELY if is_risky else Grounds.SURE, Warns.IF_IT_MATTERS
        )
        return
    twins, mirrored = same_way & alike & together, ~same_way & alike & together
    if twins.sum() >= max(3, 0.2 * len(calls)):
        evidence = f"{twins.sum() / len(calls):.0%} of the rows repeat the parties, start and duration of another"
        if later[twins].duration.mean() > 2 * MOMENT or not _could_be_apart(trial, later[twins], earlier[twins]):
            yield Finding("doubled", evidence, merging(twins), Grounds.SURE, Warns.IF_IT_MATTERS)
        elif not calls.are_coarse:
            yield Finding("doubled", evidence, merging(twins))
    elif (again := same_way & alike).sum() >= max(10, 0.4 * len(calls)) and (
        label := next(
            (each for each in trial.other_columns() if _tells_apart(each, earlier[again], later[again])), None
        )
    ):
        evidence = f"nearly every row comes again within seconds, with another value in {label}"
        yield Finding("doubled", evidence, merging(again), Grounds.LIKELY, Warns.IF_IT_MATTERS)
    elif mirrored.sum() >= max(3, (0.4 if calls.are_coarse else 0.2) * len(calls)):
        evidence = f"{mirrored.sum():,} events are there both as a→b and as b→a, as when each side writes a row"
        remedy = "if nothing tells who called, count with --undirected"
        is_counted = trial.reading.overlap_policy == "keep" or (later.start > earlier.end)[mirrored].any()
        choices = [Choice({"overlaps": "drop"}, "to count each once")] if is_counted else []
        warns = Warns.IF_IT_MATTERS if is_counted else Warns.NEVER
        yield Finding("doubled", evidence, choices, warns=warns, subject="mirrored", remedy=remedy)


def _on_two_clocks(trial: Trial) -> Finding | None:
    """Rows from each side that lie so far apart that joining them may join a redial too."""
    if not trial.column("direction") or trial.reading.no_merge:
        return None
    rows = trial.retried({"merge": None})
    second, first = rows.calls.on_pairs
    near = rows.calls.start[second] - rows.calls.start[first] <= _PHONES_DIFFER
    if not near.any():
        return None
    later, earlier = rows.calls[second[near]], rows.calls[first[near]]
    sides = _two_sides(rows, later, earlier)
    skews = (later.start - earlier.start)[sides]
    on_those_links = np.count_nonzero(np.isin(rows.calls.link, later.link[sides]))
    if np.count_nonzero(skews > _CLOCKS_DIFFER) < max(10, 0.1 * len(skews)) or 2 * len(skews) < 0.8 * on_those_links:
        return None
    gap = max(0, -(-int(np.percentile((later.start - earlier.end)[sides], 99, method="higher")) // SECOND) * SECOND)
    if (given := merge_gap(trial.reading)) is not None and given >= gap:
        return None
    evidence = f"there is a row from each side for {len(skews):,} of the calls, by clocks that differ by many seconds"
    choices = [Choice({"merge": gap}, "to join them, and with them any redial that quick")]
    return Finding("doubled", evidence, choices, Grounds.LIKELY, Warns.IF_IT_MATTERS)


def _two_sides(trial: Trial, later: Calls, earlier: Calls) -> np.ndarray:
    """Which pairs of rows are one call's in and out row, if that accounts for most rows of the links that have both."""
    if not (column := trial.column("direction")):
        return np.zeros(len(later), bool)
    same_way = later.link == earlier.link
    differ = same_way & (column.codes[later.at] != column.codes[earlier.at])
    # A row goes with its nearest, or the out row of a redial would go with the in row of the call before.
    gaps, nearest = later.start - earlier.start, np.full(len(column.codes), _PHONES_DIFFER)
    for rows in (later.at, earlier.at):
        np.minimum.at(nearest, rows[differ], gaps[differ])
    sides = differ & (gaps == nearest[later.at]) & (gaps == nearest[earlier.at])
    on_those_links = np.count_nonzero(np.isin(trial.calls.link, later.link[sides]))
    is_usual = 4 * sides.sum() >= on_those_links and (sides.sum() >= 2 or len(trial.calls) < 20)
    return sides & bool(is_usual)


def _could_be_apart(trial: Trial, later: Calls, earlier: Calls) -> bool:
    """Whether rows that look the same could be two events: times are coarse, or another column tells them apart."""
    if trial.calls.are_coarse or abs(trial.calls.start[-1]) < 10**5 * SECOND:
        return True
    varied = (column for column in trial.other_columns() if not column.labels and not column.counts_rows)
    return any(np.mean(column.codes[later.at] != column.codes[earlier.at]) > 0.5 for column in varied)


def slots(trial: Trial) -> Iterator[Finding]:
    reading, calls = trial.reading, trial.calls
    if reading.merge is not None or reading.no_merge:
        return
    if reading.layout == "sociopatterns":
        evidence = "each row of this layout is a 20-second slot, so a longer contact counts as many events"
        yield Finding("slots", evidence, [Choice({"merge": 20 * SECOND})], Grounds.SURE, Warns.ALWAYS)
        return
    later, earlier = calls.on_pairs
    if len(later) < 10 or np.ptp(calls.duration):
        return
    gaps = calls.start[later] - calls.start[earlier]
    step = int(np.percentile(gaps, 20, method="lower"))
    at_step = gaps == step
    # With times that are merely cut to the step, gaps of no steps or of two are about as common as those of one.
    others = np.count_nonzero((gaps < step) | (gaps == 2 * step))
    if not calls.duration[0] <= step <= _LONGEST_SLOT or at_step.sum() < max(0.3 * len(calls), 3 * others) or not step:
        return
    pairs, gap = len(np.unique(calls.pair[later[at_step]])), step - int(calls.duration[0])
    evidence = (
        f"{at_step.sum() / len(calls):.0%} of the rows follow one of the same pair by exactly {format_span(step)} s, "
        "so a long contact may count as many events"
    )
    choices = [Choice({"merge": gap}, "if a row is a slot of time")]
    # Retries come at a fixed step too, but only a few in a row, and each caller's at times of their own.
    on_a_grid = np.unique(calls.start % step, return_counts=True)[1].max() >= 0.9 * len(calls)
    in_long_runs = np.convolve(at_step & (np.roll(later, 1) == earlier), np.ones(4), "valid") == 4
    if pairs >= 3 and step >= MOMENT and not at_step.all() and (on_a_grid or 5 * in_long_runs.sum() >= at_step.sum()):
        yield Finding("slots", evidence, choices, Grounds.SURE, Warns.IF_IT_MATTERS)
    else:
        yield Finding("slots", evidence, choices)
