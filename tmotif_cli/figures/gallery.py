"""Galleries of drawn motifs, from motif counts or from a per-motif comparison."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import Basis, palette_for
from tmotif_cli.figures.cards import Card, Shelf, common_and_rare, name_lines, share_card
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, end_biases, rows_named
from tmotif_cli.figures.contrast import ABSENT, contrast_card, has_shares, lack_shares, nothing_holds, standing_out
from tmotif_cli.figures.drawing import draw_motif, text_width, write
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.page import LINE, MARGIN, Page
from tmotif_cli.figures.palette import MUTED, Palette
from tmotif_cli.figures.tables import MotifRow, grouped, motif_kind, motif_rows, only_value, scope_words
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.results.comparison import WITHOUT_SHARES
from tmotif_cli.results.counts import adds_up, covered, is_complete, totalled

_WIDEST = 1000.0
_GUTTER = 22.0
_NARROWEST, _NARROWEST_WITH_TEXT = 330.0, 560.0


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
    sections, has_total, was_counted = [], totalled(table), covered(table)

    def card(row: MotifRow, total: float) -> Card:
        if not row.count and not was_counted(row.motif.code):
            return Card(row.motif, (ABSENT,))
        return share_card(row.motif, row.count, total * has_total(row.motif.code))

    for heading, members, named in _parts(table, rows, choice):
        listed, shared = sum(row.count for row in members), [row for row in members if has_total(row.motif.code)]
        total, commonest = sum(row.count for row in shared), max(shared, key=lambda row: row.count, default=None)
        is_cut = len(shared) < len(members)
        if commonest and commonest.share and not adds_up(commonest.count, commonest.share, total):
            # The table was cut down, as by --motif. Its shares are still those of the whole.
            total, is_cut = round(commonest.count / commonest.share), True
        if is_cut and not named:
            named = sorted(members, key=lambda row: -row.count)[: 2 * (choice.top or DEFAULT_TOP)]
        if named:
            shelves = [Shelf("", [card(row, total) for row in named])]
        else:
            shelves = common_and_rare({row.motif: row.count for row in members}, choice.top or DEFAULT_TOP)
        occurring = sum(row.count > 0 for row in members)
        amounts = f"{wording.counted(listed, noun)} in {wording.counted(occurring, 'motif')}"
        sections.append(Section(f"{heading}: {amounts}", shelves or [Shelf(_none_occurs(table), [])]))
    return gallery_figure(sections, kind, Palette.of(row.motif for row in rows))


def _none_occurs(table: pa.Table) -> str:
    if is_complete(table):
        return "No motif of this size occurs."
    return "Of the motifs asked for, none of this size occurs."


def contrast_gallery(table: pa.Table, choice: Plotting, basis: Basis) -> Figure:
    kind, rows = motif_kind(table), end_biases(motif_rows(table))
    sections = []
    for heading, members, named in _parts(table, rows, choice):
        if named:
            shelves = [Shelf(text, []) for text in nothing_holds(named, basis, basis.by_effect)]
            shelves.append(Shelf("", [contrast_card(row, basis) for row in named]))
        else:
            shelves = standing_out(members, choice.top or DEFAULT_TOP, basis)
        measure = "share and count" if has_shares(members) and not basis.by_effect else "count"
        sections.append(Section(f"{heading}: {measure} in the data vs the reference", shelves))
    if basis.model is None:
        return gallery_figure(sections, kind, Palette.of(row.motif for row in rows))
    shown = (card.motif for section in sections for shelf in section.shelves for card in shelf.cards)
    period = None if basis.periods_added else only_value(table, "period", None)
    return gallery_figure(sections, kind, palette_for(shown, rows), _introduction(basis, rows, period))


def _introduction(basis: Basis, rows: Sequence[MotifRow], period: str | int | None) -> list[str]:
    subject = "Against" if period is None else f"Period {wording.printable(str(period), 40)} against"
    sentences = [f"{subject} {basis.name}."]
    if basis.by_effect:
        sentences.append("The effect is ratio ÷ crowding.")
        p_is = "p is p_adjusted, which allows for the number of motifs."
    elif basis.sampled and lack_shares(rows):
        return [*sentences, WITHOUT_SHARES, *basis.caveats()]
    elif basis.sampled:
        sentences.append("Bursts alone beat this reference, so motifs are ranked by share.")
        p_is = "p is about the share, and is not corrected for the number of motifs."
    return [*sentences, *([p_is] if basis.sampled and not basis.periods_added else []), *basis.caveats()]


def _parts(
    table: pa.Table, rows: Sequence[MotifRow], choice: Plotting
) -> Iterator[tuple[str, list[MotifRow], list[MotifRow]]]:
    """For each Δt, bias and size to show: a heading, all its rows, and those that --motif names."""
    kind = motif_kind(table)
    codes = chosen_codes(choice, kind, only_value(table, "max_events", None), totalled(table))
    scope = scope_words(table)
    sizes = sorted(set(map(len, codes))) or chosen_sizes({len(row.motif.code) for row in rows}, choice)
    for (dt, bias), group in grouped(rows, lambda row: (row.dt, row.bias)).items():
        for size in sizes:
            members = [row for row in group if len(row.motif.code) == size]
            named = rows_named(members, [code for code in codes if len(code) == size], choice.top)
            words = [wording.counted(size, "event"), *scope, *wording.kind_words(kind), *wording.setting(dt, bias)]
            yield ", ".join(words), members, named


def gallery_figure(
    sections: Sequence[Section], kind: Kind, palette: Palette, introduction: Sequence[str] = ()
) -> Figure:
    grids = [_grid(section, kind, palette) for section in sections]
    width = max(
        max(grid.columns * grid.cell_width, 1.15 * text_width(section.heading, 11))
        for section, grid in zip(sections, grids)
    )
    page = Page(max(width, _NARROWEST_WITH_TEXT if introduction else _NARROWEST))
    page.introduce(introduction, palette)
    for section, grid in zip(sections, grids):
        page.heading(section.heading)
        for shelf in section.shelves:
            _draw_shelf(page, shelf, _Grid(grid.columns, page.width / grid.columns), kind, palette)
    return page.finished()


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


def _draw_shelf(page: Page, shelf: Shelf, grid: _Grid, kind: Kind, palette: Palette) -> None:
    page.remarks(filter(None, [shelf.title]))
    for first in range(0, len(shelf.cards), grid.columns):
        cards = shelf.cards[first : first + grid.columns]
        heights = [lay_out(card.motif.code, kind).height for card in cards]
        for column, card in enumerate(cards):
            top = complex(MARGIN + (column + 0.5) * grid.cell_width, page.y)
            draw_card(page.axes, card, kind, palette, top, max(heights))
        captions = max(card_size(card, kind, palette)[1] - height for card, height in zip(cards, heights))
        page.y -= max(heights) + captions + MARGIN
