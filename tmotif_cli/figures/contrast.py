"""Which motifs stand out from a reference.

A shuffle may have far fewer subgraphs than the data, and then every count is above the reference's. So motifs are
judged by their shares, and by their counts only in a table that has none.
"""

import math
from collections.abc import Sequence

from tmotif_cli.figures import wording
from tmotif_cli.figures.cards import Card, Shelf
from tmotif_cli.figures.tables import MotifRow


def has_shares(rows: Sequence[MotifRow]) -> bool:
    """A side with no subgraphs has none. The rows are those of one Δt, bias and number of events."""
    return bool(rows) and all(row.share is not None and row.reference_share is not None for row in rows)


def over_and_under(rows: Sequence[MotifRow], top: int) -> list[Shelf]:
    by_share = has_shares(rows)
    # One more subgraph on each side keeps motifs that were seen just once from filling a shelf.
    one_more = _share_of_one(rows) if by_share else 1

    def shelf(leaning_word: str, over: bool) -> Shelf:
        def inverse_ratio(row: MotifRow, prior: float) -> float:
            sides = (row.share or 0, row.reference_share or 0) if by_share else (row.count, row.reference)
            more, fewer = sides if over else sides[::-1]
            return (fewer + prior) / (more + prior)

        leaning = [row for row in rows if inverse_ratio(row, one_more) < 1 - 1e-9]
        picked = sorted(leaning, key=lambda row: (inverse_ratio(row, one_more), row.motif))[:top]
        cards = [contrast_card(row) for row in sorted(picked, key=lambda row: inverse_ratio(row, 0))]
        return Shelf(f"Most {leaning_word}" if cards else f"No motif is {leaning_word}.", cards)

    return [shelf("over-represented", over=True), shelf("under-represented", over=False)]


def _share_of_one(rows: Sequence[MotifRow]) -> float:
    """The share of one subgraph on the side that has fewer."""
    sides = [side for row in rows for side in ((row.share, row.count), (row.reference_share, row.reference))]
    return max((share / amount for share, amount in sides if share and amount), default=1)


def contrast_card(row: MotifRow) -> Card:
    counts = f"{wording.number(row.count)} vs {wording.number(row.reference)}"
    if row.share is None or row.reference_share is None:
        ratio = f"ratio {wording.number(row.count / row.reference)}{_z(row)}" if row.reference else None
        return Card(row.motif, (counts, ratio or "not in the reference"))
    shares = f"{wording.percent(row.share)} vs {wording.percent(row.reference_share)}"
    ratio = "not in the reference" if row.share_ratio is None else f"share ratio {wording.number(row.share_ratio)}"
    return Card(row.motif, (ratio, shares, counts + _evidence(row)))


def _evidence(row: MotifRow) -> str:
    """z is about counts, so it speaks for shares only where the totals are equal."""
    chances = row.p_over if (row.share or 0) > (row.reference_share or 0) else row.p_under
    if chances is not None:
        return f", p = {chances:.2g}"
    equal_totals = math.isclose(row.count * (row.reference_share or 0), row.reference * (row.share or 0), rel_tol=1e-4)
    return _z(row) if equal_totals and row.count else ""


def _z(row: MotifRow) -> str:
    return "" if row.z is None else f", z = {row.z:.1f}".replace("-", "−")
