"""A figure that is written from top to bottom, like a page, and is as tall as what it holds."""

from collections.abc import Iterable, Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmotif_cli.figures.canvas import sheet
from tmotif_cli.figures.drawing import draw_legend, legend_height, text_width, write
from tmotif_cli.figures.palette import MUTED, RULE, Palette

MARGIN = 18.0
LINE = 13.0
FONT_LEEWAY = 1.06
"""The viewer of an SVG file may have a wider font."""

_HEADING = 30.0
_REMARK = 22.0


class Page:
    """Measured in points from the top left corner. `width` is that within the margins."""

    def __init__(self, width: float) -> None:
        self.width, self.y = width, -MARGIN
        self._figure, self.axes = sheet(width + 2 * MARGIN, 1)
        self._panels: list[tuple[Axes, float, float, float, float]] = []

    def introduce(self, sentences: Sequence[str], palette: Palette) -> None:
        """A paragraph, and the legend of any types."""
        for line in _wrapped(" ".join(sentences), self.width):
            write(self.axes, complex(MARGIN, self.y - 9), line)
            self.y -= LINE
        self.y -= LINE if sentences else 0
        draw_legend(self.axes, palette, complex(MARGIN, self.y), self.width)
        self.y -= legend_height(palette, self.width)

    def heading(self, text: str) -> None:
        write(self.axes, complex(MARGIN, self.y - 12), text, size=11, weight="bold")
        self.axes.plot([MARGIN, MARGIN + self.width], [self.y - 19] * 2, color=RULE, linewidth=0.8)
        self.y -= _HEADING

    def remarks(self, lines: Iterable[str]) -> None:
        for line in lines:
            write(self.axes, complex(MARGIN, self.y - 9), line, color=MUTED, style="italic")
            self.y -= _REMARK

    def panel(self, left: float, width: float, height: float) -> Axes:
        """Axes whose top is at `y`."""
        axes = self._figure.add_axes((0, 0, 1, 1))
        self._panels.append((axes, left, self.y - height, width, height))
        return axes

    def finished(self) -> Figure:
        # The height is known only now. A point stays a point, because the limits grow with the figure.
        across, down = self.width + 2 * MARGIN, -self.y
        self._figure.set_figheight(self._figure.get_figheight() * down)
        self.axes.set_ylim(self.y, 0)
        for axes, left, bottom, width, height in self._panels:
            axes.set_position((left / across, 1 + bottom / down, width / across, height / down))
        return self._figure


def _wrapped(text: str, width: float) -> Iterator[str]:
    line = ""
    for word in text.split():
        if line and FONT_LEEWAY * text_width(f"{line} {word}", 9.5) > width:
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
    if line:
        yield line
