"""Running the slices on a Dask cluster. The kernels, the fringe and the stitcher are those of one machine.

A worker reads its own row groups and keeps them. It sends the events at the slice's end, gets the slice's fringe
in return, and then sends its tallies and the components that it held.
"""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli import __version__
from tmotif_cli.engine.census import Census
from tmotif_cli.engine.local import needed
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.slices import (
    Counted,
    Fringe,
    Slice,
    Stitcher,
    count_slice,
    ending_from,
    first_and_last,
)
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events import ids
from tmotif_cli.events.decoder import Decoder
from tmotif_cli.events.hubs import HubWatch
from tmotif_cli.events.reader import EventReader, in_order
from tmotif_cli.formats.columnar import ParquetTable
from tmotif_cli.formats.raw import Reread
from tmotif_cli.formats.sources import Source
from tmotif_cli.options import TIME_LIMIT, Counting, flag
from tmotif_cli.runtime.arrays import column, concatenate
from tmotif_cli.runtime.progress import Progress
from tmotif_cli.runtime.temporary import Workspace, reason

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 60
_CHUNKS_IN_A_SLICE = 8
_SAMPLE_STRIDE = 1024
_PREPARE = "write one with 'tmotif prepare FILE... -o calls.parquet'"


class _Part(NamedTuple):
    source: Source
    decoder: Decoder
    groups: range


class _Read(NamedTuple):
    events: pa.RecordBatch
    counts: Counter[str]


class _Edge(NamedTuple):
    """What the other slices need to know of one."""

    counts: Counter[str]
    size: int
    first: int
    last: int
    ordered: bool
    ending: pa.RecordBatch
    sample: pa.RecordBatch


def refuse_local_options(reader: EventReader, counting: Counting, listings: Collection[str]) -> None:
    used = {
        "trim": counting.trim is not None,
        "mutual": reader.reading.mutual,
        "rejects": bool(reader.rejects),
    }
    for name in [*listings, *(name for name, on in used.items() if on)]:
        remedy = "apply it with 'tmotif prepare' first" if name in ("mutual", "rejects") else "leave one of them out"
        raise UsageError(f"{flag(name)} cannot run with --scheduler; {remedy}")
    require_shared_files(reader)


def require_shared_files(reader: EventReader) -> None:
    for source in reader.sources:
        if not source.path:
            raise UsageError(f"with --scheduler, workers read the files themselves and cannot read {source.name}")


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise TmotifError("--scheduler needs Dask; in the tmotif checkout, run: pip install '.[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TmotifError(
            f"cannot reach a Dask scheduler at {address}: {reason(error)}; check the address, and that it runs"
        ) from error
    with client:
        try:
            _check_workers(client)
            yield client
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise TmotifError(
                f"the cluster at {address} failed: {reason(error)}; see its logs, and give workers more memory"
            ) from error


def _check_workers(client: Any) -> None:
    _wait_for_a_worker(client)
    # Sent by value, so that it runs where tmotif is missing too.
    versions = client.run(lambda: __import__("tmotif_cli").__version__, on_error="return")
    for worker, version in versions.items():
        if version != __version__ and not isinstance(version, OSError):
            raise TmotifError(f"worker {worker} does not have tmotif {__version__}; install it on every worker")


def _wait_for_a_worker(client: Any) -> None:
    deadline = time.monotonic() + _NO_WORKER_SECONDS
    if not client.nthreads():
        logging.getLogger("tmotif").info("waiting for a worker to join the cluster")
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise TmotifError(f"the cluster has had no workers for {_NO_WORKER_SECONDS} s; start 'dask worker'")
        time.sleep(0.2)


