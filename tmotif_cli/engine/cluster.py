"""Running the slices on a Dask cluster. The kernels, the fringe and the stitcher are those of one machine.

A worker reads its own row groups and keeps them. It sends the events at the slice's end, gets the slice's fringe
in return, and then sends its tallies and the components that it held.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.dask_client import result_of, share
from tmotif_cli.engine.local import needed
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.slices import Fringe, Slice, SliceResult, Stitcher, count_slice
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.links import ending_from, first_and_last
from tmotif_cli.events.parts import PREPARE_ADVICE, Part, Parts, Report
from tmotif_cli.events.steps.order import in_order
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.context import Context


class _Edge(NamedTuple):
    """What the other slices need to know of one."""

    report: Report
    size: int
    first: int
    last: int
    ordered: bool
    ending: pa.RecordBatch


def count(client: Any, parts: Parts, plan: Plan, context: Context) -> Census:
    shared, ahead = share(client, plan), sum(client.nthreads().values()) + 1
    fringe, latest = Fringe(plan.widest), -TIME_LIMIT
    stitcher = Stitcher(plan, context.resources.chunk_size, context.pool)
    counting: deque[Any] = deque()
    with context.progress.bar("counting", len(parts.parts), " slices") as advance:
        for part, read, edge in _read_ahead(client, parts.parts, shared, ahead):
            parts.receive(edge.report)
            advance(1)
            if not edge.size:
                continue
            if not edge.ordered or edge.first < latest:
                raise TmotifError(f"{part.source.name} is not in time order, which --scheduler needs; {PREPARE_ADVICE}")
            before, latest = fringe.before(edge.first, edge.size), edge.last
            counting.append(client.submit(partial(_count, before), read, shared, pure=False, priority=1))
            fringe.add(edge.ending)
            if len(counting) > ahead:
                stitcher.add(result_of(counting.popleft()))
        for future in counting:
            stitcher.add(result_of(future))
    return stitcher.finish()


def _read_ahead(client: Any, parts: list[Part], plan: Any, ahead: int) -> Iterator[tuple[Part, Any, _Edge]]:
    reading: deque[tuple[Part, Any, Any]] = deque()
    for number, part in enumerate(parts, 1):
        read = client.submit(part.read, pure=False)
        reading.append((part, read, client.submit(_edge, read, plan, pure=False)))
        while len(reading) > (ahead if number < len(parts) else 0):
            part, read, edge = reading.popleft()
            yield part, read, result_of(edge)


# These run on the workers.


def _edge(read: tuple[pa.RecordBatch, Report], plan: Plan) -> _Edge:
    events = needed(read[0], plan)
    first, last = first_and_last(events) if len(events) else (0, 0)
    ordered = not len(events) or in_order(events, first)
    return _Edge(read[1], len(events), first, last, ordered, ending_from(events, last - plan.widest))


def _count(fringe: list[pa.RecordBatch] | None, read: tuple[pa.RecordBatch, Report], plan: Plan) -> SliceResult:
    return count_slice(Slice(needed(read[0], plan), fringe), plan)
