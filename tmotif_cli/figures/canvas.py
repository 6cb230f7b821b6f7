"""The matplotlib style that all figures share, and their way out as bytes."""

import io
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from tmotif_cli.errors import UsageError
from tmotif_cli.figures import wording
from tmotif_cli.figures.palette import INK, MUTED, SERIES
from tmotif_cli.results.timeline import Timeline

POINTS_PER_INCH = 72
MOST_MARKERS = 60

_MARKERS = "os^Dv<>P"
_NO_GLYPH = "Glyph .* missing from"
_DPI = 160
_MOST_PIXELS = 60e6
_LONGEST_SIDE = 60_000
# Dates and random ids are left out, so that the same table gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
_STYLE: dict[str, Any] = {
    "svg.hashsalt": "tmotif",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eaedf0",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


@contextmanager
def building() -> Iterator[None]:
    """Measuring text warns of each character that the font lacks. Saving says so once, where it matters."""
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NO_GLYPH)
        yield


class StyledFigure(Figure):
    """matplotlib reads some settings only when it draws, so a figure that users keep must bring its style along."""

    def draw(self, renderer: RendererBase) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, fname: Any, **settings: Any) -> None:  # type: ignore[override]
        image_format = settings.get("format") or os.path.splitext(str(fname))[1][1:].lower()
        width, height = self.get_size_inches()
        dpi = min(_DPI, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height))
        usual: dict[str, Any] = {"dpi": dpi}
        if image_format in _METADATA:
            usual["metadata"] = _METADATA[image_format]
        with styled(), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _NO_GLYPH)
            super().savefig(fname, **usual | settings)
        lacking = {str(each.message) for each in caught if re.match(_NO_GLYPH, str(each.message))}
        for other in (each for each in caught if str(each.message) not in lacking):
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
        if lacking and image_format != "svg":  # There the viewer's fonts draw the text.
            amount = wording.counted(len(lacking), "character")
            warnings.warn(
                f"the font lacks {amount} of the labels, so boxes are drawn; an .svg file shows them", stacklevel=2
            )

    def _repr_png_(self) -> bytes:
        """Without this, a notebook shows figures only once pyplot has been used."""
        return render(lambda: self, "png")


def render(build: Callable[[], Figure], image_format: str) -> bytes:
    if image_format not in _METADATA:
        raise UsageError(f"cannot draw a figure as {image_format!r}; name a .svg, .png or .pdf file")
    image = io.BytesIO()
    with building():
        figure = build()
    figure.savefig(image, format=image_format)
    return image.getvalue()


def sheet(width: float, height: float) -> tuple[Figure, Axes]:
    """A blank figure measured in points from its top left corner, so y is negative."""
    figure = StyledFigure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-height, 0))
    axes.set_axis_off()
    return figure, axes


def series_style(index: int) -> dict[str, Any]:
    return {"color": SERIES[index % len(SERIES)], "marker": _MARKERS[index % len(_MARKERS)]}


def dt_styles(dts: Sequence[float | None]) -> dict[float | None, dict[str, Any]]:
    """Δt is ordered, so its colours run from dark to light, which every reader can follow."""
    colours = matplotlib.colormaps["viridis"]
    return {
        dt: {
            "color": colours(0.8 * index / (len(dts) - 1) if len(dts) > 1 else 0.3),
            "marker": _MARKERS[index % len(_MARKERS)],
            "markersize": 2.8,
            "linewidth": 1.2,
        }
        for index, dt in enumerate(dts)
    }


def label_log_axis(axis: Axis) -> None:
    """Plain tick labels, since mathtext is off. Call it after plotting: a short axis gets more ticks."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
    axis.set_minor_formatter(NullFormatter())


def mark_periods(axes: Axes, timeline: Timeline, most_ticks: int) -> None:
    """Put the periods on the x axis."""
    margin = max(0.5, 0.01 * (timeline.last - timeline.first))
    axes.set_xlim(timeline.first - margin, timeline.last + margin)
    axes.xaxis.set_major_locator(MaxNLocator(most_ticks if timeline.last > 23 else 12, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: timeline.label(max(round(at), 0)).replace(" ", "\n")))


def tick_label(value: float) -> str:
    if value == 0 or 1e-3 <= value < 1e5:
        return f"{value:,g}"
    mantissa, exponent = f"{value:e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"


def say_empty(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", va="center", color=MUTED)
    axes.set_yticks([])
