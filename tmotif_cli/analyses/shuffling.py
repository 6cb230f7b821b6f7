"""`shuffle`: randomised references made from prepared events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.engine.node_types import NodeIndex, NodeTypes
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events import ids
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.links import node_keys
from tmotif_cli.events.nodes import read_node_types
from tmotif_cli.events.prepared import Prepared, prepare
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.times import MOST_EVENTS, make_slots, shuffle_times
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, numbers
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary

Result = TypeVar("Result")

_SHARED_BYTES, _TYPE_BYTES, _RUN_BYTES = 16, 8, 18
"""For each event: its slot, its place among its type, and its part of one run."""
_SIDES = ("source", "target")


class Reference(NamedTuple):
    bias: int
    run: int
    """Counted from 1."""
    events: Callable[[], Iterator[pa.RecordBatch]]
    node_types: NodeTypes | None


class Effort(NamedTuple):
    switches: int
    tries: int

    def account(self, summary: Summary, shuffling: Shuffling) -> None:
        rate = self.switches / self.tries if self.tries else None
        summary.results |= {"seed": shuffling.seed, **self._asdict(), "acceptance_rate": rate}


def checked_and_seeded(shuffling: Shuffling, reading: Reading, has_node_types: bool) -> Shuffling:
    """Refuse what cannot work before anything is read, and draw a seed if there is none."""
    if shuffling.model == "node-types" and not has_node_types:
        raise UsageError("--model node-types needs --node-types FILE")
    if shuffling.model == "event-types" and not reading.event_type:
        raise UsageError("--model event-types needs --event-type COLUMN")
    return replace(shuffling, seed=seeds.draw_seed() if shuffling.seed is None else shuffling.seed)


def all_runs(shuffling: Shuffling) -> list[tuple[int, int]]:
    return [(bias, run) for bias in shuffling.bias for run in range(1, shuffling.runs + 1)]


def shuffle(
    inputs: Inputs,
    shuffling: Shuffling,
    node_types: Any,
    context: Context,
    use: Callable[[int, Iterator[pa.RecordBatch]], Result],
) -> list[Result]:
    """Call `use` with the number and the rows of each run: events, or a table of node types."""
    shuffling = checked_and_seeded(shuffling, inputs.reading, node_types is not None)
    if len(shuffling.bias) > 1:
        raise UsageError("shuffle takes one --bias; 'tmotif compare' sweeps several")
    if node_types is not None and shuffling.model != "node-types":
        raise UsageError("shuffle uses --node-types only with --model node-types")
    types = None if node_types is None else NodeTypes(read_node_types(node_types, inputs.reading, context))
    prepared = prepare(inputs, context, writing=not types)
    references = References(prepared, inputs.reading, shuffling, types, context)

    def rows(reference: Reference) -> Iterator[pa.RecordBatch]:
        if reference.node_types:
            return iter([reference.node_types.as_batch()])
        return map(prepared.style.events, reference.events())

    results = references.each(all_runs(shuffling), lambda reference, _: use(reference.run, rows(reference)))
    references.effort().account(context.summary, shuffling)
    return results


def bytes_needed(events: int, typed: bool) -> int:
    return events * (_SHARED_BYTES + _RUN_BYTES + typed * _TYPE_BYTES)


def require_room(events: int, typed: bool) -> None:
    advice = "shuffle a shorter period, or use a machine with more memory"
    if events > MOST_EVENTS:
        raise TmotifError(f"{events:,} events are over the limit of {MOST_EVENTS:,} for a shuffle; {advice}")
    memory.require(bytes_needed(events, typed), f"shuffling {events:,} events", advice)


class References:
    def __init__(
        self, prepared: Prepared, reading: Reading, shuffling: Shuffling, node_types: NodeTypes | None, context: Context
    ) -> None:
        self._prepared, self._context = prepared, context
        self._shuffling, self._node_types = shuffling, node_types
        self._switches = ceil(shuffling.switches * prepared.size) if shuffling.model == "times" else 0
        self._tries: list[int] = []
        typed = bool(reading.event_type)
        if shuffling.model == "node-types":
            self._present = self._listed_and_present()
            return
        if shuffling.model == "times":
            require_room(prepared.size, typed)
            self._number_nodes()
        self._types = self._type_codes() if typed else None
        if shuffling.model == "times":
            times = self._pairs(prepared.spool.batches(["start", "end"]), np.int64)
            self._slots = make_slots(times, self._types, reading.overlap_policy == "keep")
            self._types = None

    def each(self, jobs: Sequence[tuple[int, int]], use: Callable[[Reference, Pool], Result]) -> list[Result]:
        """Make and use the reference of each (bias, run), side by side where cores and memory allow."""
        room = (memory.available() or 0) // max(1, self._prepared.size * _RUN_BYTES + (100 << 20))
        side_by_side = Pool(max(1, min(self._context.pool.threads, len(jobs), room or 1)))
        inner = self._context.pool if side_by_side.threads == 1 else Pool(1)
        try:
            with self._context.progress.bar("shuffling", self._switches * len(jobs), " switches") as advance:
                return list(side_by_side.map(lambda job: use(self._make(*job, advance), inner), jobs))
        finally:
            side_by_side.close()

    def effort(self) -> Effort:
        return Effort(self._switches * len(self._tries), sum(self._tries))

    def _make(self, bias: int, run: int, advance: Advance) -> Reference:
        random = seeds.stream(self._shuffling.seed or 0, bias, run)
        node_types = self._node_types
        replaced: dict[str, tuple[pa.Array, np.ndarray]] = {}
        if self._shuffling.model == "times":
            nodes = self._pairs(self._numbered.batches(), np.int32)
            seed = int(random.bit_generator.random_raw()) >> 1
            self._tries.append(shuffle_times(self._slots, nodes, bias, self._switches, seed, advance))
            replaced = {name: (self._ids, nodes[:, side]) for side, name in enumerate(_SIDES)}
        elif self._shuffling.model == "event-types" and self._types is not None:
            replaced = {"type": (self._labels, random.permutation(self._types))}
        elif node_types:
            node_types = node_types.permuted(self._present, random)

        def events() -> Iterator[pa.RecordBatch]:
            first = 0
            for batch in self._prepared.spool.batches():
                for name, (labels, codes) in replaced.items():
                    array = labels.take(column(codes[first : first + len(batch)]))
                    batch = batch.set_column(batch.schema.get_field_index(name), name, array)
                first += len(batch)
                yield batch

        return Reference(bias, run, events, node_types)

    def _sides(self) -> Iterator[pa.Array]:
        return (side for batch in self._prepared.spool.batches(list(_SIDES)) for side in batch.columns)

    def _number_nodes(self) -> None:
        """Keep the events' node numbers on disk, for each run to start from."""
        for salt in count():
            self._ids = _distinct(self._sides(), salt)
            index, self._numbered = NodeIndex(self._ids, self._ids.type), self._context.spool()
            complete = True
            for batch in self._prepared.spool.batches(list(_SIDES)):
                found = [index.find(side) - 1 for side in batch.columns]
                complete &= all(side.min(initial=0) >= 0 for side in found)
                self._numbered.add(pa.RecordBatch.from_arrays(list(map(column, found)), list(_SIDES)))
            if complete:  # Otherwise two text ids had one hash.
                break
        del index
        pa.default_memory_pool().release_unused()

    def _pairs(self, batches: Iterator[pa.RecordBatch], dtype: type) -> np.ndarray:
        pairs: np.ndarray = np.empty((self._prepared.size, 2), dtype)
        first = 0
        for batch in batches:
            for side, array in enumerate(batch.columns):
                pairs[first : first + len(batch), side] = numbers(array)
            first += len(batch)
        return pairs

    def _type_codes(self) -> np.ndarray:
        labels = {
            label for batch in self._prepared.spool.batches(["type"]) for label in pc.unique(batch[0]).to_pylist()
        }
        self._labels = pa.array(sorted(labels), ids.TEXT)
        dtype = np.min_scalar_type(len(labels) + 1)
        batches = self._prepared.spool.batches(["type"])
        return np.concatenate([numbers(pc.index_in(batch[0], self._labels)).astype(dtype) for batch in batches])

    def _listed_and_present(self) -> np.ndarray:
        """The rows of the node types whose nodes have events."""
        listed = self._node_types.nodes if self._node_types else pa.array([], pa.int64())
        present, index = np.zeros(len(listed) + 1, bool), None
        for side in self._sides():
            index = index or NodeIndex(listed, side.type)
            present[index.find(side)] = True
        if self._prepared.size and not present[1:].any():
            raise TmotifError("no node in the events has a type; write the ids in --node-types as in the data")
        return np.flatnonzero(present[1:])


def _distinct(arrays: Iterator[pa.Array], salt: int) -> pa.Array:
    """One id for each key."""
    firsts, parts, seen = Tally(1), [], 0
    for array in arrays:
        keys, places = node_keys(array, salt)[:, None], np.arange(seen + 1, seen + 1 + len(array))
        firsts.put(keys, places)
        parts.append(array.filter(column(firsts.get(keys, np.empty(len(keys), np.int64)) == places)))
        seen += len(array)
    return pa.concat_arrays(parts)
