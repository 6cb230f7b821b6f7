"""The report's charts, each a separate image so that they stack on a phone, and its reading of the sizes."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import StyledFigure, render, series_style, tick_label
from tmotif_cli.figures.comparisons import MEASURES, measure_figure
from tmotif_cli.figures.palette import MUTED
from tmotif_cli.figures.report_motifs import ReversalPair
from tmotif_cli.figures.sizes import PANELS, panel_figure
from tmotif_cli.figures.tables import Row, grouped

# In a tiny data set one ordinary burst would pass for a giant component.
_SMALLEST_GIANT = 30


class Chart(NamedTuple):
    description: str
    uri: str


class Growth(NamedTuple):
    """The maximal subgraphs at one Δt. Sizes are in events."""

    dt: float
    events: int
    subgraphs: int
    largest: int
    adjacent: float
    """The share of events that are adjacent to another."""
    reference_largest: int | None
    reference_adjacent: float | None

    @property
    def threshold(self) -> int:
        """At the percolation threshold of a random graph, the largest component has about N^(2/3) of N."""
        return max(round(self.events ** (2 / 3)), _SMALLEST_GIANT)


def size_charts(sizes: pa.Table, reference: pa.Table | None) -> list[Chart]:
    panels = PANELS if sizes.num_rows else ()
    return [_chart(panel.title, partial(panel_figure, panel, sizes, reference)) for panel in panels]


def comparison_charts(comparison: pa.Table | None) -> list[Chart]:
    if comparison is None or not any(events > 1 for events in comparison["events"].to_pylist()):
        return []
    return [_chart(measure.title, partial(measure_figure, measure, comparison)) for measure in MEASURES]


def reversal_chart(pairs: Sequence[ReversalPair]) -> Chart | None:
    description = "Count of each motif against the count of its time reversal"
    return _chart(description, partial(_reversal_figure, pairs)) if pairs else None


def growth(sizes: pa.Table, reference: pa.Table | None) -> list[Growth]:
    shuffled = {} if reference is None else _event_sizes(reference)
    return [
        Growth(
            dt,
            sum(row["size"] * row["subgraphs"] for row in rows),
            sum(row["subgraphs"] for row in rows),
            max(row["size"] for row in rows),
            _adjacent(rows),
            max((row["size"] for row in shuffled.get(dt, ())), default=None),
            _adjacent(shuffled[dt]) if dt in shuffled else None,
        )
        for dt, rows in _event_sizes(sizes).items()
    ]


def _adjacent(rows: Sequence[Row]) -> float:
    events = {row["size"]: row["size"] * row["subgraphs"] for row in rows}
    return 1 - events.get(1, 0) / sum(events.values())


def giant_verdict(steps: Sequence[Growth]) -> str:
    """Say at which Δt a giant component starts to form."""
    if not steps:
        return "There are no subgraphs."
    index = next((i for i, step in enumerate(steps) if step.largest >= step.threshold), None)
    step = steps[-1 if index is None else index]
    dt, share = wording.span(step.dt), wording.percent(step.largest / step.events)
    largest = f"the largest subgraph has {wording.counted(step.largest, 'event')}, {share} of all."
    if index is None:
        return f"No giant component forms up to Δt = {dt}, where {largest}"
    if index == 0:
        return f"A giant component is forming already at Δt = {dt}, the shortest tried, where {largest}"
    before = wording.span(steps[index - 1].dt)
    return f"A giant component starts to form between Δt = {before} and {dt}, where {largest}"


def _event_sizes(table: pa.Table) -> dict[float, list[Row]]:
    return grouped((row for row in table.to_pylist() if row["measure"] == "events"), lambda row: row["dt"])


def _chart(description: str, build: Callable[[], Figure]) -> Chart:
    return Chart(description, "data:image/svg+xml;base64," + base64.b64encode(render(build, "svg")).decode())


def _reversal_figure(pairs: Sequence[ReversalPair]) -> Figure:
    figure = StyledFigure(figsize=(4.6, 4.3), layout="constrained")
    axes = figure.subplots()
    for index, (size, members) in enumerate(grouped(pairs, lambda pair: len(pair.motif.code)).items()):
        points = sorted({(pair.fewer, pair.more) for pair in members})
        label = wording.counted(size, "event")
        axes.plot(*zip(*points), linestyle="", alpha=0.8, zorder=30 - size, label=label, **series_style(index))
    limit = 1.5 * max(10, *(pair.more for pair in pairs))
    axes.plot([0, limit], [0, limit], color=MUTED, linewidth=0.8, linestyle="--", label="equally common")
    # Linear below 1, so that a reversal that never occurs has a place.
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
    axes.set(xlim=(-0.3, limit), ylim=(-0.3, limit))
    axes.set(xlabel="Count of its time reversal", ylabel="Count of the more common motif")
    axes.legend(loc="lower right")
    return figure
