"""The motif profile of several tables: motifs along the axis, and a line for each table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from tmotif_cli.figures import wording
from tmotif_cli.figures.canvas import series_style, tick_label
from tmotif_cli.figures.cards import name_lines
from tmotif_cli.figures.drawing import draw_motif, text_width, write
from tmotif_cli.figures.effects import Point, draw_effects, set_effect_axis
from tmotif_cli.figures.layout import lay_out
from tmotif_cli.figures.page import FONT_LEEWAY, MARGIN, Page
from tmotif_cli.figures.palette import MUTED, Palette
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.typed import Motif

SHARE = "Share"

_ZOOM = 0.7
_NAME_SIZE, _NAME_LINE = 8.0, 11.0
_PLOT_HEIGHT, _TICK_ROOM, _LEAST_WIDTH = 190.0, 56.0, 620.0
_KEY_WIDTH, _KEY_LINE = 30.0, 16.0
_MARKERS = "osDPh<>"
"""Without the cross, and the triangles that point up and down, which have meanings of their own."""


class Panel(NamedTuple):
    heading: str
    remarks: list[str]
    motifs: list[Motif]
    lines: list[list[Point]]
    """For each table, a point for each motif, at 0, 1, 2 and so on."""


class Profile(NamedTuple):
    labels: list[str]
    kind: Kind
    measure: str
    of_ratios: bool
    """If not, the values are shares or counts, as `measure` says."""
    introduction: list[str]
    panels: list[Panel]


def profile_figure(profile: Profile) -> Figure:
    palette = Palette.of(motif for panel in profile.panels for motif in panel.motifs)
    widths = [
        len(panel.motifs) * max(_slot(motif, profile.kind, palette) for motif in panel.motifs) + _TICK_ROOM
        for panel in profile.panels
    ]
    page = Page(max(_LEAST_WIDTH, *widths, *(_entry_width(label) for label in profile.labels)))
    page.introduce(profile.introduction, palette)
    _draw_key(page, profile.labels)
    for panel in profile.panels:
        page.heading(panel.heading)
        page.remarks(panel.remarks)
        _draw_lines(page.panel(MARGIN + _TICK_ROOM, page.width - _TICK_ROOM, _PLOT_HEIGHT), panel, profile)
        page.y -= _PLOT_HEIGHT + 10
        _draw_motifs(page, panel.motifs, profile.kind, palette)
    return page.finished()


def _style(index: int) -> dict[str, Any]:
    """Colours repeat after seven tables, and then meet other markers."""
    return {"color": series_style(index)["color"], "marker": _MARKERS[(index + index // 7) % len(_MARKERS)]}


def _slot(motif: Motif, kind: Kind, palette: Palette) -> float:
    names = (text_width(line, _NAME_SIZE) for line in name_lines(motif, palette))
    return 12 + max(_ZOOM * lay_out(motif.code, kind).width, *names)


def _entry_width(label: str) -> float:
    return _KEY_WIDTH + FONT_LEEWAY * text_width(label, 9.5) + MARGIN


def _draw_key(page: Page, labels: Sequence[str]) -> None:
    x = 0.0
    for index, label in enumerate(labels):
        if x and x + _entry_width(label) > page.width:
            x, page.y = 0, page.y - _KEY_LINE
        sample = [MARGIN + x + step for step in (0, 12, 24)]
        page.axes.add_artist(Line2D(sample, [page.y - 6] * 3, markevery=[1], markersize=5, **_style(index)))
        write(page.axes, complex(MARGIN + x + _KEY_WIDTH, page.y - 9), label)
        x += _entry_width(label)
    page.y -= _KEY_LINE + 8


def _draw_lines(axes: Axes, panel: Panel, profile: Profile) -> None:
    values = [point.value for line in panel.lines for point in line]
    axes.set(xlim=(-0.5, len(panel.motifs) - 0.5), ylabel=profile.measure)
    axes.set_xticks(range(len(panel.motifs)), [""] * len(panel.motifs))
    if profile.of_ratios:
        set_effect_axis(axes, values)
    else:
        axes.set_ylim(0, 1.08 * max((value for value in values if 0 < value < math.inf), default=1))
        worded = wording.percent if profile.measure == SHARE else tick_label
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: worded(value)))
    for index, (label, line) in enumerate(zip(profile.labels, panel.lines)):
        if profile.of_ratios:
            draw_effects(axes, line, label, **_style(index))
        else:
            axes.plot([point.value for point in line], label=label, markersize=5, clip_on=False, **_style(index))


def _draw_motifs(page: Page, motifs: Sequence[Motif], kind: Kind, palette: Palette) -> None:
    height = _ZOOM * max(lay_out(motif.code, kind).height for motif in motifs)
    step = (page.width - _TICK_ROOM) / len(motifs)
    for at, motif in enumerate(motifs):
        top = complex(MARGIN + _TICK_ROOM + (at + 0.5) * step, page.y)
        draw_motif(page.axes, motif, kind, palette, top - 0.5j * height, _ZOOM)
        for row, line in enumerate(name_lines(motif, palette), 1):
            write(page.axes, top - 1j * (height + _NAME_LINE * row), line, size=_NAME_SIZE, color=MUTED, ha="center")
    page.y -= height + _NAME_LINE * max(len(name_lines(motif, palette)) for motif in motifs) + MARGIN
