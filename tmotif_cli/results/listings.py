"""Who is in the motifs: the rows of `--assign`, `--instances` and `--per-node`.

Subgraphs are found in an order that depends on the slices, so the rows are kept on disk and sorted at the end.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.graph import EventGraph
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.motifs.codes import LETTERS, format_code
from tmotif_cli.motifs.typed import canonical, roles
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.tables import trait_schema, trait_values
from tmotif_cli.runtime.arrays import column, empty, numbers, pick
from tmotif_cli.runtime.context import Context

_canonical = lru_cache(1 << 16)(canonical)


def numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Add each event's `position`, from 1."""
    first = 1
    for batch in batches:
        yield batch.append_column("position", column(np.arange(first, first + len(batch))))
        first += len(batch)


class Listings:
    """An `Observer` of prepared events that have a `position`."""

    def __init__(self, wanted: Collection[str], plan: Plan, events: pa.Schema, context: Context) -> None:
        self._plan, self._largest = plan, plan.counting.max_events
        self._spools = {name: context.spool() for name in wanted}
        self.wants_motifs = not {"instances", "per_node"}.isdisjoint(wanted)
        self.wants_components = "assign" in wanted
        self._names = pa.schema({"motif": pa.string(), **trait_schema(plan)})
        node, integer = events.field("source").type, pa.int64()
        sizes = range(1, self._largest + 1)
        names = dict(zip(self._names.names, self._names.types)) | {"events": integer, "dt": pa.float64()}
        schemas = {
            "assign": {field.name: field.type for field in events if field.name != "row"}
            | {"position": integer, "subgraph": integer, "dt": pa.float64()},
            "instances": names
            | {f"node_{letter}": node for letter in LETTERS[: self._largest + 1]}
            | {f"{part}_{number}": integer for part in ("time", "position") for number in sizes},
            "per_node": names | {"node": node, "role": pa.string()},
        }
        self._schemas = {name: pa.schema(schemas[name]) for name in self._spools}
        for name, schema in self._schemas.items():
            self._spools[name].add(empty(schema))

    def _add(self, name: str, columns: dict[str, pa.Array], dt: int) -> None:
        schema, rows = self._schemas[name], len(next(iter(columns.values())))
        columns = columns | {"dt": column(np.full(rows, dt / SECOND))}
        arrays = [columns[f.name] if f.name in columns else pa.nulls(rows, f.type) for f in schema]
        self._spools[name].add(pa.RecordBatch.from_arrays(arrays, schema=schema))

    def maximal(self, graph: EventGraph) -> None:
        if "assign" in self._spools:
            subgraph = column(numbers(graph.batch["position"])[graph.arrays.root])
            events = pick(graph.batch.append_column("subgraph", subgraph), graph.counted())
            self._add("assign", dict(zip(events.schema.names, events.columns)), graph.dt)

    def motifs(self, graph: EventGraph, sets: np.ndarray, keys: np.ndarray, event_types: list[str]) -> None:
        size = sets.shape[1]
        distinct, which = _distinct(keys)
        names, places = zip(*(self._name(key, size, event_types) for key in distinct.tolist()))
        wanted = np.array([name is not None for name in names])[which]
        sets, which = sets[wanted], which[wanted]
        if not len(sets):
            return
        named = pa.RecordBatch.from_pylist([name or {} for name in names], self._names).take(column(which))
        shared = dict(zip(named.schema.names, named.columns)) | {"events": column(np.full(len(sets), size))}
        endpoints, node_roles, events = (np.array(part)[which] for part in zip(*places))
        rows = np.arange(len(sets))
        ids = pa.concat_arrays([graph.batch[side].take(column(sets.ravel())) for side in ("source", "target")])
        # `ids` holds the sources of all the sets' events, then the targets.
        at = (endpoints & 1) * sets.size + rows[:, None] * size + (endpoints >> 1)
        nodes = [ids.take(pa.array(at[:, letter], mask=endpoints[:, letter] < 0)) for letter in range(size + 1)]

        if "instances" in self._spools:
            columns = shared | {f"node_{letter}": node for letter, node in zip(LETTERS, nodes)}
            for number in range(size):
                columns[f"time_{number + 1}"] = column(graph.events.start[sets[rows, events[:, number]]])
                columns[f"position_{number + 1}"] = column(numbers(graph.batch["position"])[sets[:, number]])
            self._add("instances", columns, graph.dt)
        for letter, node in enumerate(nodes if "per_node" in self._spools else ()):
            role = pa.array(list(LETTERS)).take(column(node_roles[:, letter]))
            present = pa.record_batch(shared | {"node": node, "role": role}).filter(node.is_valid())
            self._add("per_node", dict(zip(present.schema.names, present.columns)), graph.dt)

    def _name(self, key: list[int], size: int, event_types: list[str]) -> tuple[dict | None, tuple]:
        """A key's row values, unless `--motif` leaves it out, and where its name's parts are in a set.

        Those are the endpoint of each letter (-1 past the last), the role of each, and the set's event for each
        event of the name.
        """
        period, member = self._plan.read_key(key, size, event_types)
        motif, matches = _canonical(member, self._plan.kind)
        match, role_of = min(matches), roles(matches)
        letters = [node for event in member.code for node in event]
        spare = size + 1 - len(match.nodes)
        endpoints = [letters.index(node) for node in match.nodes] + [-1] * spare
        places = endpoints, [role_of[node] for node in match.nodes] + [0] * spare, match.events
        if self._plan.wanted and motif.code not in self._plan.wanted:
            return None, places
        return {"motif": format_code(motif.code), **trait_values(self._plan, period, motif)}, places

    def rows(self, name: str, style: TimeStyle) -> Iterator[pa.RecordBatch]:
        spool, traits = self._spools[name], "".join(f", {name}" for name in self._names.names[1:])
        if name == "assign":
            for batch in spool.query("SELECT * FROM spool ORDER BY dt, position"):
                yield style.events(batch, "subgraph", "dt")
        elif name == "per_node":
            yield from spool.query(
                f"SELECT node, motif, role, count(*) AS count, dt{traits} FROM spool "
                f"GROUP BY node, motif, role, dt, events{traits} ORDER BY dt, node, events, motif{traits}, role"
            )
        else:
            names = self._schemas[name].names
            shown = ", ".join(name for name in names if name.startswith(("node_", "time_")) and name != "node_types")
            order = ", ".join(f"{name} NULLS FIRST" for name in names if name.startswith("position_"))
            for batch in spool.query(f"SELECT motif, {shown}, dt{traits} FROM spool ORDER BY dt, {order}"):
                names = batch.schema.names
                arrays = [style.times(batch[name]) if name.startswith("time_") else batch[name] for name in names]
                yield pa.RecordBatch.from_arrays(arrays, names)


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and each row's position among them."""
    seen, numbered = Tally(keys.shape[1]), Tally(keys.shape[1])
    seen.add(keys)
    distinct = seen.items()[0]
    numbered.add(distinct, np.arange(1, len(distinct) + 1))
    return distinct, numbered.get(keys, np.empty(len(keys), np.int32)) - 1
