"""Which motifs the report shows, section by section."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import Basis
from tmotif_cli.figures.cards import Card, Shelf, common_and_rare
from tmotif_cli.figures.contrast import has_shares, standing_out
from tmotif_cli.figures.tables import MotifRow, grouped
from tmotif_cli.motifs.classes import Kind, classify
from tmotif_cli.motifs.codes import Code, node_count, parse_code
from tmotif_cli.motifs.typed import Motif, reversal

_TOP = 4
_MOST_DRAWN = 1500
_FEED_FORWARD = ("AB-AC-BC", "AB-AC-CB", "AB-BC-AC", "AB-CA-CB", "AB-CB-AC", "AB-CB-CA")
_CYCLES = ("AB-BC-CA", "AB-CA-BC")


class ShownReference(NamedTuple):
    name: str
    rows: dict[Motif, MotifRow]


class Ranking(NamedTuple):
    source: str
    total: float
    shelves: list[Shelf]


class Contrast(NamedTuple):
    events: int
    total: float
    reference_total: float
    shelves: list[Shelf]


class ReversalPair(NamedTuple):
    """A motif and its time reversal, the more common one first."""

    motif: Motif
    backwards: Motif
    more: float
    fewer: float


class Entry(NamedTuple):
    """A row of the full table."""

    motif: Motif
    nodes: int
    found: float
    share: float
    reversed: float
    references: list[MotifRow]
    drawn: bool


def end_references(rows: Sequence[MotifRow], model: str) -> list[ShownReference]:
    """The least and the most biased reference, as in the paper. Only the time shuffle has a bias."""
    unbiased = "unbiased" if model == "times" else model
    by_bias = grouped(rows, lambda row: row.bias or 1)
    return [
        ShownReference(unbiased if bias == 1 else f"bias {bias}", {row.motif: row for row in members})
        for bias, members in by_bias.items()
        if bias in (min(by_bias), max(by_bias))
    ]


def featured_size(counts: Sequence[MotifRow]) -> int:
    """Three events, as in the paper, or two if the data has nothing larger."""
    return 3 if any(len(row.motif.code) == 3 for row in counts) else 2


def rankings(counts: Sequence[MotifRow], references: Sequence[ShownReference], size: int) -> list[Ranking]:
    def ranking(source: str, amounts: dict[Motif, float]) -> Ranking:
        of_size = {motif: amount for motif, amount in amounts.items() if len(motif.code) == size}
        return Ranking(source, sum(of_size.values()), common_and_rare(of_size, _TOP))

    return [ranking("Data", {row.motif: row.count for row in counts})] + [
        ranking(f"Reference, {name}", {motif: row.reference for motif, row in rows.items()})
        for name, rows in references
    ]


def compared(references: Sequence[ShownReference], size: int) -> dict[int, list[MotifRow]]:
    """The motifs of two events, and of the featured size, against the least biased reference."""
    by_size = grouped(references[0].rows.values() if references else (), lambda row: len(row.motif.code))
    return {events: members for events, members in by_size.items() if events in (2, size)}


def contrasts(by_size: dict[int, list[MotifRow]], basis: Basis) -> list[Contrast]:
    return [
        Contrast(
            events,
            sum(row.count for row in members),
            sum(row.reference for row in members),
            standing_out(members, _TOP, basis) if basis.by_effect or has_shares(members) else [],
        )
        for events, members in by_size.items()
    ]


def triangles(counts: Sequence[MotifRow], references: Sequence[ShownReference], kind: Kind) -> list[Shelf]:
    """Every triangle of three events, with its types added up; nothing if no table has any triangle."""
    found = _by_code((row.motif, row.count) for row in counts)
    expected = {name: _by_code((m, row.reference) for m, row in rows.items()) for name, rows in references}

    def card(code: Code) -> Card:
        means = (f"{name}: {wording.number(amounts[code])}" for name, amounts in expected.items())
        return Card(Motif(code), (f"data: {wording.number(found[code])}", *means))

    families = {"One node calls both others": _FEED_FORWARD, "Cycles": _CYCLES}
    shelves = []
    for title, names in (families if kind.directed else {"": _CYCLES}).items():
        codes = {classify(parse_code(name), kind)[0].name for name in names}
        shelves.append(Shelf(title, [card(code) for code in sorted(codes, key=lambda c: (-found[c], c))]))
    codes = {card.motif.code for shelf in shelves for card in shelf.cards}
    return shelves if any(table[code] for table in (found, *expected.values()) for code in codes) else []


def _by_code(amounts: Iterable[tuple[Motif, float]]) -> dict[Code, float]:
    totals: dict[Code, float] = defaultdict(float)
    for motif, amount in amounts:
        totals[motif.code] += amount
    return totals


def reversal_pairs(rows: Sequence[MotifRow], kind: Kind) -> list[ReversalPair]:
    """Each motif that is not its own reversal, once; first those whose imbalance is least like chance."""
    pairs = []
    for row in rows:
        backwards = reversal(row.motif, kind)
        if backwards != row.motif and (row.count, backwards) > (row.reference, row.motif):
            pairs.append(ReversalPair(row.motif, backwards, row.count, row.reference))
    return sorted(pairs, key=lambda p: ((p.fewer - p.more) / math.sqrt(p.more + p.fewer or 1), p.motif))


def table_entries(
    counts: Sequence[MotifRow], reversed_counts: Sequence[MotifRow], references: Sequence[ShownReference]
) -> list[Entry]:
    """Every motif of the data or a reference. Only so many are drawn, to keep the page light."""
    found = {row.motif: row.count for row in counts}
    backwards = {row.motif: row.reference for row in reversed_counts}
    by_size = grouped(counts, lambda row: len(row.motif.code))
    totals = {size: sum(row.count for row in rows) for size, rows in by_size.items()}
    motifs = set(found).union(*(rows for _, rows in references))
    drawn = set(sorted(motifs, key=lambda m: (-found.get(m, 0), len(m.code), m))[:_MOST_DRAWN])
    return [
        Entry(
            motif,
            node_count(motif.code),
            found.get(motif, 0),
            found.get(motif, 0) / (totals.get(len(motif.code)) or 1),
            backwards.get(motif, 0),
            [rows.get(motif, MotifRow(motif, 0)) for _, rows in references],
            motif in drawn,
        )
        for motif in sorted(motifs, key=lambda m: (len(m.code), -found.get(m, 0), m))
    ]
