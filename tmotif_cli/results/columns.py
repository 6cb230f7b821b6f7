"""The columns of each result table, in order, with their types. A new column goes last."""

from collections.abc import Collection
from typing import NamedTuple

import pyarrow as pa

_TEXT, _WHOLE, _NUMBER, _TRUTH = pa.string(), pa.int64(), pa.float64(), pa.bool_()


class ResultColumn(NamedTuple):
    type: pa.DataType
    optional: bool = False
    """Whether it is written only where it applies."""
    may_be_empty: bool = False


class TableKind(NamedTuple):
    name: str
    telling: tuple[str, ...]
    """The columns by which a stored table is known."""
    columns: dict[str, ResultColumn]

    def schema(self, applying: Collection[str] = (), numbered_periods: bool = False) -> pa.Schema:
        types = {name: column.type for name, column in self.columns.items() if not column.optional or name in applying}
        if numbered_periods and "period" in types:
            types["period"] = _WHOLE
        return pa.schema(types)


_MEASURE = ResultColumn(_NUMBER, may_be_empty=True)
_ATTRIBUTE = ResultColumn(_TEXT, optional=True)
_LABELS = ResultColumn(_TEXT, optional=True, may_be_empty=True)
_BIAS = ResultColumn(_WHOLE, optional=True)

ATTRIBUTES = ("period", "node_types", "event_types")
"""The columns besides its name that tell a motif from others."""

SHARES = ("share", "reference_share", "share_ratio", "p_over", "p_under")
FINDINGS = {
    "model": ResultColumn(_TEXT, may_be_empty=True),
    "reference_low": ResultColumn(_WHOLE, may_be_empty=True),
    "reference_high": ResultColumn(_WHOLE, may_be_empty=True),
    "crowding": _MEASURE,
    "p_adjusted": _MEASURE,
}
PREVIOUS, REVERSED, TABLES = "previous", "reversed", "tables"
"""The values of `model` that are no `--model`."""

COUNTS = TableKind(
    "a table of motif counts",
    ("motif", "count"),
    {
        "motif": ResultColumn(_TEXT),
        "events": ResultColumn(_WHOLE),
        "nodes": ResultColumn(_WHOLE, may_be_empty=True),
        "count": ResultColumn(_WHOLE),
        "fraction": _MEASURE,
        "dt": ResultColumn(_NUMBER),
        "order": ResultColumn(_TEXT),
        "directed": ResultColumn(_TRUTH),
        "scope": ResultColumn(_TEXT),
        "max_events": ResultColumn(_WHOLE),
        "labels": _LABELS,
        "period": _ATTRIBUTE,
        "node_types": _ATTRIBUTE,
        "event_types": _ATTRIBUTE,
        "max_gap": ResultColumn(_NUMBER, optional=True, may_be_empty=True),
        "ties": ResultColumn(_TEXT, optional=True, may_be_empty=True),
    },
)
SIZES = TableKind(
    "a table of sizes",
    ("measure", "size", "subgraphs", "event_fraction", "cumulative_fraction"),
    {
        "measure": ResultColumn(_TEXT),
        "size": ResultColumn(_WHOLE),
        "subgraphs": ResultColumn(_WHOLE),
        "events": ResultColumn(_WHOLE),
        "event_fraction": ResultColumn(_NUMBER),
        "cumulative_fraction": ResultColumn(_NUMBER),
        "dt": ResultColumn(_NUMBER),
    },
)
COMPARISON = TableKind(
    "a comparison",
    ("events", "ratio", "kl", "kendall_tau"),
    {
        "events": ResultColumn(_WHOLE),
        "motifs": ResultColumn(_WHOLE, may_be_empty=True),
        "shared": ResultColumn(_WHOLE, may_be_empty=True),
        "total": ResultColumn(_WHOLE, may_be_empty=True),
        "reference_total": _MEASURE,
        "ratio": _MEASURE,
        "kl": _MEASURE,
        "kendall_tau": _MEASURE,
        "kendall_tau_b": _MEASURE,
        "dt": ResultColumn(_NUMBER),
        "bias": _BIAS,
        "period": _ATTRIBUTE,
    },
)
PER_MOTIF = TableKind(
    "a per-motif comparison",
    ("motif", "count", "reference_mean"),
    {
        "motif": ResultColumn(_TEXT),
        "events": ResultColumn(_WHOLE),
        "count": ResultColumn(_WHOLE),
        "reference_mean": ResultColumn(_NUMBER),
        "reference_std": _MEASURE,
        "ratio": _MEASURE,
        "z": _MEASURE,
        "dt": ResultColumn(_NUMBER),
        "bias": _BIAS,
        "period": _ATTRIBUTE,
        "labels": _LABELS,
        "node_types": _ATTRIBUTE,
        "event_types": _ATTRIBUTE,
        "order": ResultColumn(_TEXT),
        "directed": ResultColumn(_TRUTH),
        **dict.fromkeys(SHARES, _MEASURE),
        **FINDINGS,
    },
)

TABLE_KINDS = (PER_MOTIF, COUNTS, SIZES, COMPARISON)
"""A stored table is the first whose telling columns it has."""
KNOWN = {name: column for kind in TABLE_KINDS for name, column in kind.columns.items()}
