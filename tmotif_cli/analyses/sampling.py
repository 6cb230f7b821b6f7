"""Counting the data and its shuffles, here or on a cluster: what `compare --shuffles` and `report` share."""

import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.analyses.counting import account, count_here, require_shared_files
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.engine.census import Census
from tmotif_cli.engine.local import count_stream
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.motifs.codes import Code
from tmotif_cli.nulls.ensemble import Ensemble, Run, all_runs, require_room
from tmotif_cli.nulls.forecast import Workload, announce
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.results.comparison import ReferencesByBias
from tmotif_cli.results.counts import ComparableCounts, comparable
from tmotif_cli.results.tables import motif_table
from tmotif_cli.runtime.arrays import rebatch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool

Sides = tuple[ComparableCounts, ReferencesByBias]

_WARM_UP_EVENTS = 200


class Sample(NamedTuple):
    """The counts of one reference."""

    run: Run
    table: pa.Table
    effort: Effort


def sides_of(table: pa.Table, samples: Sequence[Sample] = (), wanted: Collection[Code] = ()) -> Sides:
    sides = comparable([("the data", table), *(("a reference", sample.table) for sample in samples)], check=False)
    data, *references = [side.only(wanted) for side in sides] if wanted else sides
    by_bias: dict[int | None, list[ComparableCounts]] = {}
    for sample, reference in zip(samples, references):
        by_bias.setdefault(sample.run.bias, []).append(reference)
    return data, by_bias


def sample_here(inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context) -> tuple[pa.Table, list[Sample]]:
    prepared = prepare(inputs, context)
    require_room(prepared.size, inputs.reading, shuffling)
    table, seconds = count_data(prepared, plan, context)
    announce(Workload(prepared.size, seconds, context.pool.threads), shuffling)
    ensemble = ensemble_for(prepared, inputs, plan, shuffling, context)
    return table, ensemble.each(all_runs(shuffling), partial(count_sample, plan, context))


def ensemble_for(prepared: Prepared, inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context) -> Ensemble:
    original = Original(prepared, inputs.reading, plan.node_types, needs_ids=bool(plan.node_types))
    return Ensemble(original, shuffling, context)


def count_data(prepared: Prepared, plan: Plan, context: Context) -> tuple[pa.Table, float]:
    """The data's table, and the seconds that it took."""
    # Loading kernels and indexing node types happen only once, so they are kept out of the time.
    opening = next((batch for batch in prepared.spool.batches() if len(batch)), None)
    if opening is not None:
        warm_up = replace(plan, counting=replace(plan.counting, max_events=min(plan.counting.max_events, 4)))
        count_batches([opening.slice(0, _WARM_UP_EVENTS)], warm_up, context, context.pool)
    started = time.perf_counter()
    census = count_batches(prepared.spool.batches(), plan, context, context.pool)
    account(context.summary, census, plan)
    return motif_table(census, plan), time.perf_counter() - started


def count_batches(
    batches: Iterable[pa.RecordBatch], plan: Plan, context: Context, pool: Pool, overlaps: str = "keep"
) -> Census:
    size = context.resources.chunk_size
    return count_stream(rebatch(batches, size), replace(plan, overlaps=overlaps), size, pool)


def count_reference(reference: Reference, plan: Plan, context: Context, pool: Pool) -> Census:
    """`--overlaps error` is a claim about the data. Overlaps that a model makes are dropped under it too."""
    overlaps = "drop" if reference.may_overlap and plan.overlaps != "keep" else "keep"
    return count_batches(reference.events(), plan, context, pool, overlaps)


def count_sample(plan: Plan, context: Context, run: Run, reference: Reference, pool: Pool) -> Sample:
    plan = replace(plan, node_types=reference.node_types or plan.node_types)
    census = count_reference(reference, plan, context, pool)
    dropped = census.dropped if reference.may_overlap else None
    return Sample(run, motif_table(census, plan), reference.effort._replace(dropped=dropped))


def sample_on_cluster(
    inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context
) -> tuple[pa.Table, list[Sample]]:
    from tmotif_cli.engine import dask_client

    require_shared_files(inputs)
    with dask_client.connect(context.resources.scheduler or "") as client:
        started = time.process_time()
        table = count_here(inputs, plan, context).table
        on_one_core = time.process_time() - started
        at_once = max(1, min(sum(client.nthreads().values()), len(all_runs(shuffling))))
        # Each task reads the events for itself, which about doubles its counting.
        announce(Workload(context.summary.events, 2 * on_one_core / at_once, at_once), shuffling)
        task = partial(_sample_on_worker, inputs, shuffling)
        return table, dask_client.run_each(client, task, plan, all_runs(shuffling), context.progress)


def _sample_on_worker(inputs: Inputs, shuffling: Shuffling, plan: Plan, run: Run) -> Sample:
    with Context(Resources(jobs=1)) as context:
        ensemble = ensemble_for(prepare(inputs, context), inputs, plan, shuffling, context)
        return ensemble.each([run], partial(count_sample, plan, context))[0]
