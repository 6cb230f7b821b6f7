"""The report's opening: what holds and what does not, in plain sentences."""

import math
from collections.abc import Iterator, Sequence

from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import LEAST_REFERENCES, LEVEL, Basis, left_out, telling
from tmotif_cli.figures.cards import full_name
from tmotif_cli.figures.contrast import what_holds
from tmotif_cli.figures.tables import MotifRow

_MOST_NAMED = 4


def verdict(by_size: dict[int, list[MotifRow]], basis: Basis) -> Iterator[str]:
    """`by_size` has the rows against the least biased reference, for each number of events to speak of."""
    if not basis.references:
        yield (
            "No references were made, so this page only counts. To learn what is more common than by chance, "
            f"run it with --model link-shift --shuffles {LEAST_REFERENCES}."
        )
        return
    if basis.too_few:
        yield (
            f"There are too few shuffles to tell a finding from chance: with {basis.references}, p "
            f"cannot be below {1 / (basis.references + 1):.2g}, so nothing on this page is shown to hold. "
            f"Run it again with --shuffles {LEAST_REFERENCES} or more."
        )
    if not by_size:
        yield "Neither the data nor a reference has two adjacent events at this Δt, so there is nothing to compare."
    elif basis.by_effect:
        yield from (_of_effects(size, rows, basis) for size, rows in by_size.items() if basis.tests)
    else:
        yield from _of_timing(by_size[min(by_size)], basis)


def _of_effects(size: int, rows: Sequence[MotifRow], basis: Basis) -> str:
    shown = telling(rows)
    more, fewer = what_holds(shown, basis).values()
    opening = f"Of {wording.counted(len(shown), 'motif')} of {size} events,"
    if not more and not fewer:
        sentences = [f"{opening} none differs from the {basis.name} by more than chance. Nothing holds here."]
    else:
        sides = {"more common": more, "rarer": fewer}
        sentences = [
            f"{opening} {len(more) + len(fewer):,} {'differs' if len(more + fewer) == 1 else 'differ'} from the "
            f"{basis.name} by more than chance and crowding explain (p ≤ {LEVEL}).",
            *(f"{word.capitalize()}: {_named(side)}." for word, side in sides.items() if side),
        ]
        if rest := len(shown) - len(more) - len(fewer):
            sentences.append(f"The other {_are(rest)} within chance.")
    return " ".join([*sentences, *basis.explanations(shown), *left_out(rows)])


def _of_timing(rows: Sequence[MotifRow], basis: Basis) -> Iterator[str]:
    found, expected = sum(row.count for row in rows), sum(row.reference for row in rows)
    amounts = (
        f"The data has {wording.counted(found, 'subgraph')} of 2 events, "
        f"against {wording.number(expected)} on average when the times are dealt out at random."
    )
    shown = telling(rows)
    if not basis.tests:
        yield amounts
    elif holding := sum(map(len, what_holds(shown, basis).values())):
        motifs = wording.counted(len(shown), "motif")
        yield f"Timing matters. {amounts} Of {motifs}, {_are(holding)} beyond chance (p ≤ {LEVEL})."
    else:
        yield f"Nothing holds. {amounts} No motif's count differs by more than chance."
    yield (
        "Redials and calls back are enough to beat this reference. It does not tell whether different links are active "
        "together: --model link-shift asks that."
    )


def _are(number: int) -> str:
    return f"{number:,} {'is' if number == 1 else 'are'}"


def _named(rows: Sequence[MotifRow]) -> str:
    def one(row: MotifRow) -> str:
        effect = f"{wording.number(row.effect)} times" if math.isfinite(row.effect) else "never in a reference"
        effect += ", only after the correction for crowding" if row.rests_on_correction else ""
        return f"{full_name(row.motif)} ({effect})"

    return ", ".join([*map(one, rows[:_MOST_NAMED]), *["and others"] * (len(rows) > _MOST_NAMED)])
