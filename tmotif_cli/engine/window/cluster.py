"""Counting in the window scope on a Dask cluster. Halos go from worker to worker."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import pyarrow as pa

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.dask.client import result_of
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.remote import Future, Workers
from tmotif_cli.engine.settling import Settling
from tmotif_cli.engine.window.counter import count_window_slice
from tmotif_cli.engine.window.slices import WindowSlice
from tmotif_cli.events.batches import first_and_last
from tmotif_cli.runtime.arrays import numbers, pick


def count_windows(workers: Workers, slices: Iterator[Future], plan: Plan, shared: Future) -> Iterator[Future]:
    """Futures of counts."""
    settle = workers.relay(Settling(plan), _settle)

    def settled(events: Future) -> tuple[Future, Future | None, Future]:
        overlaps = None
        if plan.overlaps != "keep":
            outcome = settle(events)
            events, overlaps = workers.run(itemgetter(0), outcome), workers.run(itemgetter(1), outcome)
        return events, overlaps, workers.run(_span, events)

    tails: list[tuple[int, Future]] = []
    for events, overlaps, future in workers.ahead(map(settled, slices)):
        if overlaps:
            yield overlaps
        if span := result_of(future):
            first, last = span
            tails = [(latest, tail) for latest, tail in tails if latest >= first - plan.widest]
            yield workers.run(_count, shared, events, *(tail for _, tail in tails))
            tails.append((last, workers.run(partial(_starting_from, last - plan.widest), events)))


# These run on the workers.


def _settle(settling: Settling, events: pa.RecordBatch) -> tuple[pa.RecordBatch, Counts]:
    counts = Counts()
    return settling(events, counts), counts


def _span(events: pa.RecordBatch) -> tuple[int, int] | None:
    return first_and_last(events) if len(events) else None


def _starting_from(time: int, events: pa.RecordBatch) -> pa.RecordBatch:
    return pick(events, numbers(events["start"]) >= time)


def _count(plan: Plan, events: pa.RecordBatch, *halo: pa.RecordBatch) -> Counts:
    return count_window_slice(WindowSlice(events, list(halo)), plan)
