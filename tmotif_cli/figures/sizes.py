"""The distribution of maximal-subgraph sizes, in the paper's four panels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import StyledFigure, dt_styles, label_log_axis, say_empty
from tmotif_cli.figures.palette import MUTED
from tmotif_cli.figures.tables import Row, grouped

_LAST_UNBINNED = 10
_BIN_FACTOR = 1.2


class SizePanel(NamedTuple):
    title: str
    measure: str
    column: str
    y_label: str


PANELS = (
    SizePanel("(a) Subgraphs by number of nodes", "nodes", "subgraphs", "Maximal subgraphs"),
    SizePanel("(b) Subgraphs by number of events", "events", "subgraphs", "Maximal subgraphs"),
    SizePanel("(c) Events in subgraphs of each size", "events", "event_fraction", "Fraction of events"),
    SizePanel("(d) Events in subgraphs at least as large", "events", "cumulative_fraction", "Fraction of events"),
)


def log_binned(values: dict[int, float]) -> dict[float, float]:
    """Sizes above 10 go into bins that grow by a factor of 1.2.

    A bin gives the mean over all the whole sizes in it, so the curve runs on from the unbinned part.
    """
    bins: dict[tuple[int, int], float] = defaultdict(float)
    first = last = 0
    edge = float(_LAST_UNBINNED)
    for size in sorted(values):
        if size <= _LAST_UNBINNED:
            first = last = size
        while size > last:
            first, edge = math.floor(edge) + 1, edge * _BIN_FACTOR
            last = math.floor(edge)
        bins[first, last] += values[size]
    return {math.sqrt(first * last): total / (last - first + 1) for (first, last), total in bins.items()}


def sizes_figure(table: pa.Table, reference: pa.Table | None) -> Figure:
    figure = StyledFigure(figsize=(9.6, 7.4), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 2).flat, PANELS):
        handles = _draw_panel(axes, panel, table, reference)
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 7))
    return figure


def panel_figure(panel: SizePanel, table: pa.Table, reference: pa.Table | None) -> Figure:
    """One panel with its own legend, for a page that must fit a phone."""
    figure = StyledFigure(figsize=(4.6, 4.1), layout="constrained")
    handles = _draw_panel(figure.subplots(), panel, table, reference)
    figure.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=1.2)
    return figure


def _draw_panel(axes: Axes, panel: SizePanel, table: pa.Table, reference: pa.Table | None) -> list[Line2D]:
    """Draw a line for each Δt of each table, and return the entries of the legend."""
    data, shuffled = (grouped(_rows(part), lambda row: row.get("dt")) for part in (table, reference))
    styles = dt_styles(sorted({*data, *shuffled}, key=lambda dt: dt or 0))
    for dt, rows in shuffled.items():
        axes.plot(*_curve(panel, rows), ":", markerfacecolor="white", markeredgewidth=0.4, alpha=0.8, **styles[dt])
    for dt, rows in data.items():
        axes.plot(*_curve(panel, rows), **styles[dt])
    axes.set(title=panel.title, xlabel=f"Size in {panel.measure}", ylabel=panel.y_label)
    if any(_curve(panel, rows)[0] for rows in data.values()):
        axes.set(xscale="log", yscale="log")
        label_log_axis(axes.xaxis)
        label_log_axis(axes.yaxis)
    else:
        say_empty(axes, "No subgraphs")
    handles = [Line2D([], [], label="".join(wording.setting(dt)) or "data", **styles[dt]) for dt in styles]
    return handles + ([Line2D([], [], color=MUTED, linestyle=":", label="reference")] if shuffled else [])


def _rows(table: pa.Table | None) -> list[Row]:
    return [] if table is None else table.to_pylist()


def _curve(panel: SizePanel, rows: Sequence[Row]) -> tuple[list[float], list[float]]:
    values = {r["size"]: r[panel.column] for r in rows if r["measure"] == panel.measure and r[panel.column] > 0}
    points = _thinned(values) if panel.column == "cumulative_fraction" else log_binned(values)
    return list(points), list(points.values())


def _thinned(values: dict[int, float]) -> dict[float, float]:
    """A cumulative curve needs no bins, but only about as many points: it keeps true ones, and its last."""
    kept: dict[float, float] = {}
    due, largest = 0.0, max(values, default=0)
    for size in sorted(values):
        if size <= _LAST_UNBINNED or size >= due or size == largest:
            kept[size], due = values[size], size * _BIN_FACTOR
    return kept
