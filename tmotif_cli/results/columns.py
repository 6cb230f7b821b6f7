"""The columns of each result table, in order, with their types. A new column goes last."""

from collections.abc import Collection
from typing import NamedTuple

import pyarrow as pa

_TEXT, _WHOLE, _NUMBER, _TRUTH = pa.string(), pa.int64(), pa.float64(), pa.bool_()


class Column(NamedTuple):
    type: pa.DataType
    optional: bool = False
    """Whether it is written only where it applies."""
    may_be_empty: bool = False


class TableKind(NamedTuple):
    name: str
    telling: tuple[str, ...]
    """The columns by which a stored table is known."""
    columns: dict[str, Column]

    def schema(self, applying: Collection[str] = (), numbered_periods: bool = False) -> pa.Schema:
        types = {name: column.type for name, column in self.columns.items() if not column.optional or name in applying}
        if numbered_periods and "period" in types:
            types["period"] = _WHOLE
        return pa.schema(types)


_MEASURE = Column(_NUMBER, may_be_empty=True)
_TRAIT = Column(_TEXT, optional=True)
_LABELS = Column(_TEXT, optional=True, may_be_empty=True)
_BIAS = Column(_WHOLE, optional=True)

TRAITS = ("period", "node_types", "event_types")
"""The columns besides its name that tell a motif from others."""

SHARES = ("share", "reference_share", "share_ratio", "p_over", "p_under")
FINDINGS = {
    "model": Column(_TEXT, may_be_empty=True),
    "reference_low": Column(_WHOLE, may_be_empty=True),
    "reference_high": Column(_WHOLE, may_be_empty=True),
    "crowding": _MEASURE,
    "p_adjusted": _MEASURE,
}
REVERSED, TABLES = "reversed", "tables"
"""The values of `model` that are no `--model`."""

COUNTS = TableKind(
    "a table of motif counts",
    ("motif", "count"),
    {
        "motif": Column(_TEXT),
        "events": Column(_WHOLE),
        "nodes": Column(_WHOLE, may_be_empty=True),
        "count": Column(_WHOLE),
        "fraction": _MEASURE,
        "dt": Column(_NUMBER),
        "order": Column(_TEXT),
        "directed": Column(_TRUTH),
        "scope": Column(_TEXT),
        "max_events": Column(_WHOLE),
        "labels": _LABELS,
        "period": _TRAIT,
        "node_types": _TRAIT,
        "event_types": _TRAIT,
    },
)
SIZES = TableKind(
    "a table of sizes",
    ("measure", "size", "subgraphs", "event_fraction", "cumulative_fraction"),
    {
        "measure": Column(_TEXT),
        "size": Column(_WHOLE),
        "subgraphs": Column(_WHOLE),
        "events": Column(_WHOLE),
        "event_fraction": Column(_NUMBER),
        "cumulative_fraction": Column(_NUMBER),
        "dt": Column(_NUMBER),
    },
)
COMPARISON = TableKind(
    "a comparison",
    ("events", "ratio", "kl", "kendall_tau"),
    {
        "events": Column(_WHOLE),
        "motifs": Column(_WHOLE, may_be_empty=True),
        "shared": Column(_WHOLE, may_be_empty=True),
        "total": Column(_WHOLE, may_be_empty=True),
        "reference_total": _MEASURE,
        "ratio": _MEASURE,
        "kl": _MEASURE,
        "kendall_tau": _MEASURE,
        "kendall_tau_b": _MEASURE,
        "dt": Column(_NUMBER),
        "bias": _BIAS,
        "period": _TRAIT,
    },
)
PER_MOTIF = TableKind(
    "a per-motif comparison",
    ("motif", "count", "reference_mean"),
    {
        "motif": Column(_TEXT),
        "events": Column(_WHOLE),
        "count": Column(_WHOLE),
        "reference_mean": Column(_NUMBER),
        "reference_std": _MEASURE,
        "ratio": _MEASURE,
        "z": _MEASURE,
        "dt": Column(_NUMBER),
        "bias": _BIAS,
        "period": _TRAIT,
        "labels": _LABELS,
        "node_types": _TRAIT,
        "event_types": _TRAIT,
        "order": Column(_TEXT),
        "directed": Column(_TRUTH),
        **dict.fromkeys(SHARES, _MEASURE),
        **FINDINGS,
    },
)

TABLE_KINDS = (PER_MOTIF, COUNTS, SIZES, COMPARISON)
"""A stored table is the first whose telling columns it has."""
KNOWN = {name: column for kind in TABLE_KINDS for name, column in kind.columns.items()}
