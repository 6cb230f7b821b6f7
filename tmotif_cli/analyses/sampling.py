"""Counting the data and its shuffles, here or on a cluster: what `compare --shuffles` and `report` share."""

import time
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.analyses.counting import account, count_here, shared_files
from tmotif_cli.analyses.crowding import Drawn, crowding_warning
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.compiler.calls import loading_seconds
from tmotif_cli.engine import driver
from tmotif_cli.engine.bins import HOUR, Bins, bin_width
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.forecast import Forecast
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.runner import Threads
from tmotif_cli.engine.scope import Work
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.events.steps import Ledger
from tmotif_cli.events.steps.overlaps import SettleOverlaps
from tmotif_cli.motifs.codes import Code
from tmotif_cli.nulls.ensemble import Ensemble, Run, account_for_shuffles, all_runs, require_room
from tmotif_cli.nulls.forecast import Workload, announce
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.results.comparison import ReferencesByBias
from tmotif_cli.results.counts import ComparableCounts, comparable
from tmotif_cli.results.crowding import Moments, moments_of
from tmotif_cli.results.tables import motif_table
from tmotif_cli.runtime.arrays import rebatch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary

Sides = tuple[ComparableCounts, ReferencesByBias]


class Data(NamedTuple):
    """The counts of the data, and when its events start."""

    table: pa.Table
    bins: Bins
    moments: Moments


class Sample(NamedTuple):
    """The counts of one reference."""

    run: Run
    table: pa.Table
    moments: Moments
    effort: Effort


def with_bins(plan: Plan) -> Plan:
    """The plan for a comparison with shuffles. Hours are always among the bins, for the advice on crowding."""
    return replace(plan, bin_widths=tuple({HOUR, *map(bin_width, plan.counting.dt)}))


def counts_of(table: pa.Table) -> ComparableCounts:
    return comparable([("the data", table)], check=False)[0]


def sides_of(data: Data, samples: Sequence[Sample], wanted: Collection[Code] = ()) -> Sides:
    sides = comparable([("the data", data.table), *(("a reference", sample.table) for sample in samples)], check=False)
    moments = [data.moments, *(sample.moments for sample in samples)]
    sides = [replace(side.only(wanted) if wanted else side, moments=own) for side, own in zip(sides, moments)]
    by_bias: dict[int | None, list[ComparableCounts]] = {}
    for sample, reference in zip(samples, sides[1:]):
        by_bias.setdefault(sample.run.bias, []).append(reference)
    return sides[0], by_bias


def account_for_samples(
    summary: Summary, data: Data, samples: Sequence[Sample], counting: Counting, shuffling: Shuffling, to_read: str
) -> str | None:
    """Returns the warning about crowding, if it gave one."""
    account_for_shuffles(summary, shuffling, [sample.effort for sample in samples])
    if shuffling.model == "link-shift" and counting.max_events > 1 and data.moments:
        steps = (data.bins.last - data.bins.first + 2 * (counting.trim or 0)) // shuffling.step + 1
        summary.notes.append(
            f"link-shift has about {steps:,} steps here, and two links that draw the same one keep their timing, "
            f"so an effect of two links cannot be much over {steps:,}"
        )
    kept = 1 - summary.results.get("reference_overlaps_dropped", 0) / max(1, summary.events)
    drawn = Drawn([sample.moments for sample in samples], samples[0].table, kept)
    if warning := crowding_warning(data.moments, data.bins, drawn, counting, shuffling, to_read):
        summary.warn(warning, warning)
    return warning


def sample_here(inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context) -> tuple[Data, list[Sample]]:
    prepared = prepare(inputs, context)
    require_room(prepared.size, inputs.reading, shuffling)
    data, seconds = count_data(prepared, plan, context)
    announce(Workload(prepared.size, seconds, context.pool.threads), shuffling)
    ensemble = ensemble_for(prepared, inputs, plan, shuffling, context)
    return data, ensemble.each(all_runs(shuffling), partial(count_sample, plan, inputs, context))


def ensemble_for(prepared: Prepared, inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context) -> Ensemble:
    original = Original(prepared, inputs.reading, plan.node_types, needs_ids=bool(plan.node_types))
    return Ensemble(original, shuffling, context)


def count_data(prepared: Prepared, plan: Plan, context: Context) -> tuple[Data, float]:
    """The data's counts, and the seconds that they took without what happens only once."""
    if plan.node_types:
        plan.node_types.index(next(prepared.spool.batches())["source"].type)
    started = time.perf_counter() - loading_seconds()
    forecast = Forecast(context.summary, context.pool.threads, context.progress, plan.slowing)
    counts = count_prepared(
        prepared.spool.batches(), Work(plan, context.resources.chunk_size, context.pool, None, forecast)
    )
    account(context.summary, counts, plan)
    data = Data(motif_table(counts, plan), counts.bins, moments_of(counts.bins, plan.counting))
    return data, time.perf_counter() - loading_seconds() - started


def count_prepared(batches: Iterable[pa.RecordBatch], work: Work, overlaps: SettleOverlaps | None = None) -> Counts:
    """Count events that need no further step, unless a model made `overlaps`."""
    ledger = Ledger(Counter())
    counts = driver.count(rebatch(batches, work.chunk_size), work, Threads(work.pool), overlaps, ledger)
    return replace(counts, dropped=ledger.counts["overlaps_dropped"])


def count_reference(reference: Reference, plan: Plan, inputs: Inputs, context: Context, pool: Pool) -> Counts:
    """`--overlaps error` is a claim about the data. Overlaps that a model makes are dropped under it too."""
    overlaps = None
    if reference.may_overlap and SettleOverlaps.is_asked_for(inputs.reading):
        overlaps = SettleOverlaps(replace(inputs, reading=replace(inputs.reading, overlaps="drop")), context)
    return count_prepared(reference.events(), Work(plan, context.resources.chunk_size, pool), overlaps)


def count_sample(plan: Plan, inputs: Inputs, context: Context, run: Run, reference: Reference, pool: Pool) -> Sample:
    plan = replace(plan, node_types=reference.node_types or plan.node_types)
    counts = count_reference(reference, plan, inputs, context, pool)
    dropped = counts.dropped if reference.may_overlap else None
    moments = moments_of(counts.bins, plan.counting)
    return Sample(run, motif_table(counts, plan), moments, reference.effort._replace(dropped=dropped))


def sample_on_cluster(inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context) -> tuple[Data, list[Sample]]:
    from tmotif_cli.engine.dask import client as dask_client

    with shared_files(inputs), dask_client.connect(context.resources.scheduler or "") as client:
        started = time.process_time() - loading_seconds()
        counted = count_here(inputs, plan, context)
        on_one_core = max(0, time.process_time() - loading_seconds() - started)
        at_once = max(1, min(sum(client.nthreads().values()), len(all_runs(shuffling))))
        # Each task reads the events for itself, which about doubles its counting.
        announce(Workload(context.summary.events, 2 * on_one_core / at_once, at_once), shuffling)
        task = partial(_sample_on_worker, inputs, shuffling)
        samples = dask_client.run_each(client, task, plan, all_runs(shuffling), context.progress)
    return Data(counted.table, counted.bins, moments_of(counted.bins, plan.counting)), samples


def _sample_on_worker(inputs: Inputs, shuffling: Shuffling, plan: Plan, run: Run) -> Sample:
    with Context(Resources(jobs=1)) as context:
        ensemble = ensemble_for(prepare(inputs, context), inputs, plan, shuffling, context)
        return ensemble.each([run], partial(count_sample, plan, inputs, context))[0]
