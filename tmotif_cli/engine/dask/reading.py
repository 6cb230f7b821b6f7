"""`events/stream` for a cluster: workers read the partitions, which then go through the same buffer and steps."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from tmotif_cli.engine.dask.runner import Workers
from tmotif_cli.engine.runner import Ref
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.partitions import PREPARE_ADVICE, Partition, PartitionedInput, Report
from tmotif_cli.events.steps import Ledger, order
from tmotif_cli.runtime.arrays import joined_sparingly
from tmotif_cli.runtime.context import Context


def prepared_batches(source: PartitionedInput, workers: Workers, ledger: Ledger, context: Context) -> Iterator[Ref]:
    batches = _in_order(source, workers, context)
    for step in source.steps:
        batches = workers.through(step, batches, ledger)
    return batches


def _in_order(source: PartitionedInput, workers: Workers, context: Context) -> Iterator[Ref]:
    buffer = order.ReorderBuffer(workers.run)
    reads = (workers.split(workers.run(partial(_read, each), urgency=0)) for each in source.partitions)
    with context.progress.bar("counting", len(source.partitions), " partitions") as advance:
        for partition, (events, (report, about, was_ordered)) in zip(source.partitions, workers.fetch(reads)):
            source.receive(report)
            advance(1)
            if about and not buffer.add(events, about):
                raise TmotifError(
                    f"{partition.source.name} is not in time order, nor within {order.BUFFER_ROWS:,} rows of it, "
                    f"which --scheduler needs; {PREPARE_ADVICE}"
                )
            context.summary.sorted |= buffer.saw_disorder or not was_ordered
            yield from buffer.release(order.BUFFER_ROWS)
    yield from buffer.release(0)


def _read(partition: Partition) -> tuple[pa.RecordBatch | None, tuple[Report, order.Arrival | None, bool]]:
    """Read a partition on a worker. Returns its events in order, and the little that the command must know of them."""
    batches, report = partition.read()
    if not any(batches):
        return None, (report, None, True)
    events = joined_sparingly(batches)
    ordered = order.by_start(events)
    return ordered, (report, order.Arrival.of(ordered), ordered is events)
