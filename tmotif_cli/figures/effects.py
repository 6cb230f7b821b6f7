"""Effects on a logarithmic axis: what the figure over Δt and the profile share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from tmotif_cli.figures.basis import LEVEL, Basis, telling
from tmotif_cli.figures.canvas import label_log_axis
from tmotif_cli.figures.contrast import distance
from tmotif_cli.figures.palette import MUTED
from tmotif_cli.figures.tables import MotifRow, grouped
from tmotif_cli.motifs.typed import Motif

FILLED = f"A filled point has p ≤ {LEVEL}."

_CROSS = "A cross lies on its side of 1 only after the correction for crowding, which may have gone too far."
_BEYOND = "A triangle at the top means that no reference has the motif, and one at the bottom that the data lacks it."

_MARGIN = 1.25


class Point(NamedTuple):
    at: float
    value: float
    """NaN leaves a gap, and 0 and infinity are drawn at the edges."""
    holds: bool = False
    rests_on_correction: bool = False


def effect_point(at: float, row: MotifRow, basis: Basis) -> Point:
    holds = basis.holds(row, by_effect=True)
    return Point(at, row.effect, holds, holds and row.rests_on_correction)


def point_notes(points: Sequence[Point]) -> list[str]:
    """What the unusual ones among the points mean."""
    due = {_CROSS: any(p.rests_on_correction for p in points), _BEYOND: any(p.value in (0, math.inf) for p in points)}
    return [note for note in due if due[note]]


def leading(rows: Sequence[tuple[MotifRow, Basis]], top: int, by_effect: bool) -> list[Motif]:
    """The motifs that hold in the most rows, and then are furthest from their references."""
    shown = {row.motif for row in telling([row for row, _ in rows])}

    def rank(own: list[tuple[MotifRow, Basis]]) -> tuple[int, float]:
        holding = sum(by_effect and basis.holds(row, by_effect) for row, basis in own)
        return -holding, -sum(distance(row, by_effect) for row, _ in own)

    ranks = {motif: rank(own) for motif, own in grouped(rows, lambda pair: pair[0].motif).items() if motif in shown}
    return sorted(ranks, key=ranks.__getitem__)[:top]


def set_effect_axis(axes: Axes, values: Iterable[float]) -> None:
    """It always holds 1, the value for no effect, and has room beyond the others for 0 and infinity."""
    values = [1, *values]
    ordinary = [value for value in values if 0 < value < math.inf]
    low, high = min(ordinary) / _MARGIN, max(ordinary) * _MARGIN
    axes.set_yscale("log")
    axes.set_ylim(low / 2 if 0 in values else low, high * 2 if math.inf in values else high)
    label_log_axis(axes.yaxis)
    axes.axhline(1, color=MUTED, linewidth=0.8, linestyle="--", zorder=1)


def within(axes: Axes, value: float) -> float:
    low, high = axes.get_ylim()
    return value if math.isnan(value) else min(max(value, low), high)


def draw_effects(axes: Axes, points: Sequence[Point], label: str, color: str, marker: str) -> None:
    """The axis must be set."""
    axes.plot([point.at for point in points], [within(axes, p.value) for p in points], color=color, label=label)
    for point in points:
        shape = {0: "v", math.inf: "^"}.get(point.value, "X" if point.rests_on_correction else marker)
        look: dict[str, Any] = {
            "edgecolors": color,
            "facecolors": color if point.holds and not point.rests_on_correction else "white",
        }
        axes.scatter(
            point.at,
            within(axes, point.value),
            52 if shape == "X" else 26,
            marker=shape,
            zorder=3,
            clip_on=False,
            **look,
        )
