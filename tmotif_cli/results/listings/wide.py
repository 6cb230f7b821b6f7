"""`--wide`: the counts of `--per-node`, with a row for each node and a column for each motif and role."""

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import UsageError
from tmotif_cli.motifs.classes import classify
from tmotif_cli.motifs.codes import LETTERS, Code, format_code
from tmotif_cli.motifs.typed import Motif, canonical, roles
from tmotif_cli.runtime.arrays import column, numbers, run_starts

MOST_COLUMNS = 10_000
_CELLS_AT_ONCE = 1 << 21


class WideTable:
    def __init__(self, plan: Plan) -> None:
        roles_of = _roles_of_motifs(plan)
        motifs = sorted(roles_of, key=lambda motif: (len(motif), motif))
        self._motifs, self._letters = pa.array(motifs, pa.large_string()), pa.array(list(LETTERS), pa.large_string())
        self._naming = ["node", "dt", *["period"] * bool(plan.counting.by)]
        pairs = [(at, role) for at, motif in enumerate(motifs) for role in roles_of[motif]]
        self._names = [f"{motifs[at]}:{LETTERS[role]}" for at, role in pairs]
        self._column_of = np.full((len(motifs), len(LETTERS)), len(pairs))
        self._column_of[*np.array(pairs).T] = np.arange(len(pairs))

    def rows(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """A node's counts for one Δt must lie together, in one batch."""
        for batch in batches:
            yield from self._spread(batch)

    def _spread(self, batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
        naming, counts = batch.select(self._naming), numbers(batch["count"])
        motif, role = pc.index_in(batch["motif"], self._motifs), pc.index_in(batch["role"], self._letters)
        columns = self._column_of[np.asarray(motif), np.asarray(role)]
        starts = run_starts(batch["node"], batch["dt"])
        if "period" in self._naming:
            keys = pa.record_batch({"run": column(np.cumsum(starts)), "period": batch["period"]})
            order = pc.sort_indices(keys, [(name, "ascending") for name in keys.schema.names]).cast(pa.int64())
            naming, columns, counts = naming.take(order), columns[numbers(order)], counts[numbers(order)]
            starts = starts | run_starts(naming["period"])
        rows, firsts = np.cumsum(starts) - 1, np.flatnonzero(starts)
        height = max(1, _CELLS_AT_ONCE // len(self._names))
        for at in range(0, max(1, len(firsts)), height):
            named = naming.take(column(firsts[at : at + height]))
            own = slice(*np.searchsorted(rows, [at, at + height]))
            cells = np.zeros((len(self._names), len(named)), np.int64)
            cells[columns[own], rows[own] - at] = counts[own]
            yield pa.RecordBatch.from_arrays([*named.columns, *map(column, cells)], self._naming + self._names)


def _roles_of_motifs(plan: Plan) -> dict[str, list[int]]:
    """The distinct roles of each motif that could occur. It stops as soon as they are too many."""
    found: dict[str, list[int]] = {}
    columns = 0
    for code in plan.wanted or _all_codes(plan):
        name = classify(code, plan.kind)[0].name
        if (motif := format_code(name)) not in found:
            found[motif] = sorted(set(roles(canonical(Motif(name), plan.kind)[1])))
            columns += len(found[motif])
        if columns > MOST_COLUMNS:
            remedy = "name fewer motifs" if plan.wanted else f"give --max-events {len(code) - 1}, or name motifs"
            raise UsageError(f"--wide would make over {MOST_COLUMNS:,} columns; {remedy} with --motif")
    return found


def _all_codes(plan: Plan) -> Iterator[Code]:
    """At least one code of each class, the shortest first. A code's first events need not be connected."""
    pairs = permutations if plan.kind.directed else combinations

    def grown(code: Code, parts: list[int], left: int) -> Iterator[Code]:
        """`parts` has the same number for nodes that are connected. An event can join two parts."""
        nodes = len(parts)
        if len(set(parts)) > left + 1 or nodes > (plan.counting.rules.most_nodes or nodes):
            return
        if not left:
            yield code
            return
        for source, target in [*pairs(range(nodes + 1), 2), (nodes, nodes + 1)]:
            more = [*parts, *range(nodes, max(source, target) + 1)]
            joined = [more[source] if part == more[target] else part for part in more]
            yield from grown((*code, (source, target)), joined, left - 1)

    for left in range(plan.counting.max_events):
        yield from grown(((0, 1),), [0, 0], left)
