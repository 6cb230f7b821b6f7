"""Paints motifs and the legend of their types on a matplotlib sheet."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from tmotif_cli.figures.layout import LABEL_SIZE, LETTER_SIZE, LINE_WIDTH, NODE_RADIUS, Curve, lay_out
from tmotif_cli.figures.palette import INK, MUTED, Fill, Palette, Stroke
from tmotif_cli.figures.wording import printable
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import LETTERS
from tmotif_cli.motifs.typed import Motif

LEGEND_LINE = 20.0


def draw_motif(axes: Axes, motif: Motif, kind: Kind, palette: Palette, centre: complex, zoom: float = 1) -> None:
    layout = lay_out(motif.code, kind)
    shift = centre - zoom * layout.centre
    for arrow, stroke in zip(layout.arrows, palette.strokes(motif)):
        _draw_line(axes, arrow.strokes, shift, stroke, zoom)
        if arrow.head:
            axes.add_artist(Polygon(_pairs(arrow.head, shift, zoom), facecolor=stroke.colour, linewidth=0))
        _draw_centred(axes, zoom * arrow.label_at + shift, arrow.label, zoom * LABEL_SIZE, INK)
    for letter, node, fill in zip(LETTERS, layout.nodes, palette.fills(motif)):
        _draw_node(axes, zoom * node + shift, fill, zoom)
        _draw_centred(axes, zoom * node + shift, letter, zoom * LETTER_SIZE, fill.letter)


def legend_places(palette: Palette, width: float) -> list[tuple[complex, str, Fill | Stroke | None]]:
    """Each heading and entry of the legend, at its offset from the top left, wrapped to `width`."""
    places: list[tuple[complex, str, Fill | Stroke | None]] = []
    y = -LEGEND_LINE / 2
    for heading, entries in (("Node types", palette.node_legend()), ("Event types", palette.event_legend())):
        if not entries:
            continue
        places.append((complex(0, y), heading, None))
        x = indent = 70.0
        for name, style in entries:
            shown = printable(name, 40)
            needed = _key_width(style) + text_width(shown, 9.5) + 16
            if x > indent and x + needed > width:
                x, y = indent, y - LEGEND_LINE
            places.append((complex(x, y), shown, style))
            x += needed
        y -= LEGEND_LINE
    return places


def legend_height(palette: Palette, width: float) -> float:
    return max((LEGEND_LINE - at.imag for at, _, _ in legend_places(palette, width)), default=0)


def draw_legend(axes: Axes, palette: Palette, corner: complex, width: float) -> None:
    for offset, text, style in legend_places(palette, width):
        at = corner + offset
        if isinstance(style, Fill):
            _draw_node(axes, at + NODE_RADIUS, style)
        elif isinstance(style, Stroke):
            _draw_line(axes, [(0j, 12 + 0j, 24 + 0j)], at, style)
        write(axes, at + _key_width(style) - 3.4j, text, color=INK if style else MUTED)


def write(axes: Axes, baseline: complex, text: str, **style: Any) -> None:
    axes.text(baseline.real, baseline.imag, text, **style)


def text_width(text: str, size: float) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)[0]


def _key_width(style: Fill | Stroke | None) -> float:
    return 0 if style is None else 20 if isinstance(style, Fill) else 29


def _draw_centred(axes: Axes, centre: complex, text: str, size: float, colour: str) -> None:
    # Half a digit's height below the centre: matplotlib's own centring leaves room for descenders.
    write(axes, centre - 0.365j * size, text, size=size, color=colour, ha="center")


def _draw_node(axes: Axes, centre: complex, fill: Fill, zoom: float = 1) -> None:
    at = (centre.real, centre.imag)
    axes.add_artist(Circle(at, zoom * NODE_RADIUS, facecolor=fill.colour, edgecolor=MUTED, linewidth=0.7))


def _draw_line(axes: Axes, curves: Iterable[Curve], shift: complex, stroke: Stroke, zoom: float = 1) -> None:
    points = _pairs((point for curve in curves for point in curve), shift, zoom)
    path = Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3] * (len(points) // 3))
    # matplotlib measures dashes in line widths.
    dashes: Any = (0, [dash / LINE_WIDTH for dash in stroke.dashes]) if stroke.dashes else "solid"
    axes.add_artist(PathPatch(path, fill=False, edgecolor=stroke.colour, linewidth=zoom * LINE_WIDTH, linestyle=dashes))


def _pairs(points: Iterable[complex], shift: complex, zoom: float) -> list[tuple[float, float]]:
    return [((zoom * point + shift).real, (zoom * point + shift).imag) for point in points]
