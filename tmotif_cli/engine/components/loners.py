"""Counting what the prefilter sets aside: isolated events and lone pairs."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.attributes import find_attributes, note_kept
from tmotif_cli.engine.components.counter import count_closed
from tmotif_cli.engine.components.graph import EventGraph
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Watermark, Work
from tmotif_cli.events.batches import first_and_last, picked_where
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.kernels.shapes import Attributes, describe_pairs, describe_singles, letter_in_pair
from tmotif_cli.kernels.tally import Tally
from tmotif_cli.motifs.codes import Code, node_count

_SINGLE: Code = ((0, 1),)
_KEYS_AT_ONCE = 1 << 16


def count_loners(
    events: pa.RecordBatch, prefilter: Prefilter, deferred: np.ndarray, work: Work, watermark: Watermark
) -> Counts:
    """Count the loners that are not deferred. If an observer or a trim needs a graph, pairs stay in the prefilter."""
    plan, (first, last) = work.plan, first_and_last(events)
    isolated = prefilter.untied() & ~deferred
    if work.observer or first < watermark.earliest or last > watermark.latest:
        if not isolated.any():
            return Counts()
        graph = EventGraph(picked_where(events, isolated), plan.widest, isolated=True)
        return count_closed(graph, work, watermark)
    pairs, shapes = prefilter.take_pairs(min(plan.counting.dt), watermark.now - plan.widest)
    found = Counter({_code(shape): count for shape, count in enumerate(shapes) if count})
    found += Counter({_SINGLE: int(np.count_nonzero(isolated))})
    counts, is_valid = Counts(), not plan.counting.rules.only_maximal
    if not found:
        return counts
    if plan.has_attributes or plan.bin_widths:
        loners = prefilter.untied() & ~deferred
        attributes, counts.event_types = find_attributes(events, plan)
        note_kept(counts, plan, events, attributes, loners, slice(None))
    if plan.has_attributes:
        singles = np.flatnonzero(loners if is_valid else isolated)
        tallies = [_tally(describe_singles, attributes, singles, plan.key_width(1))]
        tallies.append(_tally(describe_pairs, attributes, pairs, plan.key_width(2)))
    else:
        motifs = found + Counter({_SINGLE: 2 * len(pairs) * is_valid})
        tallies = [_tally_codes(motifs, size, plan) for size in (1, 2)]
    for dt in set(plan.counting.dt):
        _add_totals(counts, dt, found, plan.counting.max_events)
        for size, tally in enumerate(tallies[: plan.counting.max_events], 1):
            if len(tally):
                counts.motifs[dt, size] = tally.copy()
    return counts


def _code(shape: int) -> Code:
    return (*_SINGLE, (letter_in_pair(shape, 0), letter_in_pair(shape, 1)))


def _tally(describe: Callable[..., int], attributes: Attributes, rows: np.ndarray, width: int) -> Tally:
    tally, keys = Tally(width), np.empty((min(len(rows), _KEYS_AT_ONCE), width), np.int64)
    for at in range(0, len(rows), _KEYS_AT_ONCE):
        describe(attributes, rows[at : at + _KEYS_AT_ONCE], keys)
        tally.add(keys[: len(rows) - at])
    return tally


def _tally_codes(motifs: Counter[Code], size: int, plan: Plan) -> Tally:
    tally, codes = Tally(1), [code for code in motifs if len(code) == size]
    keys = np.array([plan.write_key(code, 0, (), ()) for code in codes])
    tally.add(keys, np.array([motifs[code] for code in codes]))
    return tally


def _add_totals(counts: Counts, dt: int, maximal: Counter[Code], max_events: int) -> None:
    for code, count in maximal.items():
        counts.totals[dt, "events"] += len(code) * count
        counts.totals[dt, "subgraphs"] += count
        counts.totals[dt, "isolated"] += count * (len(code) == 1)
        counts.totals[dt, "too_large"] += count * (len(code) > max_events)
        counts.largest[dt] = max(counts.largest[dt], len(code))
        counts.sizes[dt, len(code), node_count(code)] += count
