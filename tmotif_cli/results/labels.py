"""The labels of types in result tables: listing them, and putting others in their place."""

from collections.abc import Iterator, Mapping

import pyarrow as pa

from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import parse_code
from tmotif_cli.motifs.typed import Motif, canonical, format_event_types, format_node_types, with_types

_FORMATS = {"node_types": format_node_types, "event_types": format_event_types}


def labels_in(table: pa.Table) -> set[str]:
    return {label for motif in _typed_motifs(table) for label in (*motif.node_types, *motif.event_types)}


def relabelled(table: pa.Table, new: Mapping[str, str], kind: Kind) -> pa.Table:
    """A motif is spelled anew, since its spelling depends on the order of its labels."""

    def renamed(motif: Motif) -> Motif:
        nodes, events = (tuple(new.get(label, label) for label in labels) for labels in motif[1:])
        return canonical(Motif(motif.code, nodes, events), kind)[0]

    motifs = list(map(renamed, _typed_motifs(table))) if new else []
    for name, spelt in _FORMATS.items():
        if motifs and name in table.column_names:
            column = pa.array([spelt(getattr(motif, name)) for motif in motifs])
            table = table.set_column(table.column_names.index(name), name, column)
    return table


def _typed_motifs(table: pa.Table) -> Iterator[Motif]:
    """One for each row, if the table has types."""
    if typed := [name for name in _FORMATS if name in table.column_names]:
        for row in table.select(["motif", *typed]).to_pylist():
            yield with_types(parse_code(row["motif"]), row.get("node_types"), row.get("event_types"))
