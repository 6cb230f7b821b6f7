"""Counts of the window scope as the 6 × 6 grid of Paranjape, Benson and Leskovec (WSDM 2017)."""

import math
from collections.abc import Sequence

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import sheet
from tmotif_cli.figures.cards import Card
from tmotif_cli.figures.drawing import write
from tmotif_cli.figures.gallery import card_size, draw_card
from tmotif_cli.figures.page import LINE, MARGIN
from tmotif_cli.figures.palette import MUTED, RULE, Palette
from tmotif_cli.figures.tables import MotifRow, grouped, motif_kind, motif_rows, only_value, scope_words
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import parse_code
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import Plotting
from tmotif_cli.results.columns import ATTRIBUTES
from tmotif_cli.results.counts import is_complete

_SECOND_EVENTS = ("CB", "BC", "CA", "AC", "BA", "AB")
_THIRD_EVENTS = ("AB", "BA", "AC", "CA", "BC", "CB")
_MOTIFS = [[Motif(parse_code(f"AB-{second}-{third}")) for third in _THIRD_EVENTS] for second in _SECOND_EVENTS]

_KIND, _PALETTE = Kind(), Palette.of(())
_SHADES = LinearSegmentedColormap.from_list("counts", ["white", "#74c1ed"])
_PADDING = 6.0
_LEFT, _TOP, _FOOT = 42.0, 62.0, 24.0
_SIDE_BY_SIDE = 2

Counts = dict[Motif, float]


def fits_grid(table: pa.Table, choice: Plotting) -> bool:
    """The grid needs all 36 motifs, untyped and directed. A motif that --motif left out is not known to be 0."""
    return (
        only_value(table, "scope", None) == "window"
        and motif_kind(table) == _KIND
        and set(ATTRIBUTES).isdisjoint(table.column_names)
        and choice in (Plotting(), Plotting(events=3))
        and any(len(row.motif.code) == 3 for row in motif_rows(table))
        and is_complete(table)
    )


def window_figure(table: pa.Table) -> Figure:
    """A grid for each Δt."""
    grids = {dt: _counts(rows) for dt, rows in grouped(motif_rows(table), lambda row: row.dt).items()}
    sizes = [card_size(_card(*item), _KIND, _PALETTE) for counts in grids.values() for item in counts.items()]
    cell = complex(max(width for width, _ in sizes), max(height for _, height in sizes)) + 2 * _PADDING * (1 + 1j)
    width, height = _LEFT + 6 * cell.real + MARGIN, _TOP + 6 * cell.imag + _FOOT + MARGIN
    across = min(len(grids), _SIDE_BY_SIDE)
    figure, axes = sheet(MARGIN + across * width, MARGIN + math.ceil(len(grids) / across) * height)
    for index, (dt, counts) in enumerate(grids.items()):
        corner = complex(MARGIN + index % across * width, -MARGIN - index // across * height)
        setting = ", ".join(["3 events", *scope_words(table), *wording.setting(dt)])
        heading = f"{setting}: {wording.counted(sum(counts.values()), 'subgraph')}"
        write(axes, corner - 12j, heading, size=11, weight="bold")
        _draw_grid(axes, counts, corner + complex(_LEFT, -_TOP), cell)
    return figure


def _counts(rows: Sequence[MotifRow]) -> Counts:
    found = {row.motif: row.count for row in rows}
    return {motif: found.get(motif, 0) for line in _MOTIFS for motif in line}


def _card(motif: Motif, count: float) -> Card:
    return Card(motif, (wording.number(count),))


def _draw_grid(axes: Axes, counts: Counts, corner: complex, cell: complex) -> None:
    """`cell` is a cell's width and height."""
    most = max(counts.values())
    for row, line in enumerate(_MOTIFS):
        for column, motif in enumerate(line):
            at = corner + complex(column * cell.real, -row * cell.imag)
            shade = _SHADES(counts[motif] / most if most else 0.0)
            axes.add_artist(Rectangle((at.real, at.imag), cell.real, -cell.imag, facecolor=shade, edgecolor=RULE))
            top = at + complex(cell.real / 2, -_PADDING)
            draw_card(axes, _card(motif, counts[motif]), _KIND, _PALETTE, top, cell.imag - 2 * (_PADDING + LINE) - 2)
    _label_sides(axes, corner, cell)
    if most:
        key = f"The shade is in proportion to the count, from 0 to {wording.number(most)}."
        write(axes, corner - 1j * (6 * cell.imag + _FOOT - 6), key, color=MUTED)


def _label_sides(axes: Axes, corner: complex, cell: complex) -> None:
    write(axes, corner + complex(3 * cell.real, 24), "Third event", color=MUTED, ha="center")
    side = corner + complex(-_LEFT + 4, -3 * cell.imag)
    write(axes, side, "Second event", color=MUTED, ha="center", va="center", rotation=90)
    for index, (second, third) in enumerate(zip(_SECOND_EVENTS, _THIRD_EVENTS)):
        write(axes, corner + complex((index + 0.5) * cell.real, 7), third, ha="center", weight="bold")
        write(axes, corner + complex(-7, -(index + 0.5) * cell.imag - 3), second, ha="right", weight="bold")
