"""Which motifs stand out from a reference.

A time shuffle has far fewer subgraphs than the data, and then every count is above the reference's. So there, and where
the model is not sampled or not known, motifs are ranked by their shares. The other models have a test of the count.
"""

import math
from collections.abc import Sequence

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import LEVEL, Basis, left_out, telling
from tmotif_cli.figures.cards import Card, Shelf
from tmotif_cli.figures.tables import MotifRow, finite

ABSENT = "not in the table"
"""It was left out by --motif or --max-events, or neither side has it."""

_OVER, _UNDER = "over-represented", "under-represented"


def has_shares(rows: Sequence[MotifRow]) -> bool:
    """A side with no subgraphs has none. The rows are those of one Δt, bias and number of events."""
    return bool(rows) and all(row.share is not None and row.reference_share is not None for row in rows)


def lack_shares(rows: Sequence[MotifRow]) -> bool:
    """Whether some motif occurs, and has no total to be a share of."""
    return any(row.count and row.share is None for row in rows)


def standing_out(rows: Sequence[MotifRow], top: int, basis: Basis) -> list[Shelf]:
    """A shelf without cards is a remark."""
    if basis.model is None:
        sides = _by_share(rows, top)
        return [_shelf(f"Most {word}" if side else f"No motif is {word}.", side, basis) for word, side in sides.items()]
    shown = telling(rows)
    sides = what_holds(shown, basis) if basis.by_effect else _by_share(shown, top)
    shelves = [_shelf(f"Most {word}", side[:top], basis) for word, side in sides.items() if side]
    if not shelves or (basis.sampled and not basis.by_effect and lack_shares(rows)):
        furthest = sorted(shown, key=lambda row: (-distance(row, basis.by_effect), row.motif))
        shelves = [_shelf("Furthest from the reference", furthest[:top], basis)]
    verdict = [Shelf(text, []) for text in nothing_holds(shown, basis, basis.by_effect)]
    return [*verdict, *shelves, *(Shelf(text, []) for text in (*basis.explanations(shown), *left_out(rows)))]


def nothing_holds(rows: Sequence[MotifRow], basis: Basis, by_effect: bool) -> list[str]:
    """The remark, if it is due."""
    rows = [row for row in rows if not row.is_absent]
    if not rows or not basis.tests or (not by_effect and lack_shares(rows)):
        return []
    if any(basis.holds(row, by_effect) for row in rows):
        return []
    return [f"None of these has p ≤ {LEVEL}, so nothing holds."]


def what_holds(rows: Sequence[MotifRow], basis: Basis) -> dict[str, list[MotifRow]]:
    """The motifs whose counts are beyond chance: those above it, then those below, the greatest effects first."""
    holding = [row for row in rows if basis.holds(row, by_effect=True)]
    holding.sort(key=lambda row: (-abs(row.count - row.expected), row.motif))
    return {
        _OVER: sorted((row for row in holding if row.effect > 1), key=lambda row: -row.effect),
        _UNDER: sorted((row for row in holding if row.effect < 1), key=lambda row: row.effect),
    }


def distance(row: MotifRow, by_effect: bool) -> float:
    """How far a motif is from its reference. One more subgraph on each side keeps rare ones from leading."""
    if by_effect or row.share is None or row.reference_share is None:
        return abs(math.log((row.count + 1) / (row.expected + 1)))
    one_more = _share_of_one([row])
    return abs(math.log((row.share + one_more) / (row.reference_share + one_more)))


def _shelf(title: str, rows: Sequence[MotifRow], basis: Basis) -> Shelf:
    return Shelf(title, [contrast_card(row, basis) for row in rows])


def _by_share(rows: Sequence[MotifRow], top: int) -> dict[str, list[MotifRow]]:
    """By counts, in a table that has no shares."""
    by_share = has_shares(rows)
    # One more subgraph on each side keeps motifs that were seen just once from filling a shelf.
    one_more = _share_of_one(rows) if by_share else 1

    def side(over: bool) -> list[MotifRow]:
        def inverse_ratio(row: MotifRow, prior: float) -> float:
            sides = (row.share or 0, row.reference_share or 0) if by_share else (row.count, row.reference)
            more, fewer = sides if over else sides[::-1]
            return (fewer + prior) / (more + prior)

        leaning = [row for row in rows if inverse_ratio(row, one_more) < 1 - 1e-9]
        picked = sorted(leaning, key=lambda row: (inverse_ratio(row, one_more), row.motif))[:top]
        return sorted(picked, key=lambda row: inverse_ratio(row, 0))

    return {_OVER: side(over=True), _UNDER: side(over=False)}


def _share_of_one(rows: Sequence[MotifRow]) -> float:
    """The share of one subgraph on the side that has fewer."""
    sides = [side for row in rows for side in ((row.share, row.count), (row.reference_share, row.reference))]
    return max((share / amount for share, amount in sides if share and amount), default=1)


def contrast_card(row: MotifRow, basis: Basis) -> Card:
    counts = f"{wording.number(row.count)} vs {wording.number(row.reference)}"
    if basis.model and row.is_absent:
        return Card(row.motif, (ABSENT,))
    if basis.by_effect:
        return Card(row.motif, _effect_lines(row, counts))
    if row.share is None or row.reference_share is None:
        z = "" if basis.model else _z(row)
        ratio = f"ratio {wording.number(row.count / row.reference)}{z}" if row.reference else None
        return Card(row.motif, (counts, ratio or "not in the reference"))
    shares = f"{wording.percent(row.share)} vs {wording.percent(row.reference_share)}"
    ratio = "not in the reference" if row.share_ratio is None else f"share ratio {wording.number(row.share_ratio)}"
    if basis.model is None:
        return Card(row.motif, (ratio, shares, counts + _evidence(row)))
    return Card(row.motif, (ratio, shares + (_p(row.share_p) if basis.sampled else ""), counts))


def _effect_lines(row: MotifRow, counts: str) -> tuple[str, ...]:
    effect = f"effect {'∞' if row.effect == math.inf else wording.number(finite(row.effect))}"
    crowding = wording.number(row.crowding or 1.0)
    lines = [effect + _p(row.p_adjusted), counts, *([] if crowding == "1" else [f"crowding {crowding}"])]
    return (*lines, "only after the correction") if row.rests_on_correction else tuple(lines)


def _p(chance: float | None) -> str:
    return "" if chance is None else f", p = {chance:.2g}"


def _evidence(row: MotifRow) -> str:
    """z is about counts, so it speaks for shares only where the totals are equal."""
    if row.share_p is not None:
        return _p(row.share_p)
    equal_totals = math.isclose(row.count * (row.reference_share or 0), row.reference * (row.share or 0), rel_tol=1e-4)
    return _z(row) if equal_totals and row.count else ""


def _z(row: MotifRow) -> str:
    return "" if row.z is None else f", z = {row.z:.1f}".replace("-", "−")
