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
        return _renamed(table, {}), [_renamed(table, {})]
    data, *references = (_renamed(table, dict(zip(periods[number - step :], judged))) for step in range(number + 1))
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
    passed_over = "passed over, and not taken as 0"
    if table.cut and all(group.events > 1 for group in table.groups):
        what = (
            f"holds only some motifs, so a period with none of them has no rows, and is {passed_over}; "
            "count with --motif AB too, which every period has"
        )
        summary.warn(f"{table.name} {what}", f"the table {what}")
    elif timeline.gaps:
        more = f" and {timeline.lacking - 1:,} more" if timeline.lacking > 1 else ""
        what = f"such periods are {passed_over}; check that the input has all come"
        what += ", unless clocks skipped that hour" * (timeline.name == "Hour")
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
