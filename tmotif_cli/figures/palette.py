"""Colours that colour-blind readers can tell apart (Okabe and Ito), and their assignment to types."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from tmotif_cli.motifs.codes import node_count
from tmotif_cli.motifs.typed import NO_TYPE, Motif

INK = "#1f2933"
MUTED = "#56616d"
RULE = "#d5dae0"

BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, YELLOW = "#e69f00", "#56b4e9", "#f0e442"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)


class Fill(NamedTuple):
    colour: str
    letter: str = INK


class Stroke(NamedTuple):
    """Dashes repeat what the colour says, since thin lines show colour poorly."""

    colour: str
    dashes: tuple[float, ...] = ()


Style = TypeVar("Style")

_PLAIN_FILL, _UNLISTED_FILL, _OTHER_FILL = Fill("#e4e8ec"), Fill("#ffffff"), Fill("#b4bac1")
_PLAIN_STROKE, _OTHER_STROKE = Stroke(INK), Stroke("#8a929b")
_FILLS = (Fill(ORANGE), Fill(SKY), Fill(GREEN, "#ffffff"), Fill(YELLOW), Fill(BLUE, "#ffffff"), Fill(PURPLE))
_STROKES = (
    Stroke(BLUE),
    Stroke(VERMILION, (4, 1.5)),
    Stroke(GREEN, (1.4, 1.4)),
    Stroke(PURPLE, (5, 1.4, 1.4, 1.4)),
    Stroke(INK, (8, 2)),
)


@dataclass(frozen=True)
class Palette:
    """Types take colours in alphabetical order. Those left over share grey, and captions spell them out."""

    node_types: dict[str, Fill]
    event_types: dict[str, Stroke]

    @classmethod
    def of(cls, motifs: Iterable[Motif]) -> "Palette":
        nodes: set[str] = set()
        events: set[str] = set()
        for motif in motifs:
            nodes.update(motif.node_types)
            events.update(motif.event_types)
        fills = _assign(nodes - {NO_TYPE}, _FILLS, _OTHER_FILL)
        unlisted = {NO_TYPE: _UNLISTED_FILL} if NO_TYPE in nodes else {}
        return cls(fills | unlisted, _assign(events, _STROKES, _OTHER_STROKE))

    def fills(self, motif: Motif) -> list[Fill]:
        return [self.node_types[name] for name in motif.node_types] or [_PLAIN_FILL] * node_count(motif.code)

    def strokes(self, motif: Motif) -> list[Stroke]:
        return [self.event_types[name] for name in motif.event_types] or [_PLAIN_STROKE] * len(motif.code)

    def is_ambiguous(self, motif: Motif) -> bool:
        return _OTHER_FILL in self.fills(motif) or _OTHER_STROKE in self.strokes(motif)

    def node_legend(self) -> list[tuple[str, Fill]]:
        return _legend(self.node_types, _OTHER_FILL)

    def event_legend(self) -> list[tuple[str, Stroke]]:
        return _legend(self.event_types, _OTHER_STROKE)


def _assign(names: set[str], styles: Sequence[Style], other: Style) -> dict[str, Style]:
    return {name: styles[i] if i < len(styles) else other for i, name in enumerate(sorted(names))}


def _legend(styles: dict[str, Style], other: Style) -> list[tuple[str, Style]]:
    legend = [(name or "(empty)", style) for name, style in styles.items() if style != other]
    if len(legend) < len(styles):
        legend.append(("other", other))
    return legend
