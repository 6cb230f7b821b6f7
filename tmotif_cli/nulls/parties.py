"""Who is in each event, held in memory as integers."""

from itertools import count
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.kernels.retiming import gather_pairs
from tmotif_cli.nulls.grouping import gathered
from tmotif_cli.nulls.numbering import Numbering, as_rows, placed
from tmotif_cli.runtime.arrays import column, numbers, scratch

SIDES = ("source", "target")


class Parties(NamedTuple):
    pairs: np.ndarray
    """A row of (source, target) for each event."""
    ids: pa.Array | None
    """The id behind each integer, unless those are the ids or no ids are needed."""

    def in_order(self, rows: slice) -> dict[str, pa.Array]:
        """The source and target columns of a run of events."""
        return self.of_events(np.arange(rows.start, rows.stop, dtype=np.int32))

    def of_events(self, events: np.ndarray) -> dict[str, pa.Array]:
        source, target = scratch(len(events)), scratch(len(events))
        gather_pairs(self.pairs, events, source, target)
        return {"source": self._ids_of(source), "target": self._ids_of(target)}

    def _ids_of(self, nodes: np.ndarray) -> pa.Array:
        if self.ids is None:
            return column(nodes)
        if self.ids.type == pa.int64():
            return column(gathered(numbers(self.ids), nodes))
        return pc.take(self.ids, column(nodes), boundscheck=False)


def hold_parties(prepared: Prepared, needs_ids: bool) -> Parties:
    """Integer ids as they are, which saves numbering them."""
    if next(prepared.spool.batches())["source"].type != pa.int64():
        return number_nodes(prepared, needs_ids)
    return Parties(as_rows(prepared, *SIDES), None)


def number_nodes(prepared: Prepared, needs_ids: bool) -> Parties:
    """Numbered as they first appear, so alike whatever the batches, and whether ids are integers or text."""
    pairs = np.empty((prepared.size, 2), np.int32)
    for salt in count():
        distinct = _number_by_key(prepared, salt, pairs)
        if distinct.type == pa.int64() or _is_exact(prepared, Parties(pairs, distinct)):
            break
    pa.default_memory_pool().release_unused()
    return Parties(pairs, distinct if needs_ids else None)


def _number_by_key(prepared: Prepared, salt: int, pairs: np.ndarray) -> pa.Array:
    numbering, distinct = Numbering(), []
    for rows, batch in placed(prepared, *SIDES):
        keys = scratch((len(batch), 2))
        for side, name in enumerate(SIDES):
            keys[:, side] = node_keys(batch[name], salt)
        new = numbering.add(keys.ravel(), pairs[rows].ravel())
        distinct.append(pa.concat_arrays(batch.columns).take(column((new >> 1) + (new & 1) * len(batch))))
    del numbering
    return pa.concat_arrays(distinct)


def _is_exact(prepared: Prepared, nodes: Parties) -> bool:
    """Whether no two text ids had one hash."""
    return all(
        batch[name].equals(found)
        for rows, batch in placed(prepared, *SIDES)
        for name, found in nodes.in_order(rows).items()
    )
