"""The rows of result tables, as figures use them."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import parse_code
from tmotif_cli.motifs.typed import Motif, with_types

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
Row = dict[str, Any]

MOTIF_COLUMNS = ("motif", "node_types", "event_types")


@dataclass(frozen=True)
class MotifRow:
    motif: Motif
    count: float
    reference: float = 0
    z: float | None = None
    dt: float | None = None
    bias: int | None = None
    share: float | None = None


def only_value(table: pa.Table, column: str, default: Any) -> Any:
    """The value that a column has in every row."""
    values = table[column].unique().to_pylist() if column in table.column_names else []
    if len(values) > 1:
        raise TmotifError(f"the table mixes several values of {column!r}; plot one at a time")
    return values[0] if values else default


def motif_kind(table: pa.Table) -> Kind:
    return Kind(only_value(table, "order", "total"), only_value(table, "directed", True))


def motif_of(row: Row) -> Motif:
    return _parse_motif(row["motif"], row.get("node_types"), row.get("event_types"))


@lru_cache(maxsize=1 << 16)
def _parse_motif(name: str, node_types: str | None, event_types: str | None) -> Motif:
    try:
        return with_types(parse_code(name), node_types, event_types)
    except UsageError as error:  # In a table it is bad data, not a wrong option.
        raise TmotifError(f"in the table, {error}") from error


def motif_rows(table: pa.Table) -> list[MotifRow]:
    """One row for each motif, Δt and bias. Periods are added up, which leaves z undefined."""
    present = table.column_names
    keys = [name for name in (*MOTIF_COLUMNS, "dt", "bias") if name in present]
    sums = [name for name in ("count", "reference_mean") if name in present]
    if "period" in present:
        summed = table.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in sums])
        table = summed.rename_columns({f"{name}_sum": name for name in sums})
    rows: dict[tuple[Motif, float | None, int | None], MotifRow] = {}
    for row in table.to_pylist():
        motif, dt, bias = key = motif_of(row), row.get("dt"), row.get("bias")
        earlier = rows.get(key, MotifRow(motif, 0))
        count, reference = earlier.count + row["count"], earlier.reference + row.get("reference_mean", 0)
        rows[key] = MotifRow(motif, count, reference, finite(row.get("z")), dt, bias, finite(row.get("fraction")))
    return list(rows.values())


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Items by key, in the order of the keys."""
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return {name: groups[name] for name in sorted(groups)}