def _result(future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            _wait_for_a_worker(future.client)


def _share(client: Any, value: Any) -> Any:
    """As a task, not scattered: the scheduler can then give it to a new worker when one dies."""
    return client.submit(_identity, [value], pure=False)


def _identity(wrapped: list[Any]) -> Any:
    return wrapped[0]


def run_each(
    client: Any, task: Callable[[Plan, Any], Any], plan: Plan, items: Sequence[Any], progress: Progress
) -> list[Any]:
    shared = _share(client, plan)
    futures = [client.submit(task, shared, item, pure=False) for item in items]
    with progress.bar("shuffling", len(futures), " references") as advance:
        return [(_result(future), advance(1))[0] for future in futures]


def count(client: Any, reader: EventReader, plan: Plan) -> Census:
    context = reader.context
    parts = list(_parts(reader, _CHUNKS_IN_A_SLICE * context.resources.chunk_size))
    shared, ahead = _share(client, plan), sum(client.nthreads().values()) + 1
    fringe, hubs, latest = Fringe(plan.widest), HubWatch(), -TIME_LIMIT
    stitcher = Stitcher(plan, context.resources.chunk_size, context.pool)
    reading: deque[tuple[_Part, Any, Any]] = deque()
    counting: deque[Any] = deque()
    with context.progress.bar("counting", len(parts), " slices") as advance:
        for part in [*parts, *[None] * ahead]:
            if part:
                read = client.submit(partial(_read, part, reader.text_ids), pure=False)
                reading.append((part, read, client.submit(_edge, read, shared, pure=False)))
            if not reading or (part and len(reading) <= ahead):
                continue
            part, read, future = reading.popleft()
            edge = _result(future)
            reader.summary.counts.update(edge.counts)
            advance(1)
            if not edge.size:
                continue
            if edge.ending["source"].type == ids.TEXT and not reader.text_ids:
                reader.text_ids = True
                raise Reread
            if not edge.ordered or edge.first < latest:
                raise TmotifError(f"{part.source.name} is not in time order, which --scheduler needs; {_PREPARE}")
            before, latest = fringe.before(edge.first, edge.size), edge.last
            counting.append(client.submit(partial(_count, before), read, shared, pure=False, priority=1))
            fringe.add(edge.ending)
            hubs.add(edge.sample)
            if len(counting) > ahead:
                stitcher.add(_result(counting.popleft()))
        for future in counting:
            stitcher.add(_result(future))
    reader.finish(hubs)
    return stitcher.finish()


def _parts(reader: EventReader, size: int) -> Iterator[_Part]:
    for table, decoder in reader.open():
        if not isinstance(table, ParquetTable) or table.source.compression():
            raise TmotifError(f"{table.source.name} is not a Parquet file, which --scheduler needs; {_PREPARE}")
        first = rows = 0
        for group, group_rows in enumerate(table.group_rows, 1):
            rows += group_rows
            if rows >= size or (rows and group == len(table.group_rows)):
                yield _Part(table.source, decoder, range(first, group))
                first, rows = group, 0


# These run on the workers.


def _read(part: _Part, text_ids: bool) -> _Read:
    with part.source.failures():
        table = ParquetTable(part.source, part.source.seekable(Workspace(None)))
        table.groups = part.groups
        pieces = table.pieces(list(part.decoder.positions.values()), sum(table.group_rows[g] for g in part.groups))
        decoded = [part.decoder.decode(pending.parse(), text_ids, False) for pending in pieces]
    if len({piece.events.schema for piece in decoded}) > 1:
        return _read(part, True)
    return _Read(concatenate([piece.events for piece in decoded]), sum((d.counts for d in decoded), Counter()))


def _edge(read: _Read, plan: Plan) -> _Edge:
    events = needed(read.events, plan)
    first, last = first_and_last(events) if len(events) else (0, 0)
    sample = events.take(column(np.arange(0, len(events), _SAMPLE_STRIDE)))
    ordered = not len(events) or in_order(events, first)
    return _Edge(read.counts, len(events), first, last, ordered, ending_from(events, last - plan.widest), sample)


def _count(fringe: list[pa.RecordBatch] | None, read: _Read, plan: Plan) -> Counted:
    return count_slice(Slice(needed(read.events, plan), fringe), plan)
