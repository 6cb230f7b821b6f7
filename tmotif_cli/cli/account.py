"""The summary as the few lines that go to standard error."""

from collections.abc import Iterator

from tmotif_cli.figures.wording import counted
from tmotif_cli.summary import Summary

_REWRITTEN = {"split": "added by splitting targets", "swapped": "incoming and swapped"}
_CHANGED = {"negative_durations": "negative", "missing_durations": "missing"}
_MOST_LINES = 5


def describe(summary: Summary, seconds: float) -> Iterator[str]:
    if summary.inputs:
        yield from _reading(summary, seconds)
    results = summary.results
    for window in results.get("windows", ()):
        if window["maximal_subgraphs"]:
            larger = window.get("larger_than_max_events")
            yield (
                f"dt {window['dt']:.10g} s: {window['adjacent_fraction']:.1%} of events are adjacent to another; "
                f"{counted(window['maximal_subgraphs'], 'maximal subgraph')}, the largest of "
                f"{counted(window['largest_subgraph'], 'event')}"
                + (f"; {larger:,} are larger than --max-events and were not counted" if larger else "")
            )
    if "nodes_without_type" in results:
        yield f"{counted(results['nodes_without_type'], 'node')} with no type"
    if "seed" in results:
        rate = results.get("acceptance_rate")
        yield f"seed {results['seed']}" + (f"; {rate:.1%} of the tried switches were accepted" if rate else "")
    yield from _few([f"warning: {warning}" for warning in summary.warnings], "warnings")


def zeroed_durations(summary: Summary) -> str:
    return summary.listed(_CHANGED)


def _reading(summary: Summary, seconds: float) -> Iterator[str]:
    listed = summary.listed
    yield from _few([f"read as {reading}" for reading in summary.readings()], "kinds of file")
    line = f"{counted(summary.counts['rows_read'], 'row')}, {counted(summary.events, 'event')}"
    line += f" in {seconds:.1f} s" + ("; sorted by start" if summary.sorted else "")
    line += f"; {listed(_REWRITTEN)}" if listed(_REWRITTEN) else ""
    line += f"; left out: {summary.left_out()}" if summary.left_out() else ""
    yield line + (f"; durations set to 0: {listed(_CHANGED)}" if listed(_CHANGED) else "")
    yield from summary.notes


def _few(lines: list[str], what: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more < 2 else [*lines[:_MOST_LINES], f"and {more} more {what}; --summary FILE lists them"]
