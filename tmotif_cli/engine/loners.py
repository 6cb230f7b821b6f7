"""Counting what the sieve sets aside: isolated events and lone pairs."""

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.counter import Observer, count_closed
from tmotif_cli.engine.frontier import Horizon
from tmotif_cli.engine.graph import EventGraph
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.links import first_and_last, picked_where
from tmotif_cli.events.sieve import Sieve
from tmotif_cli.motifs.codes import Code, node_count

_SINGLE = ((0, 1),)


def count_loners(
    events: pa.RecordBatch, sieve: Sieve, held: np.ndarray, plan: Plan, horizon: Horizon, observer: Observer | None
) -> Census:
    """Unless something tells them apart, their numbers are enough. If it does, the pairs are left in the sieve."""
    census, trim, (first, last) = Census(), horizon.trim, first_and_last(events)
    isolated = sieve.isolated() & ~held
    if plan.has_traits or observer or first < trim.earliest or last > trim.latest:
        if not isolated.any():
            return census
        graph = EventGraph(picked_where(events, isolated), plan.widest, isolated=True)
        return count_closed(graph, plan, trim, observer)
    shapes = sieve.take_pairs(min(plan.counting.dt), horizon.now - plan.widest)
    found = {_code(shape): count for shape, count in enumerate(shapes) if count}
    if singles := int(np.count_nonzero(isolated)):
        found[_SINGLE] = singles
    for dt in set(plan.counting.dt):
        _add(census, dt, found, plan)
    return census


def _code(shape: int) -> Code:
    """A side that is neither of the first event's is the third node."""
    source, target = ((2, 0, 1)[shape >> 2 * side & 3] for side in range(2))
    return (*_SINGLE, (source, target))


def _add(census: Census, dt: int, maximal: dict[Code, int], plan: Plan) -> None:
    most, motifs = plan.counting.max_events, dict(maximal)
    for code, count in maximal.items():
        census.totals[dt, "events"] += len(code) * count
        census.totals[dt, "subgraphs"] += count
        census.totals[dt, "isolated"] += count * (len(code) == 1)
        census.totals[dt, "too_large"] += count * (len(code) > most)
        census.largest[dt] = max(census.largest[dt], len(code))
        census.sizes[dt, len(code), node_count(code)] += count
    if maximal and plan.counting.scope == "valid":
        motifs[_SINGLE] = census.totals[dt, "events"]
    for size in range(1, min(most, 2) + 1):
        if codes := [code for code in motifs if len(code) == size]:
            keys = np.array([plan.write_key(code, 0, (), ()) for code in codes])
            census.tally(dt, size, 1).add(keys, np.array([motifs[code] for code in codes]))
