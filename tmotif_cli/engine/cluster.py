"""Counting on a Dask cluster. The kernels, the halo and the stitcher are those of one machine.

Events stay on the workers. The command gets each slice's tail, gives out halos, and adds up tallies. The stitcher
is relayed from task to task, so workers count the components that cross slices too.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from tmotif_cli.engine.components.frontier import Watermark
from tmotif_cli.engine.components.slices import Halo, Slice, SliceResult, Tail, count_long_slice, tail_of
from tmotif_cli.engine.components.stitcher import Stitcher
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.dask.client import result_of, share
from tmotif_cli.engine.local import needed
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.remote import Future, Workers, ordered_slices
from tmotif_cli.engine.window.cluster import count_windows
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.events.parts import Parts
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool


class _Edge(NamedTuple):
    """What the other slices need to know of one."""

    size: int
    first: int
    tail: Tail


def count(client: Any, parts: Parts, plan: Plan, context: Context) -> Counts:
    workers, shared, counts = Workers(client), share(client, plan), Counts()
    slices = ordered_slices(workers, parts, shared, context)
    if plan.counting.scope == "window":
        futures = count_windows(workers, slices, plan, shared)
    else:
        futures = _count_components(workers, slices, plan, shared, context.resources.chunk_size)
    for future in workers.ahead(futures):
        counts.add(result_of(future))
    return counts


def _count_components(
    workers: Workers, slices: Iterator[Future], plan: Plan, shared: Future, chunk_size: int
) -> Iterator[Future]:
    """Futures of counts."""
    halo, stitch = Halo(plan.widest), workers.relay(Stitcher(plan, chunk_size), _stitch)
    for events, future in workers.ahead((events, workers.run(_edge, events, shared)) for events in slices):
        if edge := result_of(future):
            before = halo.at(edge.first, edge.size)
            yield stitch(workers.run(partial(_count, before, chunk_size), events, shared), shared)
            halo.add(edge.tail)
    yield stitch(None, shared)


# These run on the workers.


def _edge(events: pa.RecordBatch, plan: Plan) -> _Edge | None:
    if not len(events):
        return None
    return _Edge(len(events), first_and_last(events)[0], tail_of(needed(events, plan), plan.widest))


def _count(halo: list[pa.RecordBatch] | None, chunk_size: int, events: pa.RecordBatch, plan: Plan) -> SliceResult:
    return count_long_slice(Slice(needed(events, plan), halo, Watermark(first_and_last(events)[1])), plan, chunk_size)


def _stitch(stitcher: Stitcher, result: SliceResult | None, plan: Plan) -> Counts:
    return stitcher.add(result, plan, Pool(1)) if result else stitcher.finish(plan, Pool(1))
