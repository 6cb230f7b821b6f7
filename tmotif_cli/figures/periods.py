"""Motif counts over time: each motif drawn beside its own small plot."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import MOST_MARKERS, dt_styles, mark_periods, tick_label
from tmotif_cli.figures.cards import Card
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, motifs_named
from tmotif_cli.figures.contrast import ABSENT
from tmotif_cli.figures.gallery import card_size, draw_card
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.page import LINE, MARGIN, Page
from tmotif_cli.figures.palette import Palette
from tmotif_cli.figures.tables import MotifRow, Row, motif_kind, motif_of, motif_rows, only_value, scope_words
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.results.counts import covered, totalled
from tmotif_cli.results.timeline import Timeline

_PLOT_WIDTH = 560.0
_TICK_ROOM = 56.0
_LAST_LABEL = 16.0
_FOOT = 44.0
_LEGEND_COLUMNS = 5

Series = dict[tuple[Motif, float | None], dict[int, float]]
"""For each motif and Δt, the count at each position of the timeline."""


def periods_figure(table: pa.Table, choice: Plotting) -> Figure:
    rows = motif_rows(table)
    listed, was_counted = {row.motif for row in rows}, covered(table)
    cards = [
        Card(motif, () if motif in listed or was_counted(motif.code) else (ABSENT,))
        for motif in _chosen_motifs(table, rows, choice)
    ]
    timeline = Timeline(table["period"].unique().to_pylist())
    series = _series(table, {card.motif for card in cards}, timeline)

    def draw(axes: Axes, motif: Motif, dt: float | None, style: dict[str, Any]) -> None:
        axes.plot(*timeline.with_zeros(series[motif, dt]), **style)

    palette = Palette.of(row.motif for row in rows)
    return over_time("Motif counts over time", [], table, cards, palette, timeline, draw)


def over_time(
    title: str,
    introduction: Sequence[str],
    table: pa.Table,
    cards: Sequence[Card],
    palette: Palette,
    timeline: Timeline,
    draw: Callable[[Axes, Motif, float | None, dict[str, Any]], None],
) -> Figure:
    """Each card beside a panel of counts. `draw` is called for each Δt, with the style of its line.

    A motif that is `ABSENT` gets no line, since it may never have been counted.
    """
    kind = motif_kind(table)
    dts = sorted(table["dt"].unique().to_pylist()) if "dt" in table.column_names else [None]
    sizes = [card_size(card, kind, palette) for card in cards]
    card_width, height = max(w for w, _ in sizes), max(70, *(h for _, h in sizes))
    page = Page(card_width + _TICK_ROOM + _PLOT_WIDTH + _LAST_LABEL)
    common_dt = dts[0] if len(dts) == 1 else None
    page.heading(", ".join([title, *scope_words(table), *wording.kind_words(kind), *wording.setting(common_dt)]))
    page.introduce(introduction, palette)
    crowded = {"marker": "", "linewidth": 1} if timeline.last - timeline.first > MOST_MARKERS else {}
    lines: dict[str, Any] = {}
    for card, (_, card_height) in zip(cards, sizes):
        at = complex(MARGIN + card_width / 2, page.y - (height - card_height) / 2)
        draw_card(page.axes, card, kind, palette, at, lay_out(card.motif.code, kind).height)
        axes = page.panel(MARGIN + card_width + _TICK_ROOM, _PLOT_WIDTH, height)
        if ABSENT not in card.lines:
            for dt, style in dt_styles(dts).items():
                draw(axes, card.motif, dt, style | crowded | {"label": "".join(wording.setting(dt)), "clip_on": False})
        lines |= {label: line for line, label in zip(*axes.get_legend_handles_labels())}
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
        mark_periods(axes, timeline, 7)
        axes.tick_params(labelbottom=card is cards[-1])
        page.y -= height + MARGIN
    axes.set_xlabel(timeline.name)
    page.y -= _FOOT + LINE * math.ceil(len(dts) / _LEGEND_COLUMNS) * (len(dts) > 1)
    figure = page.finished()
    if len(lines) > 1:
        figure.legend(lines.values(), lines.keys(), ncols=_LEGEND_COLUMNS, loc="lower center")
    return figure


def _chosen_motifs(table: pa.Table, rows: Sequence[MotifRow], choice: Plotting) -> list[Motif]:
    codes = chosen_codes(choice, motif_kind(table), only_value(table, "max_events", None), totalled(table))
    if codes:
        return motifs_named(rows, codes, choice.top)
    totals: dict[Motif, float] = defaultdict(float)
    for row in rows:
        totals[row.motif] += row.count
    sizes = chosen_sizes({len(motif.code) for motif in totals}, choice)
    if all(map(totalled(table), (motif.code for motif in totals))):  # Otherwise each motif was asked for by name.
        sizes = [min(sizes, key=lambda events: abs(events - 3))]
    ranked = sorted((motif for motif in totals if len(motif.code) in sizes), key=lambda m: (-totals[m], m))
    return ranked[: choice.top or DEFAULT_TOP]


def rows_of(table: pa.Table, motifs: Collection[Motif]) -> list[Row]:
    """An hourly table can have millions of rows, so the other motifs are left out before making Python objects."""
    codes = {motif.code for motif in motifs}
    names = [name for name in table["motif"].unique().to_pylist() if motif_of({"motif": name}).code in codes]
    return table.filter(pc.is_in(table["motif"], pa.array(names, pa.string()))).to_pylist()


def _series(table: pa.Table, motifs: set[Motif], timeline: Timeline) -> Series:
    series: Series = defaultdict(lambda: defaultdict(float))
    for row in rows_of(table, motifs):
        series[motif_of(row), row.get("dt")][timeline.positions[row["period"]]] += row["count"]
    return series
