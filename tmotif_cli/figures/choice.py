"""Which motifs of a table the user asked to see."""

from collections.abc import Callable, Collection, Sequence

from tmotif_cli.errors import UsageError
from tmotif_cli.figures.tables import MotifRow, grouped
from tmotif_cli.motifs.classes import Kind, classify
from tmotif_cli.motifs.codes import Code, format_code, parse_code
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting


def chosen_sizes(present: Collection[int], choice: Plotting) -> list[int]:
    """The numbers of events to show. Single events have no shape, so they are shown only as a last resort."""
    if choice.events is None:
        return sorted(set(present) - {1} or set(present))
    if choice.events not in present:
        raise UsageError(
            f"the table has no motifs with {choice.events} events; "
            f"give --events one of {', '.join(map(str, sorted(set(present))))}"
        )
    return [choice.events]


def chosen_codes(
    choice: Plotting, kind: Kind, max_events: int | None, has_total: Callable[[Code], bool] = bool
) -> list[Code]:
    codes = [classify(parse_code(name), kind)[0].name for name in choice.motif]
    for code in codes:
        if choice.events not in (None, len(code)):
            raise UsageError(f"{format_code(code)} does not have {choice.events} events; leave out --events")
        if max_events is not None and len(code) > max_events:
            remedy = f"--max-events {len(code)}" if has_total(code) else f"--motif {format_code(code)}"
            raise UsageError(
                f"{format_code(code)} has {len(code)} events, but the table stops at {max_events}; "
                f"count again with {remedy}"
            )
    return list(dict.fromkeys(codes))


def rows_named(rows: Sequence[MotifRow], codes: Sequence[Code], top: int | None) -> list[MotifRow]:
    """For each code its `top` most common typed forms, or a row of zeros if it does not occur."""
    named = []
    for code in codes:
        forms = sorted((row for row in rows if row.motif.code == code), key=lambda r: (-r.count, r.motif))
        named += forms[: top or 2 * DEFAULT_TOP] or [MotifRow(Motif(code), 0)]
    return named


def motifs_named(rows: Sequence[MotifRow], codes: Sequence[Code], top: int | None) -> list[Motif]:
    """As `rows_named`, where a motif has several rows: one for each Δt or table."""
    by_motif = grouped(rows, lambda row: row.motif)
    totals = [MotifRow(motif, sum(row.count for row in own)) for motif, own in by_motif.items()]
    return [row.motif for row in rows_named(totals, codes, top)]


def end_biases(rows: Sequence[MotifRow]) -> list[MotifRow]:
    """Of a bias sweep only the two ends are drawn; the steps between look much like them."""
    biases = sorted({row.bias for row in rows if row.bias is not None})
    return [row for row in rows if row.bias not in biases[1:-1]]
