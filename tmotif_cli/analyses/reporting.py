"""`report`: the paper's results section, on the user's events."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import pyarrow as pa

from tmotif_cli.analyses.counting import make_plan
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.analyses.sampling import (
    Sample,
    account_for_samples,
    count_data,
    count_prepared,
    count_reference,
    count_sample,
    counts_of,
    ensemble_for,
    sides_of,
    with_bins,
)
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Work
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.nulls.ensemble import Run, all_runs, checked_and_seeded, require_room
from tmotif_cli.nulls.forecast import Workload, announce
from tmotif_cli.nulls.model import Reference
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.results import comparison
from tmotif_cli.results.columns import REVERSED
from tmotif_cli.results.tables import size_table
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool

_QUARTERS = (1, 2, 4, 8, 16, 32)
"""The windows of the size plots, in quarters of Δt."""
_COUNTS_FOR_SIZES = 4
"""The sizes of the data and of one reference take about as long as this many counts."""
_TO_READ = "the report's effects and adjusted p-values allow for it"


@dataclass
class Findings:
    counts: pa.Table
    reversal: pa.Table
    sizes: pa.Table
    nodes_among: Callable[[Collection[str]], set[str]]
    """Tells which of some words are ids, as long as the context is open."""
    types_are_ids: bool
    seed: int | None = None
    reference_sizes: pa.Table | None = None
    comparison: pa.Table | None = None
    per_motif: pa.Table | None = None
    crowding_warning: str | None = None


def investigate(inputs: Inputs, counting: Counting, shuffling: Shuffling | None, context: Context) -> Findings:
    plan = with_bins(make_plan(inputs, counting, context))
    windows = tuple(sorted({min(counting.dt[0] * quarters // 4, TIME_LIMIT) for quarters in _QUARTERS}))
    sizes_plan = Plan(Counting(windows, "maximal", sizes=True, trim=counting.trim))
    shuffling = shuffling and checked_and_seeded(shuffling, inputs.reading, bool(plan.node_types))
    prepared = prepare(inputs, context)
    if prepared.size < 2:
        shuffling = None
    if shuffling:
        require_room(prepared.size, inputs.reading, shuffling)
    data, seconds = count_data(prepared, plan, context)
    if shuffling:
        announce(Workload(prepared.size, seconds, context.pool.threads, _COUNTS_FOR_SIZES * seconds), shuffling)

    counts = counts_of(data.table)
    work = Work(sizes_plan, context.resources.chunk_size, context.pool)
    sizes = size_table(count_prepared(prepared.spool.batches(), work), sizes_plan)
    ignored = {re.sub("^[st]:", "", str(node)).lower() for node in inputs.ignored.to_pylist()}

    def nodes_among(words: Collection[str]) -> set[str]:
        return prepared.nodes_among(words) | ignored.intersection(words)

    own_types = bool(plan.node_types and plan.node_types.are_own_ids())
    findings = Findings(
        data.table, comparison.by_motif(counts, {None: [counts.reversed()]}, REVERSED), sizes, nodes_among, own_types
    )
    if not shuffling:
        return findings

    def count(run: Run, reference: Reference, pool: Pool) -> Sample:
        if run == Run(bias=1, number=1):
            counted = count_reference(reference, sizes_plan, inputs, context, pool)
            findings.reference_sizes = size_table(counted, sizes_plan)
        return count_sample(plan, inputs, context, run, reference, pool)

    samples = ensemble_for(prepared, inputs, plan, shuffling, context).each(all_runs(shuffling), count)
    sides = sides_of(data, samples)
    return replace(
        findings,
        seed=shuffling.seed,
        comparison=comparison.by_size(*sides),
        per_motif=comparison.by_motif(*sides, shuffling.model),
        crowding_warning=account_for_samples(context.summary, data, samples, plan.counting, shuffling, _TO_READ),
    )
