"""`compare --previous`: a table by period, as its own references."""

from dataclasses import replace
from typing import Any

from tmotif_cli.errors import TmotifError
from tmotif_cli.results.counts import ComparableCounts
from tmotif_cli.results.timeline import Timeline
from tmotif_cli.summary import Summary


def against_previous(
    table: ComparableCounts, number: int, summary: Summary
) -> tuple[ComparableCounts, list[ComparableCounts]]:
    """The periods that have `number` before them, and a reference for each step back, under the same periods."""
    periods = _in_order(table, summary)
    judged = periods[number:]
    if not judged:
        what = f"so none has {number} before it, and the result is empty; count a longer time, or lower --previous"
        has = "1 period" if len(periods) == 1 else f"{len(periods)} periods"
        summary.warn(f"{table.name} has {has}, {what}", f"the table has {has}, {what}")
    steps = range(1, number + 1) if judged else [1]
    data, *references = (_renamed(table, dict(zip(periods[number - step :], judged))) for step in (0, *steps))
    return data, references


def _in_order(table: ComparableCounts, summary: Summary) -> list[Any]:
    remedy = "--previous needs one that was counted with --by hour, day, week or month"
    if "period" not in table.attributes:
        raise TmotifError(f"{table.name} is a table with no periods; {remedy}")
    if not table.periods:
        return []
    timeline = Timeline(table.periods)
    if timeline.is_cyclic:
        raise TmotifError(f"{table.name} is a table by weekday or hour of day, where none comes first; {remedy}")
    if timeline.gaps:
        more = f" and {timeline.lacking - 1:,} more" if timeline.lacking > 1 else ""
        check = "count without --motif to keep them" if table.cut else "check that the input has all come"
        what = f"such periods are passed over, and not taken as 0; {check}"
        summary.warn(
            f"{table.name} has no rows for {timeline.label(timeline.gaps[0])}{more}: {what}",
            f"the table has no rows for some periods: {what}",
        )
    return sorted(table.periods, key=timeline.positions.__getitem__)


def _renamed(table: ComparableCounts, names: dict[Any, Any]) -> ComparableCounts:
    """Only the periods that `names` has, under their new names."""

    def moved(values: dict) -> dict:
        return {group._replace(period=names[group.period]): values[group] for group in values if group.period in names}

    return replace(table, groups=moved(table.groups), totals=moved(table.totals))
