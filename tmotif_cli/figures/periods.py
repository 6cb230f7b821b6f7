"""Motif counts over time: each motif drawn beside its own small plot."""

from collections import defaultdict
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import MOST_MARKERS, dt_styles, sheet, tick_label
from tmotif_cli.figures.cards import Card
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, motifs_named
from tmotif_cli.figures.drawing import draw_legend, legend_height, write
from tmotif_cli.figures.gallery import card_size, draw_card
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.page import MARGIN
from tmotif_cli.figures.palette import Palette
from tmotif_cli.figures.tables import MotifRow, motif_kind, motif_of, motif_rows, only_value, scope_words
from tmotif_cli.figures.timeline import Timeline
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.results.counts import totalled

_PLOT_WIDTH = 560.0
_TICK_ROOM = 56.0
_HEADING = 34.0
_FOOT = 50.0

Series = dict[tuple[Motif, float | None], dict[int, float]]
"""For each motif and Δt, the count at each position of the timeline."""


def periods_figure(table: pa.Table, choice: Plotting) -> Figure:
    kind, rows = motif_kind(table), motif_rows(table)
    palette = Palette.of(row.motif for row in rows)
    cards = [Card(motif, ()) for motif in _chosen_motifs(table, rows, choice)]
    timeline = Timeline(table["period"].unique().to_pylist())
    series = _series(table, {card.motif for card in cards}, timeline)
    dts = sorted({row.dt for row in rows}, key=lambda dt: dt or 0)

    sizes = [card_size(card, kind, palette) for card in cards]
    card_width, row_height = max(w for w, _ in sizes), max(70, *(h for _, h in sizes)) + MARGIN
    left = MARGIN + card_width + _TICK_ROOM
    width = left + _PLOT_WIDTH + 2.5 * MARGIN
    top = MARGIN + _HEADING + legend_height(palette, width - 2 * MARGIN)
    height = top + row_height * len(cards) + _FOOT
    figure, page = sheet(width, height)
    common_dt = dts[0] if len(dts) == 1 else None
    words = ["Motif counts over time", *scope_words(table), *wording.kind_words(kind), *wording.setting(common_dt)]
    write(page, complex(MARGIN, -MARGIN - 12), ", ".join(words), size=11, weight="bold")
    draw_legend(page, palette, complex(MARGIN, -MARGIN - 22), width - 2 * MARGIN)

    for index, (card, (_, card_height)) in enumerate(zip(cards, sizes)):
        y = top + index * row_height
        at = complex(MARGIN + card_width / 2, -y - (row_height - MARGIN - card_height) / 2)
        draw_card(page, card, kind, palette, at, lay_out(card.motif.code, kind).height)
        plot_height = row_height - MARGIN
        axes = figure.add_axes(
            (left / width, 1 - (y + plot_height) / height, _PLOT_WIDTH / width, plot_height / height)
        )
        _draw_counts(axes, {dt: series[card.motif, dt] for dt in dts}, timeline)
        axes.tick_params(labelbottom=index == len(cards) - 1)
    figure.axes[-1].set_xlabel(timeline.name)
    if len(dts) > 1:
        anchor = (1 - MARGIN / width, 1 - 0.7 * MARGIN / height)
        figure.legend(handles=figure.axes[-1].lines, ncols=3, loc="upper right", bbox_to_anchor=anchor)
    return figure


def _chosen_motifs(table: pa.Table, rows: Sequence[MotifRow], choice: Plotting) -> list[Motif]:
    codes = chosen_codes(choice, motif_kind(table), only_value(table, "max_events", None))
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


def _series(table: pa.Table, motifs: set[Motif], timeline: Timeline) -> Series:
    # An hourly table can have millions of rows: leave the other motifs out before making Python objects.
    codes = {motif.code for motif in motifs}
    names = [name for name in table["motif"].unique().to_pylist() if motif_of({"motif": name}).code in codes]
    wanted = table.filter(pc.is_in(table["motif"], pa.array(names, pa.string())))
    series: Series = defaultdict(lambda: defaultdict(float))
    for row in wanted.to_pylist():
        series[motif_of(row), row.get("dt")][timeline.positions[row["period"]]] += row["count"]
    return series


def _draw_counts(axes: Axes, lines: dict[float | None, dict[int, float]], timeline: Timeline) -> None:
    crowded = timeline.last - timeline.first > MOST_MARKERS
    for dt, style in dt_styles(list(lines)).items():
        if crowded:
            style.update(marker="", linewidth=1)
        axes.plot(*timeline.with_zeros(lines[dt]), label="".join(wording.setting(dt)), clip_on=False, **style)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
    timeline.mark(axes, 7)
