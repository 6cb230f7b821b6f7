"""`--mutual`: a→b stays only if there is some b→a.

It is a partitioned hash join. The events wait on disk, and their pairs of nodes are dealt into partitions so that a→b
and b→a share one. Each partition is searched on its own. What stays in memory is a bit for each event.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.events.steps import Batches, Ledger, Step
from tmotif_cli.kernels import mutual
from tmotif_cli.runtime.arrays import column, numbers, pick, scratch, whole
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Partitions

_PARTITION_BITS = 8


class KeepMutual(Step):
    option = "mutual"

    def __init__(self, inputs: Inputs, context: Context) -> None:
        self._pool, self._spool = context.pool, context.spool()
        self._partitions = Partitions(context.workspace, 1 << _PARTITION_BITS)
        self._size, self._dealing = 0, self._pool.start(lambda: None)

    def add(self, events: pa.RecordBatch, ledger: Ledger) -> Iterable[pa.RecordBatch]:
        self._dealing.result()
        self._dealing = self._pool.start(partial(_deal, events, self._size, self._partitions))
        self._spool.add(events)
        self._size, self._schema = self._size + len(events), events.schema
        return ()

    def finish(self, ledger: Ledger) -> Batches:
        self._dealing.result()
        if not self._size:
            return
        answered, first = np.zeros(self._size // 8 + 1, np.uint8), 0
        for positions in self._partitions.work_through(_answered, self._pool):
            mutual.set_bits(positions, answered)
        for events in filter(len, self._spool.batches()):
            bits = np.unpackbits(answered[first // 8 : (first + len(events)) // 8 + 1], bitorder="little")
            keep = bits[first % 8 :][: len(events)].view(bool)
            first += len(events)
            ledger.note("not_mutual", events, ~keep)
            yield pick(events, keep).cast(self._schema)
        self._spool.discard()


def _deal(events: pa.RecordBatch, first: int, partitions: Partitions) -> None:
    partition = scratch(len(events))
    mutual.partition_of(node_keys(events["source"]), node_keys(events["target"]), _PARTITION_BITS, partition)
    positions = column(np.arange(first, first + len(events)))
    partitions.add(events.select(["source", "target"]).append_column("position", positions), partition)


def _answered(pairs: pa.RecordBatch) -> np.ndarray:
    """The positions of the events whose reverse is among them too."""
    if pairs["source"].type == pa.int64():
        source, target = numbers(pairs["source"]), numbers(pairs["target"])
    else:
        numbered = whole(pc.dictionary_encode(pa.chunked_array([pairs["source"], pairs["target"]])))
        source, target = numbers(numbered.indices).astype(np.int64).reshape(2, -1)
    bits, found = (2 * len(pairs)).bit_length(), scratch(len(pairs), np.bool_)
    mutual.find_reverses(source, target, bits, scratch(1 << bits, np.int32), scratch(len(pairs), np.int32), found)
    return numbers(pairs["position"])[found]
