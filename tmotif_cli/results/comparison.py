"""The tables of `compare`."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels.tally import MOST
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import Code, format_code
from tmotif_cli.motifs.labels import format_labels
from tmotif_cli.motifs.typed import Motif, format_event_types, format_node_types
from tmotif_cli.options.shuffling import LINK_WEIGHTS
from tmotif_cli.results.columns import COMPARISON, PER_MOTIF, REVERSED, TableKind
from tmotif_cli.results.counts import ComparableCounts, CountGroup
from tmotif_cli.results.crowding import adjusted_p_values, crowding, equally_crowded, link_count, moment_table
from tmotif_cli.results.measures import kendall_taus, quotient, symmetrised_kl

WITHOUT_SHARES = (
    "Bursts alone beat this reference, and a motif that has no total has no share to tell more; "
    "for a test, use --model link-shift or link-gaps."
)
LIMITS_OF_TYPES = {
    "node-types": "Types that merely keep to their own kind stand out too; --model link-weights allows for that.",
    "event-types": (
        "Links that merely favour one type stand out too. With --scope window, theirs is as great an effect "
        "at a far longer --dt."
    ),
}
"""These models also destroy the tie of types to the network, so a finding need not be about timing."""

ReferencesByBias = Mapping[int | None, Sequence[ComparableCounts]]
"""The references of each bias strength, or under None if the bias is not known."""
Columns = dict[str, np.ndarray]
"""Measures with a value for each motif. NaN is undefined."""


def by_size(data: ComparableCounts, references: ReferencesByBias) -> pa.Table:
    rows = []
    for group, bias, _, counts, others in _groups(data, references):
        exact_sums = others.sum(axis=0, dtype=object)  # Counts of the window scope can fill 64 bits.
        total, reference_total = sum(counts.tolist()), sum(exact_sums) / len(others)
        if total > MOST:
            raise TmotifError(f"the {group.events}-event motifs total more than a table can hold; add --per-motif")
        sums, ranks = exact_sums.astype(float), np.unique(exact_sums, return_inverse=True)[1]
        tau, tau_b = kendall_taus(counts, ranks)
        row = {
            "motifs": len(counts),
            "shared": int(np.count_nonzero((counts > 0) & (sums > 0))),
            "total": total,
        }
        measures = {
            "reference_total": reference_total,
            "ratio": total / reference_total if reference_total else None,
            "kl": symmetrised_kl(counts.astype(float), sums),
            "kendall_tau": tau,
            "kendall_tau_b": tau_b,
        }
        rows.append(group._asdict() | {"bias": bias} | row | measures)
    return pa.Table.from_pylist(rows, _schema(COMPARISON, data, references, rows))


def by_motif(data: ComparableCounts, references: ReferencesByBias, model: str) -> pa.Table:
    """A reversal is no sample of what chance gives, so it has no p-values."""
    rows: list[dict[str, Any]] = []
    for group, bias, motifs, counts, others in _groups(data, references):
        totals = [reference.total(group) for reference in references[bias]]
        columns = _against_mean(counts, others.mean(axis=0), others.std(axis=0, ddof=1) if len(others) > 1 else None)
        shares = _shares(counts, data.total(group), others, totals)
        if model != REVERSED:
            shares |= _p_values(counts, data.total(group), others, totals)
            columns |= _findings(group, motifs, np.vstack([counts, others]), [data, *references[bias]])
        has_share = [data.has_total(motif.code) for motif in motifs]
        columns |= {name: np.where(has_share, values, np.nan) for name, values in shares.items()}
        rows += _motif_rows(group, bias, model, motifs, data.kind, columns)
    return pa.Table.from_pylist(rows, _schema(PER_MOTIF, data, references, rows))


def by_expectation(
    data: ComparableCounts, expected: Mapping[float, Mapping[Motif, tuple[float, float]]], wanted: Collection[Code]
) -> pa.Table:
    """As `by_motif`, against a model that keeps each total, and gives a mean and a variance for each Δt and motif."""
    rows: list[dict[str, Any]] = []
    for group, seen in sorted(data.groups.items()):
        moments = expected[group.dt or 0]
        motifs = [
            motif for motif in moments if len(motif.code) == group.events and (not wanted or motif.code in wanted)
        ]
        motifs.sort(key=lambda motif: (-seen[motif], motif))
        counts = np.array([seen[motif] for motif in motifs], np.int64)
        means, variances = np.array([moments[motif] for motif in motifs], float).reshape(-1, 2).T
        columns = _against_mean(counts, means, np.sqrt(variances))
        columns |= _shares(counts, data.total(group), means[None], [data.total(group)])
        rows += _motif_rows(group, None, LINK_WEIGHTS, motifs, data.kind, columns)
    return pa.Table.from_pylist(rows, PER_MOTIF.schema(data.attributes))


def _against_mean(counts: np.ndarray, means: np.ndarray, spreads: np.ndarray | None) -> Columns:
    columns = {"count": counts, "reference_mean": means, "ratio": quotient(counts, means)}
    return columns if spreads is None else columns | {"reference_std": spreads, "z": quotient(counts - means, spreads)}


def _shares(counts: np.ndarray, total: int | None, others: np.ndarray, totals: Sequence[float | None]) -> Columns:
    share = quotient(counts, np.array(total, float))
    reference_share = quotient(others.sum(axis=0, dtype=float), np.array(totals, float).sum())
    return {"share": share, "reference_share": reference_share, "share_ratio": quotient(share, reference_share)}


def _p_values(counts: np.ndarray, total: int | None, others: np.ndarray, totals: Sequence[int | None]) -> Columns:
    share = quotient(counts, np.array(total, float))
    shares = np.where(others == 0, 0, quotient(others, np.array(totals, float)[:, None]))
    unknown = np.isnan(share) | np.isnan(shares).any(axis=0)
    return {
        name: np.where(unknown, np.nan, (1 + as_extreme.sum(axis=0)) / (1 + len(others)))
        for name, as_extreme in (("p_over", shares >= share), ("p_under", shares <= share))
    }


def _findings(
    group: CountGroup, motifs: Sequence[Motif], counts: np.ndarray, samples: Sequence[ComparableCounts]
) -> Columns:
    """`counts` has a row for each of the `samples`: the data, and then its references."""
    columns = {"reference_low": counts[1:].min(axis=0), "reference_high": counts[1:].max(axis=0)}
    amounts = counts.astype(float)
    if known := [sample.moments for sample in samples if sample.moments is not None]:
        moments = moment_table(known, (group.dt, group.period), [link_count(motif.code) for motif in motifs])
        columns["crowding"], amounts = crowding(moments), equally_crowded(amounts, moments)
    return columns | {"p_adjusted": adjusted_p_values(amounts)}


def _motif_rows(
    group: CountGroup, bias: int | None, model: str, motifs: Sequence[Motif], kind: Kind, columns: Columns
) -> Iterator[dict[str, Any]]:
    shared = {**group._asdict(), "bias": bias, "model": model, "order": kind.order, "directed": kind.directed}
    for motif, *measures in zip(motifs, *(values.tolist() for values in columns.values())):
        names = {
            "motif": format_code(motif.code),
            "labels": format_labels(motif.code, kind),
            "node_types": format_node_types(motif.node_types),
            "event_types": format_event_types(motif.event_types),
        }
        yield shared | names | {name: value for name, value in zip(columns, measures) if not isnan(value)}


def _schema(
    kind: TableKind, data: ComparableCounts, references: ReferencesByBias, rows: list[dict[str, Any]]
) -> pa.Schema:
    applying = set(data.attributes)
    if None not in references:
        applying.add("bias")
    if data.kind.order != "total":
        applying.add("labels")
    return kind.schema(applying, numbered_periods=bool(rows) and isinstance(rows[0]["period"], int))


def _groups(
    data: ComparableCounts, references: ReferencesByBias
) -> Iterator[tuple[CountGroup, int | None, list[Motif], np.ndarray, np.ndarray]]:
    """In row order: a group, a bias, the motifs seen on either side, their counts, and each reference's."""
    tables = [data, *(table for some in references.values() for table in some)]
    sizes = sorted(frozenset.intersection(*(table.sizes for table in tables)))
    if not sizes:
        raise TmotifError("the tables have no number of events in common; count both with the same --max-events")
    places = sorted({group[:2] for table in tables for group in table.groups})
    for dt in dict.fromkeys(dt for dt, _ in places):
        for bias, some in references.items():
            for group in (CountGroup(dt, period, size) for window, period in places if window == dt for size in sizes):
                sides = [table.groups.get(group, Counter()) for table in (data, *some)]
                seen = {motif for side in sides for motif, count in side.items() if count}
                motifs = sorted(seen, key=lambda motif: (-sides[0].get(motif, 0), motif))
                counts = np.array([[side.get(motif, 0) for motif in motifs] for side in sides], np.int64)
                yield group, bias, motifs, counts[0], counts[1:]
