"""The tables of `compare`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.motifs.codes import format_code
from tmotif_cli.motifs.labels import format_labels
from tmotif_cli.motifs.typed import Motif, format_event_types, format_node_types
from tmotif_cli.results.columns import COMPARISON, PER_MOTIF, TableKind
from tmotif_cli.results.counts import ComparableCounts, Group
from tmotif_cli.results.measures import kendall_taus, symmetrised_kl

ReferencesByBias = Mapping[int | None, Sequence[ComparableCounts]]
"""The references of each bias strength, or under None if the bias is not known."""


def by_size(data: ComparableCounts, references: ReferencesByBias) -> pa.Table:
    rows = []
    for shared, _, counts, others in _groups(data, references):
        sums = others.sum(axis=0)
        total, reference_total = int(counts.sum()), int(sums.sum()) / len(others)
        tau, tau_b = kendall_taus(counts, sums)
        row = {
            "motifs": len(counts),
            "shared": int(np.count_nonzero((counts > 0) & (sums > 0))),
            "total": total,
        }
        measures = {
            "reference_total": reference_total,
            "ratio": total / reference_total if reference_total else None,
            "kl": symmetrised_kl(counts, sums),
            "kendall_tau": tau,
            "kendall_tau_b": tau_b,
        }
        rows.append(shared | row | measures)
    return pa.Table.from_pylist(rows, _schema(COMPARISON, data, references, rows))


def by_motif(data: ComparableCounts, references: ReferencesByBias) -> pa.Table:
    rows, kind = [], data.kind
    for shared, motifs, counts, others in _groups(data, references):
        means = others.mean(axis=0).tolist()
        spreads = others.std(axis=0, ddof=1).tolist() if len(others) > 1 else [None] * len(motifs)
        for motif, count, mean, spread in zip(motifs, counts.tolist(), means, spreads):
            row = {
                "motif": format_code(motif.code),
                "count": count,
                "reference_mean": mean,
                "reference_std": spread,
                "ratio": count / mean if mean else None,
                "z": (count - mean) / spread if spread else None,
                "labels": format_labels(motif.code, kind),
                "node_types": format_node_types(motif.node_types),
                "event_types": format_event_types(motif.event_types),
                "order": kind.order,
                "directed": kind.directed,
            }
            rows.append(shared | row)
    return pa.Table.from_pylist(rows, _schema(PER_MOTIF, data, references, rows))


def _schema(
    kind: TableKind, data: ComparableCounts, references: ReferencesByBias, rows: list[dict[str, Any]]
) -> pa.Schema:
    applying = set(data.traits)
    if None not in references:
        applying.add("bias")
    if data.kind.order != "total":
        applying.add("labels")
    return kind.schema(applying, numbered_periods=bool(rows) and isinstance(rows[0]["period"], int))


def _groups(
    data: ComparableCounts, references: ReferencesByBias
) -> Iterator[tuple[dict[str, Any], list[Motif], np.ndarray, np.ndarray]]:
    """In row order: a group's columns, the motifs seen on either side, their counts, and each reference's."""
    tables = [data, *(table for some in references.values() for table in some)]
    sizes = sorted(frozenset.intersection(*(table.sizes for table in tables)))
    if not sizes:
        raise TmotifError("the tables have no number of events in common; count both with the same --max-events")
    places = sorted({group[:2] for table in tables for group in table.groups})
    for dt in dict.fromkeys(dt for dt, _ in places):
        for bias, some in references.items():
            for group in (Group(dt, period, size) for window, period in places if window == dt for size in sizes):
                sides = [table.groups.get(group, Counter()) for table in (data, *some)]
                seen = {motif for side in sides for motif, count in side.items() if count}
                motifs = sorted(seen, key=lambda motif: (-sides[0].get(motif, 0), motif))
                counts = np.array([[side.get(motif, 0) for motif in motifs] for side in sides], np.int64)
                yield {**group._asdict(), "bias": bias}, motifs, counts[0], counts[1:]
