"""The effect against Δt: each leading motif drawn beside its own small plot."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import Basis, left_out, palette_for
from tmotif_cli.figures.canvas import say_empty
from tmotif_cli.figures.cards import Card, full_name
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, end_biases, motifs_named
from tmotif_cli.figures.contrast import ABSENT, nothing_holds
from tmotif_cli.figures.effects import (
    FILLED,
    Point,
    draw_effects,
    effect_point,
    leading,
    point_notes,
    set_effect_axis,
    within,
)
from tmotif_cli.figures.gallery import card_size, draw_card
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.page import MARGIN, Page
from tmotif_cli.figures.palette import BLUE, RULE
from tmotif_cli.figures.tables import MotifRow, grouped, motif_kind, motif_rows
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting

LEAST_WINDOWS = 3

_COLUMNS = 3
_PLOT_WIDTH, _PLOT_HEIGHT = 190.0, 110.0
_TICK_ROOM, _FOOT = 38.0, 44.0
_LABEL_SHARE = 0.17
"""How much of the axis a label of Δt takes."""


class _Sweep(NamedTuple):
    heading: str
    remarks: list[str]
    lines: dict[Motif, dict[float | None, MotifRow]]


def over_dt_figure(table: pa.Table, choice: Plotting, basis: Basis) -> Figure:
    kind, rows = motif_kind(table), end_biases(motif_rows(table))
    dts = sorted({row.dt or 0 for row in rows})
    parts = list(_parts(table, rows, choice, basis))
    motifs = [motif for part in parts for motif in part.lines]
    palette = palette_for(motifs, rows)
    sizes = {motif: card_size(Card(motif, ()), kind, palette) for motif in motifs}
    card_width = max(width for width, _ in sizes.values())
    cell_width = card_width + _TICK_ROOM + _PLOT_WIDTH + 1.5 * MARGIN
    height = max(_PLOT_HEIGHT, *(height for _, height in sizes.values()))
    columns = min(_COLUMNS, max(2, *(len(part.lines) for part in parts)))

    page = Page(columns * cell_width)
    page.introduce(_introduction(parts, basis), palette)
    for part in parts:
        page.heading(part.heading)
        page.remarks(part.remarks)
        values = [value for line in part.lines.values() for row in line.values() for value in _extent(row)]
        lines = list(part.lines.items())
        for first in range(0, len(lines), columns):
            for column, (motif, line) in enumerate(lines[first : first + columns]):
                left = MARGIN + column * cell_width
                top = complex(left + card_width / 2, page.y - (height - sizes[motif][1]) / 2)
                draw_card(page.axes, Card(motif, ()), kind, palette, top, lay_out(motif.code, kind).height)
                axes = page.panel(left + card_width + _TICK_ROOM, _PLOT_WIDTH, height)
                set_effect_axis(axes, values)
                _draw_line(axes, motif, line, dts, basis)
            page.y -= height + _FOOT
    return page.finished()


def _parts(table: pa.Table, rows: Sequence[MotifRow], choice: Plotting, basis: Basis) -> Iterator[_Sweep]:
    kind = motif_kind(table)
    codes = chosen_codes(choice, kind, None)
    sizes = sorted(set(map(len, codes))) or chosen_sizes({len(row.motif.code) for row in rows}, choice)
    for bias, group in grouped(rows, lambda row: row.bias or 0).items():
        for size in sizes:
            members = [row for row in group if len(row.motif.code) == size]
            motifs = motifs_named(members, [code for code in codes if len(code) == size], choice.top)
            motifs = motifs or leading([(row, basis) for row in members], choice.top or DEFAULT_TOP, by_effect=True)
            shown = [row for row in members if row.motif in motifs]
            words = [wording.counted(size, "event"), *wording.kind_words(kind), *wording.setting(bias=bias or None)]
            yield _Sweep(
                f"{', '.join(words)}: effect against Δt",
                [
                    *nothing_holds(shown, basis, by_effect=True),
                    *basis.explanations(shown),
                    *([] if codes else left_out(members)),
                ],
                {motif: {row.dt: row for row in shown if row.motif == motif} for motif in motifs},
            )


def _introduction(parts: Sequence[_Sweep], basis: Basis) -> list[str]:
    rows = [row for part in parts for line in part.lines.values() for row in line.values()]
    sentences = [f"Against {basis.name}.", f"The effect is {'ratio ÷ crowding' if basis.sampled else 'the ratio'}."]
    if any(row.low is not None for row in rows):
        sentences.append("The band runs from the least to the greatest count among the references, ÷ their mean.")
    if basis.tests:
        sentences.append(f"{FILLED} That is p_adjusted, and each Δt is tested on its own.")
    if basis.sampled and not basis.by_effect:
        sentences.append("Bursts alone beat this reference.")
    return [*sentences, *point_notes([effect_point(0, row, basis) for row in rows]), *basis.caveats()]


def _band(row: MotifRow | None) -> tuple[float, float]:
    if row is None or row.low is None or row.high is None or not row.reference:
        return math.nan, math.nan
    return row.low / row.reference, row.high / row.reference


def _extent(row: MotifRow) -> list[float]:
    return [row.effect, *_band(row)]


def _draw_line(
    axes: Axes, motif: Motif, line: dict[float | None, MotifRow], dts: Sequence[float], basis: Basis
) -> None:
    places = _mark_windows(axes, dts)
    rows = [line.get(dt) for dt in dts]
    lows, highs = ([within(axes, end) for end in ends] for ends in zip(*map(_band, rows)))
    axes.fill_between(places, lows, highs, color=RULE, linewidth=0)
    points = [effect_point(place, row, basis) if row else Point(place, math.nan) for place, row in zip(places, rows)]
    if not line:
        say_empty(axes, ABSENT)
    draw_effects(axes, points, full_name(motif), BLUE, "o")


def _mark_windows(axes: Axes, dts: Sequence[float]) -> list[float]:
    """Label a logarithmic axis of Δt, and return the place of each. A Δt of 0 stands a little before the others."""
    least = min(dt for dt in dts if dt > 0)
    places = [math.log(dt if dt > 0 else least / 10) for dt in dts]
    length = places[-1] - places[0]
    labels, labelled = [], -math.inf
    for dt, place in zip(dts, places):
        has_room = place - labelled >= _LABEL_SHARE * length
        labels.append(wording.span(dt) if has_room else "")
        labelled = place if has_room else labelled
    axes.set(xlim=(places[0] - 0.05 * length, places[-1] + 0.05 * length), xlabel="Δt")
    axes.set_xticks(places, labels, size=8.5)
    return places
