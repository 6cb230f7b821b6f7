"""Galleries of drawn motifs, from motif counts or from a per-motif comparison."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import sheet
from tmotif_cli.figures.cards import Card, Shelf, common_and_rare, name_lines, share_card
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, rows_named
from tmotif_cli.figures.contrast import contrast_card, has_shares, over_and_under
from tmotif_cli.figures.drawing import draw_legend, draw_motif, legend_height, text_width, write
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.palette import MUTED, RULE, Palette
from tmotif_cli.figures.tables import MotifRow, grouped, motif_kind, motif_rows, only_value
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.results.counts import adds_up

MARGIN = 18.0
LINE = 13.0

_WIDEST = 1000.0
_GUTTER = 22.0
_HEADING = 30.0
_TITLE = 22.0


class Section(NamedTuple):
    heading: str
    shelves: list[Shelf]


class _Grid(NamedTuple):
    """The cells of one section. A cell's height is set row by row."""

    columns: int
    cell_width: float


def counts_gallery(table: pa.Table, choice: Plotting) -> Figure:
    kind, rows = motif_kind(table), motif_rows(table)
    noun = "maximal subgraph" if only_value(table, "scope", "valid") == "maximal" else "subgraph"
    sections = []
    for heading, members, named in _parts(table, rows, choice):
        total = listed = sum(row.count for row in members)
        commonest = max(members, key=lambda row: row.count, default=None)
        if commonest and commonest.share and not adds_up(commonest.count, commonest.share, listed):
            # The table was cut down, as by --motif. Its shares are still those of the whole.
            total = round(commonest.count / commonest.share)
            named = named or sorted(members, key=lambda row: -row.count)[: 2 * (choice.top or DEFAULT_TOP)]
        if named:
            shelves = [Shelf("", [share_card(row.motif, row.count, total) for row in named])]
        else:
            shelves = common_and_rare({row.motif: row.count for row in members}, choice.top or DEFAULT_TOP)
        occurring = sum(row.count > 0 for row in members)
        amounts = f"{wording.counted(listed, noun)} in {wording.counted(occurring, 'motif')}"
        sections.append(Section(f"{heading}: {amounts}", shelves or [Shelf("No motif of this size occurs.", [])]))
    return gallery_figure(sections, kind, Palette.of(row.motif for row in rows))


def contrast_gallery(table: pa.Table, choice: Plotting) -> Figure:
    """Of a bias sweep only the two ends are drawn; the steps between look much like them."""
    kind, rows = motif_kind(table), motif_rows(table)
    biases = sorted({row.bias for row in rows if row.bias is not None})
    rows = [row for row in rows if row.bias not in biases[1:-1]]
    sections = []
    for heading, members, named in _parts(table, rows, choice):
        if named:
            shelves = [Shelf("", [contrast_card(row) for row in named])]
        else:
            shelves = over_and_under(members, choice.top or DEFAULT_TOP)
        measure = "share and count" if has_shares(members) else "count"
        sections.append(Section(f"{heading}: {measure} in the data vs the reference", shelves))
    return gallery_figure(sections, kind, Palette.of(row.motif for row in rows))


def _parts(
    table: pa.Table, rows: Sequence[MotifRow], choice: Plotting
) -> Iterator[tuple[str, list[MotifRow], list[MotifRow]]]:
    """For each Δt, bias and size to show: a heading, all its rows, and those that --motif names."""
    kind = motif_kind(table)
    codes = chosen_codes(choice, kind, only_value(table, "max_events", None))
    scope = ["window scope"] if only_value(table, "scope", None) == "window" else []
    sizes = sorted(set(map(len, codes))) or chosen_sizes({len(row.motif.code) for row in rows}, choice)
    for (dt, bias), group in grouped(rows, lambda row: (row.dt, row.bias)).items():
        for size in sizes:
            members = [row for row in group if len(row.motif.code) == size]
            named = rows_named(members, [code for code in codes if len(code) == size], choice.top)
            words = [wording.counted(size, "event"), *scope, *wording.kind_words(kind), *wording.setting(dt, bias)]
            yield ", ".join(words), members, named


def gallery_figure(sections: Sequence[Section], kind: Kind, palette: Palette) -> Figure:
    grids = [_grid(section, kind, palette) for section in sections]
    width = max(
        max(grid.columns * grid.cell_width, 1.15 * text_width(section.heading, 11), 330)
        for section, grid in zip(sections, grids)
    )
    figure, axes = sheet(width + 2 * MARGIN, 1)
    draw_legend(axes, palette, complex(MARGIN, -MARGIN), width)
    y = -MARGIN - legend_height(palette, width)
    for section, grid in zip(sections, grids):
        write(axes, complex(MARGIN, y - 12), section.heading, size=11, weight="bold")
        axes.plot([MARGIN, MARGIN + width], [y - 19] * 2, color=RULE, linewidth=0.8)
        y -= _HEADING
        for shelf in section.shelves:
            y = _draw_shelf(axes, shelf, _Grid(grid.columns, width / grid.columns), kind, palette, y)
    # The height is known only now. A point stays a point, because the limits grow with the figure.
    figure.set_figheight(figure.get_figheight() * -y)
    axes.set_ylim(y, 0)
    return figure


def card_size(card: Card, kind: Kind, palette: Palette) -> tuple[float, float]:
    layout = lay_out(card.motif.code, kind)
    lines = [*name_lines(card.motif, palette), *card.lines]
    return max(layout.width, *(text_width(line, 9.5) for line in lines)), layout.height + 4 + LINE * len(lines)


def draw_card(axes: Axes, card: Card, kind: Kind, palette: Palette, top: complex, height: float) -> None:
    """Draw the motif in the `height` below `top`, and its caption under that."""
    draw_motif(axes, card.motif, kind, palette, top - 0.5j * height)
    names = name_lines(card.motif, palette)
    for index, line in enumerate([*names, *card.lines]):
        style = {"color": MUTED} if index < len(names) else {}
        write(axes, top - 1j * (height + LINE * (index + 1)), line, ha="center", **style)


def _grid(section: Section, kind: Kind, palette: Palette) -> _Grid:
    widths = [card_size(card, kind, palette)[0] for shelf in section.shelves for card in shelf.cards]
    cell_width = max(widths, default=0) + _GUTTER
    longest = max((len(shelf.cards) for shelf in section.shelves), default=0)
    fitting = max(int(_WIDEST // cell_width), 1)
    return _Grid(min(max(longest, 1), max(fitting, DEFAULT_TOP if cell_width < 250 else 1)), cell_width)


def _draw_shelf(axes: Axes, shelf: Shelf, grid: _Grid, kind: Kind, palette: Palette, y: float) -> float:
    """Draw downwards from y, and return where the next shelf starts."""
    if shelf.title:
        write(axes, complex(MARGIN, y - 9), shelf.title, color=MUTED, style="italic")
        y -= _TITLE
    for first in range(0, len(shelf.cards), grid.columns):
        cards = shelf.cards[first : first + grid.columns]
        heights = [lay_out(card.motif.code, kind).height for card in cards]
        for column, card in enumerate(cards):
            top = complex(MARGIN + (column + 0.5) * grid.cell_width, y)
            draw_card(axes, card, kind, palette, top, max(heights))
        captions = max(card_size(card, kind, palette)[1] - height for card, height in zip(cards, heights))
        y -= max(heights) + captions + MARGIN
    return y
