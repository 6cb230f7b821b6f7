"""Ratio, KL divergence and Kendall's τ between data and reference."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import MOST_MARKERS, StyledFigure, label_log_axis, mark_periods, say_empty, series_style
from tmotif_cli.figures.choice import chosen_sizes
from tmotif_cli.figures.palette import MUTED
from tmotif_cli.figures.tables import Row, finite, grouped
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.results.timeline import Timeline


class Measure(NamedTuple):
    column: str
    title: str
    if_equal: float
    """The value when the data and the reference have the same counts."""


MEASURES = (
    Measure("ratio", "(a) Total count, data ÷ reference", 1),
    Measure("kl", "(b) Symmetrised KL divergence", 0),
    Measure("kendall_tau", "(c) Kendall's τ", 1),
)


def comparison_figure(table: pa.Table, choice: Plotting) -> Figure:
    """A row of panels for each Δt, against period if there is one, else bias, else number of events."""
    rows = _chosen_rows(table, choice)
    across = _across(rows)
    groups = grouped(rows, lambda row: (row.get("dt"), None if across == "bias" else row.get("bias")))
    figure = StyledFigure(figsize=(11.4, 3.7 * len(groups)), layout="constrained")
    for strip, (key, group) in zip(figure.subfigures(len(groups), squeeze=False).flat, groups.items()):
        strip.suptitle(", ".join(wording.setting(*key)), weight="bold", size=11)
        for axes, measure in zip(strip.subplots(1, 3), MEASURES):
            handles = _draw_measure(axes, measure, group, across)
        if handles:
            strip.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 8))
    return figure


def measure_figure(measure: Measure, table: pa.Table) -> Figure:
    """One panel with its own legend, for a page that must fit a phone."""
    rows = _chosen_rows(table, Plotting())
    figure = StyledFigure(figsize=(4.0, 3.5), layout="constrained")
    if handles := _draw_measure(figure.subplots(), measure, rows, _across(rows)):
        figure.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=1.2)
    return figure


def _chosen_rows(table: pa.Table, choice: Plotting) -> list[Row]:
    sizes = chosen_sizes(table["events"].to_pylist(), choice)
    return [row for row in table.to_pylist() if row["events"] in sizes]


def _across(rows: Sequence[Row]) -> str:
    if any("period" in row for row in rows):
        return "period"
    return "bias" if len({row.get("bias") for row in rows}) > 1 else "events"


def _draw_measure(axes: Axes, measure: Measure, rows: Sequence[Row], across: str) -> list[Line2D]:
    """Draw a line for each number of events, and return the entries of the legend."""
    positions = _mark_x_axis(axes, rows, across)
    # No line leads over a period that has no row.
    breaks = [(at, math.nan) for at in Timeline(positions).gaps] if across == "period" else []
    lines = []
    for index, (events, members) in enumerate(grouped(rows, lambda r: across != "events" and r["events"]).items()):
        points = sorted([*((positions[row[across]], _plotted(row, measure)) for row in members), *breaks])
        look = series_style(index)
        if across == "events":
            look.update(linestyle="", markersize=7)
        elif len(points) > MOST_MARKERS:
            look.update(markersize=1.5, linewidth=0.8)
        lines += axes.plot(*zip(*points), label=wording.counted(events, "event"), **look)
    axes.set_title(measure.title)
    values = [value for row in rows if not math.isnan(value := _plotted(row, measure))]
    if not values:
        say_empty(axes, "Undefined: too few motifs")
    else:
        axes.axhline(measure.if_equal, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)
        if measure.column == "ratio" and min(values) > 0 and max(*values, 1) > 4 * min(*values, 1):
            axes.set_yscale("log")
            label_log_axis(axes.yaxis)
    return [] if across == "events" else lines


def _plotted(row: Row, measure: Measure) -> float:
    """matplotlib leaves a gap in a line at NaN."""
    value = finite(row[measure.column])
    return math.nan if value is None else value


def _mark_x_axis(axes: Axes, rows: Sequence[Row], across: str) -> dict[object, int]:
    """Label the axis, and return the position on it of each value in the column `across`."""
    if across == "period":
        timeline = Timeline(row["period"] for row in rows)
        mark_periods(axes, timeline, 3)
        axes.set_xlabel(timeline.name)
        return timeline.positions
    values = sorted({row[across] for row in rows})
    if across == "bias":
        axes.set(xscale="log", xlabel="Bias strength m", xlim=(values[0] / 1.2, values[-1] * 1.2))
        axes.set_xticks([], minor=True)
    else:
        axes.set(xlabel="Events in the motif", xlim=(values[0] - 0.5, values[-1] + 0.5))
    axes.set_xticks(values, [str(value) for value in values])
    return {value: value for value in values}
