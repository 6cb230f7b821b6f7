"""A card is a motif with a caption. This module picks and captions cards; others paint them."""

from collections.abc import Sequence
from typing import NamedTuple

from tmotif_cli.figures import wording
from tmotif_cli.figures.palette import Palette
from tmotif_cli.motifs.codes import format_code
from tmotif_cli.motifs.typed import Motif, format_event_types, format_node_types


class Card(NamedTuple):
    motif: Motif
    lines: tuple[str, ...]


class Shelf(NamedTuple):
    title: str
    cards: list[Card]


def share_card(motif: Motif, count: float, total: float) -> Card:
    share = f" ({wording.percent(count / total)})" if total else ""
    return Card(motif, (wording.number(count) + share,))


def common_and_rare(counts: dict[Motif, float], top: int) -> list[Shelf]:
    """The `top` most and least common of the motifs that occur, or all of them if that is no more."""
    total = sum(counts.values())
    ranked = sorted((motif for motif in counts if counts[motif] > 0), key=lambda m: (-counts[m], m))

    def shelf(title: str, motifs: Sequence[Motif]) -> Shelf:
        return Shelf(title, [share_card(motif, counts[motif], total) for motif in motifs])

    if len(ranked) <= 2 * top:
        return [shelf("All that occur, most common first", ranked)] if ranked else []
    return [shelf("Most common", ranked[:top]), shelf("Least common of those that occur", ranked[-top:])]


def type_lines(motif: Motif) -> list[str]:
    return [line for line in (format_node_types(motif.node_types), format_event_types(motif.event_types)) if line]


def full_name(motif: Motif) -> str:
    return " ".join([format_code(motif.code), *type_lines(motif)])


def name_lines(motif: Motif, palette: Palette) -> list[str]:
    """The name, eight events to a line, then the types if colours do not tell them."""
    name = format_code(motif.code)
    types = type_lines(motif) if palette.is_ambiguous(motif) else []
    return [name[i : i + 24] for i in range(0, len(name), 24)] + [wording.printable(t, 60) for t in types]
