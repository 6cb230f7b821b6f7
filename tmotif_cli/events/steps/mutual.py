"""`--mutual`: a→b stays only if there is some b→a.

The events wait on disk. Their pairs of nodes are dealt into partitions so that a→b and b→a share one, and one at a
time is looked through. What stays in memory is a bit for each event.
"""

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.events.rejects import rejected_events
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.kernels import mutual
from tmotif_cli.runtime.arrays import column, numbers, pick, scratch, whole
from tmotif_cli.runtime.spill import Partitions

_PARTITION_BITS = 8


def keep_mutual(batches: Batches, preparation: Preparation) -> Batches:
    if not preparation.inputs.reading.mutual:
        yield from batches
        return
    context = preparation.context
    spool, partitions = context.spool(), Partitions(context.workspace, 1 << _PARTITION_BITS)
    size, dealing = 0, context.pool.start(lambda: None)
    for events in batches:
        dealing.result()
        dealing = context.pool.start(partial(_deal, events, size, partitions))
        spool.add(events)
        size, schema = size + len(events), events.schema
    dealing.result()
    if not size:
        return
    answered = np.zeros(size // 8 + 1, np.uint8)
    for positions in partitions.work_through(_answered, context.pool):
        mutual.set_bits(positions, answered)

    first = 0
    for events in filter(len, spool.batches()):
        bits = np.unpackbits(answered[first // 8 : (first + len(events)) // 8 + 1], bitorder="little")
        keep = bits[first % 8 :][: len(events)].view(bool)
        first += len(events)
        context.summary.counts["not_mutual"] += len(events) - int(np.count_nonzero(keep))
        if context.rejects:
            context.reject(rejected_events(pick(events, ~keep), "not_mutual"))
        if keep.any():
            yield pick(events, keep).cast(schema)
    spool.discard()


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
