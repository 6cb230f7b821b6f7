"""The rows of result tables, as figures use them."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.figures import wording
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import parse_code
from tmotif_cli.motifs.typed import Motif, with_types
from tmotif_cli.options.counting import ORDERS

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
Row = dict[str, Any]

MOTIF_COLUMNS = ("motif", "node_types", "event_types")
_MEASURES = ("z", "reference_share", "p_over", "p_under", "crowding", "p_adjusted")
_SHARES = {"share": "count", "reference_share": "reference_mean"}


@dataclass(frozen=True)
class MotifRow:
    motif: Motif
    count: float
    reference: float = 0
    z: float | None = None
    dt: float | None = None
    bias: int | None = None
    share: float | None = None
    reference_share: float | None = None
    p_over: float | None = None
    p_under: float | None = None
    low: int | None = None
    high: int | None = None
    crowding: float | None = None
    p_adjusted: float | None = None

    @property
    def share_ratio(self) -> float | None:
        return self.share / self.reference_share if self.share is not None and self.reference_share else None

    @property
    def is_absent(self) -> bool:
        """Whether it stands for a motif that --motif asks for, and that a comparison has no row for."""
        return not self.count and not self.reference

    @property
    def share_p(self) -> float | None:
        return self.p_over if (self.share or 0) > (self.reference_share or 0) else self.p_under

    @property
    def expected(self) -> float:
        """The count of a reference that is as crowded as the data."""
        return self.reference * (1 if self.crowding is None else self.crowding)

    @property
    def effect(self) -> float:
        return _ratio(self.count, self.expected)

    @property
    def share_effect(self) -> float:
        return (
            math.nan if self.share is None or self.reference_share is None else _ratio(self.share, self.reference_share)
        )

    @property
    def rests_on_correction(self) -> bool:
        """Whether the count is beyond every reference's one way, and the effect goes the other way."""
        if self.low is None or self.high is None:
            return False
        return self.high < self.count < self.expected or self.expected < self.count < self.low


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.inf if above else math.nan


def only_value(table: pa.Table, column: str, default: Any) -> Any:
    """The value that a column has in every row."""
    values = table[column].unique().to_pylist() if column in table.column_names else []
    if len(values) > 1:
        raise TmotifError(f"the table mixes several values of {column!r}; plot one at a time")
    return values[0] if values else default


def scope_words(table: pa.Table) -> list[str]:
    """Nothing for the usual scope."""
    if only_value(table, "scope", None) != "window":
        return []
    gap, ties = only_value(table, "max_gap", None), only_value(table, "ties", None)
    return [
        "window scope",
        *([] if gap is None else [f"gaps of at most {wording.span(gap)}"]),
        *["no ties"] * (ties == "strict"),
    ]


def motif_kind(table: pa.Table) -> Kind:
    order = only_value(table, "order", "total")
    if order not in ORDERS:
        raise TmotifError(f"in the table, {order!r} is not an order; use one of {', '.join(ORDERS)}")
    return Kind(order, only_value(table, "directed", True))


def motif_of(row: Row) -> Motif:
    return _parse_motif(row["motif"], row.get("node_types"), row.get("event_types"))


@lru_cache(maxsize=1 << 16)
def _parse_motif(name: str, node_types: str | None, event_types: str | None) -> Motif:
    try:
        return with_types(parse_code(name), node_types, event_types)
    except UsageError as error:  # In a table it is bad data, not a wrong option.
        raise TmotifError(f"in the table, {error}") from error


def motif_rows(table: pa.Table) -> list[MotifRow]:
    """One row for each motif, Δt and bias. Periods are added up, which leaves z and p undefined."""
    if "period" in table.column_names and ("model" not in table.column_names or len(table["period"].unique()) > 1):
        table = _over_all_periods(table)
    rows: dict[tuple[Motif, float | None, int | None], MotifRow] = {}
    for values in table.to_pylist():
        row = _motif_row(values)
        if earlier := rows.get(key := (row.motif, row.dt, row.bias)):
            count, reference = earlier.count + row.count, earlier.reference + row.reference
            row = MotifRow(row.motif, count, reference, dt=row.dt, bias=row.bias)
        rows[key] = row
    return list(rows.values())


def _motif_row(row: Row) -> MotifRow:
    return MotifRow(
        motif_of(row),
        row["count"],
        row.get("reference_mean", 0),
        dt=row.get("dt"),
        bias=row.get("bias"),
        share=finite(row.get("share", row.get("fraction"))),
        low=row.get("reference_low"),
        high=row.get("reference_high"),
        **{name: finite(row.get(name)) for name in _MEASURES},
    )


def _over_all_periods(table: pa.Table) -> pa.Table:
    setting = [name for name in ("dt", "bias", "events") if name in table.column_names]
    keys = [name for name in MOTIF_COLUMNS if name in table.column_names]
    summed = _added_up(table, keys + setting)
    if not _shares_add_up(table, setting):
        return summed
    rows = summed.to_pylist()
    for group in grouped(rows, lambda row: tuple(row[name] for name in setting)).values():
        for share, amount in _SHARES.items():
            total = sum(row[amount] for row in group)
            for row in group:
                row[share] = row[amount] / total if total else None
    return pa.Table.from_pylist(rows)


def _added_up(table: pa.Table, keys: list[str]) -> pa.Table:
    """The counts of all periods, and the crowding of each weighted by the reference's count."""
    amounts = [name for name in _SHARES.values() if name in table.column_names]
    if "crowding" not in table.column_names:
        return _summed(table, keys, amounts)
    expected = pc.multiply(table["crowding"], table["reference_mean"])
    sums = _summed(table.append_column("expected", expected), keys, [*amounts, "expected"])
    return sums.append_column("crowding", pc.divide(sums["expected"], sums["reference_mean"]))


def _shares_add_up(table: pa.Table, setting: list[str]) -> bool:
    """They do not if motifs were left out, and then the totals over all periods are unknown."""
    if not {"events", *_SHARES} <= set(table.column_names):
        return False
    if pc.any(pc.and_(table["share"].is_null(), pc.greater(table["count"], 0))).as_py():
        return False
    sums = _summed(table, [*setting, "period"], list(_SHARES))
    return all(total is None or abs(total - 1) < 1e-4 for share in _SHARES for total in sums[share].to_pylist())


def _summed(table: pa.Table, keys: list[str], columns: list[str]) -> pa.Table:
    sums = table.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in columns])
    return sums.rename_columns({f"{name}_sum": name for name in columns})


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Items by key, in the order of the keys."""
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return {name: groups[name] for name in sorted(groups)}
