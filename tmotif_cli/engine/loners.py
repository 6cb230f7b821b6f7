"""Counting what the sieve sets aside: isolated events and lone pairs."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.counter import Observer, count_closed
from tmotif_cli.engine.frontier import Horizon
from tmotif_cli.engine.graph import EventGraph
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.traits import find_traits, note_untyped
from tmotif_cli.events.links import first_and_last, picked_where
from tmotif_cli.events.sieve import Sieve
from tmotif_cli.kernels.shapes import Traits, describe_pairs, describe_singles, letter_in_pair
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.motifs.codes import Code, node_count
from tmotif_cli.runtime.arrays import numbers

_SINGLE: Code = ((0, 1),)
_KEYS_AT_ONCE = 1 << 16


def count_loners(
    events: pa.RecordBatch, sieve: Sieve, held: np.ndarray, plan: Plan, horizon: Horizon, observer: Observer | None
) -> Census:
    """Where an observer or a trim needs a graph of them, the pairs are left in the sieve."""
    trim, (first, last) = horizon.trim, first_and_last(events)
    isolated = sieve.untied() & ~held
    if observer or first < trim.earliest or last > trim.latest:
        if not isolated.any():
            return Census()
        graph = EventGraph(picked_where(events, isolated), plan.widest, isolated=True)
        return count_closed(graph, plan, trim, observer)
    pairs, shapes = sieve.take_pairs(min(plan.counting.dt), horizon.now - plan.widest)
    found = Counter({_code(shape): count for shape, count in enumerate(shapes) if count})
    found += Counter({_SINGLE: int(np.count_nonzero(isolated))})
    census, is_valid = Census(), plan.counting.scope == "valid"
    if not found:
        return census
    if plan.has_traits or plan.bin_widths:
        loners = sieve.untied() & ~held
        traits, census.event_types = find_traits(events, plan)
        note_untyped(events, traits, loners, census.untyped)
        census.bins.count(plan.bin_widths, numbers(events["start"]), traits.period, loners)
    if plan.has_traits:
        singles = np.flatnonzero(loners if is_valid else isolated)
        tallies = [_tally(describe_singles, traits, singles, plan.key_width(1))]
        tallies.append(_tally(describe_pairs, traits, pairs, plan.key_width(2)))
    else:
        motifs = found + Counter({_SINGLE: 2 * len(pairs) * is_valid})
        tallies = [_tally_codes(motifs, size, plan) for size in (1, 2)]
    for dt in set(plan.counting.dt):
        _add_totals(census, dt, found, plan.counting.max_events)
        for size, tally in enumerate(tallies[: plan.counting.max_events], 1):
            if len(tally):
                census.motifs[dt, size] = tally.copy()
    return census


def _code(shape: int) -> Code:
    return (*_SINGLE, (letter_in_pair(shape, 0), letter_in_pair(shape, 1)))


def _tally(describe: Callable[..., int], traits: Traits, rows: np.ndarray, width: int) -> Tally:
    tally, keys = Tally(width), np.empty((min(len(rows), _KEYS_AT_ONCE), width), np.int64)
    for at in range(0, len(rows), _KEYS_AT_ONCE):
        describe(traits, rows[at : at + _KEYS_AT_ONCE], keys)
        tally.add(keys[: len(rows) - at])
    return tally


def _tally_codes(motifs: Counter[Code], size: int, plan: Plan) -> Tally:
    tally, codes = Tally(1), [code for code in motifs if len(code) == size]
    keys = np.array([plan.write_key(code, 0, (), ()) for code in codes])
    tally.add(keys, np.array([motifs[code] for code in codes]))
    return tally


def _add_totals(census: Census, dt: int, maximal: Counter[Code], max_events: int) -> None:
    for code, count in maximal.items():
        census.totals[dt, "events"] += len(code) * count
        census.totals[dt, "subgraphs"] += count
        census.totals[dt, "isolated"] += count * (len(code) == 1)
        census.totals[dt, "too_large"] += count * (len(code) > max_events)
        census.largest[dt] = max(census.largest[dt], len(code))
        census.sizes[dt, len(code), node_count(code)] += count
