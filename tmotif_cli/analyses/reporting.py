"""`report`: the paper's results section, on the user's events."""

import logging
from dataclasses import dataclass, replace

import pyarrow as pa

from tmotif_cli.analyses.comparing import count_prepared, original_for, reference_counter, sides_of
from tmotif_cli.analyses.counting import account, make_plan
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import prepare
from tmotif_cli.nulls.ensemble import Ensemble, Run, account_for_shuffles, all_runs, bytes_needed, checked_and_seeded
from tmotif_cli.nulls.model import Reference
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.results import comparison
from tmotif_cli.results.tables import motif_table, size_table
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool

_QUARTERS = (1, 2, 4, 8, 16, 32)
"""The windows of the size plots, in quarters of Δt."""
_SWITCH_SECONDS, _CANDIDATE_SECONDS = 0.35e-6, 0.13e-6
"""Rough costs, from docs/performance.md."""
_WORTH_A_NOTICE = 30


@dataclass
class Findings:
    counts: pa.Table
    reversal: pa.Table
    sizes: pa.Table
    seed: int | None = None
    reference_sizes: pa.Table | None = None
    comparison: pa.Table | None = None
    per_motif: pa.Table | None = None


def investigate(inputs: Inputs, counting: Counting, shuffling: Shuffling | None, context: Context) -> Findings:
    plan = make_plan(inputs, counting, context)
    windows = tuple(sorted({min(counting.dt[0] * quarters // 4, TIME_LIMIT) for quarters in _QUARTERS}))
    sizes_plan = Plan(Counting(windows, "maximal", sizes=True, trim=counting.trim), "keep")
    prepared = prepare(inputs, context)
    if prepared.size < 2:
        shuffling = None
    if shuffling:
        shuffling = checked_and_seeded(shuffling, inputs.reading, bool(plan.node_types))
        _say_what_shuffles_cost(prepared.size, shuffling, context.pool.threads, inputs)
        ensemble = Ensemble(original_for(prepared, inputs, plan), shuffling, context)

    census = count_prepared(prepared.spool.batches(), plan, context, context.pool)
    account(context.summary, census, plan)
    counts = motif_table(census, plan)
    data, _ = sides_of(counts, [], [])
    sizes = size_table(count_prepared(prepared.spool.batches(), sizes_plan, context, context.pool), sizes_plan)
    findings = Findings(counts, comparison.by_motif(data, {None: [data.reversed()]}, sampled=False), sizes)
    if not shuffling:
        return findings

    def count(run: Run, reference: Reference, pool: Pool) -> pa.Table:
        if run == (1, 1):
            census = count_prepared(reference.events(), sizes_plan, context, pool)
            findings.reference_sizes = size_table(census, sizes_plan)
        return reference_counter(plan, context)(run, reference, pool)

    runs = all_runs(shuffling)
    sides = sides_of(counts, runs, ensemble.each(runs, count))
    account_for_shuffles(context.summary, shuffling, ensemble.efforts)
    return replace(
        findings,
        seed=shuffling.seed,
        comparison=comparison.by_size(*sides),
        per_motif=comparison.by_motif(*sides),
    )


def _say_what_shuffles_cost(events: int, shuffling: Shuffling, threads: int, inputs: Inputs) -> None:
    runs = all_runs(shuffling)
    switch_seconds = sum(_SWITCH_SECONDS + _CANDIDATE_SECONDS * bias for bias, _ in runs)
    seconds = events * shuffling.switches * switch_seconds / min(threads, len(runs))
    if seconds > _WORTH_A_NOTICE:
        time = f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{max(1, seconds / 60):.0f} min"
        logging.getLogger("tmotif").info(
            f"{len(runs)} shuffles of {events:,} events will take roughly {time} and at least "
            f"{bytes_needed(events, inputs.reading, shuffling) / 1e9:.1f} GB; fewer --shuffles or --bias values "
            "cost less, and --shuffles 0 skips them"
        )
