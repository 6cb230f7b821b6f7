"""What the profile of several tables shows: checking that they go together, and picking the motifs and their values."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.figures import wording
from tmotif_cli.figures.basis import Basis, basis_of, left_out
from tmotif_cli.figures.choice import chosen_codes, chosen_sizes, motifs_named
from tmotif_cli.figures.contrast import lack_shares, nothing_holds
from tmotif_cli.figures.effects import FILLED, Point, effect_point, leading, point_notes
from tmotif_cli.figures.profile import SHARE, Panel, Profile
from tmotif_cli.figures.tables import MotifRow, grouped, motif_kind, motif_rows, only_value
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import Code, format_code
from tmotif_cli.motifs.typed import Motif
from tmotif_cli.options.plotting import DEFAULT_TOP, Plotting
from tmotif_cli.options.shuffling import RETIMING_LINKS
from tmotif_cli.results.counts import comparable, totalled

NamedTables = Sequence[tuple[str, pa.Table]]

_USUAL_MOTIFS = 2 * DEFAULT_TOP
_TYPES = {"--node-types": "node_types", "--event-type": "event_types"}


class _Side(NamedTuple):
    """One table."""

    name: str
    rows: list[MotifRow]
    sizes: frozenset[int]
    """The numbers of events that were counted."""
    absent: float = math.nan
    """The value of a motif that has no row."""
    basis: Basis = Basis()

    @property
    def windows(self) -> list[float | None]:
        return list(grouped(self.rows, lambda row: row.dt))


class _Part(NamedTuple):
    """One Δt and number of events."""

    heading: str
    sides: list[list[MotifRow]]
    named: list[Motif]

    @property
    def rows(self) -> list[MotifRow]:
        return [row for side in self.sides for row in side]


def counts_profile(tables: NamedTables, choice: Plotting) -> Profile:
    """Shares, or else counts, if some motif has no total."""
    kind, has_total = _common_kind(tables), totalled(*(table for _, table in tables))
    by_share = all(has_total(row.motif.code) for _, table in tables for row in motif_rows(table))
    sides = [_shares_of(name, table) if by_share else _counts_of(name, table) for name, table in tables]

    def value(row: MotifRow) -> float:
        return row.count if not by_share else math.nan if row.share is None else row.share

    panels = []
    for part in _parts(sides, kind, choice, has_total):
        by_motif = grouped(part.rows, lambda row: row.motif)
        ranked = sorted(
            by_motif, key=lambda motif: -max((row.share or 0) if by_share else row.count for row in by_motif[motif])
        )
        motifs = part.named or sorted(ranked[: choice.top or _USUAL_MOTIFS])
        is_cut = not part.named and len(motifs) < len(ranked)
        remarks = [f"The {len(motifs)} most common of {len(ranked):,} motifs."] if is_cut else []
        lines = _lines(sides, part, motifs, lambda at, row, _: Point(at, value(row)), has_total)
        unknown = (motif for motif, at in zip(motifs, lines[0]) if motif not in by_motif and math.isnan(at.value))
        remarks += [f"{format_code(motif.code)} is not in the tables." for motif in unknown]
        panels.append(
            Panel(f"{part.heading}: {'share of the subgraphs' if by_share else 'count'}", remarks, motifs, lines)
        )
    return Profile(_labels(sides), kind, SHARE if by_share else "Count", False, [], panels)


def effects_profile(tables: NamedTables, choice: Plotting) -> Profile:
    """Shares are drawn only if every table is judged by them, since all lines must have one measure."""
    kind, sides = _common_kind(tables), [_effects_of(name, table) for name, table in tables]
    by_effect = any(side.basis.by_effect for side in sides) or any("share" not in t.column_names for _, t in tables)
    by_effect |= any(lack_shares(side.rows) for side in sides)

    def point(at: float, row: MotifRow, basis: Basis) -> Point:
        return effect_point(at, row, basis) if by_effect else Point(at, row.share_effect, basis.holds(row, by_effect))

    panels, measure = [], "Effect" if by_effect else "Share ratio"
    for part in _parts(sides, kind, choice):
        judged = [(row, side.basis) for side, rows in zip(sides, part.sides) for row in rows]
        motifs = part.named or sorted(leading(judged, choice.top or _USUAL_MOTIFS, by_effect))
        remarks = [] if part.named else left_out(part.rows)
        if not part.named and len(motifs) < (total := len({row.motif for row in part.rows})):
            remarks.insert(0, f"The {len(motifs)} leading of {total:,} motifs.")
        for side, rows in zip(sides, part.sides):
            verdict = nothing_holds([row for row in rows if row.motif in motifs], side.basis, by_effect)
            remarks += [f"{side.name}: {text}" for text in verdict]
        panels.append(Panel(f"{part.heading}: {measure.lower()}", remarks, motifs, _lines(sides, part, motifs, point)))
    return Profile(_labels(sides), kind, measure, True, list(_introduction(sides, panels, by_effect)), panels)


def _common_kind(tables: NamedTables) -> Kind:
    def settings(table: pa.Table) -> dict[str, Any]:
        kind = motif_kind(table)
        typed = {flag: column in table.column_names for flag, column in _TYPES.items()}
        return {
            "--order": kind.order,
            "--undirected": kind.directed,
            "--scope": only_value(table, "scope", None),
            "--max-gap": (only_value(table, "max_gap", None),),
            "--ties": only_value(table, "ties", None) == "strict",
        } | typed

    stated = [(name, settings(table)) for name, table in tables]
    for flag in stated[0][1]:
        names = {own[flag]: name for name, own in stated if own[flag] is not None}
        if len(names) > 1:
            one, other, *_ = names.values()
            raise TmotifError(f"{one} and {other} differ in {flag}, so their motifs do too; count both alike")
    return motif_kind(tables[0][1])


def _shares_of(name: str, table: pa.Table) -> _Side:
    """Periods are added up. Under --motif, a period with no row has an unknown total, and then so has the whole."""
    (counts,) = comparable([(name, table)])
    if counts.cut and "period" in counts.attributes:
        raise TmotifError(
            f"{name} holds only some motifs of each period, so its totals are unknown; count without --by"
        )
    rows = []
    for (dt, _), groups in grouped(counts.groups, lambda group: (group.dt, group.events)).items():
        totals = [counts.total(group) for group in groups]
        total = 0 if None in totals else sum(filter(None, totals))
        amounts = grouped((item for group in groups for item in counts.groups[group].items()), lambda item: item[0])
        for motif, items in amounts.items():
            count = sum(amount for _, amount in items)
            rows.append(MotifRow(motif, count, dt=dt, share=count / total if total else None))
    return _Side(name, rows, counts.sizes, math.nan if counts.cut else 0)


def _counts_of(name: str, table: pa.Table) -> _Side:
    return _Side(name, motif_rows(table), comparable([(name, table)])[0].sizes)


def _effects_of(name: str, table: pa.Table) -> _Side:
    """Of a bias sweep, the weakest bias is drawn."""
    rows = motif_rows(table)
    weakest = min(row.bias or 0 for row in rows)
    rows = [row for row in rows if (row.bias or 0) == weakest]
    return _Side(name, rows, frozenset(len(row.motif.code) for row in rows), basis=basis_of(table))


def _parts(
    sides: Sequence[_Side], kind: Kind, choice: Plotting, has_total: Callable[[Code], bool] = bool
) -> Iterator[_Part]:
    """Tables of one Δt each are drawn together even if those differ, since each network has its own pace."""
    first = sides[0]
    for side in sides:
        if side.windows != first.windows and max(len(side.windows), len(first.windows)) > 1:
            raise TmotifError(f"{first.name} and {side.name} have other windows; count both with the same --dt")
    if not (common := frozenset.intersection(*(side.sizes for side in sides))):
        raise TmotifError("the tables have no number of events in common; count all with the same --max-events")
    codes = chosen_codes(choice, kind, max(common), has_total)
    occurring = common & {len(row.motif.code) for side in sides for row in side.rows}
    for dts in zip(*(side.windows for side in sides)):
        for size in sorted(set(map(len, codes))) or chosen_sizes(occurring, choice):
            rows = [[r for r in side.rows if r.dt == dt and len(r.motif.code) == size] for side, dt in zip(sides, dts)]
            setting = wording.setting(dts[0]) if len(set(dts)) == 1 else []
            part = _Part(", ".join([wording.counted(size, "event"), *wording.kind_words(kind), *setting]), rows, [])
            if part.rows or codes:
                yield part._replace(named=motifs_named(part.rows, [c for c in codes if len(c) == size], choice.top))


def _lines(
    sides: Sequence[_Side],
    part: _Part,
    motifs: Sequence[Motif],
    point: Callable[[float, MotifRow, Basis], Point],
    has_total: Callable[[Code], bool] = bool,
) -> list[list[Point]]:
    lines = []
    for side, rows in zip(sides, part.sides):
        own = {row.motif: row for row in rows}
        absent = [side.absent if rows and has_total(motif.code) else math.nan for motif in motifs]
        lines.append(
            [point(at, own[m], side.basis) if m in own else Point(at, absent[at]) for at, m in enumerate(motifs)]
        )
    return lines


def _labels(sides: Sequence[_Side]) -> list[str]:
    differing = any(side.windows != sides[0].windows for side in sides)
    return [
        ", ".join(
            [
                side.name,
                *(wording.setting(side.windows[0]) if differing else ()),
                *([f"against {side.basis.name}"] if side.basis.model else ()),
            ]
        )
        for side in sides
    ]


def _introduction(sides: Sequence[_Side], panels: Sequence[Panel], by_effect: bool) -> Iterator[str]:
    if by_effect:
        yield "The effect is ratio ÷ crowding, or the ratio for a table that has no crowding."
    else:
        yield "The share ratio is a motif's share in the data ÷ its share in the reference."
    if any(side.basis.tests for side in sides):
        which = "p_adjusted" if by_effect else "the share's p, which is not corrected for the number of motifs"
        yield f"{FILLED} That is {which}. It tests a table against its reference, and not against another table."
    if by_effect and any(side.basis.model == "link-shift" for side in sides):
        yield "Under link-shift a longer log shows a greater effect, so set only logs of one length side by side."
    if by_effect and any(side.basis.model in RETIMING_LINKS for side in sides):
        yield "Where nodes are busier, the same behaviour shows a smaller effect, since more occurs by chance."
    yield from point_notes([point for panel in panels for line in panel.lines for point in line])
    for caveat in dict.fromkeys(caveat for side in sides for caveat in side.basis.caveats()):
        names = [side.name for side in sides if caveat in side.basis.caveats()]
        yield caveat if len(names) == len(sides) else f"{', '.join(names)}: {caveat}"
