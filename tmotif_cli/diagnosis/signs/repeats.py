"""Signs that several rows are one event: its two sides, a copy, or its slots of time."""

from collections.abc import Iterator

import numpy as np

from tmotif_cli.diagnosis.findings import Choice, Finding, Grounds, Warns
from tmotif_cli.diagnosis.measures import MOMENT, Calls
from tmotif_cli.diagnosis.signs.legs import tells_apart
from tmotif_cli.diagnosis.trial import Trial
from tmotif_cli.events.steps.merge import merge_gap
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, format_span

_LONGEST_SLOT = 600 * SECOND
_CLOCKS_DIFFER, _PHONES_DIFFER = 5 * SECOND, 180 * SECOND
"""How far apart the two rows of a call may start, if switches wrote them and if phones did."""


def doubled(trial: Trial) -> Iterator[Finding]:
    if skewed := _on_two_clocks(trial):
        yield skewed
        return
    calls = trial.calls
    later, earlier = calls.close_on_pairs(_CLOCKS_DIFFER)
    if trial.reading.no_merge or not len(later):
        return
    same_way = later.link == earlier.link
    alike = np.abs(later.duration - earlier.duration) <= MOMENT
    together = later.start <= np.maximum(earlier.start, np.minimum(earlier.end - 1, earlier.start + MOMENT))

    def merging(which: np.ndarray) -> list[Choice]:
        gap = max(0, int((later.start - earlier.end)[which].max()), merge_gap(trial.reading) or 0)
        return [Choice({"merge": _in_whole_seconds(gap)}, "to join them")]

    if (sides := _two_sides(trial, later, earlier)).any():
        evidence = f"there is a row from each side for {sides.sum():,} of the calls"
        choices = merging(sides)
        is_risky = calls.are_coarse and (together & same_way & ~sides).any()
        if choices[0].flags["merge"] and len(trial.retried(choices[0].flags).calls) < len(calls) - sides.sum():
            is_risky, evidence = True, f"{evidence}, but the gap that joins them joins some others too"
        yield Finding("doubled", evidence, choices, Grounds.LIKELY if is_risky else Grounds.SURE, Warns.IF_IT_MATTERS)
        return
    twins, mirrored = same_way & alike & together, ~same_way & alike & together
    if twins.sum() >= max(3, 0.2 * len(calls)):
        evidence = f"{twins.sum() / len(calls):.0%} of the rows repeat the parties, start and duration of another"
        if later[twins].duration.mean() > 2 * MOMENT or not _could_be_apart(trial, later[twins], earlier[twins]):
            yield Finding("doubled", evidence, merging(twins), Grounds.SURE, Warns.IF_IT_MATTERS)
        elif not calls.are_coarse:
            yield Finding("doubled", evidence, merging(twins))
    elif (again := same_way & alike).sum() >= max(10, 0.4 * len(calls)) and (
        label := next((each for each in trial.other_columns() if tells_apart(each, earlier[again], later[again])), None)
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
    later, earlier = rows.calls.close_on_pairs(_PHONES_DIFFER)
    if not len(later):
        return None
    sides = _two_sides(rows, later, earlier)
    skews = (later.start - earlier.start)[sides]
    on_those_links = np.count_nonzero(np.isin(rows.calls.link, later.link[sides]))
    if np.count_nonzero(skews > _CLOCKS_DIFFER) < max(10, 0.1 * len(skews)) or 2 * len(skews) < 0.8 * on_those_links:
        return None
    gap = _in_whole_seconds(max(0, int(np.percentile((later.start - earlier.end)[sides], 99, method="higher"))))
    if (given := merge_gap(trial.reading)) is not None and given >= gap:
        return None
    evidence = f"there is a row from each side for {len(skews):,} of the calls, by clocks that differ by many seconds"
    choices = [Choice({"merge": gap}, "to join them, and with them any redial that quick")]
    return Finding("doubled", evidence, choices, Grounds.LIKELY, Warns.IF_IT_MATTERS)


def _in_whole_seconds(span: int) -> int:
    """Rounded up."""
    return -(-span // SECOND) * SECOND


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
    # Retries come at a fixed step too, but only a few in a row, and on no common grid unless times are cut to minutes.
    on_a_grid = step % SPAN_UNITS["m"] and np.unique(calls.start % step, return_counts=True)[1].max() >= 0.9 * len(
        calls
    )
    in_long_runs = np.convolve(at_step & (np.roll(later, 1) == earlier), np.ones(4), "valid") == 4
    if pairs >= 3 and step >= MOMENT and not at_step.all() and (on_a_grid or 5 * in_long_runs.sum() >= at_step.sum()):
        yield Finding("slots", evidence, choices, Grounds.SURE, Warns.IF_IT_MATTERS)
    else:
        yield Finding("slots", evidence, choices)
