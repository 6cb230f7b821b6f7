"""How many subgraphs a table of counts stands for. One that `--motif` cut down lists fewer, as its fractions tell."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any

_NOISE = 1e-9


def totals_of(rows: Sequence[dict[str, Any]], groups: Sequence[Hashable]) -> tuple[dict[Any, int | None], bool]:
    """The total of each group of rows, or None where it cannot be told; and whether any motif was left out."""
    members = defaultdict(list)
    for row, group in zip(rows, groups):
        members[group].append(row)
    rounding = rounding_of([row["fraction"] for row in rows if row.get("fraction")])
    totals: dict[Any, int | None] = {}
    cut = False
    for group, own in members.items():
        totals[group] = listed = sum(row["count"] for row in own)
        fractions: list = [row.get("fraction") for row in own if row["count"]]
        if not fractions or None in fractions:
            continue
        covered = sum(fractions)
        whole_tables = max(1, round(covered))  # Several may have been joined into one.
        if abs(covered - whole_tables) > rounding * len(fractions) + _NOISE:
            known = 0 < covered < 1 and not _has_repeats(own)
            totals[group], cut = round(listed / covered) if known else None, True
    return totals, cut


def rounding_of(fractions: Sequence[float]) -> float:
    """By how much a fraction may be off, going by the one with the most decimals."""
    decimals = max((-int(Decimal(repr(f)).as_tuple().exponent) for f in fractions if 0 < f < 1), default=0)
    return 0.5 * 10.0 ** -max(2, min(decimals, 15))


def _has_repeats(rows: Sequence[dict[str, Any]]) -> bool:
    return len({(row["motif"], row.get("node_types"), row.get("event_types")) for row in rows}) < len(rows)
