"""A table of motif counts, checked and put in a form that can be compared."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels.tally import MOST
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import Code, parse_code
from tmotif_cli.motifs.typed import Motif, canonical, reversal, with_types
from tmotif_cli.options.counting import ORDERS
from tmotif_cli.options.scopes import MOST_MAXIMAL_EVENTS, MOST_VALID_EVENTS, SCOPES
from tmotif_cli.results.checks import table_kind
from tmotif_cli.results.columns import ATTRIBUTES, COUNTS
from tmotif_cli.results.crowding import Moments
from tmotif_cli.results.totals import totals_of


class CountGroup(NamedTuple):
    """Counts are compared only within a group."""

    dt: float | None
    period: Any
    events: int


@dataclass(frozen=True)
class ComparableCounts:
    name: str
    kind: Kind
    attributes: tuple[str, ...]
    sizes: frozenset[int]
    """The numbers of events that were counted."""
    groups: dict[CountGroup, Counter[Motif]]
    totals: dict[CountGroup, int | None]
    """Of all motifs, listed or not; None where the table does not tell."""
    cut: bool
    """Whether whole groups may have been left out."""
    moments: Moments | None = None
    """How crowded the events were. A stored table does not tell."""
    has_total: Callable[[Code], bool] = bool
    """Whether a motif is part of its group's total. One that was searched for on its own is not."""

    @cached_property
    def periods(self) -> frozenset:
        return frozenset(group.period for group in self.groups)

    def total(self, group: CountGroup) -> int | None:
        return self.totals.get(group, None if self.cut else 0)

    def only(self, codes: Collection[Code]) -> "ComparableCounts":
        """As `--motif` cuts a table, but with the totals of the whole."""
        groups = {
            group: Counter({motif: count for motif, count in counts.items() if motif.code in codes})
            for group, counts in self.groups.items()
        }
        return replace(self, groups={group: counts for group, counts in groups.items() if counts})

    def reversed(self) -> "ComparableCounts":
        groups = {
            group: Counter({reversal(motif, self.kind): count for motif, count in counts.items()})
            for group, counts in self.groups.items()
        }
        return replace(self, groups=groups)


def comparable(tables: Sequence[tuple[str, pa.Table]], check: bool = True) -> list[ComparableCounts]:
    """Refuse named tables that were counted differently. What a table does not say, it takes from the others."""
    for name, table in tables:
        if table_kind(table) is not COUNTS:
            raise TmotifError(f"{name} is not {COUNTS.name}; give one from enumerate, or from maximal without --sizes")
    shared = {
        setting: _agreed(setting, {name: _stated(table, setting) for name, table in tables}, check)
        for setting in ("dt", "order", "directed", "scope")
    }
    for setting, usual in (("max_gap", "none"), ("ties", "order")):
        stated = {name: _stated_or(table, setting, usual) for name, table in tables}
        if len(_agreed(setting, stated, check)) > 1:
            raise TmotifError(f"{tables[0][0]} mixes rows that differ in {setting}; compare them one at a time")
    filled = [(name, table) for name, table in tables if len(table)] or tables[:1]
    for attribute in ATTRIBUTES:
        having = {attribute in table.column_names: name for name, table in filled}
        if len(having) > 1:
            raise TmotifError(
                f"{having[True]} has the column {attribute}, and {having[False]} does not; count both alike"
            )
    if check and len(filled) > 1:
        _check_equally_complete(filled)
    _agreed("kind of period", {name: _period_forms(table) for name, table in tables}, check)
    for setting in ("order", "directed", "scope"):
        if len(shared[setting]) > 1:
            raise TmotifError(f"{tables[0][0]} mixes rows that differ in {setting}; compare them one at a time")
    kind = Kind(min(shared["order"], default="total"), min(shared["directed"], default=True))
    if kind.order not in ORDERS:
        raise TmotifError(f"{kind.order!r} is not an order; use one of {', '.join(ORDERS)}")
    attributes = tuple(attribute for attribute in ATTRIBUTES if attribute in filled[0][1].column_names)
    has_total = totalled(*(table for _, table in tables))
    parsed = [_parse(name, table, kind, attributes, shared["dt"], has_total) for name, table in tables]
    cut = check and (any(side.cut for side in parsed) or not all(is_complete(table) for _, table in tables))
    return [replace(side, cut=cut) for side in parsed]


def totalled(*tables: pa.Table) -> Callable[[Code], bool]:
    """Tells whether a motif of these tables has a share of some total, as `Plan.has_total` did for their counts."""
    rules = [SCOPES[scope] for table in tables for scope in _stated(table, "scope") & SCOPES.keys()]
    gaps = frozenset().union(*(_stated_or(table, "max_gap", "none") for table in tables))
    return lambda code: gaps <= {"none"} and all(each.has_total(code) for each in rules)


def covered(table: pa.Table) -> Callable[[Code], bool]:
    """Tells whether a motif was surely counted, so that to have no row is to have no occurrence."""
    has_total, is_whole = totalled(table), cache(lambda: is_complete(table))  # That reads every row, so only if asked.
    return lambda code: has_total(code) and is_whole()


def is_complete(table: pa.Table) -> bool:
    """Whether no motif was left out, by --motif or by hand, as far as the table's shares tell."""
    if not {"fraction", "events", "scope"} <= set(table.column_names) or not len(table):
        return True
    counts: dict[tuple, list[tuple[int, float | None]]] = defaultdict(list)
    for row in table.to_pylist():
        counts[row.get("dt"), row.get("period"), row["events"]].append((row["count"], row["fraction"]))
    with_single_events = [{name} for name, rules in SCOPES.items() if not rules.only_maximal]
    if _stated(table, "scope") in with_single_events and 1 not in _stated(table, "events"):
        return False
    has_total = totalled(table)
    if table["fraction"].null_count and not all(has_total(parse_code(name)) for name in _stated(table, "motif")):
        return False
    for rows in counts.values():
        known = [(count, share) for count, share in rows if share is not None]
        if known and not adds_up(*max(known), sum(count for count, _ in rows)):
            return False
    return True


def adds_up(count: float, share: float, listed: float) -> bool:
    """Whether the `listed` subgraphs are the whole, going by the count and share of the commonest motif.

    The largest share is the one that rounding in a spreadsheet harms least.
    """
    return count <= 1.05 * share * listed


def _check_equally_complete(tables: Sequence[tuple[str, pa.Table]]) -> None:
    whole = {is_complete(table): name for name, table in tables if "fraction" in table.column_names}
    if len(whole) > 1:
        raise TmotifError(f"{whole[False]} holds only some motifs and {whole[True]} all; give both the same --motif")


def _stated(table: pa.Table, column: str) -> frozenset:
    return frozenset(table[column].unique().to_pylist() if column in table.column_names else ())


def _stated_or(table: pa.Table, column: str, usual: str) -> frozenset:
    """For a column that is written only when its option is given. A hand-made table, with no scope, states nothing."""
    values = _stated(table, column) if column in table.column_names else [None for _ in _stated(table, "scope")]
    return frozenset(
        usual if value in (None, "") else f"{value:.10g}" if isinstance(value, float) else value for value in values
    )


def _period_forms(table: pa.Table) -> frozenset:
    forms = {"0000-00-00T00": "hour", "0000-00-00": "day", "0000-W00": "week", "0000-00": "month"}
    periods = _stated(table, "period")
    numbered = "weekday" if periods <= set(range(1, 8)) else "hour-of-day"
    return frozenset(forms.get(re.sub(r"\d", "0", str(period)), numbered) for period in periods)


def _agreed(setting: str, stated: dict[str, frozenset], check: bool) -> Any:
    def shown(values: frozenset) -> str:
        return ",".join(f"{v:.10g}" if isinstance(v, float) else str(v).lower() for v in sorted(values))

    distinct = {values: name for name, values in reversed(stated.items()) if values}
    if check and len(distinct) > 1:
        (other, other_name), (one, one_name) = list(distinct.items())[-2:]
        raise TmotifError(
            f"the tables differ in {setting}: {shown(one)} in {one_name}, {shown(other)} in {other_name}; "
            "count both with the same options"
        )
    return frozenset().union(*distinct)


def _parse(
    name: str,
    table: pa.Table,
    kind: Kind,
    attributes: tuple[str, ...],
    windows: frozenset,
    has_total: Callable[[Code], bool],
) -> ComparableCounts:
    if len(table) and "dt" not in table.column_names and len(windows) > 1:
        raise TmotifError(f"{name} has no dt column, and the other table has several windows; add one")

    @cache
    def motif_of(text: str, node_types: str | None, event_types: str | None) -> Motif:
        code = parse_code(text)
        if kind != Kind() and len(code) > MOST_VALID_EVENTS:
            raise TmotifError(f"{text} is over the limit of {MOST_VALID_EVENTS} events for this kind of motif")
        return canonical(with_types(code, node_types, event_types), kind)[0]

    groups: dict[CountGroup, Counter[Motif]] = defaultdict(Counter)
    shared_rows, places = [], []
    for row in table.to_pylist():
        try:
            motif = motif_of(row["motif"], row.get("node_types"), row.get("event_types"))
        except TmotifError as error:
            raise TmotifError(f"{name}: {error}") from error
        if row["count"] < 0:
            raise TmotifError(f"{name}: {row['motif']} has a negative count")
        group = CountGroup(row.get("dt", min(windows, default=None)), row.get("period"), len(motif.code))
        groups[group][motif] += row["count"]
        if groups[group][motif] > MOST:
            raise TmotifError(f"{name}: the rows of {row['motif']} add up to more than a table can hold; keep one")
        if has_total(motif.code):
            shared_rows.append(row)
            places.append(group)
    largest = min(_stated(table, "max_events"), default=None if len(table) else MOST_MAXIMAL_EVENTS)
    sizes = {group.events for group in groups} if largest is None else range(1, min(largest, 99) + 1)
    return ComparableCounts(
        name, kind, attributes, frozenset(sizes), dict(groups), *totals_of(shared_rows, places), has_total=has_total
    )
